"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    # NumPy's error model leaves out the zero checks that stop a loop from being vectorised.
    compile_lazily = numba.njit(
        cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    return cast("Callable[[Function], Function]", compile_lazily)


def kernel(function: Function) -> Function:
    """Compile a loop, keeping its arithmetic in the order written."""
    return _compiler()(function)


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered and fused, which lets reductions use SIMD."""
    return _compiler(fastmath={"reassoc", "contract", "nsz"})(function)


def lane_kernel(function: Function) -> Function:
    """Compile a loop over `lanes`. It cannot allocate, and so need not count references."""
    return _compiler(_nrt=False)(function)


def lane_step(function: Function) -> Function:
    """Make a function a part of the `lane_kernel`s that call it. Python cannot call it."""
    inlined = register_jitable(
        error_model="numpy", _nrt=False, forceinline=True, no_cfunc_wrapper=True
    )
    return cast("Function", inlined(function))


def lane_routine(function: Callable[..., None], *examples: object) -> Any:
    """Compile `function` now, for arguments like `examples`. Kernels `call` it by its `address`.

    Numba compiles a function again inside every kernel that names it. This way it is done once.
    The code lives as long as the object that is returned.
    """
    signature = numba.void(*map(numba.typeof, examples))
    return numba.cfunc(signature, cache=True, error_model="numpy", _nrt=False)(function)


def _call(_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        takes = [context.get_value_type(kind) for kind in arguments]
        function = ir.FunctionType(context.get_value_type(numba.void), takes)
        pointer = builder.inttoptr(values[0], function.as_pointer())
        builder.call(pointer, cgutils.unpack_tuple(builder, values[1]))

    return numba.void(address, arguments), generate


# call(address, arguments) runs a `lane_routine`. Nothing checks that the arguments' types fit.
call = cast("Callable[[int, tuple[object, ...]], None]", intrinsic(_call))
