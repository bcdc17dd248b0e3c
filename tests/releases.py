"""What each release offered. `python -m tests.releases FOLDER` freezes what this tree offers.

A release's `python.txt` has a line for each module: its name, then its public names, with the
arguments of functions and the members of classes. Arguments after a `*` are given by name.
"""

import ast
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from app.api.application import create_app
from app.jobs.settings import Settings

RELEASES = sorted((Path(__file__).parent / "data").glob("release-*"))
_SERVICE = ["app.api.application", "app.jobs.records", "app.jobs.settings", "workers.precompile"]
# The insides of a metric change with its version.
_PRIVATE = re.compile(r"iqaserve\.(kernels|metrics)\.(?!catalogue|picture|spec)")


def schema():
    return create_app(Settings(redis_url="redis://127.0.0.1")).openapi()


def arguments(function):
    """The names of those that may be given in order, and of those that need their name."""
    found = inspect.signature(function).parameters.values()
    return (
        [each.name for each in found if each.kind < each.VAR_POSITIONAL],
        [each.name for each in found if each.kind == each.KEYWORD_ONLY],
    )


def _defined(body):
    for node in body:
        for target in getattr(node, "targets", [getattr(node, "target", node)]):
            name = getattr(target, "name", None) or getattr(target, "id", "_")
            if name == "__init__" or not name.startswith(("_", "model_config")):
                yield name, node


def _entries(owner, body, prefix=""):
    for name, node in dict(_defined(body)).items():
        found = getattr(owner, name, None)
        if inspect.isfunction(inspect.unwrap(found)):
            ordered, named = arguments(found)
            yield f"{prefix}{name}({','.join(ordered + ['*'] * bool(named) + named)})"
        else:
            yield prefix + name
        if isinstance(node, ast.ClassDef):
            yield from _entries(found, node.body, f"{prefix}{name}.")


def _lines():
    library = importlib.import_module("iqaserve")
    yield " ".join(["iqaserve", *library.__all__])
    folder = Path(library.__file__).parent
    files = [file.relative_to(folder.parent) for file in sorted(folder.rglob("*.py"))]
    names = [".".join(file.with_suffix("").parts).removesuffix(".__init__") for file in files]
    for name in names + _SERVICE:
        if name != "iqaserve" and not _PRIVATE.match(name):
            module = importlib.import_module(name)
            body = ast.parse(Path(module.__file__).read_bytes()).body
            yield " ".join([name, *_entries(module, body)])


if __name__ == "__main__":
    release = Path(sys.argv[1])
    release.mkdir()
    (release / "openapi.json").write_text(json.dumps(schema(), indent=1) + "\n")
    (release / "python.txt").write_text("\n".join(_lines()) + "\n")
