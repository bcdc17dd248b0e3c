"""How much memory scoring will take, estimated before anything is decoded."""

from iqaserve.scoring.request import ScoreRequest

# Bytes for each pixel.
_IMAGES = 30
_METRIC = 12


def peak_bytes(request: ScoreRequest) -> int:
    """The most that scoring this request adds to a process that has already warmed up."""
    files = [request.reference, *(each.file for each in request.candidates if not each.error)]
    pixels = max((file.width or 0) * (file.height or 0) for file in files)
    return pixels * (_IMAGES + _METRIC * len(request.options.metrics))
