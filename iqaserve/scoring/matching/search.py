"""Finding a candidate in its reference to about a pixel, on small grey copies of both."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from PIL import Image

from iqaserve.images.maps import Box
from iqaserve.images.resampling import Region
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.scoring.matching.geometry import Placement, centred, improved

MOST_ENLARGEMENT = 4
# The side of a square with as many samples as the candidate is given: in the scan, at the least
# where the reference has no more, and when a place is judged.
_SCANNED, _LEAST_SCANNED, _JUDGED = 22, 14, 80
_MOST_SCANNED_PIXELS = 1 << 21
# The scan goes through the scales in rounds, with one copy of the reference for each.
_SCALE_STEP, _SCALES_IN_ROUND = 2 ** (-1 / 12), 6
_GUESSES_IN_ROUND = 3
# With this likeness the search ends early.
_SURE = 0.97
# A smaller gain does not move a guess, which in a smooth picture would only follow the noise.
_LEAST_GAIN = 0.002


class Found(NamedTuple):
    # 1 if the edges of the two images are equal, and 0 if they are unrelated.
    likeness: float
    placement: Placement


class Pyramid:
    """A grey image, of which any part can be had quickly at a small size."""

    def __init__(self, grey: Pixels) -> None:
        self._levels = [Image.fromarray(grey)]
        self.size = self._levels[0].size

    def view(self, region: Box | Region, size: tuple[int, int]) -> Array:
        """Beyond the image, its edges are repeated."""
        level = max(0, int(math.log2(min(region[2] / size[0], region[3] / size[1]) / 1.5)))
        while len(self._levels) <= level:
            self._levels.append(self._levels[-1].reduce(2))
        image = self._levels[level]
        x, y, width, height = (each / 2**level for each in region)
        margin = math.ceil(max(width / size[0], height / size[1]))
        left, top = math.floor(x) - margin, math.floor(y) - margin
        columns = np.arange(left, x + width + margin, dtype=np.intp).clip(0, image.width - 1)
        rows = np.arange(top, y + height + margin, dtype=np.intp).clip(0, image.height - 1)
        part = np.asarray(image.crop((columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)))
        part = part[rows - rows[0]].take(columns - columns[0], axis=1).astype(np.float32)
        box = (x - left, y - top, x - left + width, y - top + height)
        return np.asarray(Image.fromarray(part).resize(size, Image.Resampling.BILINEAR, box))


def likeness(first: Array, second: Array) -> float:
    """It compares slopes, since smooth areas are alike in any two pictures."""
    difference, total = (_roughness(first - second), _roughness(first) + _roughness(second))
    # Rounding to 8 bits is no difference, and a wrong level tells gradients apart.
    return 1 - (difference + 0.01 * float(np.mean(first - second)) ** 2) / (total + 0.5)


def _roughness(values: Array) -> float:
    steps = values[1:] - values[:-1], values[:, 1:] - values[:, :-1]
    return sum(float(np.square(each).sum()) for each in steps) / values.size


class Search:
    """Looks for the candidate's `content`, which is the part inside any plain margins."""

    def __init__(self, reference: Pyramid, candidate: Pyramid, content: Box) -> None:
        self._reference, self._candidate, self._content = reference, candidate, content
        self._side = math.sqrt(content.width * content.height)
        self._copies: dict[float, Array] = {}

    def best(self) -> Found:
        best = None
        for guesses in self._rounds():
            for guess in guesses:
                rough = self._aligned(guess, _SCANNED * 1.5, steps=5)
                if best and rough.likeness < best.likeness - 0.1:
                    continue
                found = self._aligned(rough.placement, _JUDGED, 3 * (rough.likeness > 0.5))
                if not best or found.likeness > best.likeness:
                    best = found
                if best.likeness > _SURE:
                    return best
        assert best
        return best

    def sharpened(self, placement: Placement) -> Placement:
        """For a large candidate, a place that was judged on a small copy is not yet close."""
        side = 3.0 * _JUDGED
        while 2 * side < self._side:
            placement, side = self._aligned(placement, side, steps=2).placement, 3 * side
        return placement

    def _rounds(self) -> Iterator[Sequence[Placement]]:
        """Guesses, with the commonest transformations first."""
        sizes = self._candidate.size, self._reference.size
        cover, contain = sorted(np.divide(sizes[1], sizes[0]).tolist())
        largest = float(np.divide(sizes[1], self._content[2:]).min())
        yield [centred(*sizes, cover)]
        if cover * 1.01 < contain < largest * 1.05:
            yield [centred(*sizes, contain)]
            yield self._scan([contain])
        yield self._scan([cover])
        finest = max(1, math.sqrt(math.prod(sizes[1]) / _MOST_SCANNED_PIXELS))
        least = max(_LEAST_SCANNED * finest / self._side, min(cover, 1) / MOST_ENLARGEMENT)
        scales = largest * _SCALE_STEP ** np.arange(math.log(least / largest, _SCALE_STEP) + 1)
        for start in range(0, len(scales), _SCALES_IN_ROUND):
            group = scales[start : start + _SCALES_IN_ROUND].tolist()
            if group[-1] * _SCALE_STEP < 1 <= group[0]:
                yield self._scan([1.0])
            yield self._scan(group)

    def _scan(self, scales: Sequence[float]) -> list[Placement]:
        """The best places at these scales, by the squared error at every position."""
        width, height = self._reference.size
        finest = max(1, math.sqrt(width * height / _MOST_SCANNED_PIXELS))
        step = max(finest, min(scales) * min(self._side / _SCANNED, min(self._content[2:]) / 6))
        columns, rows = int(width / step), int(height / step)
        if min(columns, rows) < 3:
            return []
        plane = self._reference.view(Region(0, 0, columns * step, rows * step), (columns, rows))
        level = plane.mean()
        plane = plane - level
        shape = [scipy.fft.next_fast_len(each, real=True) for each in plane.shape]
        spectrum = scipy.fft.rfft2(plane, shape)
        totals = np.zeros((2, rows + 1, columns + 1))
        totals[:, 1:, 1:] = plane, plane * plane
        totals = totals.cumsum(axis=1).cumsum(axis=2)
        peaks = []
        for scale in scales:
            # A little is left off all round, so that a part at the very edge still fits.
            size = (np.multiply(self._content[2:], scale / step) - 1).astype(int)
            w, h = size = size.clip(1, (columns, rows))
            span = size * step / scale
            part = Region(*(self._content[:2] + (self._content[2:] - span) / 2), *span)
            pattern = self._candidate.view(part, (int(w), int(h))) - level
            mean = pattern.mean()
            pattern = pattern - mean
            # Transforming the short side first spares the rows that are only padding.
            kernel = scipy.fft.fft(scipy.fft.rfft(pattern, shape[1]), shape[0], axis=0)
            products = scipy.fft.irfft2(spectrum * kernel.conj(), shape)
            strips = totals[:, h:] - totals[:, :-h]
            sums, squares = (strips[..., w:] - strips[..., :-w]).astype(np.float32)
            means = sums / int(w * h)
            power = squares - sums * means + float(np.square(pattern).sum() + 0.1 * w * h)
            shared = 2 * products[: rows - h + 1, : columns - w + 1]
            fits = (shared - np.square(means - mean) * float(0.05 * w * h)) / power
            for _ in range(_GUESSES_IN_ROUND if len(scales) == 1 else 2):
                y, x = divmod(int(fits.argmax()), fits.shape[1])
                place = Placement.between(part, Region(x * step, y * step, w * step, h * step))
                peaks.append(Found(fits[y, x], place))
                fits[max(0, y - 2) : y + 3, max(0, x - 2) : x + 3] = -np.inf
        peaks.sort(key=lambda peak: -peak.likeness)
        return [peak.placement for peak in peaks[:_GUESSES_IN_ROUND] if peak.likeness > 0.4]

    def _aligned(self, placement: Placement, side: float, steps: int) -> Found:
        """Follow the slopes on copies of about side x side samples."""
        content = self._content
        share = min(side / self._side, 1)
        size = max(4, round(content.width * share)), max(4, round(content.height * share))
        if side not in self._copies:
            self._copies[side] = self._candidate.view(content, size)
        wanted, pitch = self._copies[side], np.divide(content[2:], size)
        x = content.x + (np.arange(size[0], dtype=np.float32) + 0.5)[None] * float(pitch[0])
        y = content.y + (np.arange(size[1], dtype=np.float32) + 0.5)[:, None] * float(pitch[1])
        shown = self._reference.view(placement.region(content), size)
        best = Found(likeness(wanted, shown), placement)
        for _ in range(steps):
            if best.likeness > 1 - _LEAST_GAIN:
                break
            down, across = np.gradient((shown + wanted) / 2, *pitch[::-1].tolist())
            errors = wanted - shown
            squares = np.square(errors - errors.mean())
            # Local damage, such as a watermark, must not pull the rest out of line.
            weights = 1 / (squares + 4 * squares.mean() + 1)
            placement, _ = improved(
                placement, (x, y), (across, down), errors, weights, 0.2 / pitch.min()
            )
            shown = self._reference.view(placement.region(content), size)
            found = Found(likeness(wanted, shown), placement)
            if found.likeness < best.likeness + _LEAST_GAIN:
                break
            best = found
        return best
