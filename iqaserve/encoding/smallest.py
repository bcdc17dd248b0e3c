"""One image in, each format's smallest passing file out. The library and the workers share this."""

import math
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from iqaserve.encoding import search
from iqaserve.encoding.curves import Curve, fitted_curves, image_features
from iqaserve.encoding.encoders import FORMATS, Mode
from iqaserve.encoding.notice import read_notice
from iqaserve.encoding.options import EncodeFormat, EncodeOptions
from iqaserve.encoding.results import Encode
from iqaserve.encoding.source import (
    has_sharp_color,
    is_drawing,
    prepare,
    reference_file,
    samples_of,
    space_of,
)
from iqaserve.encoding.spaces import SRGB
from iqaserve.errors import InputError
from iqaserve.images.compose import with_alpha
from iqaserve.images.depth import rescaled
from iqaserve.images.options import Limits, Viewing
from iqaserve.kernels import parallel
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.comparison import Score, Scorer
from iqaserve.scoring.findings import Area

TOP_SETTING = 100
# From this setting up, subsampled colour is what limits the score, and another mode may be smaller.
_HIGH_SETTING = 92
# From this effort up, the search goes on until the next lower setting has failed.
_THOROUGH_EFFORT = 6
_USUAL_PROBES = 3
_WITHOUT_SETTING = ("lossless", "palette")
_NOTICE_REMOVED = (
    "The reference has a copyright notice or names its creator, and the encodes do not. To keep "
    "those two fields and nothing else, use metadata=copyright."
)


@dataclass(frozen=True)
class Trial:
    """One file with its score."""

    mode: Mode
    setting: int
    data: bytes = field(repr=False)
    result: Score
    met: bool


def search_formats(
    bench: "Bench", progress: Callable[[float], object]
) -> list[tuple[Encode, bytes | None]]:
    """Each format's result and file. They are searched side by side if threads are allowed."""
    shares = dict.fromkeys(bench.options.formats, 0.0)

    def report(name: EncodeFormat, share: float) -> None:
        shares[name] = share
        progress(sum(shares.values()) / len(shares))

    return parallel.spread(
        lambda name: FormatSearch(bench, name, partial(report, name)).run(), bench.options.formats
    )


class Bench:
    """Encodes one picture and scores the files. The picture is analysed only once."""

    def __init__(self, data: bytes, options: EncodeOptions, limits: Limits) -> None:
        self.image = prepare(data, options, limits)
        self.warnings, self._notice = self.image.warnings, read_notice(data)
        if self._notice and options.metadata == "none":
            self.warnings, self._notice = [*self.warnings, _NOTICE_REMOVED], None
        self.options = options
        self.metric = CATALOGUE[options.target.metric]
        self.pixels = with_alpha(self.image)
        self.features = image_features(self.pixels)
        self.is_drawing = is_drawing(self.pixels)
        self.has_sharp_color = has_sharp_color(self.pixels, self.is_drawing)
        # The limits guard against users' files. These are our own, and of a size that has passed.
        scorer = Scorer(0, Limits(sys.maxsize, sys.maxsize))
        viewing = Viewing(density=options.density, display=options.display)
        self.space, samples = space_of(self.image), samples_of(self.image)
        self._reference = scorer.reference(reference_file(self.image, data, options), viewing)
        if self.space.is_hdr:
            samples = rescaled(samples, 65535, np.uint16, (1 << self.space.bits) - 1)
        self._samples = samples
        self._scoring = threading.Lock()

    def loses_alpha(self, name: EncodeFormat) -> bool:
        return self.image.alpha is not None and not FORMATS[name].has_alpha

    def loses_hdr(self, name: EncodeFormat) -> bool:
        return self.space.is_hdr and not FORMATS[name].has_hdr

    def trial(self, name: EncodeFormat, mode: Mode, setting: int) -> Trial:
        pixels = samples_of(self.image, opaque=True) if self.loses_alpha(name) else self._samples
        data = FORMATS[name].modes[mode](pixels, setting, self.options.effort, self.space)
        if self._notice:
            data = FORMATS[name].with_notice(data, self._notice)
        with self._scoring:
            result = self._reference.compare(data, [self.metric], ()).scores[self.metric.name]
        if result.failed:
            raise InputError("metric_failed", f"{result.note} Try a target on another metric.")
        target = self.options.target.value
        met = result.score is not None and self.metric.is_at_least(result.score, target)
        return Trial(mode, setting, data, result, met and not self.loses_alpha(name))


