"""Moving numbers between lanes. These functions work inside kernels only."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.lanes import LANES, Lanes, address, operation, shuffle

# x86 and arm64 both move numbers most cheaply within groups of four.
_QUAD = 4


def _pick(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _join(builder: Any, a: Any, b: Any) -> Any:
    return _pick(builder, a, b, list(range(2 * a.type.count)))


def _transpose_quads(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each 4 x 4 square in four vectors."""

    def mix(a: Any, b: Any, *picks: int) -> Any:
        places = [pick % _QUAD + pick // _QUAD * LANES for pick in picks]
        return shuffle(builder, a, b, [q + at for q in range(0, LANES, _QUAD) for at in places])

    a, b, c, d = rows
    halves = [(mix(a, b, *picks), mix(c, d, *picks)) for picks in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [mix(*half, *picks) for half in halves for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _transpose_tile(_context: Any, source: Any, at: Any, step: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        write = address(context, builder, target, values[3], to, values[4])
        number = context.get_value_type(source.dtype)
        read = address(context, builder, source, values[0], at, values[1])
        read, index = builder.bitcast(read, number.as_pointer()), cgutils.intp_t
        with cgutils.for_range(builder, index(LANES // _QUAD)) as loop:
            first = builder.mul(loop.index, index(_QUAD))
            quads = []
            for row in range(LANES):
                place = builder.gep(read, [builder.add(builder.mul(values[2], index(row)), first)])
                kind = ir.VectorType(number, _QUAD).as_pointer()
                quads.append(builder.load(builder.bitcast(place, kind), align=4))
            # Loading puts each group of four in its final place, so no shuffle crosses groups.
            pairs = [_join(builder, quads[i], quads[i + _QUAD]) for i in (0, 1, 2, 3, 8, 9, 10, 11)]
            rows = [_join(builder, a, b) for a, b in zip(pairs[:_QUAD], pairs[_QUAD:], strict=True)]
            for i, row in enumerate(_transpose_quads(builder, rows)):
                builder.store(row, builder.gep(write, [builder.add(first, index(i))]), align=4)

    return types.none(source, at, types.intp, target, to), generate


def _every_other(start: int) -> Callable[[Lanes, Lanes], Lanes]:
    picks = list(range(start, 2 * LANES, 2))

    def typed(_context: Any, a: Any, b: Any) -> Any:
        return operation(lambda builder, a, b: [shuffle(builder, a[0], b[0], picks)], 1, (a, b))

    return cast("Callable[[Lanes, Lanes], Lanes]", intrinsic(typed))


# transpose_tile(source, at, step, target, to) reads LANES real rows that start `step` numbers
# apart, and writes the transposed square in one piece.
transpose_tile = cast("Callable[[Array, Any, int, Array, Any], None]", intrinsic(_transpose_tile))
# evens(a, b) and odds(a, b) take every other number from a followed by b.
evens, odds = _every_other(0), _every_other(1)
