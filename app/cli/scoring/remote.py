"""Scoring through a running service."""

import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import httpx
from pydantic import ValidationError

from app.cli.scoring.task import (
    ServerError,
    Source,
    Task,
    finished_job,
    read_file,
    read_reference,
    unread,
    write_map,
)
from app.jobs.records import JobError, Upload
from app.jobs.scoring.results import Job
from iqaserve.errors import InputError
from iqaserve.evaluation.calibration import Calibration
from iqaserve.scoring.files import FileInfo, file_info
from iqaserve.scoring.findings import Finding, Findings
from iqaserve.scoring.request import MAX_CANDIDATES, Candidate, ScoreRequest
from iqaserve.scoring.results import CandidateResult, candidate_results

_WAIT_SECONDS = 30
# How long a busy or restarting server is tried again before giving up.
_PATIENCE_SECONDS = 300
_TRY_AGAIN = {429, 502, 503, 504}
_BYTES_PER_JOB = 32 << 20


class RemoteScorer:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._has_answered = False
        address = task.server if "://" in str(task.server) else f"http://{task.server}"
        try:
            self._client = httpx.Client(
                base_url=str(address),
                headers={"Authorization": f"Bearer {task.api_key.strip()}"} if task.api_key else {},
                timeout=httpx.Timeout(_WAIT_SECONDS + 60, connect=10),
            )
        except (httpx.InvalidURL, UnicodeError):
            raise ServerError("invalid_option", "--server or --api-key is malformed.") from None

    def score(self, reference: Path, candidates: Sequence[Source]) -> Job:
        """More candidates than one job takes are sent as several, and reported as the first."""
        started, original = datetime.now(UTC), read_reference(reference, None)
        results: dict[int, CandidateResult] = {}
        jobs: list[Job] = []
        for batch in self._batches(candidates, results):
            answers = self._results(original, list(batch.values()), jobs)
            for index, result in zip(batch, answers, strict=True):
                results[index] = result
                self._save_maps(result, candidates[index].map_folder)

        job = jobs[0] if jobs else finished_job(self._task, started, file_info(original, None), [])
        job.results = [results[index] for index in range(len(candidates))]
        if self._task.calibration:
            job.options.calibration = self._task.options.calibration
            job.results = _calibrated(job, self._task.calibration)
        elif jobs[1:]:
            # Each job knew only its own best candidate.
            for result in job.results:
                for metric in result.metrics.values():
                    metric.tied_with_best = None
        return job

    def _batches(
        self, candidates: Sequence[Source], results: dict[int, CandidateResult]
    ) -> Iterator[dict[int, Upload]]:
        """The readable files by their position. The others get their result at once."""
        batch: dict[int, Upload] = {}
        for index, source in enumerate(candidates):
            try:
                batch[index] = read_file(source.path, None)
            except InputError as error:
                results[index] = self._failure(*unread(source.path, error))
            size = sum(len(upload.data) for upload in batch.values())
            if len(batch) == MAX_CANDIDATES or size >= _BYTES_PER_JOB:
                yield batch
                batch = {}
        if batch:
            yield batch

    def _results(
        self, reference: Upload, uploads: list[Upload], jobs: list[Job]
    ) -> list[CandidateResult]:
        try:
            jobs.append(self._run_job(reference, uploads))
        except InputError as error:
            if isinstance(error, ServerError) or error.detail.startswith("reference "):
                raise
            if uploads[1:]:
                # The server names one cause for the whole job, and each file deserves its own.
                return [r for upload in uploads for r in self._results(reference, [upload], jobs)]
            cause = JobError(code=error.code, detail=error.detail)
            return [self._failure(file_info(uploads[0], None), cause)]
        return jobs[-1].results

    def _failure(self, file: FileInfo, error: JobError) -> CandidateResult:
        passed = False if self._task.options.thresholds else None
        return CandidateResult(distorted=file, error=error, passed=passed)

    def _run_job(self, reference: Upload, uploads: list[Upload]) -> Job:
        task = self._task
        query = task.options.model_dump(exclude={"thresholds"}) | {
            "threshold": [f"{limit.metric}:{limit.value!r}" for limit in task.options.thresholds],
            "calibration": None if task.calibration else task.options.calibration,
            "tag": task.tag,
            "wait": _WAIT_SECONDS,
        }
        parts = [("reference", reference), *(("distorted", upload) for upload in uploads)]
        job = self._job(
            "POST",
            "/v1/jobs",
            params={name: value for name, value in query.items() if value},
            files=[(part, (upload.name or part, upload.data)) for part, upload in parts],
            # With this, sending again after a lost answer cannot start a second job.
            headers={"Idempotency-Key": uuid.uuid4().hex},
        )
        while not job.status.ended:
            job = self._job("GET", f"/v1/jobs/{job.id}", params={"wait": _WAIT_SECONDS})
        if not job.results:
            cause = job.error or JobError(code=job.status, detail=f"The job was {job.status}.")
            raise InputError(cause.code, cause.detail)
        return job

    def _job(self, method: str, path: str, **options: Any) -> Job:
        try:
            return Job.model_validate_json(self._send(method, path, **options).content)
        except ValidationError:
            raise ServerError("server_error", "The server's answer is no iqaserve job.") from None

    def _save_maps(self, result: CandidateResult, folder: Path | None) -> None:
        for name, url in result.maps.items():
            png = self._send("GET", httpx.URL(url).path).content
            result.maps[name] = write_map(folder, Path(name).name, png)

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        deadline, told = time.monotonic() + _PATIENCE_SECONDS, False
        while True:
            pause = 1.0
            try:
                answer = self._client.request(method, path, **options)
            except httpx.RequestError as error:
                # Its text could quote the key, if that is what cannot be sent.
                cause = error if isinstance(error, httpx.ConnectError) else type(error).__name__
                host = self._client.base_url.netloc.decode()
                problem: InputError = ServerError(
                    "server_unreachable", f"Cannot reach a server at {host}: {cause}."
                )
                # An address that has never answered is more likely wrong than restarting.
                if not self._has_answered:
                    raise problem from None
            else:
                self._has_answered = True
                if answer.is_success:
                    return answer
                problem = _problem(answer)
                if answer.status_code not in _TRY_AGAIN:
                    raise problem
                if (asked := answer.headers.get("Retry-After", "")).isdecimal():
                    pause = max(pause, int(asked))
            if time.monotonic() + pause > deadline:
                raise problem
            if not told:
                print(f"{problem.detail} Trying again.", file=sys.stderr)
                told = True
            time.sleep(pause)


