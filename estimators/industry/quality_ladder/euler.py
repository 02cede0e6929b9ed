"""The ladder's costs from the first-order condition for investment, without solving the game.

With exponential scrap values, observed play is worth (Pakes, Ostrovsky and Berry 2007)

    V = profit - xi x + kappa P(exit) + beta T V,       T the transition of a firm that stays,

which is linear in (xi, kappa). Three conditions, each summed over the sample, then give the costs:

    xi = beta (W1 - W0) a / (1 + a x)^2      for firms that invest,
    P(exit) = exp(-C / kappa),               P(enter) = 1 - exp(-C / kappa_e).

Standard errors allow for the estimated policies and technology. V's share of that error comes
from one adjoint solve.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.quality_ladder.game import COSTS
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import outer_product
from iolab.estimators.industry.quality_ladder.shared.first_stage import (
    LadderFirstStage,
    LadderPlay,
    require_small,
)
from iolab.estimators.industry.quality_ladder.shared.markets import LadderMarkets, fit_technology

NAMES = (*COSTS, "firm_value", "entry_paid", "efficiency", "depreciation")
_STEP = 1e-6


def conditions(play: LadderPlay, theta: Array, outlook: Array) -> Array:
    """(if out next period or if active, cells, 5): an observation's moments.

    `theta` is the three costs, the mean firm value and the mean entry cost paid; `outlook` is
    (V, W0, W1).
    """
    (cost, scrap, entry, mean_value, mean_paid), (value, failure, success) = theta, outlook
    efficiency, discount, inside = play.technology[0], play.industry.discount, play.own > 0
    gain = discount * (success - failure)
    continuation = discount * failure + play.success * gain - cost * play.investment
    out = np.exp(-continuation / np.where(inside, scrap, entry))
    paid = play.ladder(theta[:3]).entry_paid
    margin = gain * efficiency * (1 - play.success) ** 2 / cost - 1
    moments = np.zeros((2, len(out), 5))
    moments[1, :, 0] = margin * (play.investment > 0)
    moments[:, :, 1], moments[:, :, 2] = (
        np.array([out - 1, out]) * these for these in (inside, ~inside)
    )
    moments[:, :, 3] = (value - mean_value) * inside
    moments[1, ~inside, 4] = paid(continuation[~inside]) - mean_paid
    return moments


def by_cell(play: LadderPlay, theta: Array, outlook: Array) -> Array:
    """(cells, 5): the sample's sums of the moments."""
    out, active = conditions(play, theta, outlook)
    return out * (play.seen - play.stayed)[:, None] + active * play.stayed[:, None]


@dataclass(frozen=True)
class Euler:
    """Costs from the first-order condition for investment, and the rates of exit and entry."""

    smoothing: float = option(
        100.0, "observations from a logit added to each state's exits or entries", (1e-6, inf)
    )

    foresight: ClassVar[float] = 1.0  # the weight in V of everything after this period's profit

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = LadderMarkets.of(sample)
        values, influence = self.estimates(markets)
        return Estimate.of(NAMES, values, outer_product(influence), notes=markets.notes)

    def estimates(self, markets: LadderMarkets) -> tuple[Array, Array]:
        """The estimates of `NAMES`, and their influence by cluster."""
        require_small(markets.industry)
        technology, technology_error = fit_technology(markets)
        first = LadderFirstStage.of(markets, technology, self.smoothing)
        valuation = EulerValuation(first.play, self.foresight)
        theta = valuation.solve()
        out, active = conditions(first.play, theta, valuation.outlook(theta))
        slope = jacobian(lambda move: valuation.sums(theta * (1 + move)), np.zeros(5)) / theta
        influence = first.of_root(slope, out, active, valuation.slopes(theta), technology_error)
        return np.append(theta, technology), influence


