"""Turn an upload into the PNG of what was scored."""

from app.jobs.previews import PreviewRequest
from app.jobs.records import Outcome
from app.jobs.settings import Settings
from iqaserve.images.options import Viewing
from iqaserve.images.render import preview_png
from workers.attempt import Attempt
from workers.pictures import add_picture


def warm_up(settings: Settings) -> None:
    """Scoring has already loaded all that a preview needs."""


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(PreviewRequest)
    viewing = Viewing(request.background, "crop" if request.crop else "none", request.color)

    def draw() -> bytes:
        data = attempt.upload(request.sha256)
        return preview_png(data, viewing, attempt.settings.limits, request.size, request.cut)

    add_picture(attempt, request.sha256, request.file, draw)
    return Outcome(request)