def _calibrated(job: Job, calibration: Calibration) -> list[CandidateResult]:
    """The job's results under a calibration that the server does not have."""

    def findings(result: CandidateResult) -> Findings:
        size = result.resized.model_dump() if result.resized else {"width": 0, "height": 0}
        shared = {"warnings": result.warnings, "resized": size.pop("image", None), **size}
        return {name: Finding(**dict(m), **shared) for name, m in result.metrics.items()}

    request = ScoreRequest(
        options=job.options,
        reference=job.reference,
        candidates=[Candidate(file=result.distorted) for result in job.results],
        calibration=calibration,
    )
    found = [result.error or findings(result) for result in job.results]
    results = candidate_results(request, found, lambda *_: "")
    for result, original in zip(results, job.results, strict=True):
        result.maps = original.maps
    return results


def _problem(answer: httpx.Response) -> InputError:
    """A plain InputError if the files are at fault, else a ServerError."""
    try:
        problem = JobError.model_validate_json(answer.content)
    except ValidationError:
        detail = f"The server answered {answer.status_code} {answer.reason_phrase}. Check --server."
        return ServerError("server_error", detail)
    if answer.status_code == 413 or problem.detail.startswith(("reference ", "distorted ")):
        return InputError(problem.code, problem.detail)
    hint = " Give a key with --api-key or IQA_API_KEY." if answer.status_code == 401 else ""
    return ServerError(problem.code, problem.detail + hint)
