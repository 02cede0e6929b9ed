"""Every Bayesian Nash equilibrium of two firms' entry game with private shocks.

Firm j enters with probability F(z_j), where z_j = profit_j - loss_j F(z_rival). Substituting
for the rival leaves one equation, z = R(z). The logistic and normal F have negative Schwarzian
derivatives, and so has R; its slope therefore has one peak, and R(z) - z at most three
monotone stretches. Bracketing a root in each finds all the equilibria, unstable ones included.
"""

import math

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.numerics.shocks import ShockName

Game = tuple[float, float, float, float, bool]  # two profits, two losses, and whether F is logistic


@njit(cache=True)
def _chance(z: float, logit: bool) -> float:
    return 1 / (1 + math.exp(min(-z, 700.0))) if logit else 0.5 * math.erfc(-z / math.sqrt(2))


@njit(cache=True)
def _log_density(z: float, logit: bool) -> float:
    if logit:
        return -abs(z) - 2 * math.log1p(math.exp(-abs(z)))
    return -0.5 * (z * z + math.log(2 * math.pi))


@njit(cache=True)
def _curve(z: float, game: Game, slope: np.bool_) -> float:
    """R(z) - z, or with `slope` the logarithm of R'(z)."""
    profit, rival_profit, loss, rival_loss, logit = game
    rival = rival_profit - rival_loss * _chance(z, logit)
    if slope:
        return math.log(loss * rival_loss) + _log_density(z, logit) + _log_density(rival, logit)
    return profit - loss * _chance(rival, logit) - z


@njit(cache=True)
def _crossing(positive: float, negative: float, game: Game, slope: np.bool_) -> float:
    """Where the curve changes sign, to rounding error, by Chandrupatla's (1997) method.

    a is the newest point, b the bracket's other end, and c the point that a replaced. A step
    interpolates the inverse through the three where that is monotone, and otherwise bisects.
    """
    a, b, step = positive, negative, 0.5
    at_a, at_b = _curve(a, game, slope), _curve(b, game, slope)
    if at_a <= 0 or at_b >= 0:
        return a if at_a <= 0 else b
    while True:
        new = a + step * (b - a)
        at_new = _curve(new, game, slope)
        if (at_new > 0) == (at_a > 0):
            c, at_c = a, at_a
        else:
            c, at_c, b, at_b = b, at_b, a, at_a
        a, at_a = new, at_new
        precision = 1e-15 * (1 + abs(a))
        if at_a == 0 or not abs(b - a) > 2 * precision:
            return a
        across, rise, step = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b), 0.5
        if rise * rise < across and (1 - rise) * (1 - rise) < 1 - across:
            step = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            step += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
        least = precision / abs(b - a)
        step = min(max(step, least), 1 - least)


@njit(cache=True)
def _roots(game: Game) -> tuple[float, float, float]:
    profit, _, loss, rival_loss, logit = game
    low, high = profit - max(loss, 0.0), profit - min(loss, 0.0)
    slope, level = np.bool_(True), np.bool_(False)  # each literal would be compiled apart
    if loss * rival_loss * math.exp(2 * _log_density(0.0, logit)) > 1:
        left, right = low, high
        for _ in range(100):
            third = (right - left) / 3
            if third * abs(rival_loss) < 1e-5:  # the peak narrows as the rival's loss grows
                break
            if _curve(left + third, game, slope) < _curve(right - third, game, slope):
                left += third
            else:
                right -= third
        if _curve(left, game, slope) > 0:
            trough, crest = _crossing(left, low, game, slope), _crossing(left, high, game, slope)
            if _curve(trough, game, level) < 0 < _curve(crest, game, level):
                return (
                    _crossing(low, trough, game, level),
                    _crossing(crest, trough, game, level),
                    _crossing(crest, high, game, level),
                )
    root = _crossing(low, high, game, level)
    return root, root, root


@njit(cache=True)
def _solve(profits: Array, losses: Array, logit: bool, indices: Array) -> None:
    for m in range(len(profits)):
        roots = _roots((profits[m, 0], profits[m, 1], losses[m, 0], losses[m, 1], logit))
        for e in range(3):
            indices[m, e, 0] = roots[e]
            indices[m, e, 1] = profits[m, 1] - losses[m, 1] * _chance(roots[e], logit)


def equilibrium_indices(profits: Array, losses: Array | float, shocks: ShockName) -> Array:
    """z as (markets, 3, 2), from firm 1's worst equilibrium to its best.

    `profits` is (markets, 2). The middle of three is unstable; a unique one is repeated.
    """
    profits = np.array(profits, dtype=float, order="C")
    indices = np.empty((len(profits), 3, 2))
    _solve(profits, np.zeros(profits.shape) + losses, shocks == "logit", indices)
    return indices
