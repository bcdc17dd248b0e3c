"""How long a whole evaluation takes, and how much memory, at the size of the largest databases.

The tables are made up, with the sizes of TID2013 and KADID-10k. Each case is a fresh run of
`iqaserve evaluate --html`, so start-up, reading and plots count too.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, print_rows
from iqaserve.tables.writing import csv_text

# Rows, metrics, and the targets in seconds and GB.
CASES = ((3000, 5, 30, 1.5), (10_125, 1, 120, 3))


def made_up_table(count: int, metrics: int) -> str:
    rng = np.random.default_rng(0)
    mos = rng.uniform(1, 5, count)
    scores = [np.tanh(mos / 3) + rng.normal(0, 0.03 * (1 + m), count) for m in range(metrics)]
    values = np.column_stack([mos, rng.uniform(0.5, 1.1, count), *scores])
    return csv_text(["mos", "std", *(f"metric{m}" for m in range(metrics))], values.tolist())


def measure(count: int, metrics: int) -> tuple[float, float]:
    """CPU seconds and peak GB."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        table.write_text(made_up_table(count, metrics))
        command = [sys.executable, "-m", "app.cli", "evaluate", str(table), "--observers", "30"]
        command += ["--html", f"{folder}/report.html"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("iqaserve evaluate failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9


def rows() -> Iterator[Row]:
    for count, metrics, most_seconds, most_memory in CASES:
        seconds, memory = measure(count, metrics)
        yield Row(
            f"Evaluation of {metrics} metric{'s' * (metrics > 1)}, with ROC analysis and plots",
            f"{count:,} rows",
            f"{seconds:.0f} s, {memory:.2f} GB",
            f"{most_seconds} s, {most_memory} GB",
            seconds <= most_seconds and memory <= most_memory,
        )


if __name__ == "__main__":
    print_rows(rows())
