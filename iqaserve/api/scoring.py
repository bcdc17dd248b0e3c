"""Scoring in this process."""

import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypedDict, Unpack, overload

from iqaserve.api import inputs
from iqaserve.api.inputs import CalibrationSource, Image, Names, Source
from iqaserve.api.results import Maps, Result, Results
from iqaserve.calibration.model import Calibration
from iqaserve.errors import InputError
from iqaserve.images.decode import Decoded, decode
from iqaserve.images.options import DEFAULT_LIMITS, ColorHandling, Display, Limits, Resize, Viewing
from iqaserve.kernels import parallel
from iqaserve.metrics.catalogue import select
from iqaserve.scoring import comparison
from iqaserve.scoring.files import JobError, blame, candidate_error, file_info
from iqaserve.scoring.findings import Findings, findings_of
from iqaserve.scoring.request import (
    MapChoice,
    ScoreOptions,
    checked_candidate,
    reference_header,
    require_one_good,
    score_options,
)
from iqaserve.scoring.results import mark_ties, scores_of

Images = list[Any] | tuple[Image, ...]

# Below this, starting threads takes longer than they save.
_PIXELS_WORTH_THREADS = 200_000
# From here on, memory matters more than the little work that metrics could share.
_PIXELS_WORTH_FREEING = 10_000_000


class ScoreKeywords(TypedDict, total=False):
    """The options of `score`, which describes them."""

    maps: MapChoice
    threshold: Names | Mapping[str, float] | None
    calibration: CalibrationSource | None
    background: str | None
    resize: Resize
    color: ColorHandling
    density: float
    display: Display | None


@overload
def score(
    reference: Image,
    distorted: Image,
    metrics: Names | None = None,
    *,
    threads: int | None = None,
    max_pixels: int = ...,
    **options: Unpack[ScoreKeywords],
) -> Result: ...
@overload
def score(
    reference: Image,
    distorted: Images,
    metrics: Names | None = None,
    *,
    threads: int | None = None,
    max_pixels: int = ...,
    **options: Unpack[ScoreKeywords],
) -> Results: ...
def score(
    reference: Image,
    distorted: Image | Images,
    metrics: Names | None = None,
    *,
    threads: int | None = None,
    max_pixels: int = DEFAULT_LIMITS.pixels,
    **options: Unpack[ScoreKeywords],
) -> Result | Results:
    """Say how much worse a processed image looks than its original, and where.

    An image is a path, bytes, a file that is open for binary reading, a Pillow image or an array.
    An array is grey (height x width), RGB or RGBA (height x width x 3 or 4). It holds sRGB values
    as uint8, uint16, bool, or floats from 0 to 1. A PyTorch tensor may have its channels first.
    Inputs are never modified. For many pairs, use `score_pairs`.

        result = iqaserve.score("original.png", "encoded.avif", threshold="quality:70")
        print(result.metrics["quality"].score, result.passed)

    Args:
        reference: The original.
        distorted: The processed image, or a list of them.
        metrics: Names from the catalogue, or "all". By default they are mad, gscd, adm, ssim,
            psnr, quality and ssimulacra2.
        maps: Which maps to make: "main" (the default), "all" or "none".
        threshold: The worst score that passes, as "quality:70" or {"quality": 70}, or a list.
        calibration: Also predict ratings, with "cid22", "live", a `calibrate` result or its file.
        background: The colour behind transparency, such as "ffffff". By default each metric
            reports the worse of black and white.
        resize: What to do if the sizes differ: scale the "reference" or the "distorted" image,
            "crop" both to their common top-left area, or with "auto" find and score the part of
            the reference that is shown. By default, "none", that is an error.
        color: "convert" to sRGB (the default), or "ignore" profiles and colour tags.
        density: How many image pixels the screen shows for each CSS pixel, from 1 to 4.
        display: What the screen can show: "srgb", "p3" or "hdr". By default it is "hdr" for a pair
            with a PQ or HLG file, and "srgb" for any other.
        threads: How many threads a large pair may use. By default, one for each core.
        max_pixels: The largest image that will be decoded.

    Returns:
        A `Result`, or for a list a list of them. An image in the list that cannot be scored has
        its own `error`, unless none can be.

    Raises:
        InputError: An image or an option cannot be used. Its `code` is the one used over HTTP.
    """
    original = Reference(reference, threads=threads, max_pixels=max_pixels)
    is_large = original.pixel_count >= _PIXELS_WORTH_FREEING
    original.keeps_analyses = len(inputs.several(distorted)) > 1 or not is_large
    return original.score(distorted, metrics, **options)


