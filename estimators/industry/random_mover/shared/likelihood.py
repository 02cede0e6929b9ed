"""The likelihood of the random-mover game, in which nobody sees who had the move and let it pass.

    Pr(action a by one of m firms at a level) = rho m P_a
    Pr(nothing happens) = 1 - rho sum_firms (1 - P_idle)

The search runs over the weights (1, costs) / scale, in which payoffs are linear. The
likelihood rises as an action that nobody took grows dearer, so that action is priced out.
"""

from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.random_mover.game import PARAMETERS, rescaled
from iolab.dgp.industry.random_mover.states import IDLE
from iolab.estimators.base import Z_95, Estimate
from iolab.estimators.core.mle import Contributions, Likelihood, maximize_likelihood
from iolab.estimators.industry.random_mover.shared.history import MoverHistory

Intervals = Literal["delta", "fieller"]
PROHIBITIVE = 1e9
MOST_SOLVES = 200  # a search takes about 20, but thousands where there is no maximum
NO_SCALE = "profit has no detectable effect on firms' moves, so costs have no scale in money"


def contributions(history: MoverHistory, myopic: bool) -> Contributions:
    game, states = history.game, history.game.states
    quiet = states.action[history.option] == IDLE
    state = states.state[states.owner[history.option[quiet]]]
    idle = history.period[quiet, None], states.option[state, :, IDLE, 0]
    turns = game.recognition * np.c_[np.ones(len(state)), states.counts[state]]  # 0 if no firm
    unused = np.maximum(1 - turns.sum(axis=1), 0)
    recognised = np.log(game.recognition * states.movers[history.option])

    def evaluate(weights: Array) -> tuple[Array, Array]:
        logs = game.solve(weights, myopic).log_probabilities
        rows, passed = logs[history.period, history.option], logs[idle]
        rows[:, 0] += recognised
        shares = turns * np.exp(passed[..., 0])
        total = unused + shares.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # the search rejects such a point
            rows[quiet] = np.einsum("cl,clk->ck", shares / total[:, None], passed)
            rows[quiet, 0] = np.log(total)
        return rows[:, 0], rows[:, 1:]

    return evaluate


@dataclass(frozen=True, eq=False)
class MoverPeak:
    """The likelihood's maximum. A weight that is held at `PROHIBITIVE` has no variance."""

    weights: Array
    covariance: Array
    scores: Array
    log_likelihood: float
    failure: str


def maximize(history: MoverHistory, myopic: bool) -> MoverPeak:
    """Errors come from the scores' outer product.

    Each period's score has mean zero given the past, so one long industry needs no clusters.
    """
    free = ~np.isin(PARAMETERS, list(history.never_paid))
    names = [name for name in PARAMETERS if name not in history.never_paid]

    def whole(some: Array) -> Array:
        weights = np.full(len(free), PROHIBITIVE)
        weights[free] = some
        return weights

    def search(myopic: bool, start: Array) -> Likelihood:
        evaluate, solves = contributions(history, myopic), count()

        def restricted(some: Array) -> tuple[Array, Array]:
            if next(solves) == MOST_SOLVES:
                raise NotConverged(
                    f"no maximum in {MOST_SOLVES} solutions of the game: with few moves, the "
                    "likelihood may rise as shock_scale falls to 0"
                )
            values, scores = evaluate(whole(some))
            return values, scores[:, free]

        return maximize_likelihood(restricted, start, history.count)

    start, found = np.zeros(len(names)), None
    with suppress(NotConverged) if not myopic else nullcontext():
        found = search(myopic, start)
    if found is None or (found.failure and not myopic):
        found = search(myopic, search(True, start).estimates)
    spread = np.eye(len(free))[free]
    covariance = spread.T @ found.covariance("bhhh", names) @ spread
    weights = whole(found.estimates)
    failure = found.failure or _unsound(weights, np.sqrt(covariance.diagonal()))
    return MoverPeak(weights, covariance, found.scores @ spread, found.log_likelihood, failure)


