"""The compiled loops of the ladder's solvers. `ladder.py` states their equations.

`constants` is (beta, a, xi, kappa, kappa_e). Both loops call the same two choices, and so share
their file.
"""

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.industry.quality_ladder.game import Ladder

Constants = tuple[float, float, float, float, float]
_FUSED = {"contract", "arcp", "nsz"}  # fused multiply-adds and reciprocals; NaN still propagates


@njit(cache=True, error_model="numpy", fastmath=_FUSED)
def _invest(failure: float, success: float, constants: Constants) -> tuple[float, float]:
    """The value of staying, and the chance of a success, at the best investment."""
    discount, unit = constants[0], constants[2] / constants[1]
    root = np.sqrt(max(discount * (success - failure) / unit, 1.0))  # 1 + a x
    return discount * failure + unit * (root - 1) * (root - 1), 1 - 1 / root


@njit(cache=True, error_model="numpy", fastmath=_FUSED)
def _out(inside: bool, continuation: float, constants: Constants) -> float:
    """The chance of an exit, or of no entry. Beyond the cutoff 38, one less it rounds to one."""
    cutoff = continuation / (constants[3] if inside else constants[4])
    return 0.0 if cutoff > 38 else np.exp(-cutoff)


@njit(cache=True, error_model="numpy", fastmath=_FUSED)
def sweep(
    old: Array,
    new: Array,
    profit: Array,
    rivals: Array,
    without: Array,
    joined: Array,
    offsets: Array,
    scenarios: Array,
    entry_rung: int,
    constants: Constants,
    in_place: bool,
    step: float,
) -> tuple[float, float]:
    """Best replies to `old`, into `new`; returns the largest changes in values and in chances.

    Both hold (value, active, success) by (rival structure, own rung + 1 more). The value's first
    and last columns repeat the end rungs', so that a move off the ladder needs no test. The rivals'
    possible moves are the same whatever the own rung, so the innermost loops run over it.
    """
    (count, lanes), others = profit.shape, rivals.shape[1]
    top = lanes - 1
    chance, index = np.empty((2, count, lanes)), np.empty((2, count), dtype=np.int64)
    place = np.empty(count, dtype=np.int64)
    for k in range(count):
        place[k] = -1
    theirs, odds = np.empty((2, others, lanes)), np.empty(lanes)
    failure, success = np.empty(lanes), np.empty(lanes)
    held, fell = np.empty(lanes), np.empty(lanes)  # rivals stay as they are, and own depreciation
    staying, rises, out = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    value_change = chance_change = 0.0
    for r in range(count):
        for j in range(others):
            row, rung = offsets[others - 1] + without[r, j], rivals[r, j]
            for own in range(lanes):
                view = joined[row, own]
                theirs[0, j, own], theirs[1, j, own] = old[1, view, rung], old[2, view, rung]
        for own in range(lanes):
            failure[own] = success[own] = held[own] = fell[own] = 0.0
        for c in range(len(scenarios)):
            fall = scenarios[c, 1]
            hold, size = 1 - fall, 1
            index[0, 0] = 0
            for own in range(lanes):
                chance[0, 0, own] = scenarios[c, 0]
            for j in range(others):  # add rival j's moves to the distribution of those before it
                a, b = j % 2, 1 - j % 2
                grown, rung = 0, rivals[r, j]
                for move in range(-2, 2):  # out, down, level, up
                    if (move == -1 and fall == 0) or (move == 1 and (fall == 1 or rung == 0)):
                        continue
                    target = 0
                    if move == -2:
                        for own in range(lanes):
                            odds[own] = 1 - theirs[0, j, own]
                    else:
                        target = min(max((rung if rung else entry_rung) + move, 1), top)
                        lost = fall if move == -1 else hold if move == 0 else 0.0
                        won = fall if move == 0 else hold if move == 1 else 0.0
                        for own in range(lanes):
                            odds[own] = theirs[0, j, own] * (
                                lost + (won - lost) * theirs[1, j, own]
                            )
                    for i in range(size):
                        k = joined[offsets[j] + index[a, i], target]
                        at = place[k]
                        if at < 0:
                            place[k], index[b, grown] = grown, k
                            for own in range(lanes):
                                chance[b, grown, own] = chance[a, i, own] * odds[own]
                            grown += 1
                        else:
                            for own in range(lanes):
                                chance[b, at, own] += chance[a, i, own] * odds[own]
                size = grown
                for i in range(size):
                    place[index[b, i]] = -1
            a = others % 2
            for i in range(size):
                k = index[a, i]
                arrival = fall * old[0, k, entry_rung - 1] + hold * old[0, k, entry_rung]
                failure[0] += chance[a, i, 0] * arrival
                for below in range(top):
                    p, level = chance[a, i, below + 1], old[0, k, below + 1]
                    failure[below + 1] += p * (fall * old[0, k, below] + hold * level)
                    success[below + 1] += p * (fall * level + hold * old[0, k, below + 2])
                if in_place and k == r:
                    for own in range(lanes):
                        held[own] += hold * chance[a, i, own]
                        fell[own] += fall * chance[a, i, own]
        # Separate passes let the roots and divisions run several rungs at a time.
        for own in range(lanes):
            staying[own], rises[own] = _invest(failure[own], success[own], constants)
        for own in range(lanes):
            out[own] = _out(own > 0, staying[own], constants)
        # In place, a cell's equation is solved for its own value by a Newton step, given the
        # value just found for the rung below: `held` and `fell` become its two factors.
        for own in range(lanes):
            weight, p = constants[0] * (1 - out[own]), rises[own]
            down, up = (1 - p) * fell[own], p * held[own]
            level = held[own] + fell[own] - (down if own > 1 else 0.0) - (up if own < top else 0.0)
            held[own], fell[own] = 1 / (1 - weight * level), weight * down
        move_below = 0.0
        for own in range(1, lanes):
            value = profit[r, own] + staying[own] + constants[3] * out[own]
            move_below = (value - old[0, r, own] + fell[own] * move_below) * held[own]
            value_change = max(value_change, abs(move_below))
            new[0, r, own] = old[0, r, own] + step * move_below
        for own in range(lanes):
            first, second = 1 - out[own] - old[1, r, own], rises[own] - old[2, r, own]
            chance_change = max(chance_change, max(abs(first), abs(second)))
            new[1, r, own] = old[1, r, own] + step * first
            new[2, r, own] = old[2, r, own] + step * second
        new[0, r, 0], new[0, r, lanes] = new[0, r, 1], new[0, r, top]
    return value_change, chance_change


