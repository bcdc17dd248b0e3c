"""Fit a calibration and keep it under its name."""

from app.jobs.calibrations import check_room, save_calibration
from app.jobs.evaluations import CalibrationRequest
from app.jobs.records import Outcome
from app.jobs.settings import Settings
from iqaserve.errors import InputError
from iqaserve.evaluation.dataset import load_datasets
from iqaserve.evaluation.fitting import fit_calibration
from workers.attempt import Attempt


def warm_up(settings: Settings) -> None:
    """Importing this module has loaded SciPy."""


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(CalibrationRequest)
    table = request.table.name, attempt.upload(request.table.sha256)
    (dataset,) = load_datasets([table], request.options)
    calibration = fit_calibration(request.name, dataset, request.options, attempt.progress)
    check_room(attempt.database, request.name)
    if not save_calibration(attempt.database, calibration, attempt.job.id):
        raise InputError(
            "superseded",
            f"A later request replaced or deleted {request.name!r}, so this fit was not kept.",
        )
    return Outcome(calibration)
