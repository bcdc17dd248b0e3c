"""Gradient magnitude similarity deviation (Xue, Zhang, Mou and Bovik, 2014)."""

from iqaserve.images.maps import MapSpec
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.common.gradient import gradient_magnitude
from iqaserve.metrics.common.shrink import shrink, shrunk_grid
from iqaserve.metrics.common.similarity import deviation, similarity
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.spec import Measurement, Metric

CONSTANT = 170.0


def gradient(picture: Picture) -> Array:
    """Prewitt's gradient magnitude of the halved grey image."""
    return gradient_magnitude(shrink(picture.grey, 2, "zero"), outer=1 / 3, middle=1 / 3)


def gmsd(reference_gradient: Array, candidate: Picture) -> Measurement:
    """The standard deviation of the similarity of the two gradient magnitudes."""
    quality = similarity(reference_gradient, gradient(candidate), CONSTANT)
    return Measurement(deviation(quality, ddof=1), maps={"gmsd": lambda: shrunk_grid(quality, 2)})


GMSD = Metric(
    name="gmsd",
    title="Gradient magnitude similarity deviation",
    version=1,
    summary="GMSD measures how unevenly the strength of edges has changed across the grey image.",
    citation=(
        "W. Xue, L. Zhang, X. Mou and A. C. Bovik, Gradient magnitude similarity deviation: a"
        " highly efficient perceptual image quality index, IEEE Trans. Image Processing, 2014"
    ),
    direction="lower",
    range=(0.0, 1.0),
    best=0.0,
    landmarks=(0.001, 0.003, 0.006, 0.012, 0.02, 0.04, 0.07, 0.1, 0.15, 0.22),
    maps=(
        MapSpec(
            "gmsd",
            "The local similarity of edge strength in the grey image. 1 means unchanged.",
            raw_range=(0.0, 1.0),
            color_range=(1.0, 0.2),
            color_exponent=0.5,
            title="Edge change in grey",
        ),
    ),
    analyse=gradient,
    compare=gmsd,
)
