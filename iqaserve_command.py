"""The entry point of the `iqaserve` command.

The service's packages have the common names `app` and `workers`. A user's own modules of those
names must not take their place, here or in the processes that the command starts.
"""

import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

_INSTALLED = Path(__file__).resolve().parent


def _shadows(entry: str) -> bool:
    folder = Path(entry).resolve()
    found = (PathFinder.find_spec(name, [str(folder)]) for name in ("app", "workers"))
    return folder != _INSTALLED and any(spec and spec.origin for spec in found)


def main() -> None:
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if "PYTHONPATH" in os.environ and (shadowing := set(filter(_shadows, entries))):
        os.environ["PYTHONPATH"] = os.pathsep.join(e for e in entries if e not in shadowing)
        folders = {Path(entry).resolve() for entry in shadowing}
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() not in folders]

    from app.cli.main import main as run

    run()
