"""Score each candidate against the reference, computing only what the cache lacks."""

import time
from collections.abc import Callable
from functools import cache

from app.jobs.records import Outcome
from app.jobs.scoring.cache import PairCache
from app.jobs.scoring.stored import score_outcome
from app.jobs.settings import Settings
from iqaserve.errors import InputError
from iqaserve.images.options import Limits
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring import warmup
from iqaserve.scoring.comparison import Reference, Score, Scorer
from iqaserve.scoring.files import FileInfo, blame, candidate_error
from iqaserve.scoring.findings import Findings, findings_of
from iqaserve.scoring.request import ScoreRequest
from workers.attempt import Attempt

_TURN_POLL_SECONDS = 0.01


def warm_up(settings: Settings) -> None:
    warmup.warm_up(list(CATALOGUE.values()))


@cache
def _scorer(cache_bytes: int, limits: Limits) -> Scorer:
    return Scorer(cache_bytes, limits)


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(ScoreRequest)
    scorer = _scorer(attempt.settings.reference_cache_bytes, attempt.settings.limits)

    @cache
    def reference() -> Reference:
        data = attempt.upload(request.reference.sha256)
        try:
            return scorer.reference(data, request.options.viewing)
        except InputError as error:
            raise blame("reference", request.reference.name, error) from None

    found: list[Findings] = []
    for index, candidate in enumerate(request.candidates):
        done = index / len(request.candidates)
        attempt.progress(done)
        found.append(candidate.error or _score(attempt, request, candidate.file, reference, done))
    return score_outcome(request, found)


def _score(
    attempt: Attempt,
    request: ScoreRequest,
    candidate: FileInfo,
    reference: Callable[[], Reference],
    done: float,
) -> Findings:
    pair = PairCache(attempt.database, request, candidate)
    while (findings := pair.take_turn(attempt.job.id)) is None:
        time.sleep(_TURN_POLL_SECONDS)
        attempt.progress(done)

    fresh: dict[str, Score] = {}
    if missing := [CATALOGUE[name] for name in request.options.metrics if name not in findings]:
        maps = {name for metric in missing for name in request.options.maps_of(metric)}
        decoded, data = reference(), attempt.upload(candidate.sha256)
        try:
            comparison = decoded.compare(data, missing, maps)
        except InputError as error:
            pair.save(attempt.job.id, {}, {})
            return candidate_error(candidate.name, error)
        fresh = comparison.scores
        findings |= findings_of(comparison)
    pair.save(attempt.job.id, findings, fresh)
    return findings
