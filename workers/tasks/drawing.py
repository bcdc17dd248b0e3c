"""Draw a map that is too large for a gateway to draw."""

from app.jobs.previews import DrawingRequest
from app.jobs.records import Outcome
from app.jobs.scoring.cache import map_file
from app.jobs.settings import Settings
from iqaserve.errors import InputError
from iqaserve.images.render import map_png
from iqaserve.metrics.catalogue import MAPS
from workers.attempt import Attempt
from workers.pictures import add_picture


def warm_up(settings: Settings) -> None:
    """Scoring has already loaded all that drawing needs."""


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(DrawingRequest)

    def draw() -> bytes:
        packed = attempt.cache.read(request.entry, map_file(request.map))
        if packed is None:
            raise InputError("expired", "The map is no longer stored.")
        return map_png(packed, MAPS[request.map], request.style)

    add_picture(attempt, request.entry, request.file, draw)
    return Outcome(request)
