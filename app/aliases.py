"""The names that modules had in the first release, which programs may still import."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_ENGINE = "app.engine"
# Everything else in `app.engine` has the same name in `iqaserve`.
_MOVED = {
    "app.engine.arrays": "iqaserve.kernels.arrays",
    "app.engine.jit": "iqaserve.kernels.jit",
    "app.engine.lanes": "iqaserve.kernels.lanes",
    "app.engine.maps": "iqaserve.images.maps",
    "app.engine.memory": "iqaserve.kernels.memory",
    "app.engine.parallel": "iqaserve.kernels.parallel",
    "app.engine.scoring": "iqaserve.scoring.comparison",
    "app.engine.warmup": "iqaserve.scoring.warmup",
    "app.jobs.scoring.findings": "iqaserve.scoring.findings",
    "app.jobs.scoring.request": "iqaserve.scoring.request",
}


class Aliases(MetaPathFinder, Loader):
    """An old name gives the very same module as the new one, so classes and caches are shared."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name == _ENGINE:
            return ModuleSpec(name, None, is_package=True)
        if name in _MOVED or name.startswith(f"{_ENGINE}."):
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        new = _MOVED.get(old, old.replace(_ENGINE, "iqaserve"))
        importlib.import_module(new)
        # Its loaded submodules too: importing one again would hide a function of the same name.
        for name, loaded in list(sys.modules.items()):
            if f"{name}.".startswith(f"{new}."):
                sys.modules[name.replace(new, old, 1)] = loaded
