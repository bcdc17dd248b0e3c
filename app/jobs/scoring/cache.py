"""The result cache: one entry for each pair, way of viewing it, metric and version."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from app.jobs.database import Database, item_key
from app.jobs.records import FORMAT
from iqaserve.images.header import decoder_version
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.comparison import Score
from iqaserve.scoring.files import FileInfo
from iqaserve.scoring.findings import Finding
from iqaserve.scoring.request import ScoreRequest


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class PairCache:
    """The entries that one candidate of one request can draw on."""

    def __init__(self, database: Database, request: ScoreRequest, candidate: FileInfo) -> None:
        self._database = database
        self._options = options = request.options
        files = [
            (f.sha256, decoder_version(f.format or "")) for f in (request.reference, candidate)
        ]
        self._pair = _digest(FORMAT, files, options.background, options.resize, options.color)
        self._entries = {
            name: _digest(self._pair, name, CATALOGUE[name].version) for name in options.metrics
        }

    def lookup(self) -> dict[str, Finding]:
        """The findings that are cached together with all the maps that are asked for."""
        return self._findings(self._database.run("lookup", names=list(self._entries.values())))

    def take_turn(self, job_id: str) -> dict[str, Finding] | None:
        """As `lookup`, but None while another job is computing this pair. `save` ends the turn."""
        names = list(self._entries.values())
        replies = self._database.run("lookup", names=names, pair=self._pair, id=job_id)
        return None if replies is None else self._findings(replies)

    def _findings(self, replies: Sequence[Any]) -> dict[str, Finding]:
        found = {}
        for (name, entry), (value, fields) in zip(self._entries.items(), replies, strict=True):
            if value is None:
                continue
            finding = Finding.model_validate_json(value)
            wanted = [] if finding.score is None else self._options.maps_of(CATALOGUE[name])
            if all(f"map:{map_name}".encode() in fields for map_name in wanted):
                finding.cached, finding.entry, finding.maps = True, entry, wanted
                found[name] = finding
        return found

    def save(
        self, job_id: str, findings: Mapping[str, Finding], fresh: Mapping[str, Score]
    ) -> None:
        """Store the fresh findings as far as there is room, and tie all of them to the job."""
        fresh = {name: score for name, score in fresh.items() if not score.failed}
        size = sum(len(data) for score in fresh.values() for data in score.maps.values())
        has_room = bool(fresh) and self._database.make_room(size)
        with self._database.transaction() as pipeline:
            for name, score in fresh.items() if has_room else ():
                findings[name].entry = self._entries[name]
                fields: dict[Any, Any] = {f"map:{key}": data for key, data in score.maps.items()}
                fields |= {"format": FORMAT, "value": findings[name].model_dump_json()}
                pipeline.hset(item_key(self._entries[name]), mapping=fields)
            names = entries_of([findings])
            self._database.run("use", pipeline, id=job_id, pair=self._pair, names=names)
            pipeline.execute()


def entries_of(found: Sequence[Mapping[str, Finding]]) -> list[str]:
    return [finding.entry for findings in found for finding in findings.values() if finding.entry]


def read_field(database: Database, entry: str, field: str) -> bytes | None:
    return database.field(item_key(entry), field)


def add_field(database: Database, entry: str, field: str, data: bytes) -> None:
    """Keep something derived from an entry beside it, if there is room."""
    if database.make_room(len(data)):
        with database.transaction() as pipeline:
            pipeline.hset(item_key(entry), field, data)
            database.run("extend", pipeline, name=entry)
            pipeline.execute()