def _unsound(weights: Array, errors: Array) -> str:
    """Why these weights give no costs in money, if they do not."""
    if errors[2:].max() > 1e3:  # sunk costs are in units of the shocks
        name = PARAMETERS[2 + errors[2:].argmax()]
        return f"the search ran away: the likelihood is flat in '{name}'"
    if weights[0] < -Z_95 * errors[0]:
        return "firms appear to avoid profit, so shock_scale has no positive estimate"
    return NO_SCALE if weights[0] <= 0 else ""


def targets(history: MoverHistory, weights: Array, myopic: bool) -> tuple[list[str], Array]:
    """Costs in money and the counterfactuals. A row is a value and its derivatives in `weights`."""
    game, money = history.game, rescaled(weights)
    slopes = np.c_[-money, np.eye(len(money))[:, 1:]] / weights[0]
    rows = dict(zip(PARAMETERS, np.c_[money, slopes], strict=True))
    play = game.solve(weights, myopic)
    if "merger_cost" not in history.never_paid:
        banned = game.without_mergers.solve(weights, myopic)
        rows["ban_effect"] = game.ban_effect(play, banned, *history.beginnings)
    if not myopic and game.states.counts[history.beginnings[1]].any():
        rows["firm_value"] = game.firm_value(play, weights, *history.beginnings)
    names = [name for name in rows if name not in history.never_paid]
    return names, np.array([rows[name] for name in names])


def fieller(values: Array, covariance: Array) -> Array:
    """(values, 2): intervals for ratios to the weight on profit, whose inverse is the first value.

    With r that weight's relative error, the distances d that a t-test accepts (Fieller 1954) have
    d^2 <= z^2 Var(estimate + d r). They have no bound if the weight is not significant.
    """
    own, joint = Z_95**2 * covariance.diagonal(), -(Z_95**2) * covariance[0] / values[0]
    if (room := 1 - own[0] / values[0] ** 2) <= 0:
        ends = np.tile([-np.inf, np.inf], (len(values), 1))
        ends[0, 0] = values[0] / (1 + np.sqrt(1 - room))
        return ends
    half = np.sqrt(joint**2 + room * own)
    return values[:, None] - np.c_[joint + half, joint - half] / room


def report(
    history: MoverHistory,
    peak: MoverPeak,
    names: list[str],
    values: Array,
    covariance: Array,
    intervals: Intervals,
) -> Estimate:
    unbounded = values[0] <= Z_95 * np.sqrt(covariance[0, 0])
    if unbounded and intervals == "delta":
        return Estimate.of((), np.zeros(0), failure=NO_SCALE)
    warnings = tuple(
        f"the data show no {what}, so {name} is taken to be prohibitive and has no estimate"
        for name, what in history.never_paid.items()
    )
    statistics = {"log_likelihood": peak.log_likelihood}
    fit = Estimate.of(names, values, covariance, statistics=statistics, warnings=warnings)
    if intervals == "delta":
        return fit
    ends = zip(names, fieller(values, covariance), strict=True)
    fit = replace(fit, intervals={name: (a, b) for name, (a, b) in ends if name != "ban_effect"})
    if unbounded:
        warning = (
            "profit has no detectable effect on firms' moves, so costs' intervals have no bound"
        )
        return replace(fit, warnings=(*warnings, f"{warning} and their standard errors mislead"))
    return fit


def estimate(history: MoverHistory, myopic: bool, intervals: Intervals = "delta") -> Estimate:
    """Costs in money and the effect of a merger ban, where the rules of the game are known."""
    peak = maximize(history, myopic)
    if peak.failure:
        return Estimate.of((), np.zeros(0), failure=peak.failure)
    names, table = targets(history, peak.weights, myopic)
    covariance = table[:, 1:] @ peak.covariance @ table[:, 1:].T
    return report(history, peak, names, table[:, 0], covariance, intervals)
