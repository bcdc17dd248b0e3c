"""Scoring in this process, with the function that the workers call."""

import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from numba.core import event

from app.cli.scoring.task import (
    Source,
    Task,
    finished_job,
    read_file,
    read_reference,
    unread,
    write_map,
)
from app.jobs.records import Upload
from app.jobs.scoring.results import Job
from iqaserve.errors import InputError
from iqaserve.images.render import map_png
from iqaserve.kernels import parallel
from iqaserve.metrics.catalogue import MAPS, select
from iqaserve.scoring.comparison import Reference, Scorer
from iqaserve.scoring.files import blame, candidate_error
from iqaserve.scoring.findings import Findings, findings_of
from iqaserve.scoring.request import Candidate, score_request
from iqaserve.scoring.results import candidate_results

# Below this, starting threads takes longer than they save.
_PIXELS_WORTH_THREADS = 200_000


class LocalScorer:
    """Keeps its latest reference with the analyses, whatever their size."""

    def __init__(self, task: Task, cores: int) -> None:
        self._task = task
        self._cores = cores
        self._latest: tuple[bytes, Reference] | None = None

    def score(self, reference: Path, candidates: Sequence[Source]) -> Job:
        task, started = self._task, datetime.now(UTC)
        original = read_reference(reference, task.limits)
        request = score_request(original, [], task.options, task.calibration, task.limits)
        pixels = (request.reference.width or 0) * (request.reference.height or 0)
        parallel.set_threads(self._cores if pixels >= _PIXELS_WORTH_THREADS else 1)

        map_paths: list[dict[str, str]] = [{} for _ in candidates]
        found: list[Findings] = []
        for source, paths in zip(candidates, map_paths, strict=True):
            candidate, findings = self._score_one(original, source, paths)
            request.candidates.append(candidate)
            found.append(findings)
        results = candidate_results(request, found, lambda n, name, _: map_paths[n][name])
        return finished_job(task, started, request.reference, results)

    def _score_one(
        self, original: Upload, source: Source, map_paths: dict[str, str]
    ) -> tuple[Candidate, Findings]:
        options, limits = self._task.options, self._task.limits
        try:
            upload = read_file(source.path, limits)
        except InputError as error:
            file, cause = unread(source.path, error)
            return Candidate(file=file), cause
        (candidate,) = score_request(original, [upload], options, None, limits).candidates
        if candidate.error:
            return candidate, candidate.error

        reference, metrics = self._decoded(original), select(options.metrics)
        wanted = [name for metric in metrics for name in options.maps_of(metric)]
        try:
            comparison = reference.compare(upload.data, metrics, wanted)
        except InputError as error:
            return candidate, candidate_error(upload.name, error)
        packed = {name: data for s in comparison.scores.values() for name, data in s.maps.items()}
        drawn = parallel.spread(lambda name: map_png(packed[name], MAPS[name], "color"), packed)
        for name, png in zip(packed, drawn, strict=True):
            map_paths[name] = write_map(source.map_folder, name, png)
        return candidate, findings_of(comparison)

    def _decoded(self, original: Upload) -> Reference:
        if self._latest is None or self._latest[0] != original.data:
            self._latest = None
            scorer, viewing = Scorer(0, self._task.limits), self._task.options.viewing
            try:
                self._latest = original.data, scorer.reference(original.data, viewing)
            except InputError as error:
                raise blame("reference", original.name, error) from None
        return self._latest[1]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling for this machine. Only the first run waits for it.", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _CompileNotice())
