"""The preview job: an uploaded image as a PNG. Decoding untrusted files is left to workers."""

from pydantic import BaseModel

from iqaserve.images.options import ColorHandling

PREVIEW_FILE = "preview.png"


class PreviewRequest(BaseModel):
    sha256: str
    color: ColorHandling
    # Width and height to scale to, where the pair was compared at another size.
    size: tuple[int, int] | None = None
