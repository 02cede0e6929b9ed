"""The compiled loops of `bertrand`: choice probabilities and the zeta-markup, market by market.

Without nests there is one nest, and rho is zero.
"""

from math import factorial

import numpy as np
from numba import njit

from iolab.dgp.base import Array

_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
_SHORT = 1 / 16  # a move in utility within which the series below is exp to the last digit
_SERIES = tuple(1 / factorial(power) for power in range(8, -1, -1))
_MOST_DRIFT = 10.0  # of utilities, before their odds are tabulated afresh


@_compiled
def _tabulate(utilities: Array, nests: Array, rho: float) -> tuple[Array, Array, Array]:
    """Exponentials that cannot overflow, and each consumer's best utility.

    A product's odds are exp((utility - its nest's best) / (1 - rho)). A nest's lift is
    exp(its best - the best), and the last row of lifts is the outside good's.
    """
    products, consumers = utilities.shape
    count = 0
    for j in range(products):
        count = max(count, nests[j] + 1)
    odds, lifts = np.empty((products, consumers)), np.empty((count + 1, consumers))
    best = np.empty(consumers)
    for i in range(consumers):
        best[i] = lifts[count, i] = 0.0
        for g in range(count):
            lifts[g, i] = -1e300
    for j in range(products):
        g = nests[j]
        for i in range(consumers):
            lifts[g, i], best[i] = max(lifts[g, i], utilities[j, i]), max(best[i], utilities[j, i])
    for j in range(products):
        g = nests[j]
        for i in range(consumers):
            odds[j, i] = np.exp((utilities[j, i] - lifts[g, i]) / (1 - rho))
    for g in range(count + 1):
        for i in range(consumers):
            lifts[g, i] = np.exp(lifts[g, i] - best[i])
    return odds, lifts, best


@_compiled
def _choices(
    odds: Array, lifts: Array, nests: Array, rho: float, chosen: Array, within: Array
) -> Array:
    """Fill in P and P|nest. Returns the sum of the nests' weights, the outside good's included."""
    (products, consumers), count = odds.shape, len(lifts) - 1
    totals, weights = np.empty((count, consumers)), np.empty((count, consumers))
    everything = np.empty(consumers)
    for i in range(consumers):
        everything[i] = lifts[count, i]
    for g in range(count):
        for i in range(consumers):
            totals[g, i] = 1e-300
        for j in range(products):
            for i in range(consumers if nests[j] == g else 0):
                totals[g, i] += odds[j, i]
        for i in range(consumers if rho else 0):
            weights[g, i] = np.exp((1 - rho) * np.log(totals[g, i]))
        for i in range(consumers):
            weights[g, i] = lifts[g, i] * (weights[g, i] if rho else totals[g, i])
            everything[i] += weights[g, i]
    for g in range(count):
        for i in range(consumers):
            weights[g, i], totals[g, i] = weights[g, i] / everything[i], 1 / totals[g, i]
    for j in range(products):
        g = nests[j]
        for i in range(consumers):
            within[j, i] = odds[j, i] * totals[g, i]
            chosen[j, i] = within[j, i] * weights[g, i]
    return everything


@_compiled
def all_choices(
    utilities: Array, nests: Array, rho: float, starts: Array
) -> tuple[Array, Array, Array]:
    """P and P|nest (rows, consumers), and inclusive values (markets, consumers)."""
    chosen, within = np.empty(utilities.shape), np.empty(utilities.shape)
    inclusive = np.empty((len(starts) - 1, utilities.shape[1]))
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        odds, lifts, best = _tabulate(utilities[a:b], nests[a:b], rho)
        everything = _choices(odds, lifts, nests[a:b], rho, chosen[a:b], within[a:b])
        for i in range(len(best)):
            inclusive[t, i] = best[i] + np.log(everything[i])
    return chosen, within, inclusive


@_compiled
def zeta_iteration(
    prices: Array,
    costs: Array,
    ownership: Array,
    utilities: Array,
    slopes: Array,
    place: Array,
    weights: Array,
    nests: Array,
    rho: float,
    starts: Array,
) -> int:
    """Move `prices` and `utilities` to the equilibrium; count the markets where none is found.

    Most steps are short, and then multiply the odds by a series, which costs far less than exp.
    """
    failed, consumers, sharpness = 0, utilities.shape[1], 1 / (1 - rho)
    for t in range(len(starts) - 1):
        a, size = starts[t], starts[t + 1] - starts[t]
        current, nest, steps = utilities[a : a + size], nests[a : a + size], np.empty(size)
        chosen, within = np.empty(current.shape), np.empty(current.shape)
        odds, lifts, _ = _tabulate(current, nest, rho)
        settled, steepest, drift = False, 0.0, 0.0
        for j in range(size):
            for i in range(consumers):
                steepest = max(steepest, abs(sharpness * slopes[place[a + j], i]))
        for _ in range(5000):
            _choices(odds, lifts, nest, rho, chosen, within)
            settled, total, longest = True, 0.0, 0.0
            for j in range(size):
                steps[j] = 0.0
                if current[j, 0] == -np.inf:
                    continue
                share = own = cross = 0.0
                at = place[a + j]
                for i in range(consumers):
                    share += weights[t, i] * chosen[j, i]
                    own += weights[t, i] * slopes[at, i] * chosen[j, i]
                own *= sharpness
                for k in range(size):
                    if ownership[a + j, k] != 0:
                        nested, gamma = rho * sharpness if nest[j] == nest[k] else 0.0, 0.0
                        for i in range(consumers):
                            pull = chosen[k, i] + nested * within[k, i]
                            gamma += weights[t, i] * slopes[at, i] * chosen[j, i] * pull
                        cross += ownership[a + j, k] * (prices[a + k] - costs[a + k]) * gamma
                zeta = (cross - share) / (own * ownership[a + j, j])
                steps[j] = costs[a + j] + zeta - prices[a + j]
                # The first-order condition over the share has no units. A rising demand curve
                # satisfies it too, at a minimum of profit.
                small = abs(steps[j]) <= 1e-12 * abs(share / own) + 1e-15 * abs(prices[a + j])
                settled = settled and small and own < 0
                total, longest = total + steps[j], max(longest, steepest * abs(steps[j]))
            for j in range(size):
                at, step = place[a + j], steps[j]
                prices[a + j] += step
                for i in range(consumers):
                    move, series = slopes[at, i] * step, 0.0
                    for coefficient in _SERIES:
                        series = series * (sharpness * move) + coefficient
                    current[j, i] += move
                    odds[j, i] *= series
            if settled or not np.isfinite(total):
                break
            drift += longest
            if longest > _SHORT or drift > _MOST_DRIFT:
                odds, lifts, _ = _tabulate(current, nest, rho)
                drift = 0.0
        failed += not settled
    return failed
