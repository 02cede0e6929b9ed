"""Deviations that last for ever, each valued by its own paths or by its own linear solve."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.industry.quality_ladder.game import success_chance
from iolab.dgp.numerics.chains import MarkovChain
from iolab.estimators.industry.quality_ladder.shared.first_stage import LadderPlay, Matrix
from iolab.estimators.industry.quality_ladder.shared.forward import LadderSimulator


class Deviations:
    """One firm's exact values under any policy, as coefficients of (1, xi, kappa, kappa_e)."""

    def __init__(self, play: LadderPlay) -> None:
        self.play, self.inside = play, play.own > 0
        failed, succeeded = (play.industry.discount * each for each in play.matrices())
        self.entering = failed[~self.inside][:, self.inside]
        self.failed = failed[self.inside][:, self.inside]
        self.rise = succeeded[self.inside][:, self.inside] - self.failed

    def following(self, investment: Array, cutoff: Array) -> tuple[Matrix, Array]:
        """The discounted transition and the flows, for policies on the incumbents' cells."""
        out, success = np.exp(-cutoff), success_chance(self.play.technology[0], investment)
        transition = (1 - out)[:, None] * (self.failed + success[:, None] * self.rise)
        profit = self.play.industry.profit[:, 1:].ravel()
        flows = profit, -investment * (1 - out), (1 + cutoff) * out, 0 * out
        return transition, np.column_stack(flows)

    def incumbent(self, investment: Array, cutoff: Array) -> Array:
        """(incumbents' cells, 4), for policies on those cells."""
        transition, flows = self.following(investment, cutoff)
        return MarkovChain(transition).present_value(flows)


def entrant(entering: Array, cutoff: Array) -> Array:
    """(..., 4): a potential entrant's value, where a place in the market is worth `entering`."""
    out = np.exp(-cutoff)
    terms = (1 - out)[..., None] * entering
    terms[..., 3] = (1 + cutoff) * out - 1
    return terms


@dataclass(frozen=True)
class LadderInequalities:
    """Rows of coefficients and their weights: g, incumbents' values and the values of entering."""

    gaps: tuple[Array, Array]
    values: tuple[Array, Array]
    entering: tuple[Array, Array]


def simulated(simulator: LadderSimulator, shocks: Array, rng: Generator) -> LadderInequalities:
    play, own = simulator.play, simulator.own
    investment, cutoff = play.investment, play.cutoff
    starts, empties = (_draw_cells(play, these, len(shocks), rng) for these in (own > 0, own == 0))
    gaps, values, entering = [], [], []
    for start, empty, shock in zip(starts, empties, shocks, strict=True):
        draws = simulator.draw(rng)
        values.append(simulator.value(start, investment, cutoff, draws))
        entering.append(simulator.value(empty, investment, cutoff, draws))
        entry = entrant(entering[-1], cutoff[empty])
        for more, later in (np.exp(shock), np.exp(-shock)):
            gaps.append(values[-1] - simulator.value(start, investment * more[own], cutoff, draws))
            gaps.append(values[-1] - simulator.value(start, investment, cutoff * later[own], draws))
            gaps.append(entry - entrant(entering[-1], cutoff[empty] * later[0]))
    weights = play.seen @ (own > 0), play.seen @ (own > 0), play.seen @ (own == 0)
    return LadderInequalities(
        (np.array(gaps), np.tile(weights, 2 * len(shocks))),
        (np.array(values), np.ones(len(values))),
        (np.array(entering), play.active[empties]),
    )


def _draw_cells(play: LadderPlay, these: Array, count: int, rng: Generator) -> Array:
    """Cells as often as the sample has them, spread evenly by own rung and profit."""
    order = np.lexsort((play.industry.profit.ravel(), play.own))
    cumulative = np.cumsum((play.seen * these)[order])
    points = (rng.permutation(count) + rng.random(count)) / count
    return order[np.searchsorted(cumulative, points * cumulative[-1], side="right")]


def solved(play: LadderPlay, shocks: Array) -> LadderInequalities:
    require_memory(600.0 * len(shocks) * len(play.seen), "the inequalities")
    firm = Deviations(play)
    inside, own = firm.inside, play.own[firm.inside]
    investment, staying, joining = (
        play.investment[inside],
        play.cutoff[inside],
        play.cutoff[~inside],
    )
    values = firm.incumbent(investment, staying)
    entering, gaps = firm.entering @ values, []
    for more, later in np.exp([*shocks, *-shocks]):
        gaps.append(values - firm.incumbent(investment * more[own], staying))
        gaps.append(values - firm.incumbent(investment, staying * later[own]))
        gaps.append(entrant(entering, joining) - entrant(entering, joining * later[0]))
    weights = np.concatenate([play.seen[inside], play.seen[inside], play.seen[~inside]])
    return LadderInequalities(
        (np.concatenate(gaps), np.tile(weights, 2 * len(shocks))),
        (values, play.seen[inside]),
        (entering, play.stayed[~inside]),
    )
