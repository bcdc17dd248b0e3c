"""One JSON object a line on standard error, with the request and the job that it is about."""

import json
import logging
import time
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)

_log = logging.getLogger("iqaserve")
_REPEAT_SECONDS = 10
_troubled_at: dict[str, float] = {}


def event(name: str, level: int = logging.INFO, **fields: object) -> None:
    _log.log(level, name, extra={"fields": fields})


def trouble(name: str, level: int = logging.ERROR, **fields: object) -> None:
    """An event that recurs for as long as a fault lasts. It is logged now and then."""
    if time.monotonic() > _troubled_at.get(name, float("-inf")) + _REPEAT_SECONDS:
        _troubled_at[name] = time.monotonic()
        event(name, level, **fields)


def failure(name: str, error: BaseException, **fields: object) -> None:
    event(name, logging.ERROR, **_origin(error), **fields)


def _origin(error: BaseException) -> dict[str, str]:
    """An exception's type and place. Its text could quote an upload or a password."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[-3:]]
    return {"error": type(error).__name__, "at": " ".join(places)}


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage().partition("\n")[0],
            "pid": record.process,
            "request_id": request_id.get(),
            "job_id": job_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            line |= _origin(record.exc_info[1])
        return json.dumps({key: value for key, value in line.items() if value is not None})


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    # Libraries say too much below this level: httpx, for one, logs whole signed URLs.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _log.setLevel(level.upper())
    # The multipart parser's warnings quote the bytes that it stumbled on.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
