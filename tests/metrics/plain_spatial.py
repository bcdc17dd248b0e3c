"""The spatial metrics as their definitions read: float64 NumPy, with no thought for speed."""

import numpy as np
from scipy.signal import correlate2d

LUMA = (0.298936021293775, 0.587043074451121, 0.114020904255103)


def grey(pixels):
    return np.floor(pixels @ LUMA + 0.5)


def shrink(plane, factor, mode):
    padded = np.pad(plane, ((factor - 1) // 2, factor // 2), mode)
    boxes = np.lib.stride_tricks.sliding_window_view(padded, (factor, factor))
    return boxes[::factor, ::factor].mean(axis=(2, 3))


def gradient(plane, column):
    operator = np.outer(column, (1, 0, -1)) / sum(column)
    return np.hypot(correlate2d(plane, operator, "same"), correlate2d(plane, operator.T, "same"))


def similarity(a, b, constant):
    return (2 * a * b + constant) / (a * a + b * b + constant)


def smooth(plane, size, sigma):
    taps = np.exp(-((np.arange(size) - size // 2) ** 2) / (2 * sigma**2))
    for axis in (0, 1):
        plane = np.lib.stride_tricks.sliding_window_view(plane, size, axis) @ (taps / taps.sum())
    return plane


def moments(x, y, size, sigma):
    mean_x, mean_y, xx, yy, xy = (smooth(p, size, sigma) for p in (x, y, x * x, y * y, x * y))
    return mean_x, mean_y, xx - mean_x**2, yy - mean_y**2, xy - mean_x * mean_y


def structure(x, y):
    mean_x, mean_y, var_x, var_y, covariance = moments(x, y, 11, 1.5)
    contrast = (2 * covariance + 58.5225) / (var_x + var_y + 58.5225)
    return similarity(mean_x, mean_y, 6.5025) * contrast, contrast


def ssim_nodownsample(*pair):
    return structure(*map(grey, pair))[0].mean()


def ssim(*pair):
    factor = max(1, int(min(pair[0].shape[:2]) / 256 + 0.5))
    return structure(*(shrink(grey(pixels), factor, "symmetric") for pixels in pair))[0].mean()


def ms_ssim(*pair):
    planes, score = [grey(pixels) for pixels in pair], 1.0
    for weight in (0.0448, 0.2856, 0.3001, 0.2363):
        score *= max(0, structure(*planes)[1].mean()) ** weight
        planes = [shrink(plane, 2, "symmetric") for plane in planes]
    return score * max(0, structure(*planes)[0].mean()) ** 0.1333


def gmsd(*pair):
    x, y = (gradient(shrink(grey(pixels), 2, "constant"), (1, 1, 1)) for pixels in pair)
    return similarity(x, y, 170).std(ddof=1 if x.size > 1 else 0)


def gscd(*pair):
    yiq = ((0.299, 0.587, 0.114), (0.596, -0.275, -0.321), (0.212, -0.523, 0.311))
    x, y = ([shrink(pixels @ row, 2, "constant") for row in yiq] for pixels in pair)
    edges = similarity(gradient(x[0], (4, 3, 4)), gradient(y[0], (4, 3, 4)), 100)
    return (edges * similarity(x[1], y[1], 2050) * similarity(x[2], y[2], 2050)).std()


def vifp(*pair):
    x, y = map(grey, pair)
    carried = available = 0.0
    for size in (17, 9, 5, 3):
        if size < 17:
            x, y = (smooth(plane, size, size / 5)[::2, ::2] for plane in (x, y))
        _, _, var_x, var_y, covariance = moments(x, y, size, size / 5)
        var_x, var_y = np.maximum(var_x, 0), np.maximum(var_y, 0)
        gain = covariance / (var_x + 1e-10)
        noise = np.maximum(var_y - gain * covariance, 1e-10)
        gain[(var_x < 1e-10) | (var_y < 1e-10) | (gain < 0)] = 0
        var_x[var_x < 1e-10] = 0
        carried += np.log(1 + gain**2 * var_x / (noise + 2)).sum()
        available += np.log(1 + var_x / 2).sum()
    return carried / available if available else None


def _split(plane):
    """Low and high halves along the rows, transposed."""
    c0, c1, c2, c3 = (np.array([1, 3, 3, 1]) + np.array([1, 1, -1, -1]) * 3**0.5) / (4 * 2**0.5)
    even = np.pad(plane.T, ((0, plane.shape[1] % 2), (0, 0)), "edge")
    a, b, c, d = (np.roll(even, 1 - tap, axis=0)[::2] for tap in range(4))
    return c3 * d + c2 * c + c1 * b + c0 * a, -c0 * d + c1 * c - c2 * b + c3 * a


def _wavelets(plane):
    levels = []
    for _ in range(4):
        (plane, horizontal), (vertical, diagonal) = map(_split, _split(plane))
        levels.append(np.array([horizontal, vertical, diagonal]))
    return levels, plane.size + sum(bands.size for bands in levels)


def _angle(bands):
    return np.arctan(bands[1] / (bands[0] + 1e-30)) + np.pi * (bands[0] < 0)


def _masked(signal, masker):
    spread = np.array([[1, 1, 1], [1, 2, 1], [1, 1, 1]]) / 30
    return np.maximum(abs(signal) - correlate2d(abs(masker).sum(axis=0), spread, "same"), 0)


def _pooled(bands):
    _, height, width = bands.shape
    top, left = (int(max(1, side / 10) + 0.5) - 1 for side in (height, width))
    return np.cbrt((bands[:, top : height - top, left : width - left] ** 3).sum(axis=(1, 2))).sum()


def adm_components(reference, candidate):
    (originals, count), (targets, _) = _wavelets(grey(reference)), _wavelets(grey(candidate))
    detail = kept = added = 0.0
    for level, (original, target) in enumerate(zip(originals, targets, strict=True), start=1):
        restored = np.clip(target / (original + 1e-30), 0, 1) * original
        restored = np.where(abs(_angle(original) - _angle(target)) < np.pi / 180, target, restored)
        frequency = np.pi * len(reference) * 4 / (180 * 2**level) / np.array([1, 1, 0.7])
        weight = ((0.31 + 0.69 * frequency) * np.exp(-0.29 * frequency))[:, None, None]
        additive, restored = weight * (target - restored), weight * restored
        detail += _pooled(abs(weight * original))
        kept += _pooled(_masked(restored, additive))
        added += _pooled(_masked(additive, restored))
    return {"dlm": kept / detail, "aim": added / count}
