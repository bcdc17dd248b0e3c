"""Hooks for Schemathesis. Random bytes are never an image, and random ids never a job.

So every other request gets real files or real ids, and reaches the answers that matter most.
"""

import itertools
import json
import os
from collections import defaultdict
from pathlib import Path

import schemathesis

KNOWN = json.loads(Path(os.environ["KNOWN_INPUTS"]).read_text())
# Free text, which would have nearly every request refused.
_FREE_TEXT = {"calibration", "threshold", "background", "cursor"}
_FREE_TEXT |= {"callback_url", "reference_url", "distorted_url"}

_turns = defaultdict(lambda: itertools.cycle([True, False]))


@schemathesis.hook
def before_call(context, case, kwargs):
    if case.method == "DELETE" or not next(_turns[case.operation.label]):
        return
    known = KNOWN.get("/".join(case.path.split("/")[:3]), {})
    for name in case.path_parameters.keys() & known.get("path", {}):
        case.path_parameters[name] = known["path"][name]
    for name in _FREE_TEXT & case.query.keys():
        del case.query[name]
    if case.media_type == "multipart/form-data" and "files" in known:
        case.body = {part: Path(file).read_bytes() for part, file in known["files"].items()}
        case.query.update(known.get("query", {}))
