"""Most apparent distortion (Larson and Chandler), as the authors' released program has it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.engine.arrays import Array
from app.engine.maps import Grid, MapSpec
from app.engine.metrics.common.fourier import gains, transforms
from app.engine.metrics.picture import Picture
from app.engine.metrics.spec import Measurement, Metric


def _cells(x: Array, side: int) -> Array:
    h, w = x.shape[0] // 4, x.shape[1] // 4
    x = x[: 4 * h, : 4 * w].reshape(h, 4, 4 * w).sum(1)
    x = x[:, 0::4] + x[:, 1::4] + x[:, 2::4] + x[:, 3::4]
    n = side // 4
    x = sum(x[i : h - n + 1 + i] for i in range(n))
    return sum(x[:, i : w - n + 1 + i] for i in range(n)) / side**2


def _sd(x: Array, side: int) -> Array:
    variance = np.maximum(_cells(x * x, side) - _cells(x, side) ** 2, 0)
    return np.sqrt(variance * side**2 / (side**2 - 1))


def _seen(grey: Array) -> Array:
    gain = gains.csf_gain(*grey.shape, 64 / grey.shape[1])
    lightness = 0.02874 * np.minimum(np.arange(256), 254) ** (2.2 / 3)
    return transforms.ifft2(gain * transforms.fft2(lightness[grey])).real.copy()


def _statistics(grey: Array) -> Array:
    radius, angle = gains.polar(*(gains.shifted_bins(n) / n for n in grey.shape))
    spectrum = transforms.fft2(grey - np.round(grey.mean()))
    angular = [gains.log_gabor_angular(angle, i * np.pi / 4, np.pi / 6) for i in range(4)]
    result = []
    for length, weight in zip((3, 9, 27, 81, 243), (0.5, 0.75, 1, 5, 6), strict=True):
        band = spectrum * gains.log_gabor_radial(radius, length, 0.55)
        for gain in angular:
            x = np.abs(transforms.ifft2(band * gain))
            xx = x * x
            a, b, c, d = (_cells(p, 16) for p in (x, xx, xx * x, xx * xx))
            m2 = np.maximum(b - a * a, 0)
            safe = np.where(m2 > 1e-24, m2, np.inf)
            skew = (c - a * (3 * b - 2 * a * a)) / (safe * np.sqrt(safe))
            kurt = (d - a * (4 * c - a * (6 * b - 3 * a * a))) / safe**2
            result += [s * weight / 13.25 for s in (np.sqrt(m2 * 256 / 255), 2 * skew, kurt)]
    return np.array(result)


@dataclass(frozen=True, eq=False)
class Analysis:
    grey: Array
    seen: Array
    statistics: Array


def analyse(reference: Picture) -> Analysis:
    return Analysis(reference.grey, _seen(reference.grey), _statistics(reference.grey))


def _pixels(blocks: Array, shape: tuple[int, ...]) -> Array:
    return blocks.repeat(4, 0).repeat(4, 1)[16 : shape[0] - 17, 16 : shape[1] - 17]


def mad(reference: Analysis, candidate: Picture) -> Measurement:
    grey = candidate.grey
    mean = _cells(reference.seen, 16)
    rows, columns = mean.shape
    t = _sd(reference.seen, 8)
    a, b = np.arange(rows), np.arange(columns)
    t = np.minimum(t[a], t[a + (4 * a <= grey.shape[0] - 21)])
    t = np.minimum(t[:, b], t[:, b + (4 * b <= grey.shape[1] - 21)])
    mask = np.where(mean < 0.5, np.inf, np.maximum(t, mean * math.exp(-5)))
    visibility = np.log(np.maximum(_sd(_seen(grey) - reference.seen, 16) / mask, 1))
    squared = (grey.astype(np.float64) - reference.grey) ** 2
    local = sliding_window_view(squared, 16, 0).sum(-1)
    local = sliding_window_view(local, 16, 1).sum(-1)[9:-9, 9:-9] / 256
    detection = 200 * math.sqrt(np.mean((_pixels(visibility, grey.shape) * local) ** 2))
    eta = np.abs(_statistics(grey) - reference.statistics).sum(0)
    appearance = math.sqrt(np.mean(_pixels(eta, grey.shape) ** 2))
    alpha = 1 / (1 + math.exp(-2.55 / 3.35) * detection ** (1 / (3.35 * math.log(10))))
    return Measurement(
        detection**alpha * appearance ** (1 - alpha),
        {"detection": detection, "appearance": appearance, "alpha": alpha},
        {
            "visibility": lambda: Grid(visibility, 4, 7.5),
            "eta": lambda: Grid(eta, 4, 7.5),
            "mad_local_error": lambda: Grid(_cells(squared, 16), 4, 7.5),
            "mad_weighted_error": lambda: Grid(visibility * _cells(squared, 16), 4, 7.5),
        },
    )


MAD = Metric(
    name="mad",
    title="Most apparent distortion",
    version=1,
    summary=(
        "Blends how visible the errors are with how much the image's texture has changed. "
        "It is blind to colour, and exactly 0 when no error is strong enough to be seen."
    ),
    citation=(
        "Larson and Chandler, Most apparent distortion: full-reference image quality assessment "
        "and the role of strategy, Journal of Electronic Imaging 19(1), 2010"
    ),
    direction="lower",
    range=(0.0, None),
    best=0.0,
    landmarks=(1, 5, 10, 20, 30, 45, 60, 80, 100, 130),
    least_size=34,
    components={
        "detection": "The squared error where it can be seen. It rules good images.",
        "appearance": "The change in local texture statistics. It rules poor images.",
        "alpha": "The weight of detection in the blend, from 0 to 1.",
    },
    maps=(
        MapSpec(
            "visibility",
            "The log ratio of the error's contrast to the contrast that hides it; 0 is unseen.",
            raw_range=(0.0, 6.0),
            color_range=(0.0, 3.0),
            color_exponent=0.7,
            main=True,
        ),
        MapSpec(
            "eta",
            "The change in deviation, skewness and kurtosis of 20 log-Gabor subbands.",
            raw_range=(0.0, 128.0),
            color_range=(0.0, 10.0),
            main=True,
        ),
        MapSpec(
            "mad_local_error",
            "The mean squared grey error of each 16 x 16 block.",
            raw_range=(0.0, 16384.0),
            color_range=(0.0, 1000.0),
            color_exponent=0.5,
        ),
        MapSpec(
            "mad_weighted_error",
            "The local error times its visibility.",
            raw_range=(0.0, 16384.0),
            color_range=(0.0, 1000.0),
            color_exponent=0.4,
        ),
    ),
    analyse=analyse,
    compare=mad,
)
