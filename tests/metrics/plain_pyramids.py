"""VIF, IFC, IW-SSIM and IW-PSNR in plain double-precision NumPy, step by step."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import correlate

from iqaserve.metrics.common.structure import SCALE_WEIGHTS
from iqaserve.metrics.vif.pyramid import BAND_PASS, FIRST_LOW_PASS, LOW_PASS


def mirrored(image, taps):
    return correlate(image.astype(float), taps, mode="mirror")


def patches(band):
    return sliding_window_view(band, (3, 3)).reshape(*np.subtract(band.shape, 2), 9)


def source_model(vectors, covariance):
    """z for each vector, and the eigenvalues."""
    inverse = np.linalg.pinv(covariance, 1e-13) * (covariance.trace() > 1e-13)
    z = ((vectors @ inverse) * vectors).sum(axis=-1) / len(covariance)
    return z[..., None], np.linalg.eigvalsh(covariance).clip(0)


def regression(x, y, side, step=1):
    """The gain and the residual variance in each window that fits."""
    x, y = (sliding_window_view(band, (side, side))[::step, ::step] for band in (x, y))
    x, y = (windows - windows.mean(axis=(2, 3), keepdims=True) for windows in (x, y))
    xx, xy, yy = (product.mean(axis=(2, 3)) for product in (x * x, x * y, y * y))
    gain = np.where((xx < 1e-15) | (yy < 1e-15), 0, xy / (xx + 1e-20))
    residual = ((y - gain[..., None, None] * x) ** 2).mean(axis=(2, 3))
    return gain[..., None], residual[..., None]


def vif_and_ifc(reference, candidate):
    images = [mirrored(image, FIRST_LOW_PASS) for image in (reference, candidate)]
    seen = offered = shared = 0
    for side, dropped in zip((17, 9, 5, 3), (3, 2, 1, 1), strict=True):
        height, width = np.array(images[0].shape) // 3 * 3
        inner = np.s_[dropped:-dropped, dropped:-dropped]
        for taps in (BAND_PASS, BAND_PASS.T):
            x, y = (mirrored(image, taps)[:height, :width] for image in images)
            covariance = np.cov(patches(x).reshape(-1, 9).T, bias=True)
            z, e = source_model(patches(x)[::3, ::3][inner], covariance)
            padded = (np.pad(band, side // 2 - 1, mode="reflect") for band in (x, y))
            gain, noise = (values[inner] for values in regression(*padded, side, step=3))
            signal = gain.clip(0) ** 2 * z * e
            offered += np.log2(1 + z * e / 0.4).sum()
            seen += np.log2(1 + signal / (noise + 0.4)).sum()
            shared += np.log2(1 + signal / (noise + 1e-10)).sum()
        images = [mirrored(image, LOW_PASS)[::2, ::2] for image in images]
    return seen / offered, shared / reference.size


def laplacian(image):
    taps = 2 * np.outer(*[np.array([1, 4, 6, 4, 1]) / 16] * 2)
    bands = []
    for _ in range(4):
        coarse, spread = mirrored(image, taps)[::2, ::2], np.zeros(image.shape)
        spread[::2, ::2] = coarse
        bands.append(image - mirrored(spread, taps))
        image = coarse
    return [*bands, image]


def doubled(line):
    n, m = len(line), 4 * len(line) - 3
    fine = np.interp((np.arange(m) + 0.5) * n / m - 0.5, np.arange(n), line)
    return np.pad(fine, 1, mode="reflect", reflect_type="odd")[::2]


def information_weights(x, y, parent):
    vectors = patches(x)
    if parent is not None:
        parent = np.apply_along_axis(doubled, 1, np.apply_along_axis(doubled, 0, parent))
        vectors = np.dstack([vectors, parent[1 : x.shape[0] - 1, 1 : x.shape[1] - 1]])
    flat = vectors.reshape(-1, vectors.shape[-1])
    z, e = source_model(vectors, flat.T @ flat / len(flat))
    g, v = regression(x, y, 3)
    bits = np.log2(1 + ((v + 0.4 * (1 + g * g)) * z * e + 0.4 * v) / 0.16)
    return bits.sum(axis=-1)[4:-4, 4:-4]


def ssim_terms(x, y):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    window = np.outer(bell, bell) / bell.sum() ** 2
    mx, my, xx, yy, xy = (mirrored(v, window)[5:-5, 5:-5] for v in (x, y, x * x, y * y, x * y))
    luminance = (2 * mx * my + 6.5025) / (mx * mx + my * my + 6.5025)
    return luminance, (2 * (xy - mx * my) + 58.5225) / (xx - mx * mx + yy - my * my + 58.5225)


def iw_ssim_and_psnr(reference, candidate):
    xs, ys = laplacian(reference), laplacian(candidate)
    means = []
    for level, (x, y) in enumerate(zip(xs, ys, strict=True)):
        luminance, local = ssim_terms(x, y)
        if level < 4:
            weights = information_weights(x, y, xs[level + 1] if level < 3 else None)
        else:
            weights, local = None, local * luminance
        error = (x - y)[5:-5, 5:-5] ** 2
        means.append([np.average(values, weights=weights) for values in (local, error)])
    exponents = np.array(SCALE_WEIGHTS)[:, None] / sum(SCALE_WEIGHTS)
    similarity, error = np.prod(np.clip(means, 0, None) ** exponents, axis=0)
    return similarity, 10 * np.log10(255**2 / error)
