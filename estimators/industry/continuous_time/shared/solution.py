"""What estimators do with a solver of the entry game: nest it in a likelihood, and report."""

from collections.abc import Callable
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.continuous_time.chain import JumpProcess
from iolab.dgp.industry.continuous_time.game import ENTRY_COST, VANISHES, ContinuousGame
from iolab.dgp.industry.continuous_time.solver import ContinuousEquilibrium, Solver
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import maximize_likelihood
from iolab.estimators.industry.continuous_time.shared.record import Record

FLAT = 1e3
"""A standard error, in units of the logit shocks, that only a search that ran away leaves."""


def full_solution(
    record: Record,
    solver: Solver,
    contributions: Callable[[JumpProcess], tuple[Array, Array]],
    start: ContinuousEquilibrium,
    notes: tuple[str, ...] = (),
) -> Estimate:
    """Each trial starts from the likeliest equilibrium so far, which keeps to its branch."""
    best, highest = start, -np.inf

    def evaluate(theta: Array) -> tuple[Array, Array]:
        nonlocal best, highest
        if record.impossible(theta[-2:]):
            return record.rejected(theta)
        try:
            play = solver(theta, best.guess(theta))
        except NotConverged:
            return record.rejected(theta)
        values, scores = contributions(play.chain)
        if (total := float(record.count @ values)) > highest:
            best, highest = play, total
        return values, scores

    found = maximize_likelihood(evaluate, start.theta, record.count)
    names, theta = record.game.names, found.estimates
    if found.failure:
        return Estimate.of(names, theta, failure=found.failure)
    covariance, statistics = (
        found.covariance("bhhh", names),
        {"log_likelihood": found.log_likelihood},
    )
    return report(
        record.game, solver, theta, best.guess(theta), covariance, notes, statistics=statistics
    )


def _runaway(game: ContinuousGame, covariance: Array) -> str:
    """The payoff whose error moves a firm's choice beyond all meaning, if there is one."""
    reach = np.ptp(game.profits, axis=(0, 1)) / (game.discount_rate + game.move_rate)
    reach[len(game.firms)] = np.ptp(game.sizes) / (game.discount_rate + game.move_rate)
    reach[: len(game.firms)] *= np.ptp(game.sizes) / np.abs(game.sizes).max()  # an intercept
    reach[ENTRY_COST] = 1.0
    variances = reach**2 * np.abs(covariance.diagonal())
    return "" if variances.max() < FLAT**2 else game.names[variances.argmax()]


def report(
    game: ContinuousGame,
    solver: Solver,
    theta: Array,
    guess: Array,
    covariance: Array,
    notes: tuple[str, ...] = (),
    **others: Any,
) -> Estimate:
    """The estimates, and the outcomes of the equilibrium near `guess`, by the delta method."""
    if name := _runaway(game, covariance):
        failure = f"the search ran away: the likelihood is flat in '{name}'"
        return Estimate.of(game.names, theta, failure=failure)
    rows = dict(zip(game.names, np.c_[theta, np.eye(len(theta))], strict=True))
    try:
        rows |= game.outcomes(solver, solver(theta, guess))
        if "free_entry_effect" not in rows:
            notes = (*notes, f"free_entry_effect is left out: {VANISHES}")
    except NotConverged as error:
        notes = (*notes, f"the long-run outcomes are left out: {error}")
    table = np.array(list(rows.values()))
    covariance = table[:, 1:] @ covariance @ table[:, 1:].T
    return Estimate.of(list(rows), table[:, 0], covariance, notes=notes, **others)
