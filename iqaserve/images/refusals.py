"""The reasons for which a file is not scored, each with its code and its remedy."""

from iqaserve.errors import InputError


def truncated() -> InputError:
    return InputError(
        "truncated_image",
        "The file is cut off: it ends before its image does. Copy or download it again.",
    )


def corrupt(cause: str) -> InputError:
    return InputError("corrupt_image", f"The file is damaged: {cause}. Save or copy it again.")


def unsupported(what: str) -> InputError:
    return InputError("unsupported_format", f"{what} is not supported. Convert the image to PNG.")


def video(what: str) -> InputError:
    return InputError(
        "unsupported_format",
        f"{what} is not supported. Extract a frame with `ffmpeg -i VIDEO -frames:v 1 frame.png`, "
        "and send that.",
    )


def animated() -> InputError:
    return InputError(
        "animated_image", "The file is an animation. Extract one frame and send it as a still."
    )


def multi_page() -> InputError:
    return InputError(
        "multi_page_image", "The file has several pages. Extract one and send it alone."
    )


def hdr(kind: str) -> InputError:
    return InputError(
        "hdr_image",
        f"The image is HDR ({kind}), in a form that cannot be read. "
        "Save it with the PQ or HLG curve, as PNG, AVIF or JPEG XL.",
    )


def needs_hdr(curve: str) -> InputError:
    return InputError(
        "hdr_image",
        f"The image is HDR ({curve}), and an SDR display cannot show it. To score or encode it, "
        "set display to hdr or leave display out. Otherwise tone-map it to sRGB first.",
    )


def unclear_hdr(cause: str) -> InputError:
    return InputError(
        "hdr_image", f"The image's HDR tags cannot be trusted: {cause}. Tag or save it again."
    )
