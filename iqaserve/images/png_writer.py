"""Writing samples as a PNG."""

import imagecodecs
import numpy as np

from iqaserve.kernels.arrays import Array


def write_png(samples: Array, compress: bool) -> bytes:
    """Grey, RGB or RGBA samples of 8 or 16 bits: compressed for speed, or not at all."""
    kind = imagecodecs.PNG.FILTER.UP if compress else imagecodecs.PNG.FILTER.NONE
    # The library's own buffer leaves out each row's filter byte, and is too small for narrow noise.
    most = (samples.nbytes + len(samples)) * 9 // 8 + 4096
    samples = np.ascontiguousarray(samples)
    return bytes(imagecodecs.png_encode(samples, level=int(compress), filter=kind, out=most))
