"""Users' calibrations. They are shared by all keys, and never expire."""

from typing import Any

from app.engine.errors import InputError
from app.engine.evaluation.calibration import (
    BUILT_IN,
    Calibration,
    load_built_in,
    parse_calibration,
)
from app.jobs.database import Database

KEY = "iqa:calibrations"


def load_calibration(database: Database, name: str) -> Calibration:
    if name in BUILT_IN:
        return load_built_in(name)
    stored: Any = database.redis.hget(KEY, name)
    if stored is None:
        raise InputError(
            "unknown_calibration",
            f"There is no calibration named {name!r}. GET /v1/calibrations lists them.",
        )
    return parse_calibration(stored)
