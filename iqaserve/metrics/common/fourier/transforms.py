"""Two-dimensional DFTs of plain arrays, in the precision of their input.

They suit a metric that needs a few. MAD needs dozens, and builds its own passes on `fft`.
SciPy is imported on first use: it takes longer to load than a small pair takes to score.
"""

from typing import Any, cast

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.parallel import threads


def _transform(name: str, values: Array, **options: Any) -> Array:
    import scipy.fft

    return cast("Array", getattr(scipy.fft, name)(values, workers=threads(), **options))


def fft2(image: Array) -> Array:
    return _transform("fft2", image)


def ifft2(spectrum: Array) -> Array:
    """The inverse of `fft2`. It may overwrite `spectrum`."""
    return _transform("ifft2", spectrum, overwrite_x=True)


def rfft2(image: Array) -> Array:
    """Columns 0 to width // 2 of the spectrum of a real image."""
    return _transform("rfft2", image)
