"""What a density of 2 saves in time and bytes, and whether shrinking agrees with ColorVideoVDP.

python -m benchmarks.density IMAGE...
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import iqaserve
from benchmarks.timing import least_times, print_table
from iqaserve.images.decode import decode
from iqaserve.images.density import shrunk

FORMATS = ("avif", "webp", "jpeg")


def measure(path):
    """Shares of the time and of each format's bytes, and the gap between the two models in JOD."""
    data = path.read_bytes()
    usual, dense = (iqaserve.encode(data, formats=FORMATS, density=d).encodes for d in (1, 2))
    jobs = (partial(iqaserve.score, data, usual[-1].data, density=d, threads=1) for d in (1, 2))
    slow, quick = least_times(*jobs, runs=2)
    pair = [decode(each).pixels for each in (data, dense[0].data)]
    modelled = iqaserve.score(*pair, "cvvdp", density=2).metrics["cvvdp"].score
    by_shrinking = (
        iqaserve.score(*(shrunk(each, 2) for each in pair), "cvvdp").metrics["cvvdp"].score
    )
    sizes = [small.bytes / large.bytes for small, large in zip(dense, usual, strict=True)]
    return quick / slow, *sizes, by_shrinking - modelled


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, nargs="+")
    columns = np.array([measure(path) for path in parser.parse_args().images]).T
    titles = ["Time of a default job", *(f"Bytes of {name}" for name in FORMATS), "Gap in JOD"]
    print_table(
        ("At density 2", "Median", "Minimum", "Maximum"),
        (
            (title, *(f"{value:.2f}" for value in np.percentile(column, [50, 0, 100])))
            for title, column in zip(titles, columns, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
