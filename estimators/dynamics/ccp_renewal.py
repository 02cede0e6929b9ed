"""A renewal or terminal action (Hotz and Miller 1993; Arcidiacono and Miller 2011).

For any choice r, V(s') = u(s', r) - log P(s', r) + discount F_r V. If taking r tomorrow erases
today's choice, (F_j - F_k) F_r = 0, the last term cancels from differences of choice values:

    v(s, j) = u(s, j) + discount F_j [u(., r) - log P(., r)] + a constant for each state

So theta is a logit's, and no linear system is solved. The first stage does not wash out here:
the standard errors allow for it (Newey and McFadden 1994).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.dynamics.model import Model
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.dynamics.ccp_and_npl import LogitStep
from iolab.estimators.dynamics.shared.first_stage import TwoStepEstimator
from iolab.estimators.dynamics.shared.inference import centre, cross, report, transition_effect
from iolab.estimators.dynamics.shared.problem import Problem

Cells = tuple[Array, Array]


def resetting_cells(model: Model) -> Cells:
    """Each state with the action r: the last choice that passes the test on a generic function.

    A state that lacks r, such as the end of the horizon, takes its first choice instead.
    """
    available, states = model.available, np.arange(len(model.available))
    first, probe = available.argmax(axis=1), np.sin(1.0 + states**2)
    tomorrow = model.transitions.expect(probe)
    for choice in reversed(range(available.shape[1])):
        cells = states, np.where(available[:, choice], choice, first)
        after = model.transitions.expect(tomorrow[cells])
        if np.abs(after - after[states, first][:, None])[available].max() < 1e-10:
            return cells
    raise DataError("finite dependence needs a renewal or terminal action, and this model has none")


def one_period_values(model: Model, cells: Cells, logs: Array) -> tuple[Array, Array, Array]:
    """The regressors and offset of v, and the part of V(s') that is free of theta."""
    known = np.broadcast_to(model.offset, logs.shape)[cells] - logs[cells]
    regressors = model.choice_values(model.features, model.features[cells])
    return regressors, model.choice_values(np.asarray(model.offset), known), known


def extrapolation_note(problem: Problem, cells: Cells) -> tuple[str, ...]:
    """Warn if a choice often leads to states in which the data never show the action r."""
    blind = (problem.counts[cells] == 0) & (problem.model.available.sum(axis=1) > 1)
    reach = (problem.counts * problem.model.transitions.expect(blind)).sum(axis=0)
    if (reach <= 0.05 * problem.counts.sum(axis=0)).all():
        return ()
    return (
        "Choices often lead to states where the renewal or terminal action is never seen, so "
        "these estimates rest on the first stage's extrapolation.",
    )


@dataclass(frozen=True)
class FiniteDependence(TwoStepEstimator):
    """A logit corrected by next period's probability of a renewal or terminal action."""

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        model, cells = problem.model, resetting_cells(problem.model)
        first = self.first(problem)
        regressors, offset, known = one_period_values(model, cells, first.logs)
        step = LogitStep.of(problem, regressors, offset)
        if step.failure:
            return step.report(problem)
        policy = np.exp(step.log_policy)
        scores, expected = centre(policy, regressors), problem.visits[:, None] * policy

        # Raising log P(s', r) lowers each v(s, j) by discount F_j(s, s'), and so moves the score.
        moves, response = model.transitions, np.zeros(scores.shape)
        pushes = (model.discount * expected[:, :, None] * moves.probabilities)[..., None]
        by_state = np.zeros((len(policy), len(step.theta)))
        np.add.at(by_state, moves.destinations, pushes * scores[:, :, None])
        response[cells] = by_state
        bread = invert_information(cross(expected, scores, scores), model.names)
        covariance = first.variance(problem, (scores + first.pull(response)) @ bread)

        shifts = problem.transition_flows(model.features[cells] @ step.theta + known)
        effect = transition_effect(problem, policy, regressors, shifts)
        fit = report(problem, step.theta, covariance, effect)
        return replace(fit, notes=fit.notes + extrapolation_note(problem, cells))
