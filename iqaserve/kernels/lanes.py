"""Explicit SIMD for kernels: a value that is `LANES` numbers, worked on all at once.

The compiler does not vectorise an FFT butterfly by itself. With this type a kernel is written as
for one number, and LLVM maps it to whatever vector registers the processor has. Lanes are real or
complex, take `+ - *`, and mix with plain numbers, which get the lanes' precision. Real lanes also
take `/`, `abs`, `min` and `max`. The functions here work inside kernels only, except `allocate`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import DTypeLike

from iqaserve.kernels.arrays import Array

LANES = 16
CACHE_LINE = 64

Lanes: TypeAlias = Any
# In LLVM a value is a list of vectors: the real parts, and for complex lanes the imaginary parts.
Parts: TypeAlias = list[Any]
FUSE = ("contract",)


def allocate(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An uninitialised array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, parts: int) -> None:
        self.dtype = dtype
        self.parts = parts
        super().__init__(f"Lanes({dtype}, {parts})")


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType(), LANES)


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_vector(kind.dtype)] * kind.parts))


register_model(LanesType)(_Model)


def shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), LANES), picks))


def _parts(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Parts:
    """The vectors of a value. A plain number is copied into every lane."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, i) for i in range(kind.parts)]
    numbers = [value]
    if isinstance(kind, types.Complex):
        numbers, kind = [builder.extract_value(value, i) for i in (0, 1)], kind.underlying_float
    blank, first = ir.Constant(_vector(dtype), ir.Undefined), ir.IntType(32)(0)
    placed = [
        builder.insert_element(blank, context.cast(builder, n, kind, dtype), first) for n in numbers
    ]
    return [shuffle(builder, vector, blank, [0] * LANES) for vector in placed]


def operation(emit: Callable[..., Parts], parts: int | None, arguments: Any) -> tuple[Any, Any]:
    """The signature and the code generator of `emit(builder, *arguments' parts)`."""
    lanes = [kind for kind in arguments if isinstance(kind, LanesType)]
    result = LanesType(lanes[0].dtype, parts or max(kind.parts for kind in lanes))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (
            _parts(context, builder, value, kind, result.dtype)
            for value, kind in zip(values, signature.args, strict=True)
        )
        return cgutils.make_anonymous_struct(builder, emit(builder, *operands))

    return result(*arguments), generate


