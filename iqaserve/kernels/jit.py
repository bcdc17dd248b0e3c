"""The one way that hot loops are compiled: on first use, and then kept on disk."""

import fcntl
import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model leaves out the zero checks that stop a loop from being vectorised.
_ALWAYS = {"error_model": "numpy"}
# A loop that allocates nothing need not count references.
_LANES = {**_ALWAYS, "_nrt": False}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (iqaserve[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a loop, keeping its arithmetic in the order written."""
    return _lazily(function, **_ALWAYS)


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered and fused, which lets reductions use SIMD."""
    return _lazily(function, fastmath={"reassoc", "contract", "nsz"}, **_ALWAYS)


def lane_kernel(function: Function) -> Function:
    """Compile a loop over `lanes`. It cannot allocate."""
    return _lazily(function, **_LANES)


def lane_step(function: Function) -> Function:
    """Make a function a part of each `lane_kernel` that calls it. Python cannot call it."""
    inlined = register_jitable(forceinline=True, no_cfunc_wrapper=True, **_LANES)
    return cast("Function", inlined(function))


def lane_routine(function: Callable[..., None], *examples: object) -> Any:
    """Compile `function` now, for arguments like `examples`. Kernels `call` it by its `address`.

    Numba compiles a function again inside every kernel that names it. This way it is done once.
    The code lives as long as the object that is returned.
    """
    routine = CFunc(function, (tuple(map(numba.typeof, examples)), numba.void), {}, dict(_LANES))
    _keep_on_disk(routine, function)
    routine.compile()
    return routine


def _call(_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        takes = [context.get_value_type(kind) for kind in arguments]
        function = ir.FunctionType(context.get_value_type(numba.void), takes)
        pointer = builder.inttoptr(values[0], function.as_pointer())
        builder.call(pointer, cgutils.unpack_tuple(builder, values[1]))

    return numba.void(address, arguments), generate


# call(address, arguments) runs a `lane_routine`. Nothing checks that the arguments' types fit.
call = cast("Callable[[int, tuple[object, ...]], None]", intrinsic(_call))


def _lazily(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    _keep_on_disk(dispatcher, function)
    return cast("Function", dispatcher)


def _keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    compiled.enable_caching()
    # `_Cache` builds on Numba's private names. Without them, Numba's own cache stays in place.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if hasattr(index, "_source_stamp") and hasattr(FunctionCache, "_load_overload"):
        compiled._cache = _Cache(function)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches a kernel's own file only, and would keep code built from an older import.
        self._cache_file._source_stamp = source_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler and SciPy's BLAS: a third of a short run.
        rtsys.initialize(context)
        with self._locked(fcntl.LOCK_SH):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        # Numba writes the index and the code apart. Two workers at once could mix them up.
        with self._locked(fcntl.LOCK_EX):
            super().save_overload(signature, data)

    @contextmanager
    def _locked(self, mode: int) -> Iterator[None]:
        with ExitStack() as stack:
            # A folder that is gone, or cannot be locked, is no reason not to compile.
            with suppress(OSError):
                folder = os.open(self.cache_path, os.O_RDONLY)
                stack.callback(os.close, folder)
                fcntl.flock(folder, mode)
            yield


@functools.cache
def source_digest(file: Path, root: Path = _ROOT) -> str:
    """A hash of a file and of all that it imports from `iqaserve`, however indirectly."""
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for package, names in _IMPORT.findall(source.decode()):
        place = root.joinpath(*package.split("."))
        # Each name is either defined in the module or package, or is a module of that package.
        inside = [place / f"{name}.py" for name in re.findall(r"\w+", names)]
        modules = [module for module in inside if module.is_file()]
        if len(modules) < len(inside):
            modules += [place.with_suffix(".py"), place / "__init__.py"]
        for module in filter(Path.is_file, modules):
            digest.update(source_digest(module, root).encode())
    return digest.hexdigest()
