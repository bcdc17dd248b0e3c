"""Users' calibrations. They are shared by all keys, and never expire."""

from typing import Any

from app.jobs.database import Database
from iqaserve.errors import InputError
from iqaserve.evaluation.calibration import (
    BUILT_IN,
    Calibration,
    load_built_in,
    parse_calibration,
)

KEY = "iqa:calibrations"
MAX_CALIBRATIONS = 500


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


def list_calibrations(database: Database) -> list[Calibration]:
    stored: Any = database.redis.hvals(KEY)
    own = sorted(map(parse_calibration, stored), key=lambda calibration: calibration.name)
    return [*map(load_built_in, BUILT_IN), *own]


def check_room(database: Database, name: str) -> None:
    count: Any = database.redis.hlen(KEY)
    if count >= MAX_CALIBRATIONS and not database.redis.hexists(KEY, name):
        raise InputError(
            "too_many_calibrations",
            f"The service keeps {MAX_CALIBRATIONS} calibrations. Delete or replace one.",
        )


def save_calibration(database: Database, calibration: Calibration, job_id: str) -> bool:
    """False if the job is gone, or the name was put or deleted since the job was accepted."""
    text = calibration.model_dump_json()
    return bool(database.run("put_calibration", name=calibration.name, text=text, id=job_id))


def delete_calibration(database: Database, name: str) -> bool:
    return bool(database.run("delete_calibration", name=name))
