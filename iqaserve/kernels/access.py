"""Reading and writing lanes. Each function here makes an intrinsic for one width of lanes."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.vectors import Lanes, LanesType, parts_of, shuffle, vector_type

CACHE_LINE = 64
# x86 and arm64 both move numbers most cheaply within groups of this many bits.
_GROUP_BITS = 128

# The number of lanes, from the bytes of one number.
Width: TypeAlias = Callable[[int], int]


def loader(width: Width) -> Callable[[Array, Any], Lanes]:
    def typed(_context: Any, array: Any, index: Any) -> Any:
        kind = _kind_at(array, index, width)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            first = _address(context, builder, array, index, values[:2], kind)
            parts = [builder.load(nth(builder, first, i), align=4) for i in range(kind.parts)]
            return cgutils.make_anonymous_struct(builder, parts)

        return kind(array, index), generate

    return cast("Callable[[Array, Any], Lanes]", intrinsic(typed))


def storer(width: Width) -> Callable[[Array, Any, Lanes], None]:
    def typed(_context: Any, array: Any, index: Any, value: Any) -> Any:
        given = isinstance(value, LanesType)
        kind = _kind_at(array, index, (lambda _size: value.count) if given else width)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
            first = _address(context, builder, array, index, values[:2], kind)
            parts = parts_of(context, builder, values[2], value, kind)
            assert len(parts) == kind.parts
            for i, part in enumerate(parts):
                rounded = builder.fptrunc(part, vector_type(kind.dtype, kind.count))
                builder.store(rounded, nth(builder, first, i), align=4)

        return types.none(array, index, value), generate

    return cast("Callable[[Array, Any, Lanes], None]", intrinsic(typed))


def prefetcher(width: Width) -> Callable[[Array, Any], None]:
    def typed(_context: Any, array: Any, index: Any) -> Any:
        kind = _kind_at(array, index, width)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
            first = _address(context, builder, array, index, values[:2], kind)
            fetch_ahead(builder, first, kind.parts * kind.count * kind.dtype.bitwidth // 8)

        return types.none(array, index), generate

    return cast("Callable[[Array, Any], None]", intrinsic(typed))


def transposer(width: Width) -> Callable[[Array, Any, int, Array, Any], None]:
    def typed(_context: Any, source: Any, at: Any, step: Any, target: Any, to: Any) -> Any:
        kind = _kind_at(source, at, width)
        size, group = kind.count, _GROUP_BITS // kind.dtype.bitwidth

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
            read = _address(context, builder, source, at, values[:2], kind)
            read = builder.bitcast(read, context.get_value_type(kind.dtype).as_pointer())
            write = _address(context, builder, target, to, values[3:], kind)
            stride = builder.mul(values[2], cgutils.intp_t(1 if kind.parts == 1 else 2 * size))
            rows = [nth(builder, read, builder.mul(stride, cgutils.intp_t(i))) for i in range(size)]
            piece = vector_type(kind.dtype, group).as_pointer()
            for start in range(0, kind.parts * size, group):
                places = [builder.bitcast(nth(builder, row, start), piece) for row in rows]
                pieces = [builder.load(place, align=4) for place in places]
                part, lane = divmod(start, size)
                for i, row in enumerate(_transposed(builder, pieces), lane):
                    builder.store(row, nth(builder, write, kind.parts * i + part), align=4)

        return types.none(source, at, types.intp, target, to), generate

    return cast("Callable[[Array, Any, int, Array, Any], None]", intrinsic(typed))


def nth(builder: Any, pointer: Any, count: Any) -> Any:
    return builder.gep(pointer, [cgutils.intp_t(count) if isinstance(count, int) else count])


def fetch_ahead(builder: Any, pointer: Any, size: int) -> None:
    """Start to bring `size` bytes into the second-level cache."""
    first, i32 = builder.bitcast(pointer, cgutils.voidptr_t), ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for line in range(0, size, CACHE_LINE):
        builder.call(function, [nth(builder, first, line), i32(0), i32(2), i32(1)])


def _transposed(builder: Any, pieces: list[Any]) -> list[Any]:
    """From one group of numbers of each row, the vector of each of those columns."""
    size, group = len(pieces), pieces[0].type.count
    # Joining puts each group in its final place, so that no later shuffle crosses groups.
    rows = []
    for first in range(group):
        parts = pieces[first::group]
        while len(parts) > 1:
            picks = list(range(2 * parts[0].type.count))
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [shuffle(builder, a, b, picks) for a, b in pairs]
        rows += parts
    # Interleaving the two halves log2(group) times transposes each square of that size.
    half = group // 2
    zips = [
        [i - i % group + start + i % group // 2 + i % 2 * size for i in range(size)]
        for start in (0, half)
    ]
    for _ in range(half.bit_length()):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [shuffle(builder, a, b, picks) for a, b in pairs for picks in zips]
    return rows


def _kind_at(array: Any, index: Any, width: Width) -> LanesType:
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    assert array.layout == "C" and array.ndim - axes in (0, 2)
    parts = 1 if axes == array.ndim else 2
    return LanesType(array.dtype, parts, width(array.dtype.bitwidth // 8))


def _address(
    context: Any, builder: Any, array: Any, index: Any, values: Any, kind: LanesType
) -> Any:
    """A pointer to the first vector at an index. `values` are those of the array and the index."""
    view = context.make_array(array)(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, view.shape)
    if isinstance(index, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True))
    else:
        given = [(values[1], index)]
    indices = [context.cast(builder, value, of, types.intp) for value, of in given]
    offset = None
    for axis, position in enumerate(indices):
        size = shape[axis]
        offset = builder.add(builder.mul(offset, size), position) if axis else position
        if context.enable_boundscheck:
            reach = kind.count - 1 if axis == array.ndim - 1 else 0
            for end in (position, builder.add(position, position.type(reach))):
                cgutils.do_boundscheck(context, builder, end, size, axis)
    if kind.parts == 2:
        offset = builder.mul(offset, cgutils.intp_t(2 * kind.count))
    vector = vector_type(kind.dtype, kind.count)
    return builder.bitcast(builder.gep(view.data, [offset]), vector.as_pointer())
