"""A small image server on loopback, which has the originals too, and the log of its viewers."""

import random
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image, ImageOps

from tests.pictures import sample, saved

ORIGINALS = {
    "cats/tom.jpg": sample("chelsea_451x300"),
    "coffee.jpg": sample("coffee_600x400", (450, 300)),
    "astronaut.jpg": sample("astronaut_512x512", (360, 360)),
}
# In CSS pixels. Both are "cover" crops.
PRESETS = {"thumb": (96, 96), "hero": (160, 80)}
_ERROR_PAGE = b"<!DOCTYPE html><html><body>Something went wrong.</body></html>"


@cache
def _original(name):
    return saved(ORIGINALS[name])


@cache
def _transformed(name, preset, density, setting):
    size = [side * density for side in PRESETS[preset]]
    return saved(ImageOps.fit(Image.fromarray(ORIGINALS[name]), size), "JPEG", quality=setting)


class ImageServer(ThreadingHTTPServer):
    """`settings` has each preset's JPEG quality. With None, the preset gives an error page."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.settings = dict.fromkeys(PRESETS, 90)
        self._random = random.Random(1)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        super().__exit__(*error)

    def log_line(self):
        choice = self._random.choice
        path = f"/{choice(list(PRESETS))}/{choice(list(ORIGINALS))}{choice(['', '?dpr=2'])}"
        return f'::1 - - [01/Jan/2026:00:00:00 +0000] "GET {path} HTTP/1.1" 200 4321 "-" "Viewer"\n'


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, _, query = self.path.partition("?")
        _, preset, name = path.split("/", 2)
        if preset == "origin":
            body = _original(name)
        elif setting := self.server.settings[preset]:
            body = _transformed(name, preset, 2 if query == "dpr=2" else 1, setting)
        else:
            body = _ERROR_PAGE
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
