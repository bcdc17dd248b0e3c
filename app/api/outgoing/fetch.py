"""Fetching images by URL, under the limits that uploads have and a time limit."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

import httpx

from app.api.compression import SUPPORTED, DecompressionError, codings, decompressed
from app.api.outgoing.client import AllowedHosts, call
from app.api.spool import Spool, SpooledFile
from app.api.uploads import file_name
from app.jobs.records import Upload
from app.jobs.settings import Settings
from iqaserve.errors import InputError

_UNSUPPORTED_CODINGS = {"br", "zstd", "compress", "x-compress"}


@dataclass(frozen=True)
class Fetched:
    """A file, or an empty one and the reason."""

    upload: Upload
    error: InputError | None = None


class Fetcher:
    """Fetches the files of one request."""

    def __init__(self, settings: Settings, room: int, spool: Spool) -> None:
        self._settings = settings
        self._hosts = AllowedHosts(settings.fetch_hosts, "IQA_FETCH_HOSTS")
        self._room = room
        self._spool = spool

    async def fetch_all(self, urls: Sequence[str]) -> list[Fetched]:
        """Nothing is fetched unless every URL is allowed."""
        # Only the path names a file: the query may contain a signature.
        names = [file_name(self._hosts.check(url).path.rpartition("/")[2]) for url in urls]
        tasks = [asyncio.create_task(self._fetch(*pair)) for pair in zip(urls, names, strict=True)]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    async def _fetch(self, url: str, name: str) -> Fetched:
        seconds = self._settings.fetch_timeout
        try:
            async with asyncio.timeout(seconds), call(self._hosts, "GET", url) as response:
                return Fetched((await self._read(response)).upload(name))
        except TimeoutError:
            detail = f"It was not fetched within {seconds:g} s (IQA_FETCH_TIMEOUT)."
            error = InputError("fetch_timeout", detail)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as cause:
            error = InputError("fetch_failed", f"It could not be fetched ({type(cause).__name__}).")
        except DecompressionError as cause:
            error = InputError("fetch_failed", f"Its server's answer {cause}.")
        except InputError as cause:
            if self._room < 0:
                raise
            error = cause
        return Fetched(Upload(name, b""), error)

    async def _read(self, response: httpx.Response) -> SpooledFile:
        if response.status_code != httpx.codes.OK:
            raise InputError("fetch_failed", f"Its server answered {response.status_code}.")
        self._check_size(int(response.headers.get("content-length", 0)))
        file = SpooledFile(self._spool)
        async for chunk in _content(response):
            file.write(chunk)
            self._room -= len(chunk)
            self._check_size(file.size)
        return file

    def _check_size(self, size: int) -> None:
        settings = self._settings
        if self._room < 0:
            limit = f"{settings.max_request_bytes:,} bytes (IQA_MAX_REQUEST_BYTES)"
            raise InputError("request_too_large", f"The files add up to more than {limit}.")
        if size > settings.max_file_bytes:
            limit = f"{settings.max_file_bytes:,} bytes (IQA_MAX_FILE_BYTES)"
            raise InputError("file_too_large", f"The file is over the limit of {limit}.")


def _content(response: httpx.Response) -> AsyncIterator[bytes]:
    """The decoded body. httpx's own decoder could expand a small chunk far past the size limit."""
    names = codings(response.headers.get_list("content-encoding"))
    # Object stores repeat whatever label a file was uploaded with, so other names are ignored.
    names = [name for name in names if name in SUPPORTED or name in _UNSUPPORTED_CODINGS]
    if not names:
        return response.aiter_raw()
    if len(names) > 1 or names[0] not in SUPPORTED:
        detail = f"Its server used the Content-Encoding {', '.join(names)!r}."
        raise InputError("fetch_failed", f"{detail} Only gzip and deflate are supported.")
    return decompressed(response.aiter_raw(), names[0])