class FormatSearch:
    """The search through one format's modes and settings. It keeps only the best file so far."""

    def __init__(
        self, bench: Bench, name: EncodeFormat, report: Callable[[float], None] = lambda _: None
    ) -> None:
        self._bench, self._name, self._report = bench, name, report
        self._format = FORMATS[name]
        self._target = bench.options.target
        self._modes = self._format.modes_for(bench.options.subsampling, bench.has_sharp_color)
        self._best: Trial | None = None
        self._probes = 0

    def run(self) -> tuple[Encode, bytes | None]:
        height, width = self._bench.pixels.shape[:2]
        if max(width, height) > self._format.max_side:
            note = (
                f"{self._format.title} cannot store more than {self._format.max_side:,} pixels a "
                f"side, and the image is {width} x {height}. Set a smaller width."
            )
            return Encode(format=self._name, note=note), None
        if self._bench.loses_hdr(self._name):
            note = (
                f"{self._format.title} is written with only 8 bits, too few for HDR. Use the "
                "format avif or jxl, or tone-map the image to SDR first."
            )
            return Encode(format=self._name, note=note), None
        best = self._search_modes()
        area = best.result.worst_area
        encode = Encode(
            format=self._name,
            setting=best.setting,
            mode="4:2:0" if best.mode == "sharp" else best.mode,
            bytes=len(best.data),
            score=best.result.score,
            grade=self._bench.metric.grade(best.result.score),
            met=best.met,
            probes=self._probes,
            note=None if best.met else self._reason(best),
            worst_area=area and Area(**area._asdict()),
        )
        self._report(1)
        return encode, best.data

    @property
    def _curve(self) -> Curve:
        return Curve(fitted_curves()[self._name], self._bench.metric)

    def _search_modes(self) -> Trial:
        first, *others = self._modes
        if self._bench.loses_alpha(self._name):
            # No setting can pass, so one file that would do on a white page is enough.
            guess, levels = self._guess(), self._curve.levels
            return self._try(first, min(levels, key=lambda each: abs(levels[each] - guess)))
        if self._bench.is_drawing and "lossless" in others:
            # It often wins for a drawing, and its size then cuts the other searches short.
            self._search(others.pop())
        self._search(first)
        for mode in others:
            if not (self._best and self._best.met and self._is_ample(self._best)):
                self._search(mode)
        assert self._best
        return self._best

    def _is_ample(self, passed: Trial) -> bool:
        """Whether a mode that keeps more colour cannot be expected to give a smaller file."""
        return passed.mode in _WITHOUT_SETTING or passed.setting < _HIGH_SETTING

    def _search(self, mode: Mode) -> None:
        if mode in _WITHOUT_SETTING:
            self._try(mode, TOP_SETTING)
            return
        goal = self._curve.level_of(self._target.value)

        def probe(setting: int) -> search.Probe:
            trial = self._try(mode, setting)
            score = trial.result.score
            margin = -math.inf if score is None else self._curve.level_of(score) - goal
            return search.Probe(trial.met, max(margin, -100), len(trial.data))

        # A drawing's curve is too irregular for its crossing to be predicted.
        thorough = self._bench.is_drawing or self._bench.options.effort >= _THOROUGH_EFFORT
        search.search(
            self._curve.levels,
            self._guess(),
            probe,
            tolerance=0 if thorough else search.TOLERANCE,
            to_beat=len(self._best.data) if self._best and self._best.met else math.inf,
        )

    def _guess(self) -> float:
        # The bytes that are needed fall about as the density rises.
        saved = math.log(self._bench.options.density)
        return self._curve.guess(self._target.value, self._bench.features) - saved

    def _try(self, mode: Mode, setting: int) -> Trial:
        trial = self._bench.trial(self._name, mode, setting)
        self._best = max(self._best or trial, trial, key=self._merit)
        self._probes += 1
        self._report(1 - (1 - 1 / _USUAL_PROBES) ** self._probes)
        return trial

    def _merit(self, trial: Trial) -> tuple[float, ...]:
        """Passing files rank by size and failing ones by score. Without scores, by fidelity."""
        score, size = trial.result.score, len(trial.data)
        if trial.met:
            return 2, -size
        if score is None:
            return 0, trial.mode == "lossless", trial.setting, trial.mode == "4:4:4"
        return 1, score if self._bench.metric.direction == "higher" else -score, -size

    def _reason(self, best: Trial) -> str:
        title, metric, score = self._format.title, self._bench.metric, best.result.score
        if self._bench.loses_alpha(self._name):
            return (
                f"{title} cannot store transparency, so this file is flattened onto white. Use "
                "a format such as png, or set a background if the transparency is not needed."
            )
        if score is None:
            return f"{best.result.note} Try a target on another metric, such as psnr_rgb:40."
        if "lossless" in self._modes and self._bench.space != SRGB:
            return (
                f"Rounded to {self._bench.space.bits} bits, not even a lossless file reaches "
                f"{self._target}. The best score was {score:.6g}. Use an easier target."
            )
        if "lossless" in self._modes:
            return (
                f"Not even an identical image reaches {self._target}. The best score was "
                f"{score:.6g}, and for {metric.name}, {metric.direction} is better."
            )
        is_confined = self._bench.options.subsampling == "4:2:0" and "4:4:4" in self._format.modes
        remedy = "subsampling=auto" if is_confined else "a format that has a lossless mode"
        return (
            f"{title} does not reach {self._target} even at its highest setting. Its best score "
            f"was {score:.6g}. Use {remedy}, or an easier target."
        )
