"""One module per kind of job, named after it. Each has these functions:

warm_up(settings)      do the importing and compiling that must precede the first job
idle_steps()           optional: more of that, as short steps to run while no job is waiting
run(attempt)           return an Outcome, or None if saving the last step has ended the job, or
                       raise InputError to fail the job with that error
"""
