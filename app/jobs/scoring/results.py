"""A scoring job, as users see it."""

from pydantic import Field

from app.jobs.records import CallbackStatus, Resource
from iqaserve.scoring.files import FileInfo
from iqaserve.scoring.request import ScoreOptions
from iqaserve.scoring.results import CandidateResult as CandidateResult
from iqaserve.scoring.results import MetricResult as MetricResult
from iqaserve.scoring.results import Resized as Resized
from iqaserve.scoring.results import candidate_results as candidate_results


class Job(Resource):
    """A reference and its candidates."""

    tag: str | None = None
    options: ScoreOptions
    callback_status: CallbackStatus | None = None
    reference: FileInfo
    results: list[CandidateResult] = Field(
        description="One for each candidate, in the order sent. Empty unless the job has finished."
    )