class EulerValuation:
    """The second step, given the play."""

    def __init__(self, play: LadderPlay, foresight: float) -> None:
        self.play, self.ahead = play, foresight * (play.own > 0)
        self.failed, self.succeeded = play.matrices()
        staying = self.failed + play.success[:, None] * (self.succeeded - self.failed)
        self.chain = MarkovChain(self.ahead[:, None] * staying, play.industry.discount)
        flows = -self.ahead * play.investment, self.ahead * (1 - play.active)
        terms = self.chain.present_value(np.column_stack([play.industry.profit.flat, *flows]))
        self.terms = np.array([terms, self.failed @ terms, self.succeeded @ terms])

    def outlook(self, theta: Array) -> Array:
        return self.terms @ np.array([1.0, *theta[:2]])

    def sums(self, theta: Array) -> Array:
        return by_cell(self.play, theta, self.outlook(theta)).sum(axis=0)

    def solve(self) -> Array:
        """The root of the moments, by Newton's method in logarithms."""
        play, inside = self.play, self.play.own > 0
        profit, investing = self.terms[..., 0], play.stayed * (play.investment > 0)
        margin = (profit[2] - profit[1]) * play.technology[0] * (1 - play.success) ** 2
        level = np.average(profit[1], weights=play.seen)
        counts = np.array([investing.sum(), play.seen @ inside, play.seen @ ~inside])
        start = np.log([np.average(np.abs(margin), weights=investing) / 2, level / 4, level])

        def criterion(logs: Array) -> tuple[float, Array, Array]:
            def gaps(at: Array) -> Array:
                return self.sums(np.append(np.exp(at), [0, 0]))[:3] / counts

            with np.errstate(all="ignore"):  # a wild trial step is refused, not an error
                gap, slope = gaps(logs), jacobian(lambda move: gaps(logs + move), np.zeros(3))
                return gap @ gap / 2, slope.T @ gap, slope.T @ slope

        for shift in ([0, 0, 0], [-2, -1, -1], [1, 1, 1], [-2, -3, 0]):
            if (found := newton(criterion, start + shift, tolerance=1e-22)).value < 1e-16:
                break
        else:
            raise NotConverged("no positive costs match the investment, exit and entry in the data")
        costs = np.exp(found.x)
        totals = self.sums(np.append(costs, [0, 0]))[3:]
        return np.append(costs, totals / [counts[1], play.stayed @ ~inside])

    def slopes(self, theta: Array) -> tuple[Array, Array, Array]:
        """The sums' derivatives in each cell's two policies (cells, 5), and in (a, delta)."""
        play, outlook = self.play, self.outlook(theta)
        level, size = by_cell(play, theta, outlook), _STEP * theta[3]
        direct, failure, success = (
            (by_cell(play, theta, outlook + size * unit[:, None]) - level) / size
            for unit in np.eye(3)
        )
        pull = direct + self.failed.T @ failure + self.succeeded.T @ success
        multipliers = self.ahead[:, None] * self.chain.visits(pull)
        later, chance = play.industry.discount * multipliers, play.success[:, None]
        by_active, by_investment, by_technology = play.outlook_slopes(
            outlook[0], failure + later * (1 - chance), success + later * chance
        )

        def lagrangian(**changes: Any) -> Array:
            """At a fixed outlook, where each cell depends on its own policies alone."""
            other = replace(play, **changes)
            future = play.industry.discount * other.success * (outlook[2] - outlook[1])
            future -= theta[1] * other.active + theta[0] * other.investment
            return by_cell(other, theta, outlook) + multipliers * future[:, None]

        base, steps = lagrangian(), _STEP * play.investment
        by_active -= theta[1] * multipliers
        change = lagrangian(investment=play.investment + steps) - base
        by_investment[steps > 0] += change[steps > 0] / steps[steps > 0, None]
        by_investment[steps == 0] = 0.0  # no firm there invests, in any sample
        change = lagrangian(technology=play.technology * [1 + _STEP, 1]) - base
        by_technology[0] += change.sum(axis=0) / (_STEP * play.technology[0])
        return by_active, by_investment, by_technology
