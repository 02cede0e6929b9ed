"""The ladder's symmetric Markov perfect equilibrium, by best replies (Pakes and McGuire 1994).

Gauss-Jacobi replies in every cell to the last sweep's values and policies. Gauss-Seidel goes from
weak structures to strong ones and uses each result at once, which suits an industry that
depreciation and exit move downwards. Neither is a contraction: `damping` is the weight kept on
the old iterate. Where there are several equilibria, the two may find different ones.

Near its limit, Gauss-Seidel's moves keep one direction and shrink geometrically. It then jumps by
the sum of that series (Aitken's extrapolation). Only a plain sweep can end the iteration.

Patient firms need many sweeps, so these go on while their moves shrink. Once they do not, the
damping is raised.
"""

from itertools import count

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.quality_ladder.game import Ladder, LadderPolicy
from iolab.dgp.industry.quality_ladder.kernels import constants_of, sweep

_FIRST_SWEEPS = 5000
_DAMPINGS = (0.5, 0.8, 0.95)


def gauss_jacobi(
    ladder: Ladder, tolerance: float = 1e-10, damping: float = 0.0, max_sweeps: int | None = None
) -> LadderPolicy:
    return _iterate(ladder, False, tolerance, damping, max_sweeps)


def gauss_seidel(
    ladder: Ladder, tolerance: float = 1e-10, damping: float = 0.0, max_sweeps: int | None = None
) -> LadderPolicy:
    return _iterate(ladder, True, tolerance, damping, max_sweeps)


def _iterate(
    ladder: Ladder, in_place: bool, tolerance: float, damping: float, max_sweeps: int | None
) -> LadderPolicy:
    """Sweep until no chance moves by `tolerance`, nor any value by that share of the largest.

    At the start every firm expects today's profit for ever, and rivals that stand still.
    """
    industry, constants = ladder.industry, constants_of(ladder)
    states, profit = industry.states, industry.profit
    old = np.zeros((3, len(profit), industry.rungs + 2))
    old[0, :, 1:-1], old[1, :, 1:] = profit[:, 1:] / (1 - industry.discount), 1.0
    old[0, :, 0], old[0, :, -1] = old[0, :, 1], old[0, :, -2]
    new = old if in_place else old.copy()
    scenarios = np.array(industry.scenarios(ladder.depreciation), dtype=float)
    tables = profit, states.rivals, states.without, states.joined, states.offsets, scenarios
    trail: list[Array] = []
    stronger = [each for each in _DAMPINGS if each > damping]
    review, least, record = _FIRST_SWEEPS, np.inf, np.inf
    for done in count() if max_sweeps is None else range(max_sweeps):
        values, chances = sweep(
            old, new, *tables, industry.entry_rung, constants, in_place, 1.0 - damping
        )
        old, new = new, old
        if not np.isfinite(largest := old[0].max()):
            break
        if chances <= tolerance and values <= tolerance * largest:
            value, active, success = old[:, :, :-1].copy()
            value[:, 0] = 0.0
            continuation = value - profit - ladder.scrap_value * (1 - active)
            # Entry that is certain to sixteen digits leaves only a floor for its value.
            continuation[:, 0] = -ladder.entry_cost * np.log(np.maximum(1 - active[:, 0], 1e-16))
            return LadderPolicy(
                value, continuation, active, success / (1 - success) / ladder.efficiency
            )
        least = min(least, max(chances, values / largest))
        if done == review:
            if not least < record / 2:
                if not stronger:
                    break
                damping, least = stronger.pop(0), np.inf
            # Time for an error to fall by e^3, were discounting all that wore it down.
            review += int(3 / (1 - max(industry.discount, 0.99)) / (1 - damping))
            least, record = np.inf, least
        if in_place and done % 8 >= 5:  # a jump's side effects get five sweeps to die out
            if len(trail) < 2:
                trail.append(old.copy())
            else:
                _extrapolate(trail.pop(0), trail.pop(), old)
    raise NotConverged(
        f"best replies had not settled on an equilibrium after {done + 1:,} sweeps; "
        "more damping, such as dgp.damping=0.5, may stop them cycling"
    )


def _extrapolate(first: Array, second: Array, tables: Array) -> None:
    """Add all later moves to `tables`, if the values' last two were in line and shrinking."""
    earlier, later = second[0] - first[0], tables[0] - second[0]
    before, cross, after = (earlier**2).sum(), (earlier * later).sum(), (later**2).sum()
    if 0 < cross < 0.98 * before and cross**2 > 0.99 * before * after:
        tables += (tables - second) * ((cross - after) / (before - 2 * cross + after))
        tables[1:].clip(0.0, 1.0, out=tables[1:])
