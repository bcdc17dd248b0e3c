"""Streaming decompression of HTTP bodies, for both uploads and fetched files."""

import asyncio
import zlib
from collections.abc import AsyncIterator

SUPPORTED = ("gzip", "x-gzip", "deflate")

# Working in small pieces stops a decompression bomb at the size limit, before it fills memory.
_INPUT_BYTES = 16 << 10
_OUTPUT_BYTES = 256 << 10
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_RAW_DEFLATE = -zlib.MAX_WBITS
# These say nothing about compression. Some libraries put a character set in Content-Encoding.
_NOT_COMPRESSED = {"", "identity", "chunked", "none", "binary", "utf-8", "utf8", "iso-8859-1"}


class DecompressionError(Exception):
    """The data is damaged, truncated, or not compressed as its header says."""


def codings(header_values: list[str]) -> list[str]:
    """The codings that Content-Encoding or Transfer-Encoding headers name."""
    names = (name.strip().lower() for value in header_values for name in value.split(","))
    return [name for name in names if name not in _NOT_COMPRESSED]


async def decompressed(chunks: AsyncIterator[bytes], coding: str) -> AsyncIterator[bytes]:
    """Decode one of the `SUPPORTED` codings. The caller enforces the size limit."""
    stream = None
    async for chunk in chunks:
        for start in range(0, len(chunk), _INPUT_BYTES):
            data, piece = chunk[start : start + _INPUT_BYTES], b""
            while data or piece:
                # A gzip body may consist of several members.
                if stream is None or stream.eof:
                    if not data:
                        break
                    stream = zlib.decompressobj(_framing(coding, data[0]))
                try:
                    piece = stream.decompress(data, _OUTPUT_BYTES)
                except zlib.error:
                    raise DecompressionError(f"is not valid {coding} data") from None
                data = stream.unused_data if stream.eof else stream.unconsumed_tail
                if piece:
                    yield piece
            # Let other requests run during a long body.
            await asyncio.sleep(0)
    if stream and not stream.eof:
        raise DecompressionError(f"ends in the middle of its {coding} data")


def _framing(coding: str, first_byte: int) -> int:
    # "deflate" should have a zlib header, whose low four bits are 8, but many senders omit it.
    is_raw = coding == "deflate" and first_byte & 0x0F != zlib.DEFLATED
    return _RAW_DEFLATE if is_raw else _GZIP_OR_ZLIB