class Reference:
    """An original that keeps its analysis, which makes each further score about twice as fast.

        original = iqaserve.Reference("original.png")
        results = [original.score(path) for path in encodes]

    It keeps its own copy of the image. Threads may share it, and then take turns. It can be sent
    to another process, where the analysis is done again.

    Args:
        image: The original, in any form that `score` takes.
        threads: How many threads a large pair may use. By default, one for each core.
        max_pixels: The largest image that will be decoded.
        max_file_bytes: The largest file that will be read. By default there is no limit.
    """

    def __init__(
        self,
        image: Image | Source,
        *,
        threads: int | None = None,
        max_pixels: int = DEFAULT_LIMITS.pixels,
        max_file_bytes: int | None = None,
    ) -> None:
        self._limits = Limits(max_file_bytes or sys.maxsize, max_pixels)
        self._read_limits = self._limits if max_file_bytes else None
        self._source = inputs.read_reference(image, self._read_limits)
        self._header = reference_header(self._source, self._limits)
        self.info = file_info(self._source, self._header)
        self.pixel_count = self._header.width * self._header.height
        self._threads = threads if self.pixel_count >= _PIXELS_WORTH_THREADS else 1
        # If this is false, scoring needs less memory, and a further image is no faster.
        self.keeps_analyses = True
        self._forget()

    @overload
    def score(
        self, distorted: Image, metrics: Names | None = None, **options: Unpack[ScoreKeywords]
    ) -> Result: ...
    @overload
    def score(
        self, distorted: Images, metrics: Names | None = None, **options: Unpack[ScoreKeywords]
    ) -> Results: ...
    def score(
        self,
        distorted: Image | Images,
        metrics: Names | None = None,
        **options: Unpack[ScoreKeywords],
    ) -> Result | Results:
        """Score an image, or a list of them, with the options and results of `iqaserve.score`."""
        checked, calibration = checked_keywords(metrics, options)
        results = Results(self.each(inputs.several(distorted), checked, calibration))
        mark_ties(results, calibration)
        return as_given(distorted, results)

    def each(
        self,
        images: Iterable[Image | Source],
        options: ScoreOptions,
        calibration: Calibration | None,
    ) -> Iterator[Result]:
        """Results one at a time, from options that are already checked. Ties are not marked."""
        for image in images:
            packed: dict[str, bytes] = {}
            source, own = None, options.for_files(self.info, [])
            try:
                source = inputs.read_image(image, self._read_limits)
            except InputError as error:
                file = inputs.unread(image)
                findings: Findings = candidate_error(file.name, error)
            else:
                candidate = checked_candidate(source, self._header, options, self._limits)
                file, own = candidate.file, options.for_files(self.info, [candidate.file])
                findings = candidate.error or self._compare(source, own, packed)
            scores = scores_of(file, findings, options, calibration)
            result = Result(**dict(scores), reference=self.info, options=own)
            yield completed(result, packed, self._source, source)

    def _compare(self, source: Source, options: ScoreOptions, packed: dict[str, bytes]) -> Findings:
        metrics = select(options.metrics)
        maps = [name for metric in metrics for name in options.maps_of(metric)]
        with self._lock, parallel.using(self._threads):
            reference, candidate = parallel.both(
                partial(self._decoded, options.viewing), partial(self._candidate, source, options)
            )
            if isinstance(candidate, JobError):
                return candidate
            try:
                compared = reference.compare(candidate, metrics, maps, self.keeps_analyses)
            except InputError as error:
                return candidate_error(source.name, error)
        for each in compared.scores.values():
            packed |= each.maps
        return findings_of(compared)

    def _candidate(self, source: Source, options: ScoreOptions) -> Decoded | JobError:
        try:
            return decode(source.data, options.color, self._limits, options.display)
        except InputError as error:
            return candidate_error(source.name, error)

    def _decoded(self, viewing: Viewing) -> comparison.Reference:
        if viewing not in self._latest:
            self._latest.clear()
            try:
                scorer = comparison.Scorer(0, self._limits)
                self._latest[viewing] = scorer.reference(self._source.data, viewing)
            except InputError as error:
                raise blame("reference", self._source.name, error) from None
        return self._latest[viewing]

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[Viewing, comparison.Reference] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_lock": None, "_latest": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._forget()

    def __repr__(self) -> str:
        return f"Reference({self.info.name!r}, {self.info.width} x {self.info.height})"


def checked_keywords(
    metrics: Names | None, options: ScoreKeywords, on_server: bool = False
) -> tuple[ScoreOptions, Calibration | None]:
    if unknown := options.keys() - ScoreKeywords.__optional_keys__:
        known = ", ".join(["metrics", *ScoreKeywords.__annotations__])
        raise InputError("unknown_option", f"There is no option {min(unknown)!r}. Use: {known}.")
    given = options.get("calibration")
    calibration = inputs.load_calibration(given, on_server)
    checked = score_options(
        inputs.items(metrics),
        inputs.thresholds(options.get("threshold")),
        maps=options.get("maps", "main"),
        calibration=calibration.name if calibration else None if given is None else str(given),
        background=options.get("background"),
        resize=options.get("resize", "none"),
        color=options.get("color", "convert"),
        density=options.get("density", 1.0),
        display=options.get("display"),
    )
    return checked, calibration


def completed(
    result: Result, packed: Mapping[str, bytes], reference: Source, distorted: Source | None
) -> Result:
    """The result with its maps, and with what was assumed about any arrays."""
    result._maps = Maps(packed)
    result._from_pixels = bool(distorted and not distorted.is_original)
    for part, source in (("distorted", distorted), ("reference", reference)):
        result.warnings[:0] = [f"{part}: {text}" for text in (source.warnings if source else ())]
    return result


def as_given(distorted: object, results: Results) -> Result | Results:
    """One result for one image, and a list for a list. Raises if no image could be scored."""
    if results:
        require_one_good([result.error for result in results])
    return results if isinstance(distorted, list | tuple) else results[0]
