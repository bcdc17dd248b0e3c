"""Find each format's smallest passing file, searching only the formats that the cache lacks."""

from functools import cache

import numpy as np

from app.jobs.encoding.request import ENTRY_FILE, EncodeRequest, Finding, complete_findings
from app.jobs.encoding.results import encode_outcome, file_name
from app.jobs.records import Outcome
from app.jobs.settings import Settings
from app.jobs.storage.cache import Computed
from iqaserve.encoding.encoders import FORMATS
from iqaserve.encoding.smallest import Bench, FormatSearch
from iqaserve.errors import InputError
from iqaserve.scoring.files import blame
from workers.attempt import Attempt


def warm_up(settings: Settings) -> None:
    """Load the encoders. The scoring task warms the metrics up."""
    for format in FORMATS.values():
        next(iter(format.modes.values()))(np.zeros((8, 8, 3), np.uint8), 50, 1)


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(EncodeRequest)
    entries = request.entries()
    # The formats that this job searched before it was paused.
    computed = (attempt.job.checkpoint or "").split()

    @cache
    def bench() -> Bench:
        data = attempt.upload(request.reference.sha256)
        try:
            return Bench(data, request.options, attempt.settings.limits)
        except InputError as error:
            raise blame("reference", request.reference.name, error) from None

    findings, files, should_pause = {}, {}, False
    for done, (name, entry) in enumerate(entries.items()):

        def report(share: float, done: int = done) -> None:
            attempt.progress((done + share) / len(entries))

        if should_pause:
            attempt.pause(" ".join(computed), done / len(entries))
        cached = attempt.cache.begin(attempt.job, entry)
        if cached is None:
            attempt.pause(" ".join(computed), done / len(entries), behind=entry)
        finding = complete_findings([cached]).get(name)
        data = attempt.cache.read(entry, ENTRY_FILE) if finding else None
        if finding and (data or finding.encode.bytes is None):
            attempt.cache.save(attempt.job, entry)
        else:
            encode, data = FormatSearch(bench(), name, report).run()
            finding = Finding(encode=encode, warnings=bench().warnings)
            new = Computed(finding.model_dump_json(), {ENTRY_FILE: data} if data else {})
            saved = attempt.cache.save(attempt.job, entry, new)
            # Only the cache keeps a file during a pause. If it lost one, do not risk that again.
            should_pause = saved.others_wait and saved.has_files and name not in computed
            computed.append(name)
        findings[name] = finding
        if data:
            files[file_name(name)] = data
    return encode_outcome(request, findings, computed, files)
