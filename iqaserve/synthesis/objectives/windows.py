"""Sliding 8 x 8 windows: from pixels to their moments, and back. `columns` is scratch space."""

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel

SIDE = 8
AREA = SIDE * SIDE


@kernel
def window_moments(x: Array, y: Array, columns: Array, moments: Array) -> None:
    """Fill the three planes of `moments` with y's mean, its variance, and its covariance with x."""
    height, width = y.shape
    sum_x, sum_y, sum_yy, sum_xy = columns[0], columns[1], columns[2], columns[3]
    _clear(columns)
    for i in range(height):
        top = max(i - SIDE, 0)
        leaving = 1.0 if i >= SIDE else 0.0
        for j in range(width):
            old_x, old_y = leaving * x[top, j], leaving * y[top, j]
            sum_x[j] += x[i, j] - old_x
            sum_y[j] += y[i, j] - old_y
            sum_yy[j] += y[i, j] * y[i, j] - old_y * old_y
            sum_xy[j] += x[i, j] * y[i, j] - old_x * old_y
        if i < SIDE - 1:
            continue
        row = i - SIDE + 1
        for j in range(width - SIDE + 1):
            total = _run(sum_y, j)
            mean = total * (1 / AREA)
            moments[0, row, j] = mean
            moments[1, row, j] = (_run(sum_yy, j) - mean * total) * (1 / (AREA - 1))
            moments[2, row, j] = (_run(sum_xy, j) - mean * _run(sum_x, j)) * (1 / (AREA - 1))


@kernel
def spread_windows(terms: Array, x: Array, y: Array, columns: Array, out: Array) -> None:
    """Give each pixel the sum of p + q y + r x over the windows (p, q, r) that cover it."""
    _, rows, count = terms.shape
    p, q, r = columns[0], columns[1], columns[2]
    _clear(columns)
    for i in range(y.shape[0]):
        new, old = min(i, rows - 1), max(i - SIDE, 0)
        entering, leaving = 1.0 if i < rows else 0.0, 1.0 if i >= SIDE else 0.0
        for k in range(3):
            for j in range(count):
                change = entering * terms[k, new, j] - leaving * terms[k, old, j]
                columns[k, j + SIDE - 1] += change
        for j in range(y.shape[1]):
            out[i, j] = _run(p, j) + _run(q, j) * y[i, j] + _run(r, j) * x[i, j]


@kernel
def _run(row: Array, j: int) -> float:
    left = (row[j] + row[j + 1]) + (row[j + 2] + row[j + 3])
    total: float = left + ((row[j + 4] + row[j + 5]) + (row[j + 6] + row[j + 7]))
    return total


@kernel
def _clear(columns: Array) -> None:
    for k in range(columns.shape[0]):
        for j in range(columns.shape[1]):
            columns[k, j] = 0.0
