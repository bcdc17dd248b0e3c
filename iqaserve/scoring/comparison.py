"""Two files in, scores and maps out: the one path that workers and the command line share."""

import hashlib
import logging
import math
import traceback
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from iqaserve.images.compose import fitted, flattened
from iqaserve.images.decode import Decoded, decode
from iqaserve.images.header import Header, check_sizes, read_header
from iqaserve.images.maps import Box
from iqaserve.images.options import Limits, Resize, ResizedImage, Viewing
from iqaserve.images.render import pack_map
from iqaserve.kernels import parallel
from iqaserve.kernels.memory import ByteCache
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.quality import QUALITY, differs_plainly
from iqaserve.metrics.spec import Metric
from iqaserve.scoring.causes import pair_warnings

log = logging.getLogger(__name__)

BLACK, WHITE = "000000", "ffffff"


@dataclass(frozen=True)
class Score:
    """One metric's result. Without a `score`, `note` says why there is none."""

    score: float | None
    components: dict[str, float] = field(default_factory=dict)
    note: str | None = None
    # What a pair with transparency was laid over for this result, as rrggbb.
    background: str | None = None
    # By name, packed for `map_png`.
    maps: dict[str, bytes] = field(default_factory=dict)
    # The metric broke, so this result is not worth caching.
    failed: bool = False
    worst_area: Box | None = None


@dataclass(frozen=True)
class Comparison:
    scores: dict[str, Score]
    warnings: list[str]
    # The size that the pair was compared at, and which image was resized to reach it.
    width: int
    height: int
    resized: ResizedImage | None


class Scorer:
    """Keeps recent references with their analyses, in at most `cache_bytes`."""

    def __init__(self, cache_bytes: int, limits: Limits) -> None:
        self.cache = ByteCache(cache_bytes)
        self._limits = limits

    def reference(self, data: bytes, viewing: Viewing, sha256: str = "") -> "Reference":
        """Give the file's `sha256` if it is known."""
        key = (sha256 or hashlib.sha256(data).hexdigest(), viewing.color, viewing.background)
        views = self.cache.get(key, lambda: _Views(decode(data, viewing.color, self._limits)))
        return Reference(views, viewing, self._limits, weigh=lambda: self.cache.put(key, views))


class _Views:
    """An image as the metrics see it: at one size at a time, over each background."""

    def __init__(self, image: Decoded) -> None:
        self.image = image
        self._latest: tuple[object, dict[str | None, Picture]] = None, {}

    def picture(self, size: tuple[int, int], resize: Resize, background: str) -> Picture:
        # Read once, since another thread may ask for another size meanwhile.
        fit, pictures = self._latest
        wanted = size, resize == "crop" and size != _size(self.image.header)
        if fit != wanted:
            pictures = {}
            self._latest = wanted, pictures
        key = None if self.image.alpha is None else background
        if key not in pictures:
            pictures[key] = _picture(self.image, size, resize, background)
        return pictures[key]


class Reference:
    """A decoded reference, which keeps its analyses from one candidate to the next."""

    def __init__(
        self, views: _Views, viewing: Viewing, limits: Limits, weigh: Callable[[], None]
    ) -> None:
        self._views = views
        self._viewing = viewing
        self._limits = limits
        self._weigh = weigh

    def compare(
        self,
        data: bytes | Decoded,
        metrics: Sequence[Metric],
        maps: Collection[str],
        keep: bool = True,
    ) -> Comparison:
        """Score a candidate and pack the named maps. An InputError is about the candidate.

        Without `keep`, each metric's analysis is freed as soon as it has been used.
        """
        reference, viewing = self._views.image, self._viewing
        header = data.header if isinstance(data, Decoded) else read_header(data, self._limits)
        check_sizes(reference.header, header, viewing)
        candidate = data if isinstance(data, Decoded) else decode(data, viewing.color, self._limits)
        size, resized = _common_size(reference.header, candidate.header, viewing.resize)

        transparent = reference.alpha is not None or candidate.alpha is not None
        backgrounds = [viewing.background] if viewing.background else [BLACK, WHITE]
        scores: dict[str, Score] = {}
        warnings: list[str] = []
        for background in backgrounds if transparent else backgrounds[:1]:
            pair = (
                self._views.picture(size, viewing.resize, background),
                _picture(candidate, size, viewing.resize, background),
            )
            if not scores:
                shown = pair[0].pixels, pair[1].pixels
                warnings = pair_warnings(reference, candidate, viewing, shown)
            for metric, score in zip(metrics, _scores(metrics, *pair, maps, keep), strict=True):
                if metric.name not in scores or _is_worse(metric, score, scores[metric.name]):
                    scores[metric.name] = replace(
                        score, background=background if transparent else None
                    )
        self._weigh()
        return Comparison(scores, warnings, *size, resized)


