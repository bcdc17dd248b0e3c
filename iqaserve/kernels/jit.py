"""The one way that hot loops are compiled: on first use, and then kept on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, register_jitable

from iqaserve.kernels.cache import keep_on_disk
from iqaserve.kernels.cache import source_digest as source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model leaves out the zero checks that stop a loop from being vectorised.
_ALWAYS = {"error_model": "numpy"}
# A loop that allocates nothing need not count references.
_LANES = {**_ALWAYS, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a loop, keeping its arithmetic in the order written."""
    return _lazily(function, **_ALWAYS)


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered and fused, which lets reductions use SIMD.

    One that calls another can round differently, depending on which of them came from the cache.
    """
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
    keep_on_disk(routine, function)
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
    keep_on_disk(dispatcher, function)
    return cast("Function", dispatcher)