def _overload(function: Any, emit: Callable[..., Parts], operands: int = 2) -> None:
    """Teach a Python operator or built-in to work on lanes."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, _keywords: Any) -> Any:
            on_lanes = any(isinstance(kind, LanesType) for kind in arguments)
            return operation(emit, None, arguments)[0] if on_lanes else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return operation(emit, None, signature.args)[1](context, builder, signature, values)

    infer_global(function)(Template)
    pairs = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for kinds in pairs if operands == 2 else [(LanesType,)]:
        lower_builtin(function, *kinds)(generate)


def unary(emit: Callable[..., Parts], parts: int | None = None) -> Callable[[Lanes], Lanes]:
    typed = intrinsic(lambda _context, value: operation(emit, parts, (value,)))
    return cast("Callable[[Lanes], Lanes]", typed)


def _each(instruction: str) -> Callable[..., Parts]:
    return lambda builder, *operands: [
        getattr(builder, instruction)(*vectors, flags=FUSE)
        for vectors in zip(*operands, strict=True)
    ]


def llvm_call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    products = [builder.fmul(x, y, flags=FUSE) for x in a for y in b]
    if len(products) < 4:
        return products
    rr, ri, ir_, ii = products
    return [builder.fsub(rr, ii, flags=FUSE), builder.fadd(ri, ir_, flags=FUSE)]


def _choose(comparison: str) -> Callable[..., Parts]:
    return lambda builder, a, b: [builder.select(builder.fcmp_ordered(comparison, *a, *b), *a, *b)]


def _exp2(builder: Any, parts: Parts) -> Parts:
    (x,) = parts
    single = isinstance(x.type.element, ir.FloatType)
    bits, mantissa, degree = (32, 23, 7) if single else (64, 52, 13)
    # Adding this rounds x, and leaves the whole number in the low bits of the sum.
    rounder = x.type(1.5 * 2.0**mantissa)
    rounded = builder.fadd(x, rounder)
    fraction = builder.fsub(x, builder.fsub(rounded, rounder))
    terms = [x.type(math.log(2) ** n / math.factorial(n)) for n in range(degree + 1)]
    # Taylor's series by Estrin's scheme, whose steps do not all wait for each other.
    while len(terms) > 1:
        products = [builder.fmul(term, fraction, flags=FUSE) for term in terms[1::2]]
        sums = [builder.fadd(a, b, flags=FUSE) for a, b in zip(terms[::2], products, strict=False)]
        terms, fraction = sums + terms[2 * len(sums) :], builder.fmul(fraction, fraction)
    (power,) = terms
    integers = ir.VectorType(ir.IntType(bits), LANES)
    exponent = builder.shl(builder.bitcast(rounded, integers), integers(mantissa))
    return [builder.bitcast(builder.add(builder.bitcast(power, integers), exponent), x.type)]


for _operators, _emit in (
    ((operator.add, operator.iadd), _each("fadd")),
    ((operator.sub, operator.isub), _each("fsub")),
    ((operator.mul, operator.imul), _multiply),
    ((operator.truediv,), _each("fdiv")),
    ((min,), _choose("<")),
    ((max,), _choose(">")),
):
    for _operator in _operators:
        _overload(_operator, _emit)
_overload(abs, lambda builder, x: [llvm_call(builder, "fabs", *x)], operands=1)

sqrt = unary(lambda builder, x: [llvm_call(builder, "sqrt", *x)])
# 2 to the power x, where that is a normal number.
exp2 = unary(_exp2)
real = unary(lambda _builder, z: z[:1], parts=1)
imag = unary(lambda _builder, z: z[1:], parts=1)
conj = unary(lambda builder, z: [z[0], builder.fneg(z[1])])
times_i = unary(lambda builder, z: [builder.fneg(z[1]), z[0]])


def _where_above(_context: Any, x: Any, limit: Any, value: Any) -> Any:
    def emit(builder: Any, x: Parts, limit: Parts, value: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", *x, *limit), *value, x[0].type(0))]

    return operation(emit, 1, (x, limit, value))


# where_above(x, limit, value) is `value` in the lanes where x > limit, and 0 in the others.
where_above = cast("Callable[[Lanes, float, Lanes], Lanes]", intrinsic(_where_above))


def address(context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any) -> Any:
    """A pointer to the first vector at `index`. See `load` for the two layouts."""
    view = context.make_array(kind)(context, builder, array)
    shape = cgutils.unpack_tuple(builder, view.shape)
    if isinstance(index_kind, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
    else:
        given = [(index, index_kind)]
    indices = [context.cast(builder, value, of, types.intp) for value, of in given]
    offset = None
    for axis, position in enumerate(indices):
        size = shape[axis]
        offset = builder.add(builder.mul(offset, size), position) if axis else position
        if context.enable_boundscheck:
            last = builder.add(position, position.type(LANES - 1 if axis == kind.ndim - 1 else 0))
            for end in (position, last):
                cgutils.do_boundscheck(context, builder, end, size, axis)
    if len(indices) < kind.ndim:
        offset = builder.mul(offset, indices[0].type(2 * LANES))
    return builder.bitcast(builder.gep(view.data, [offset]), _vector(kind.dtype).as_pointer())


def _held_at(array: Any, index: Any) -> LanesType:
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    assert array.layout == "C" and array.ndim - axes in (0, 2)
    return LanesType(array.dtype, 1 if axes == array.ndim else 2)


def _nth(builder: Any, pointer: Any, count: Any) -> Any:
    return builder.gep(pointer, [cgutils.intp_t(count) if isinstance(count, int) else count])


def _load(_context: Any, array: Any, index: Any) -> Any:
    result = _held_at(array, index)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = address(context, builder, array, values[0], index, values[1])
        parts = [builder.load(_nth(builder, first, i), align=4) for i in range(result.parts)]
        return cgutils.make_anonymous_struct(builder, parts)

    return result(array, index), generate


def _store(_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        first = address(context, builder, array, values[0], index, values[1])
        parts = _parts(context, builder, values[2], value, array.dtype)
        parts = [builder.fptrunc(part, _vector(array.dtype)) for part in parts]
        assert len(parts) == _held_at(array, index).parts
        for i, part in enumerate(parts):
            builder.store(part, _nth(builder, first, i), align=4)

    return types.none(array, index, value), generate


def _transpose(_context: Any, source: Any, at: Any, step: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        read = address(context, builder, source, values[0], at, values[1])
        write = address(context, builder, target, values[3], to, values[4])
        half = LANES // 2
        zips = [[start + i // 2 + i % 2 * LANES for i in range(LANES)] for start in (0, half)]
        with cgutils.for_range(builder, cgutils.intp_t(2)) as part:
            starts = [builder.mul(values[2], cgutils.intp_t(2 * i)) for i in range(LANES)]
            first = _nth(builder, read, part.index)
            rows = [builder.load(_nth(builder, first, start), align=4) for start in starts]
            # Interleaving the two halves log2(LANES) times transposes a square.
            for _ in range(half.bit_length()):
                pairs = zip(rows[:half], rows[half:], strict=True)
                rows = [shuffle(builder, a, b, picks) for a, b in pairs for picks in zips]
            for i, row in enumerate(rows):
                builder.store(row, _nth(builder, _nth(builder, write, part.index), 2 * i), align=4)

    return types.none(source, at, types.intp, target, to), generate


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        first = builder.bitcast(
            address(context, builder, array, values[0], index, values[1]), cgutils.voidptr_t
        )
        i32 = ir.IntType(32)
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32]),
            "llvm.prefetch.p0",
        )
        for line in range(
            0, _held_at(array, index).parts * LANES * array.dtype.bitwidth // 8, CACHE_LINE
        ):
            builder.call(function, [_nth(builder, first, line), i32(0), i32(2), i32(1)])

    return types.none(array, index), generate


# load(array, index) gives the real lanes that start at a full index. With an index that leaves out
# the last two axes, which must be (2, LANES), it gives complex lanes.
load = cast("Callable[[Array, Any], Lanes]", intrinsic(_load))
store = cast("Callable[[Array, Any, Lanes], None]", intrinsic(_store))
# prefetch(array, index) starts to fetch what `load` would read, without waiting for it.
prefetch = cast("Callable[[Array, Any], None]", intrinsic(_prefetch))
# transpose(source, at, step, target, to) takes LANES complex rows, `step` apart, and writes lane i
# of them all as row `to + i`.
transpose = cast("Callable[[Array, Any, int, Array, Any], None]", intrinsic(_transpose))