def _common_size(
    reference: Header, candidate: Header, resize: Resize
) -> tuple[tuple[int, int], ResizedImage | None]:
    if resize == "none" or _size(reference) == _size(candidate):
        return _size(reference), None
    if resize == "crop":
        width, height = map(min, _size(reference), _size(candidate))
        return (width, height), "both"
    return _size(candidate if resize == "reference" else reference), resize


def _size(header: Header) -> tuple[int, int]:
    return header.width, header.height


def _picture(image: Decoded, size: tuple[int, int], resize: Resize, background: str) -> Picture:
    return Picture(flattened(fitted(image, size, resize), background))


def _scores(
    metrics: Sequence[Metric],
    reference: Picture,
    candidate: Picture,
    maps: Collection[str],
    keep: bool,
) -> list[Score]:
    """Given threads, the first metric (by default MAD, the slowest) runs beside the others.

    More at once would add up their memory, and repeat the work that they share. A metric that
    combines others comes last, and finds their scores.
    """
    asked = {metric.name for metric in metrics}
    needed = {each.name: each for metric in metrics for each in (*metric.inputs, metric)}
    plain = [metric for metric in needed.values() if not metric.inputs]
    found: dict[str, Score] = {}

    def run(group: Sequence[Metric]) -> None:
        for metric in group:
            wanted = maps if metric.name in asked else ()
            found[metric.name] = _score(metric, reference, candidate, wanted)
            if not keep:
                reference.forget()
                candidate.forget()

    parallel.spread(run, [plain[:1], plain[1:]])
    run([metric for metric in metrics if metric.inputs])
    return [
        _with_blind_note(metric, found[metric.name], reference, candidate) for metric in metrics
    ]


def _with_blind_note(metric: Metric, score: Score, reference: Picture, candidate: Picture) -> Score:
    if score.score is None or metric is QUALITY or not metric.is_near_best(score.score):
        return score
    if not candidate.once(differs_plainly, reference):
        return score
    note = (
        f"{metric.name} is blind to this damage: it is at or near its best value, although the "
        "images plainly differ. Use the metric quality instead."
    )
    return replace(score, note=" ".join(filter(None, [score.note, note])))


def _score(metric: Metric, reference: Picture, candidate: Picture, maps: Collection[str]) -> Score:
    """A metric's result, or a note that it broke: the other metrics still deserve theirs."""
    try:
        found = metric.measure(reference, candidate)
        score = None if found.score is None else float(found.score)
        components = {name: float(value) for name, value in found.components.items()}
        if not all(map(math.isfinite, [score or 0.0, *components.values()])):
            raise FloatingPointError("A result is not finite.")
        packed = {
            spec.name: pack_map(found.maps[spec.name](), spec, reference.width, reference.height)
            for spec in metric.maps
            if spec.name in maps and spec.name in found.maps
        }
    except MemoryError:
        raise
    except Exception as error:
        # The place and the type only: a message or a traceback could quote users' data.
        place = traceback.extract_tb(error.__traceback__)[-1]
        kind, file = type(error).__name__, Path(place.filename).name
        log.error("%s failed with %s at %s:%s", metric.name, kind, file, place.lineno)
        return Score(None, note=f"{metric.name} failed unexpectedly on this pair.", failed=True)
    return Score(score, components, found.note, maps=packed, worst_area=found.worst_area)


def _is_worse(metric: Metric, score: Score, other: Score) -> bool:
    if score.failed or other.failed:
        return score.failed
    if score.score is None or other.score is None:
        # A shape that vanishes against one background can still be judged against the other.
        return score.score is not None
    return not metric.is_at_least(score.score, other.score)
