"""The viewing test: blind forced choices between the best and the worst image of each pair."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.api.files import file_route, png_response
from app.api.options import JobId
from app.api.problems import ApiError, not_found
from app.api.schema import problem
from app.api.work import CurrentWork
from app.jobs.records import Kind, Status
from app.jobs.synthesis.results import image_file, image_url
from app.jobs.synthesis.viewing import Side, StoredTrial, ViewingTest
from iqaserve.synthesis.results import REFERENCE, stimulus_name
from iqaserve.synthesis.verdict import Tally

router = APIRouter(
    prefix="/v1/syntheses/{id}",
    tags=["viewing"],
    responses={409: problem("The synthesis has not finished, or the trial has another vote.")},
)

_DELETED = "The synthesis has just been deleted."


class Trial(BaseModel):
    """A pair to judge. Nothing here tells which pair it is, or which side has the best image."""

    id: str
    reference_url: str = Field(description="The original, to show with the pair.")
    left_url: str
    right_url: str
    vote_url: str = Field(description="Where to POST the choice.")


class Round(BaseModel):
    trials: list[Trial] = Field(description="Every pair once. Show them in this order.")


class Vote(BaseModel, extra="forbid"):
    choice: Side = Field(description="The side whose image is the better copy of the reference.")


async def _test(work: CurrentWork, job_id: JobId) -> ViewingTest:
    record = await work.get(Kind.SYNTHESIS, job_id)
    if record.status != Status.FINISHED:
        detail = f"A viewing test needs a finished synthesis. This one's status is {record.status}."
        raise ApiError(409, "not_finished", detail)
    return ViewingTest(work.service.database, work.service.store, record)


CurrentTest = Annotated[ViewingTest, Depends(_test)]


def _trial(
    test: CurrentTest, trial_id: Annotated[str, Path(description="As handed out.")]
) -> StoredTrial:
    trial = test.trial(trial_id)
    if trial is None:
        raise not_found("This synthesis has no such trial. POST to its /trials for new ones.")
    return trial


CurrentTrial = Annotated[StoredTrial, Depends(_trial)]


@router.post("/trials", status_code=201, responses={429: problem("Redis has no room.")})
async def create_trials(test: CurrentTest) -> Round:
    """Hand out a round for one viewer: every pair once, in random order and on random sides.

    From the first round on, the synthesis is kept until it is deleted.
    """
    trials = await run_in_threadpool(test.deal)
    if trials is None:
        raise not_found(_DELETED)
    return Round(trials=[_blind(test.job.id, trial.id) for trial in trials])


@router.get("/trials/{trial_id}/{side}.png", **file_route())
async def get_trial_image(
    work: CurrentWork, test: CurrentTest, trial: CurrentTrial, side: Side
) -> Response:
    """One side of a trial. Both sides have the same headers and the same length."""
    name = stimulus_name(trial.level, trial.held, trial.goal_on(side))
    return png_response(await work.file(test.job, image_file(name)))


@router.post("/trials/{trial_id}/vote", status_code=204)
async def create_vote(test: CurrentTest, trial: CurrentTrial, vote: Vote) -> None:
    """Record a trial's choice. Sending it again changes nothing; the other side is refused."""
    first = await run_in_threadpool(test.vote, trial, vote.choice)
    if first is None:
        raise not_found(_DELETED)
    if first != vote.choice:
        detail = f"This trial has a vote already, for {first}. Ask for new trials to vote again."
        raise ApiError(409, "already_voted", detail)


@router.get("/votes")
async def get_votes(test: CurrentTest) -> Tally:
    """How often viewers preferred the best image, and which metric that speaks against."""
    return await run_in_threadpool(test.tally)


def _blind(job_id: str, trial_id: str) -> Trial:
    path = f"/v1/syntheses/{job_id}/trials/{trial_id}"
    return Trial(
        id=trial_id,
        reference_url=image_url(job_id, REFERENCE),
        left_url=f"{path}/left.png",
        right_url=f"{path}/right.png",
        vote_url=f"{path}/vote",
    )
