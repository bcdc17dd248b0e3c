"""The encoder of the libjxl that imagecodecs ships. Its own function sets no colour tag."""

import ctypes
from ctypes import byref, c_float, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np

from iqaserve.encoding.spaces import Space
from iqaserve.images.formats import libjxl
from iqaserve.kernels.arrays import Array

_EFFORT, _NEEDS_MORE_OUTPUT = 0, 2
_D65, _RELATIVE = 1, 1
# libjxl knows P3's primaries by the code of the cinema's, and takes the white point apart.
_PRIMARIES = {12: 11}


def write_jxl(samples: Array, space: Space, distance: float, effort: int) -> bytes:
    """RGB or RGBA with the space's depth. A distance of 0 is lossless. It uses one thread."""
    library, samples = libjxl.library(), np.ascontiguousarray(samples)
    height, width, channels = samples.shape
    info = libjxl.BasicInfo()
    library.JxlEncoderInitBasicInfo(byref(info))
    info.width, info.height, info.bits = width, height, space.bits
    info.keeps_color_space = distance == 0
    if channels == 4:
        info.extra_channels, info.alpha_bits = 1, space.bits
    primaries = _PRIMARIES.get(space.primaries, space.primaries)
    color = libjxl.ColorEncoding(
        white=_D65, primaries=primaries, transfer=space.transfer, intent=_RELATIVE
    )
    encoder = c_void_p(library.JxlEncoderCreate(None))

    def call(name: str, *arguments: Any) -> None:
        if getattr(library, f"JxlEncoder{name}")(*arguments):
            raise RuntimeError(f"libjxl's {name} failed.")

    try:
        call("SetBasicInfo", encoder, byref(info))
        call("SetColorEncoding", encoder, byref(color))
        frame = c_void_p(library.JxlEncoderFrameSettingsCreate(encoder, None))
        call("FrameSettingsSetOption", frame, _EFFORT, c_int64(effort))
        call("SetFrameDistance", frame, c_float(distance))
        call("SetFrameLossless", frame, distance == 0)
        call("SetFrameBitDepth", frame, libjxl.UNSCALED)
        memory = c_void_p(samples.ctypes.data), c_size_t(samples.nbytes)
        call("AddImageFrame", frame, byref(libjxl.pixel_format(samples)), *memory)
        library.JxlEncoderCloseInput(encoder)
        return _output(library, encoder)
    finally:
        library.JxlEncoderDestroy(encoder)


def _output(library: ctypes.CDLL, encoder: c_void_p) -> bytes:
    buffer, parts, status = ctypes.create_string_buffer(1 << 20), [], _NEEDS_MORE_OUTPUT
    while status == _NEEDS_MORE_OUTPUT:
        place, free = c_void_p(ctypes.addressof(buffer)), c_size_t(len(buffer))
        status = library.JxlEncoderProcessOutput(encoder, byref(place), byref(free))
        parts.append(ctypes.string_at(buffer, len(buffer) - free.value))
    if status:
        raise RuntimeError("libjxl could not encode the image.")
    return b"".join(parts)
