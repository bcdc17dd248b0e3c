"""The author's recursive Gaussian blur, a square tile of LANES x LANES numbers at a time.

Three undamped resonators are fed the sum of two samples that lie SPAN apart. Their rounding errors
travel along whole rows and columns and move the score by up to several points, so each operation
here is rounded as in the author's program. The output lags DELAY samples behind the input.
"""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_step
from iqaserve.kernels.lanes import LANES, Lanes, load, store
from iqaserve.kernels.registers import lane_count
from iqaserve.kernels.registers import load as load_register
from iqaserve.kernels.rounding import fma, negative, product

DELAY, SPAN = 4, 10
# The last two outputs of each resonator. With SPAN rows of input, they fill a tile.
STATE = 6
# A row's input is kept for two tiles.
WINDOW = 2 * LANES
_REGISTER = lane_count(np.float32)

Terms = tuple[np.float32, ...]


def _terms(gain: float, feedback: float) -> Terms:
    """The weights of the input, then of the earlier outputs, for one to four steps ahead."""
    u = [1.0, feedback]
    for _ in range(3):
        u.append(feedback * u[-1] - u[-2])
    return tuple(map(np.float32, [gain * value for value in u[:4]] + u[1:]))


FIRST = _terms(0.05529523572608661, 1.902113032590307)
SECOND = _terms(-0.05883668702694998, 1.1755705045849463)
# The third resonator's feedback is 1e-16, which single precision loses.
THIRD_GAIN = np.float32(0.012955819110517063)


@lane_step
def blur_across(window: Array, state: Array, signal: int, x: int, width: int, tile: Array) -> None:
    """Blur along rows, which lie in the lanes. `window[signal]` has just received columns `x` on.

    The program makes four outputs at a time, except near the ends of a row.
    """
    # One register at a time, because the steps have many values in use at once.
    for lane in range(0, LANES, _REGISTER):
        a1, a2 = load_register(state, (signal, 0, lane)), load_register(state, (signal, 1, lane))
        b1, b2 = load_register(state, (signal, 2, lane)), load_register(state, (signal, 3, lane))
        c1, c2 = load_register(state, (signal, 4, lane)), load_register(state, (signal, 5, lane))
        for group in range(0, LANES, 4):
            at = x + group
            if 8 <= at - DELAY <= width - 8:
                s0, s1 = _feed(window, signal, lane, at), _feed(window, signal, lane, at + 1)
                s2, s3 = _feed(window, signal, lane, at + 2), _feed(window, signal, lane, at + 3)
                a4, a3, a2, a1 = _four_steps(FIRST, s0, s1, s2, s3, a1, a2)
                b4, b3, b2, b1 = _four_steps(SECOND, s0, s1, s2, s3, b1, b2)
                v0, v1 = product(THIRD_GAIN, s0), product(THIRD_GAIN, s1)
                store(tile, (group, lane), a4 + (b4 + (v0 - c2)))
                store(tile, (group + 1, lane), a3 + (b3 + (v1 - c1)))
                c2, c1 = (
                    fma(THIRD_GAIN, s2, negative(v0)) + c2,
                    fma(THIRD_GAIN, s3, negative(v1)) + c1,
                )
                store(tile, (group + 2, lane), a2 + (b2 + c2))
                store(tile, (group + 3, lane), a1 + (b1 + c1))
            else:
                for i in range(4):
                    s = _feed(window, signal, lane, at + i)
                    a1, a2 = fma(FIRST[4], a1, product(FIRST[0], s) - a2), a1
                    b1, b2 = fma(SECOND[4], b1, product(SECOND[0], s) - b2), b1
                    c1, c2 = product(THIRD_GAIN, s) - c2, c1
                    store(tile, (group + i, lane), a1 + (b1 + c1))
        _keep(state, signal, lane, (a1, a2, b1, b2, c1, c2))


@lane_step
def blur_down(tile: Array, state: Array, which: int, y: int, blurred: Array, signal: int) -> None:
    """Blur along columns, which lie in the lanes. `tile` contains rows `y` on.

    `state[which]` has the resonators' outputs, followed by a ring of the last SPAN rows.
    """
    a1, a2 = load(state, (which, 0, 0)), load(state, (which, 1, 0))
    b1, b2 = load(state, (which, 2, 0)), load(state, (which, 3, 0))
    c1, c2 = load(state, (which, 4, 0)), load(state, (which, 5, 0))
    slot = STATE + y % SPAN
    for i in range(LANES):
        newest = load(tile, (i, 0))
        s = newest + load(state, (which, slot, 0))
        store(state, (which, slot, 0), newest)
        slot = slot + 1 if slot < STATE + SPAN - 1 else STATE
        a1, a2 = fma(FIRST[0], s, fma(FIRST[4], a1, negative(a2))), a1
        b1, b2 = fma(SECOND[0], s, fma(SECOND[4], b1, negative(b2))), b1
        c1, c2 = fma(THIRD_GAIN, s, negative(c2)), c1
        store(blurred, (signal, i, 0), a1 + (b1 + c1))
    _keep(state, which, 0, (a1, a2, b1, b2, c1, c2))


@lane_step
def _feed(window: Array, signal: int, lane: int, x: int) -> Lanes:
    newest = load_register(window, (signal, x % WINDOW, lane))
    return newest + load_register(window, (signal, (x - SPAN) % WINDOW, lane))


@lane_step
def _four_steps(
    terms: Terms, s0: Lanes, s1: Lanes, s2: Lanes, s3: Lanes, last: Lanes, before: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    g0, g1, g2, g3, u1, u2, u3, u4 = terms
    before = negative(before)
    return (
        fma(u1, last, product(g0, s0) + before),
        fma(u2, last, fma(u1, before, fma(g0, s1, g1 * s0))),
        fma(u3, last, fma(u2, before, fma(g0, s2, fma(g1, s1, g2 * s0)))),
        fma(u4, last, fma(u3, before, fma(g0, s3, fma(g1, s2, fma(g2, s1, g3 * s0))))),
    )


@lane_step
def _keep(state: Array, which: int, lane: int, outputs: tuple[Lanes, ...]) -> None:
    for i in range(STATE):
        store(state, (which, i, lane), outputs[i])