@njit(cache=True, error_model="numpy", fastmath=_FUSED)
def learn(
    beliefs: Array,
    choices: Array,
    visits: Array,
    rungs: Array,
    uniforms: Array,
    profit: Array,
    joined: Array,
    offsets: Array,
    facing: Array,
    scenarios: Array,
    entry_rung: int,
    constants: Constants,
) -> None:
    """Play the market `rungs` for a period a row of `uniforms`, averaging what each slot sees.

    Cell by cell, `beliefs` holds (W0, W1), and `choices` the (value, active, success) that they
    imply. A slot learns what failure and success would each have brought, whatever it did.
    """
    slots, top = len(rungs), profit.shape[1] - 1
    following, fell = np.empty(slots, dtype=np.int64), np.empty(slots, dtype=np.int64)
    structure = 0
    for j in range(slots):
        structure = joined[offsets[j] + structure, rungs[j]]
    for t in range(len(uniforms)):
        fall = scenarios[0 if uniforms[t, 3 * slots] < scenarios[0, 0] else -1, 1]
        for j in range(slots):
            own, r = rungs[j], facing[structure, rungs[j]]
            fell[j] = uniforms[t, 3 * j] < fall
            start = (own if own else entry_rung) - fell[j]
            moved = min(max(start + (uniforms[t, 3 * j + 1] < choices[r, own, 2]), 1), top)
            following[j] = moved if uniforms[t, 3 * j + 2] < choices[r, own, 1] else 0
        for j in range(slots):
            own, r, met = rungs[j], facing[structure, rungs[j]], 0
            for k in range(slots - 1):
                met = joined[offsets[k] + met, following[k + (k >= j)]]
            start = (own if own else entry_rung) - fell[j]
            visits[r, own] += 1
            for won in range(2):
                seen = choices[met, min(max(start + won, 1), top), 0]
                beliefs[r, own, won] += (seen - beliefs[r, own, won]) / visits[r, own]
            staying, p = _invest(beliefs[r, own, 0], beliefs[r, own, 1 if own else 0], constants)
            out = _out(own > 0, staying, constants)
            choices[r, own, 0] = profit[r, own] + staying + constants[3] * out if own else 0.0
            choices[r, own, 1], choices[r, own, 2] = 1 - out, p
        structure = 0
        for j in range(slots):
            rungs[j] = following[j]
            structure = joined[offsets[j] + structure, rungs[j]]


def constants_of(ladder: Ladder) -> Constants:
    costs = float(ladder.investment_cost), float(ladder.scrap_value), float(ladder.entry_cost)
    return ladder.industry.discount, float(ladder.efficiency), *costs
