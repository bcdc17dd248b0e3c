"""Other libraries' versions of the metrics, where they are installed (the `bench` extra).

Each is handed its input ready-made and runs on one thread. iqaserve's times start from 8-bit RGB,
so they include the conversion to grey and the peers' do not.
"""

from collections.abc import Callable
from importlib.util import find_spec

from iqaserve.metrics.picture import Picture

Run = Callable[[], object]


def opencv(name: str, reference: Picture, candidate: Picture) -> Run | None:
    """OpenCV's `SSIM` or `GMSD` on grey images."""
    if not find_spec("cv2"):
        return None
    import cv2

    if not hasattr(cv2, "quality"):
        return None
    cv2.setNumThreads(1)
    compute = getattr(cv2.quality, f"Quality{name}_compute")
    return lambda: compute(reference.grey, candidate.grey)


def piq(name: str, reference: Picture, candidate: Picture) -> Run | None:
    """One of piq's functions: `fsim` on colour images, the others on grey ones."""
    if not find_spec("piq"):
        return None
    import piq
    import torch

    torch.set_num_threads(1)
    x, y = (
        torch.tensor(picture.pixels.transpose(2, 0, 1) if name == "fsim" else picture.grey[None])
        .float()
        .contiguous()[None]
        / 255
        for picture in (candidate, reference)
    )
    compute = torch.inference_mode()(getattr(piq, name))
    return lambda: compute(x, y, data_range=1.0)
