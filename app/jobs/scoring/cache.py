"""Scores in the cache: one entry for each pair, way of viewing it, metric and version."""

from collections.abc import Mapping, Sequence

from app.jobs.storage.cache import Cached, Computed, entry_name
from iqaserve.images.header import decoder_version
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.comparison import Score
from iqaserve.scoring.files import FileInfo
from iqaserve.scoring.findings import Finding
from iqaserve.scoring.request import ScoreRequest

# Raising it retires every entry.
_ENTRY_VERSION = 1


def map_file(name: str) -> str:
    return f"map:{name}"


class Pair:
    """The entries that one candidate of one request can use."""

    def __init__(self, request: ScoreRequest, candidate: FileInfo) -> None:
        self._options = options = request.options
        files = [
            (f.sha256, decoder_version(f.format or "")) for f in (request.reference, candidate)
        ]
        viewing = options.background, options.resize, options.color
        self.name = entry_name(_ENTRY_VERSION, files, *viewing)
        # By metric.
        self.entries = {
            name: entry_name(self.name, name, CATALOGUE[name].version) for name in options.metrics
        }

    def findings(self, cached: Sequence[Cached | None]) -> dict[str, Finding]:
        """Of what was found for `entries`, the findings that have all the requested maps."""
        found = {}
        for (name, entry), stored in zip(self.entries.items(), cached, strict=True):
            if stored is None:
                continue
            finding = Finding.model_validate_json(stored.value)
            wanted = [] if finding.score is None else self._options.maps_of(CATALOGUE[name])
            if all(map_file(map_name) in stored.files for map_name in wanted):
                finding.cached, finding.entry, finding.maps = True, entry, wanted
                found[name] = finding
        return found

    def computed(
        self, findings: Mapping[str, Finding], scores: Mapping[str, Score]
    ) -> dict[str, Computed]:
        """The entries for new scores. Each finding is told which entry is its own."""
        entries = {}
        for name, score in scores.items():
            if not score.failed:
                findings[name].entry = self.entries[name]
                files = {map_file(map_name): data for map_name, data in score.maps.items()}
                entries[self.entries[name]] = Computed(findings[name].model_dump_json(), files)
        return entries


def entries_of(found: Sequence[Mapping[str, Finding]]) -> list[str]:
    return [finding.entry for findings in found for finding in findings.values() if finding.entry]
