"""Bajari, Benkard and Levin (2007, section 6.2): no firm gains by changing its policy.

A firm that invests x and exits when its scrap value exceeds kappa t, against rivals who play as
in the data, collects each period

    profit - xi x (1 - e^-t) + kappa (1 + t) e^-t,

and an entrant who enters when its cost is below kappa_e t gets (1 - e^-t) C less kappa_e times
1 - (1 + t) e^-t. Values are thus linear in the costs. With g the value of the observed policy
less that of an alternative, the estimate minimises the mean of min(g, 0)^2 over alternatives and
over the states in the sample.

Alternatives multiply x or t by random factors: a shift added to a zero investment would be
feasible in one direction only (see also Srisuma 2013). Each is simulated from one state of the
sample, on the same draws as the observed policy. Without `paths`, values are the simulation's
limit, from a linear solve, and each alternative is tried from every state. Only alternatives as
small as the first stage's error then bind, so their sizes should spread widely.
"""

from dataclasses import dataclass
from math import ceil, inf, log

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.quality_ladder.game import COSTS, success_chance
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.violations import least_violation
from iolab.estimators.industry.quality_ladder.euler import NAMES
from iolab.estimators.industry.quality_ladder.shared.first_stage import (
    LadderFirstStage,
    LadderPlay,
    require_small,
)
from iolab.estimators.industry.quality_ladder.shared.forward import LadderSimulator
from iolab.estimators.industry.quality_ladder.shared.markets import LadderMarkets, fit_technology

_NEGLIGIBLE = 0.002
SIMULATION_NOISE = (
    "with simulated paths, bootstrap standard errors may be a fifth too small; "
    "prefer exact values (paths=null) where the states are few enough"
)


class Deviations:
    """One firm's exact values under any policy, as coefficients of (1, xi, kappa, kappa_e)."""

    def __init__(self, play: LadderPlay) -> None:
        self.play, self.inside = play, play.own > 0
        failed, succeeded = (play.industry.discount * each for each in play.matrices())
        self.entering = failed[~self.inside][:, self.inside]
        self.failed = failed[self.inside][:, self.inside]
        self.rise = succeeded[self.inside][:, self.inside] - self.failed

    def incumbent(self, investment: Array, cutoff: Array) -> Array:
        """(incumbents' cells, 4), for policies on those cells."""
        out, success = np.exp(-cutoff), success_chance(self.play.technology[0], investment)
        transition = (1 - out)[:, None] * (self.failed + success[:, None] * self.rise)
        profit = self.play.industry.profit[:, 1:].ravel()
        flows = profit, -investment * (1 - out), (1 + cutoff) * out, 0 * out
        return MarkovChain(transition).present_value(np.column_stack(flows))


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


@dataclass(frozen=True)
class BBL:
    """Bajari, Benkard and Levin's inequalities: no firm gains by another policy."""

    paths: int | None = option(
        500, "simulated paths from each start; null takes their limit", (1, inf)
    )
    horizon: int | None = option(
        None, "periods in a path; null is 80, or more for patient firms", (2, inf)
    )
    perturbations: int = option(
        80, "random changes of policy, each giving six alternatives", (2, 100_000)
    )
    scale: float = option(
        0.3, "largest sd of the log of the factor that changes a policy", (1e-4, 2)
    )
    spread: float = option(1.0, "that largest sd over the smallest", (1, 1e4))
    smoothing: float = option(
        100.0, "observations from a logit added to each state's exits or entries", (1e-6, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)

    def periods(self, discount: float) -> int:
        """By default a path ends only once what follows it has a negligible weight."""
        return self.horizon or max(80, ceil(log(_NEGLIGIBLE) / log(discount)))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = LadderMarkets.of(sample)
        if self.paths is None:
            require_small(markets.industry)
        first = LadderFirstStage.of(markets, fit_technology(markets)[0], self.smoothing)
        return Estimate(notes=markets.left_out).plus(self.second_stage(first.play, rng))

    def second_stage(self, play: LadderPlay, rng: Generator) -> Estimate:
        # An incumbent's log factors, for x and for t, depend on its rung; an entrant's is at 0.
        sizes = self.scale / self.spread ** np.linspace(0, 1, self.perturbations)
        shocks = sizes[:, None, None] * rng.standard_normal(
            (len(sizes), 2, play.industry.rungs + 1)
        )
        discount, notes = play.industry.discount, []
        if self.paths is None:
            found = _solved(play, shocks)
            if self.horizon:
                notes.append("horizon is not used, since exact values have no paths")
        else:
            periods = self.periods(discount)
            found = _simulated(LadderSimulator(play, self.paths, periods), shocks, rng)
            if (left := discount**periods) > 10 * _NEGLIGIBLE:
                notes.append(
                    f"paths of {periods} periods leave out up to {left:.0%} of a firm's value, "
                    "which biases the costs down; set horizon=null"
                )
            notes.append(SIMULATION_NOISE)
        gaps, weights = found.gaps
        losses = np.roll(gaps, -1, axis=1) * np.sqrt(weights)[:, None]  # profit goes last
        costs, _ = least_violation(losses[weights > 0], COSTS)
        if (costs <= 0).any():
            raise NotConverged("the inequalities are best met by a cost that is not positive")
        theta, ladder = np.append(1, costs), play.ladder(costs)
        value = np.average(found.values[0] @ theta, weights=found.values[1])
        paid = np.average(ladder.entry_paid(found.entering[0] @ theta), weights=found.entering[1])
        return Estimate.of(
            NAMES, np.array([*costs, value, paid, *play.technology]), notes=tuple(notes)
        )


def _simulated(simulator: LadderSimulator, shocks: Array, rng: Generator) -> LadderInequalities:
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


def _solved(play: LadderPlay, shocks: Array) -> LadderInequalities:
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
