import json
import sys
from typing import NamedTuple

import pytest

from app.cli.main import main
from tests.images.files import RGB
from tests.pictures import saved


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def job(self):
        return json.loads(self.out)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `iqaserve` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["iqaserve", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return Run(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def score(command, tmp_path):
    """Runs `iqaserve score` in a folder that holds these few images."""
    for name, data in {
        "ref.png": saved(RGB, "PNG"),
        "good.jpg": saved(RGB, "JPEG", quality=95),
        "bad.jpg": saved(RGB, "JPEG", quality=5),
        "cut.jpg": saved(RGB, "JPEG")[:900],
        "small.png": saved(RGB[::2, ::2], "PNG"),
    }.items():
        (tmp_path / name).write_bytes(data)
    return lambda arguments: command("score", *arguments.split())
