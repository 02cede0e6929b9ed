"""The ladder's costs, if firms play an oblivious equilibrium (Weintraub, Benkard and Van Roy 2008).

The sample's share of slots on each rung estimates the long-run average state that an oblivious
firm replies to. Its problem is then one agent's, on its own rung, and is solved at each trial of
the costs until it predicts the sample's total investment, exits and entries. No step lists the
industry's states, so there may be hundreds of firms.

`error_bound` is the authors' (2010) bound at the oblivious equilibrium of the estimates: at most
what share of its value a firm would gain by watching its rivals. It has no standard error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.quality_ladder.game import Industry, Ladder
from iolab.dgp.industry.quality_ladder.oblivious import oblivious, profit_against, respond
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import outer_product
from iolab.estimators.industry.quality_ladder.euler import NAMES
from iolab.estimators.industry.quality_ladder.shared.markets import LadderMarkets, fit_technology

_STEP = 1e-6


@dataclass(frozen=True)
class ObliviousMoments:
    """The costs at which an oblivious firm invests, exits and enters as much as the data's."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = LadderMarkets.of(sample)
        if markets.industry.shock != "own":
            raise DataError("oblivious equilibrium has no common shock: it needs known.shock=own")
        values, influence, shares = estimates(markets)
        ladder = Ladder(markets.industry, *values[5:], *values[:3])
        bound = oblivious(ladder, shares, tolerance=1e-7).error_bound(rng)
        found = Estimate.of(NAMES, values, outer_product(influence), notes=markets.notes)
        return found.plus(Estimate({"error_bound": bound}))


def estimates(markets: LadderMarkets) -> tuple[Array, Array, Array]:
    """The estimates of `NAMES`, their influence by cluster, and the share of each rung."""
    technology, technology_error = fit_technology(markets)
    lanes, inside, active = markets.industry.rungs + 1, markets.rungs > 0, markets.following > 0
    keys = markets.cluster[:, None] * lanes + markets.rungs
    counts = np.bincount(keys.ravel(), minlength=(markets.cluster[-1] + 1) * lanes)
    counts = counts.reshape(-1, lanes)
    events = [each.sum(axis=1) for each in (markets.investment, inside & ~active, ~inside & active)]
    totals, slots = np.hstack([markets.totals(np.column_stack(events)), counts]), counts.sum(axis=1)
    means = totals.sum(axis=0) / slots.sum()
    errors = np.hstack([technology_error, (totals - slots[:, None] * means) / slots.sum()])
    values, slope = match(markets.industry, np.append(technology, means))
    influence = np.hstack([errors @ slope.T, technology_error])
    return np.append(values, technology), influence, means[3:]


def match(industry: Industry, facts: Array) -> tuple[Array, Array]:
    """The costs, firm value and entry cost paid, and their derivatives in the `facts`.

    Those are a, delta, then per slot: investment, exits, entries and the share of each rung.
    """
    last = None

    def profit_at(facts: Array) -> Array:
        return profit_against(industry, (industry.firms - 1) * facts[6:])

    def predict(logs: Array, facts: Array, profit: Array) -> Array:
        """Three gaps from the data, and the two targets."""
        nonlocal last
        ladder, shares = Ladder(industry, *facts[:2], *np.exp(logs)), facts[5:]
        policy = respond(ladder, profit, last)
        last, active = policy.value, policy.active
        events = shares @ (active * policy.investment), shares[1:] @ (1 - active[1:])
        gaps = np.array([*events, shares[0] * active[0]]) / facts[2:5] - 1
        value = shares @ policy.value / shares[1:].sum()
        return np.array([*gaps, value, ladder.entry_paid(policy.continuation[0])])

    def with_slope(logs: Array) -> tuple[Array, Array]:
        level = predict(logs, facts, profit)
        moved = [predict(logs + step, facts, profit) for step in _STEP * np.eye(3)]
        return level, (moved - level).T / _STEP

    def criterion(logs: Array) -> tuple[float, Array, Array]:
        if np.abs(logs - start).max() > 10:
            return np.inf, logs, np.eye(3)
        gap, slope = (each[:3] for each in with_slope(logs))
        return gap @ gap / 2, slope.T @ gap, slope.T @ slope

    # A start at which firms invest, exit and enter, since a corner would give no slope.
    profit = profit_at(facts)
    forever = facts[5:] @ profit / (1 - industry.discount)
    usual = np.array([facts[0] * np.diff(profit[1:]).max() / 2 + 1e-300, forever / 3, forever])
    # The further starts allow for returns to investment that have run low.
    eager = usual / [(1 + facts[0] * facts[2]) ** 2, 1, 1]
    for start in np.log([usual, eager, eager / [1, 5, 5], eager * [1, 5, 5]]):
        if (found := newton(criterion, start, tolerance=1e-20)).value < 1e-16:
            break
    else:
        raise NotConverged("no positive costs match the investment, exit and entry in the data")
    logs, (level, by_logs) = found.x, with_slope(found.x)
    steps = _STEP * np.where(facts > 0, facts, 1.0)
    moved = [
        predict(logs, other, profit if k < 6 else profit_at(other))
        for k, other in enumerate(facts + np.diag(steps))
    ]
    by_facts = (moved - level).T / steps
    response = -np.linalg.solve(by_logs[:3], by_facts[:3])
    slope = np.vstack([np.exp(logs)[:, None] * response, by_facts[3:] + by_logs[3:] @ response])
    return np.append(np.exp(logs), level[3:]), slope
