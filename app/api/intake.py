"""From the files and options of a request to a scoring job that is ready to submit."""

from collections.abc import Sequence

from app.api.outgoing.fetch import Fetched, Fetcher
from app.api.service import Service
from app.api.uploads import Part, missing_part
from app.api.work import Work
from app.jobs.calibrations import load_calibration
from app.jobs.records import Kind, Submission
from app.jobs.scoring.cache import Pair, entries_of
from app.jobs.scoring.stored import score_outcome
from iqaserve.errors import InputError
from iqaserve.scoring.files import blame, candidate_error
from iqaserve.scoring.findings import Finding
from iqaserve.scoring.footprint import peak_bytes
from iqaserve.scoring.request import (
    MAX_CANDIDATES,
    ScoreOptions,
    ScoreRequest,
    require_one_good,
    score_request,
)

# About what one metric adds to the stored result of one candidate.
_RESULT_BYTES = 400

PARTS = {
    "reference": Part("The original. Needed unless `reference_url` is given.", required=False),
    "distorted": Part(
        "The processed images. Needed unless `distorted_url` is given.",
        most=MAX_CANDIDATES,
        required=False,
    ),
}


async def gather_files(
    work: Work, reference_url: str | None, distorted_urls: Sequence[str]
) -> list[Fetched]:
    """The reference, then the uploaded candidates, then the fetched ones.

    Empty for a request that repeats an earlier one, since `work.submit` then needs no files.
    """
    parts = await work.read_parts(PARTS)
    reference_urls = [reference_url] if reference_url else []
    for name, urls in [("reference", reference_urls), ("distorted", distorted_urls)]:
        count, most = len(parts[name]) + len(urls), PARTS[name].most
        if not count:
            raise missing_part(name)
        if count > most:
            detail = f"{name} and {name}_url give {count} images together. The maximum is {most}."
            raise InputError("too_many_parts", detail)

    if (reference_urls or distorted_urls) and await work.is_repeat(Kind.SCORE):
        return []
    settings = work.service.settings
    uploads = [*parts["reference"], *parts["distorted"]]
    room = settings.max_request_bytes - work.spool.size
    fetched = await Fetcher(settings, room, work.spool).fetch_all(
        [*reference_urls, *distorted_urls]
    )
    split = len(reference_urls)
    return [*fetched[:split], *map(Fetched, uploads), *fetched[split:]]


def prepare(
    service: Service,
    files: Sequence[Fetched],
    options: ScoreOptions,
    tag: str | None,
    callback_url: str | None,
) -> Submission:
    """Check the headers and ask the cache. If it has everything, the job needs no worker."""
    reference, *candidates = files
    if reference.error:
        raise blame("reference", reference.upload.name, reference.error)
    name, database = options.calibration, service.database
    request = score_request(
        reference.upload,
        [candidate.upload for candidate in candidates],
        options,
        None if name is None else load_calibration(database, name),
        service.settings.limits,
    )
    uploads = [reference.upload]
    for candidate, source in zip(request.candidates, candidates, strict=True):
        if source.error:
            candidate.error = candidate_error(source.upload.name, source.error)
        if not candidate.error:
            uploads.append(source.upload)
    errors = [candidate.error for candidate in request.candidates]
    require_one_good(errors)

    cached, outcome = _cached(service, request), None
    pairs = list(zip(errors, cached, strict=True))
    if all(error or len(findings) == len(options.metrics) for error, findings in pairs):
        outcome = score_outcome(request, [error or findings for error, findings in pairs])
    return Submission(
        Kind.SCORE,
        request,
        uploads,
        tag,
        callback_url,
        entries_of(cached),
        outcome,
        peak_bytes=peak_bytes(request),
        result_bytes=_RESULT_BYTES * len(candidates) * (1 + len(options.metrics)),
    )


def _cached(service: Service, request: ScoreRequest) -> list[dict[str, Finding]]:
    """The findings that the cache has for each candidate, in one call."""
    pairs = [None if each.error else Pair(request, each.file) for each in request.candidates]
    names = [name for pair in pairs if pair for name in pair.entries.values()]
    stored = iter(service.cache.lookup(names))
    return [pair.findings([next(stored) for _ in pair.entries]) if pair else {} for pair in pairs]
