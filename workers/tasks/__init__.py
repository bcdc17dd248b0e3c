"""One module per kind of job, named after it. Each has two functions:

warm_up(settings)      do all importing and compiling, before the worker reports ready
run(attempt)           return an Outcome, or raise InputError to fail the job with that error
"""
