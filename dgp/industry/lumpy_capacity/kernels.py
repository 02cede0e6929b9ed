"""The compiled loops of the capacity game. `market.py` and `game.py` state their equations."""

from math import erfc, exp, inf, log, pi, sqrt

import numpy as np
from numba import njit

from iolab.dgp.base import Array


@njit(cache=True, error_model="numpy")
def clear_markets(
    kinks: Array, levels: Array, costs: Array, elasticity: float, bend: float
) -> tuple[Array, Array]:
    """Cournot prices and outputs. A price that was not found is NaN.

    Cost rises with slope `bend` beyond a firm's kink, which is zero for no firm. `levels` are the
    log quantities demanded at a price of one.
    """
    markets, firms = kinks.shape
    prices, outputs = np.full(markets, np.nan), np.zeros((markets, firms))
    for m in range(markets):
        cost, active, room = costs[m], 0, 0.0
        for j in range(firms):
            active, room = active + (kinks[m, j] > 0), room + kinks[m, j]
        # Unconstrained Cournot bounds the price from below.
        low, high = log(cost / (1 - 1 / (elasticity * active))), inf
        at = max(low, (levels[m] - log(room)) / elasticity)
        for _ in range(200):
            price, total, excess, rise = exp(at), exp(levels[m] - elasticity * at), -1.0, 0.0
            for j in range(firms):
                if kinks[m, j] > 0:
                    steep = bend * ((price - cost) * elasticity * total > price * kinks[m, j])
                    flatness = 1 / (price / elasticity + steep * total)
                    share = (price - cost + steep * kinks[m, j]) * flatness
                    tilt = price / elasticity - elasticity * steep * total
                    outputs[m, j], excess = share * total, excess + share
                    rise += (price - share * tilt) * flatness
            if abs(excess) < 1e-12:
                prices[m] = price
                break
            low, high = (at, high) if excess < 0 else (low, at)
            step = at - min(max(excess / rise, -1.0), 1.0)
            at = step if low < step < high else (low + high) / 2
    return prices, outputs


@njit(cache=True, error_model="numpy")
def _option(index: float) -> tuple[float, float]:
    """The chance that a standard normal is below the index, and the mean of its shortfall."""
    chance = erfc(-index / sqrt(2)) / 2
    return chance, index * chance + exp(-index * index / 2) / sqrt(2 * pi)


@njit(cache=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})
def best_replies(
    policy: Array,
    values: Array,
    profit: Array,
    outlay: Array,
    rivals: Array,
    configuration: Array,
    constants: tuple[float, ...],
    weight: float,
    rounds: int,
) -> tuple[bool, Array]:
    """Move `policy` by `weight` towards the best reply, and `values` to its value, both in place.

    Returns whether they settled within `rounds`, and then v; if not, v's mean over the later
    rounds. `configuration` numbers each order of the rivals' levels. `constants` are the
    tolerance, the discount factor and the last seven costs.
    """
    tolerance, discount, scale, adjustment, adjustment_sd = constants[:5]
    scrap, scrap_sd, entry, entry_sd = constants[5:]
    count, levels = policy.shape
    width = count // levels
    worth, centre = np.zeros((count, levels)), np.zeros((count, levels))
    joint, chances, reply = np.empty(len(configuration)), np.empty(width), np.empty(levels)
    for done in range(rounds):
        for s in range(count):
            joint[0], size = discount, 1
            for j in range(rivals.shape[1]):
                for k in range(size - 1, -1, -1):
                    before = joint[k]
                    for level in range(levels):
                        joint[k * levels + level] = before * policy[rivals[s, j], level]
                size *= levels
            chances[:] = 0.0
            for k in range(size):
                chances[configuration[k]] += joint[k]
            for level in range(1, levels):
                ahead, total = values[level * width : (level + 1) * width], 0.0
                for c in range(width):
                    total += chances[c] * ahead[c]
                worth[s, level] = total
        share = 1 / max(done - rounds // 2, 1)
        value_change = policy_change = largest = 0.0
        for s in range(count):
            own, best, total = s // width, -inf, 0.0
            for level in range(levels):
                reply[level] = (worth[s, level] - outlay[s, level]) / scale
                best = max(best, reply[level])
                centre[s, level] += share * (worth[s, level] - centre[s, level])
            for level in range(levels):
                reply[level] = exp(reply[level] - best) if level and level != own else 0.0
                total += reply[level]
            fixed, spread = (adjustment, adjustment_sd) if own else (entry, entry_sd)
            moving, gain = _option((scale * (best + log(total)) - fixed - worth[s, own]) / spread)
            staying = worth[s, own] + spread * gain
            leaving, gain = _option((scrap - staying) / scrap_sd) if own else (0.0, 0.0)
            value = profit[s] + staying + scrap_sd * gain
            value_change = max(value_change, abs(value - values[s]))
            values[s], largest = value, max(largest, abs(value))
            for level in range(levels):
                chance = 1 - moving if level == own else moving * reply[level] / total
                change = (1 - leaving) * chance + leaving * (level == 0) - policy[s, level]
                policy[s, level] += weight * change
                policy_change = max(policy_change, abs(change))
        if value_change < tolerance * largest and policy_change < tolerance:
            return True, worth
    return False, centre
