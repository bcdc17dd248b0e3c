"""The rows of a batch that are already scored, kept on disk so that a run can resume."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from app.cli.scoring.lanes import Pair
from app.cli.scoring.task import Task
from iqaserve.images.header import RULES_VERSION
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.results import CandidateResult

FORMAT = 1


class _Line(BaseModel):
    key: str
    result: CandidateResult


class Journal:
    """A result counts only while the options, the metrics' versions and both files are the same."""

    def __init__(self, path: Path, task: Task) -> None:
        self.path = path
        versions = [FORMAT, RULES_VERSION, *(CATALOGUE[n].version for n in task.options.metrics)]
        settings = task.model_dump_json(include={"options", "calibration"})
        self._task = hashlib.sha256(f"{versions}{settings}".encode()).hexdigest()
        self._results: dict[str, CandidateResult] = {}
        with path.open("a+b") as file:
            file.seek(0)
            for text in file:
                # A kill can cut the last line short.
                with suppress(ValidationError):
                    line = _Line.model_validate_json(text)
                    self._results[line.key] = line.result

    def key(self, pair: Pair) -> str:
        path, viewing, width = pair.reference
        files = [_identity(path), _identity(pair.candidate.path)]
        own = [repr(viewing), width] if viewing else []
        described = json.dumps([self._task, *files, str(pair.candidate.map_folder), *own])
        return hashlib.sha256(described.encode()).hexdigest()

    def get(self, key: str) -> CandidateResult | None:
        return self._results.get(key)

    def add(self, key: str, result: CandidateResult) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{_Line(key=key, result=result).model_dump_json()}")


def _identity(path: Path) -> tuple[str, int, int] | None:
    with suppress(OSError, ValueError):
        status = path.stat()
        return str(path.resolve()), status.st_size, status.st_mtime_ns
    return None
