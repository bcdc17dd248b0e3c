"""`make bench`: every target in one table. Name parts to run only those: make bench ARGS=mad"""

import argparse
import importlib
import os

from app.jobs.processes import SINGLE_THREADED

PARTS = ("mad", "metrics", "default_job", "service", "evaluation", "synthesis")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    # Before NumPy loads, so that one core means one core.
    os.environ.update(SINGLE_THREADED)
    from benchmarks.timing import print_rows

    print_rows(
        row for part in parts for row in importlib.import_module(f"benchmarks.{part}").rows()
    )
