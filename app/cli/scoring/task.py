"""What `score` is asked to do, and the steps that are the same here and through a server."""

import os
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Protocol

from pydantic import BaseModel

from app.jobs.records import JobError, Status, Upload
from app.jobs.scoring.results import Job
from iqaserve.errors import InputError
from iqaserve.evaluation.calibration import (
    BUILT_IN,
    Calibration,
    load_built_in,
    parse_calibration,
)
from iqaserve.images.options import Limits
from iqaserve.scoring.files import FileInfo, blame, candidate_error
from iqaserve.scoring.request import ScoreOptions
from iqaserve.scoring.results import CandidateResult

PASSED, FAILED_THRESHOLD, BAD_INPUT = 0, 1, 2


class Task(BaseModel):
    options: ScoreOptions
    # None if there is none, or if the server has it.
    calibration: Calibration | None
    limits: Limits
    tag: str | None
    server: str | None
    api_key: str | None


class Source(NamedTuple):
    """A candidate that is read only when its turn comes, so that any number fit in memory."""

    path: Path
    map_folder: Path | None


class Scorer(Protocol):
    def score(self, reference: Path, candidates: Sequence[Source]) -> Job:
        """A result for each candidate. An InputError is about the reference."""


class ServerError(InputError):
    """The server is out of reach or refuses the whole task, so no other pair would fare better."""


def read_file(path: Path, limits: Limits | None) -> Upload:
    try:
        with path.open("rb") as file:
            if limits is None:
                return Upload(name_of(path), file.read())
            limits.check_bytes(os.fstat(file.fileno()).st_size)
            # A pipe has no size to check beforehand.
            return Upload(name_of(path), file.read(limits.file_bytes + 1))
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "Not a valid path"
        raise InputError("unreadable_file", f"Cannot read {str(path)!r}: {cause}.") from None


def read_reference(path: Path, limits: Limits | None) -> Upload:
    try:
        return read_file(path, limits)
    except InputError as error:
        raise blame("reference", name_of(path), error) from None


def name_of(path: Path) -> str:
    return os.fsencode(path.name).decode(errors="replace")


def unread(path: Path, error: InputError) -> tuple[FileInfo, JobError]:
    """Stands for a candidate that could not even be read."""
    return FileInfo(name=name_of(path), sha256="", bytes=0), candidate_error(name_of(path), error)


def write_map(folder: Path | None, name: str, png: bytes) -> str:
    path = (folder or Path()) / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png)
    return os.fsencode(path).decode(errors="replace")


def finished_job(
    task: Task, started: datetime, reference: FileInfo, results: list[CandidateResult]
) -> Job:
    """The form in which a server would answer, for work that no server holds."""
    return Job(
        id="local",
        status=Status.FINISHED,
        created_at=started,
        started_at=started,
        finished_at=datetime.now(UTC),
        progress=1,
        attempts=1,
        tag=task.tag,
        options=task.options,
        reference=reference,
        results=results,
    )


def load_calibration(given: str | None, on_server: bool) -> Calibration | None:
    if given is None:
        return None
    if given not in BUILT_IN and Path(given).is_file():
        return parse_calibration(read_file(Path(given), None).data)
    if on_server:
        return None
    if given not in BUILT_IN:
        raise InputError(
            "unknown_calibration",
            f"{given!r} is neither a file nor built in ({', '.join(BUILT_IN)}). "
            "For a calibration that is kept on a server, add --server.",
        )
    return load_built_in(given)


def exit_status(results: Iterable[CandidateResult]) -> int:
    return max(
        (
            BAD_INPUT if r.error else FAILED_THRESHOLD if r.passed is False else PASSED
            for r in results
        ),
        default=PASSED,
    )
