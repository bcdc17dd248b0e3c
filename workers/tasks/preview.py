"""Turn an upload into the PNG of what was scored."""

from app.jobs.previews import PREVIEW_FILE, PreviewRequest
from app.jobs.records import Outcome
from app.jobs.settings import Settings
from iqaserve.images.options import Viewing
from iqaserve.images.render import preview_png
from workers.attempt import Attempt


def warm_up(settings: Settings) -> None:
    """Scoring has already loaded all that a preview needs."""


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(PreviewRequest)
    data = attempt.upload(request.sha256)
    png = preview_png(data, Viewing(color=request.color), attempt.settings.limits, request.size)
    return Outcome(request, files={PREVIEW_FILE: png})
