"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    # NumPy's error model leaves out the zero checks that stop a loop from being vectorised.
    compile_lazily = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    return cast("Callable[[Function], Function]", compile_lazily)


def kernel(function: Function) -> Function:
    """Compile a loop, keeping its arithmetic in the order written."""
    return _compiler()(function)


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered and fused, which lets reductions use SIMD."""
    return _compiler(fastmath={"reassoc", "contract", "nsz"})(function)
