"""Jobs that make a picture for a waiting request, and add it to a cache entry as a PNG.

Decoding an untrusted file is left to workers, and so is drawing a map that takes much memory.
"""

from typing import Literal

from pydantic import BaseModel

from app.jobs.records import Kind, Submission
from app.jobs.storage.cache import entry_name
from iqaserve.images.options import ColorHandling
from iqaserve.images.resampling import Cut

# Peak memory for each pixel. A preview's is that of the costliest kind of file.
_PREVIEW_BYTES = 56
_DRAWING_BYTES = 16


class PreviewRequest(BaseModel):
    sha256: str
    color: ColorHandling
    # Width and height, where the pair was compared at another size than the image's own.
    size: tuple[int, int] | None = None
    # Whether `size` is reached by cropping instead of scaling.
    crop: bool = False
    # As rrggbb. Without one, transparency is kept.
    background: str | None = None
    # The part that is brought to `size`, if it is not the whole image.
    cut: Cut | None = None

    @property
    def file(self) -> str:
        name = f"preview:{self.color}:{self.size}:{self.crop}:{self.background}"
        return f"{name}:{entry_name(self.cut)}" if self.cut else name

    def submission(self, pixels: int) -> Submission:
        return _submission(Kind.PREVIEW, self, self.sha256, pixels * _PREVIEW_BYTES)


class DrawingRequest(BaseModel):
    entry: str
    map: str
    style: Literal["color", "raw"]

    @property
    def file(self) -> str:
        return f"png:{self.map}:{self.style}"

    def submission(self, pixels: int) -> Submission:
        return _submission(Kind.DRAWING, self, self.entry, pixels * _DRAWING_BYTES)


def _submission(kind: Kind, request: BaseModel, entry: str, peak_bytes: int) -> Submission:
    return Submission(kind, request, urgent=True, needed=[entry], peak_bytes=peak_bytes)
