"""Finds the service's packages, `app` and `workers`, unless the user has one of that name.

On the import path, ours would hide a user's folder that has no `__init__.py`. So a wheel installs
them off the path, and `iqaserve_finder.pth` adds this finder. That runs at each start of Python,
so this module imports nothing that is not loaded by then.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from importlib.machinery import ModuleSpec

_HERE = os.path.dirname(__file__)
_INSTALLED = os.path.join(_HERE, "iqaserve-service")
# An editable install puts the whole checkout on the path, with two more common names.
_HOME = _INSTALLED if os.path.isdir(_INSTALLED) else _HERE
_NAMES = ("app", "workers") + ("benchmarks", "scripts") * (_HOME == _HERE)


class LastResort:
    """It stands first only in order to ask every other finder, even those that are added later."""

    @classmethod
    def find_spec(
        cls, name: str, path: object = None, target: object = None
    ) -> "ModuleSpec | None":
        if name not in _NAMES:
            return None
        from importlib.machinery import PathFinder

        theirs = sys.path[:1] + [entry for entry in sys.path[1:] if not _is_checkout(entry)]
        for finder in sys.meta_path[sys.meta_path.index(cls) + 1 :]:
            search = getattr(finder, "find_spec", lambda *_: None)
            spec: ModuleSpec | None = search(name, theirs if finder is PathFinder else None)
            if spec and (spec.loader or _has_code(spec.submodule_search_locations or ())):
                return spec
        return PathFinder.find_spec(name, [_HOME])


def _is_checkout(entry: str) -> bool:
    """Of iqaserve, whether this one or another. Its packages are not the user's."""
    files = ("iqaserve_finder.py", "pyproject.toml")
    return all(os.path.isfile(os.path.join(str(entry), file)) for file in files)


def _has_code(folders: "Iterable[str]") -> bool:
    """Python takes any folder for a package, even one of caches that an upgrade left behind."""
    from importlib.machinery import all_suffixes

    suffixes = tuple(all_suffixes())
    # What is not a folder, such as a part of a zip file, cannot be searched.
    return not all(map(os.path.isdir, folders)) or any(
        file.endswith(suffixes) and not place.endswith("__pycache__")
        for folder in folders
        for place, _, files in os.walk(folder, followlinks=True)
        for file in files
    )


def install() -> None:
    if LastResort not in sys.meta_path:
        sys.meta_path.insert(0, LastResort)


def prefer_ours() -> None:
    """For the service's own programs: ours win in this process, and in those that it starts."""
    if sys.path[:1] != [_HOME]:
        sys.path.insert(0, _HOME)
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, [_HOME, *entries])))
