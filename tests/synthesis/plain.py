"""The four metrics written straight from their definitions, and references to try them on."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy.signal import convolve2d

from tests.pictures import sample

C1, C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2


def _ssim(x, y, weighted):
    x, y = (sliding_window_view(image, (8, 8)).reshape(-1, 64) for image in (x, y))
    mean_x, mean_y = x.mean(axis=1), y.mean(axis=1)
    covariance = ((x - mean_x[:, None]) * (y - mean_y[:, None])).sum(axis=1) / 63
    spread = x.var(axis=1, ddof=1) + y.var(axis=1, ddof=1) + C2
    luminance = (2 * mean_x * mean_y + C1) / (mean_x**2 + mean_y**2 + C1)
    local = luminance * (2 * covariance + C2) / spread
    return np.average(local, weights=spread if weighted else None)


def _edge_strength(image):
    half = convolve2d(image, np.full((2, 2), 0.25))[1::2, 1::2]
    prewitt = np.array([[1, 0, -1]] * 3) / 3
    return np.hypot(convolve2d(half, prewitt, "same"), convolve2d(half, prewitt.T, "same"))


def _gmsd(x, y):
    a, b = _edge_strength(x), _edge_strength(y)
    return ((2 * a * b + 170) / (a**2 + b**2 + 170)).std(ddof=1)


def measure(metric, reference, image):
    x, y = np.asarray(reference, float), np.asarray(image, float)
    if metric == "mse":
        return ((x - y) ** 2).mean()
    return _gmsd(x, y) if metric == "gmsd" else _ssim(x, y, metric == "ssim_weighted")


def photograph(name, shrink=1):
    return np.array(Image.fromarray(sample(name, mode="L")).reduce(shrink))


AWKWARD = {
    "dark": photograph("astronautdark_320x289", 8),
    "page": photograph("product_640x480", 15),
    "text": photograph("screen_600x400")[20:57, 10:51],
    "black": np.zeros((24, 31), np.uint8),
    "white": np.full((17, 16), 255, np.uint8),
    "grey": np.full((32, 32), 128, np.uint8),
    "chequers": (np.indices((29, 30)).sum(axis=0) % 2 * 255).astype(np.uint8),
    "strip": np.tile(np.arange(0, 256, 2, dtype=np.uint8), (8, 1)),
    "tiny": photograph("camera_512x512", 64),
}
