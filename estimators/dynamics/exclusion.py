"""Abbring and Daljord (2020): the discount factor from an exclusion restriction on payoffs.

Let choice r have a known payoff. For each discount factor b, the choice probabilities then give
every payoff with no functional form (Magnac and Thesmar 2002):

    V = (I - b F_r)^-1 (u_r - log P_r),    u_j(b) = log P_j + V - b F_j V

The restriction is that two states which differ only in an excluded variable pay the same:
R u(b) = 0. We minimise the efficient distance over b, then project u(b) on the features. The
moment is not monotone in b, so the whole range is searched, and rival minima are reported.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import DataError, Unsupported
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.dynamics.nfxp_joint import GRID, with_edge
from iolab.estimators.dynamics.shared.reading import TwoStepAgentEstimator
from iolab.estimators.markov.shared.first_stage import FirstStage, PolicyEstimate
from iolab.estimators.markov.shared.inference import report
from iolab.estimators.markov.shared.problem import Problem

CHI_SQUARED_95 = 3.841


def reference_choice(problem: Problem) -> int:
    model = problem.agent
    free = ~model.features.any(axis=(0, 2)) & model.available.all(axis=0)
    if not free.any():
        raise DataError("exclusion needs a choice whose payoff is known in every state")
    return int(free.argmax())


def restrictions(problem: Problem, reference: int) -> Array:
    """R (restrictions, states * choices): visited cells with the same features pay the same."""
    model, rows = problem.agent, []
    first: dict[tuple[float, ...], int] = {}
    for state, choice in np.argwhere(model.available & (problem.visits > 0)[:, None]):
        cell = state * model.available.shape[1] + choice
        twin = first.setdefault((choice, *model.features[state, choice]), cell)
        if choice != reference and twin != cell:
            rows.append(np.bincount([cell, twin], [1.0, -1.0], model.available.size))
    if not rows:
        raise DataError("no two states have the same payoffs, so nothing is excluded from them")
    return np.array(rows)


@dataclass(frozen=True)
class PayoffInversion:
    """u(b) less its known offset, and its derivatives, as vectors over (state, choice)."""

    problem: Problem
    first: PolicyEstimate
    reference: int

    def values(self, discount: float, flows: Array) -> tuple[Array, Array]:
        """V and V - b F_j V, for flows (states, ...) received while always choosing r."""
        moves = self.problem.agent.transitions
        always = np.zeros(self.problem.counts.shape)
        always[:, self.reference] = 1.0
        values, gain = moves.solve(always, discount, flows)
        return values, values[:, None] + gain - discount * moves.expect(values)

    @property
    def gaps(self) -> Array:
        model = self.problem.agent
        return np.where(
            model.available, model.law.values(self.first.probabilities) - model.offset, 0.0
        )

    def payoffs(self, discount: float) -> Array:
        gaps = self.gaps
        return (gaps + self.values(discount, -gaps[:, self.reference])[1]).ravel()

    def linearize(self, discount: float) -> tuple[Array, Array, Array]:
        """du/db, du/dphi, and the covariance that the first stage gives u."""
        problem, (states, choices) = self.problem, self.problem.counts.shape
        values = self.values(discount, -self.gaps[:, self.reference])[0]
        flows = np.dstack(
            [
                problem.agent.transitions.expect(values),
                problem.at_discount(discount).transition_flows(self.first.probabilities, values),
            ]
        )
        slopes = self.values(discount, flows[:, self.reference])[1] - flows
        slopes = slopes.reshape(states * choices, -1)
        in_logs = np.eye(states * choices).reshape(states, choices, -1)
        through_values = self.values(discount, np.eye(states))[1].reshape(-1, states)
        in_logs[:, self.reference] -= through_values.T
        return slopes[:, 0], slopes[:, 1:], self.first.variance(problem, self.first.pull(in_logs))


def minima(
    inversion: PayoffInversion, contrasts: Array, weight: Array
) -> list[tuple[float, float]]:
    """Every local minimum of the distance that a grid brackets, as (distance, b), lowest first."""

    def distance(discount: float) -> float:
        moments = contrasts @ inversion.payoffs(discount)
        return float(moments @ weight @ moments)

    grid = np.concatenate([np.linspace(GRID[0], 0.95, 20), [0.99, GRID[-1]]])
    heights = np.array([np.inf, *map(distance, grid), np.inf])
    found = []
    for i in np.flatnonzero(
        (heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])
    ).tolist():
        bounds = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        inner = minimize_scalar(distance, bounds=bounds, options={"xatol": 1e-8})
        found.append(min((float(inner.fun), float(inner.x)), (heights[i + 1], grid[i])))
    return sorted(found)


def unanimity_note(problem: Problem) -> tuple[str, ...]:
    unmade = (problem.counts == 0) & problem.agent.available & (problem.visits > 0)[:, None]
    if not (states := np.count_nonzero(unmade.any(axis=1))):
        return ()
    return (
        f"In {states} of the states seen, some choice is never made, so their payoffs rest on "
        "the first stage's smoothing.",
    )


@dataclass(frozen=True)
class Exclusion(TwoStepAgentEstimator):
    """The discount factor from an exclusion restriction (Abbring and Daljord 2020)."""

    # Frequencies by default: a smoother would impose a functional form of its own.
    first_stage: FirstStage = option("frequency")

    @property
    def assumed_discount(self) -> float:
        return 0.0

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        require_memory(
            64.0 * problem.counts.size**2, f"exclusion with {len(problem.counts)} states"
        )
        if problem.agent.shock_name != "logit":
            raise Unsupported("exclusion needs logit shocks")
        reference = reference_choice(problem)
        contrasts = restrictions(problem, reference)
        inversion = PayoffInversion(problem, self.first(problem), reference)

        discount = 0.0  # the first weight is that of the log odds alone
        for _ in range(2):
            _, shifts, noise = inversion.linearize(discount)
            spread = noise + shifts @ problem.transition_covariance @ shifts.T
            weight = np.linalg.pinv(contrasts @ spread @ contrasts.T, rtol=1e-10, hermitian=True)
            found = minima(inversion, contrasts, weight)
            discount = found[0][1]

        slope, shifts, noise = inversion.linearize(discount)
        pulled = weight @ contrasts @ slope
        if not (strength := pulled @ contrasts @ slope) > 1e-12:
            raise DataError(
                "'discount' is not identified: what is excluded does not move the future"
            )
        for_discount = -(pulled @ contrasts) / strength  # db / du

        names, policy = problem.agent.names, inversion.first.probabilities
        x = problem.agent.features.reshape(policy.size, -1)
        weighted = x.T * (problem.visits[:, None] * policy * (1 - policy)).ravel()
        projection = invert_information(weighted @ x, names) @ weighted
        theta = np.append(projection @ inversion.payoffs(discount), discount)
        loadings = np.vstack(
            [projection + np.outer(projection @ slope, for_discount), for_discount]
        )
        covariance, effect = loadings @ noise @ loadings.T, loadings @ shifts
        fit = with_edge(report(problem, theta, covariance, effect, (*names, "discount")))
        rivals = tuple(
            f"A discount factor of {other:.3f} fits about as well."
            for height, other in found[1:]
            if height < found[0][0] + CHI_SQUARED_95
        )
        notes = fit.notes + rivals + unanimity_note(problem)
        return replace(fit, notes=notes, statistics={"distance": found[0][0]})
