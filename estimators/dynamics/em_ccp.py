"""Arcidiacono and Miller's (2011) EM algorithm with conditional choice probabilities.

A renewal or terminal action gives each type's choice values from its own probabilities p (see
`ccp_renewal`), so the model is never solved. Each iteration computes

    q        each unit's posterior over types, from the likelihood at (theta, p, shares)
    shares   the mean of q
    p        a logit sieve for each type, with the data weighted by q
    theta    the logit of finite dependence, weighted by q

The limit solves all these first-order conditions at once, and the standard errors are their
sandwich over units.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate, Status
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.variance import sandwich
from iolab.estimators.dynamics.ccp_renewal import one_period_values, resetting_cells
from iolab.estimators.dynamics.shared.first_stage import default_degree, sieve, sieve_design
from iolab.estimators.dynamics.shared.inference import centre, log_logit
from iolab.estimators.dynamics.shared.problem import Problem
from iolab.estimators.dynamics.shared.two_types import TwoTypeEstimator, TwoTypes

STARTING_TILTS = (0.0, -3.0, 3.0)
"""Added to every unit's first log odds; the later ones are tried if the earlier fail."""


class Steps:
    """The algorithm's steps. Its unknowns are x = (z of `two_types`, both types' sieves)."""

    def __init__(self, types: TwoTypes, degree: int) -> None:
        problem, self.types = types.problem, types
        self.cells, self.design = resetting_cells(problem.model), sieve_design(problem, degree)
        self.seen, self.barred = problem.visits > 0, np.where(problem.model.available, 0, -np.inf)
        self.imaginary = problem.pooled_shares * self.seen[:, None] / self.seen.sum()
        self.size = len(types.models[0].names)

    def split(self, x: Array) -> tuple[Array, float, Array]:
        return x[: self.size], x[self.size], x[self.size + 1 :].reshape(2, -1)

    def represent(self, sieves: Array) -> list[tuple[Array, Array, Array]]:
        return [
            one_period_values(model, self.cells, log_logit(self.design @ each + self.barred))
            for model, each in zip(self.types.models, sieves, strict=True)
        ]

    def expect(self, x: Array) -> Array:
        theta, log_odds, sieves = self.split(x)
        logs = [log_logit(z @ theta + offset) for z, offset, _ in self.represent(sieves)]
        return self.types.posterior(logs, log_odds)[0]

    def maximize(self, posterior: Array, x: Array) -> Array:
        theta, _, sieves = self.split(x)
        seen, shares = self.seen, posterior.mean(axis=0).clip(1e-300)
        counts = (posterior.T @ self.types.histories).reshape(2, *self.barred.shape)[:, seen]
        fits = [
            logit_mle(self.design[seen], each + self.imaginary[seen], self.barred[seen], start)
            for each, start in zip(counts, sieves, strict=True)
        ]
        sieves = np.array([fit.estimates for fit in fits])
        parts = self.represent(sieves)
        z, offset = (np.concatenate([part[i][seen] for part in parts]) for i in (0, 1))
        fits.append(logit_mle(z, np.concatenate(counts), offset, theta, self.types.models[0].names))
        if failure := next((fit.failure for fit in fits if fit.failure), ""):
            raise NotConverged(f"an M step failed: {failure}")
        return np.array([*fits[-1].estimates, np.log(shares[1] / shares[0]), *sieves.ravel()])

    def moments(self, x: Array, change: Array | None = None) -> Array:
        """(units, unknowns): the first-order conditions, after a small `change` in phi."""
        (theta, log_odds, sieves), types = self.split(x), self.types
        logs, scores = [], []
        for model, (z, offset, known) in zip(types.models, self.represent(sieves), strict=True):
            if change is not None:
                tomorrow = model.features[self.cells] @ theta + known
                offset = offset + types.problem.transition_flows(tomorrow) @ change
            logs.append(log_logit(z @ theta + offset))
            scores.append(types.by_unit(centre(np.exp(logs[-1]), z)))
        q = types.posterior(logs, log_odds)[0]
        columns = [q[:, :1] * scores[0] + q[:, 1:] * scores[1], q[:, 1] - expit(log_odds)]
        for weight, each in zip(q.T, sieves, strict=True):
            slopes = centre(logit(self.design @ each + self.barred)[0], self.design)
            imaginary = np.tensordot(self.imaginary, slopes) / len(q)
            columns.append(weight[:, None] * types.by_unit(slopes) + imaginary)
        return np.column_stack(columns)


@dataclass(frozen=True)
class EMCCP(TwoTypeEstimator):
    """Two unobserved types by EM, without solving the model (Arcidiacono and Miller 2011)."""

    degree: int | None = option(
        None, "degree of each type's sieve; null grows with the sample", (0, 12)
    )
    tolerance: float = option(1e-6, "largest move of a unit's posterior at convergence", (1e-12, 1))
    max_iterations: int = option(2000, "most EM iterations", (1, inf))

    def iterate(self, steps: Steps, leaning: Array) -> Array:
        """The limit from each unit's log odds of the second type."""
        posterior = np.column_stack([expit(-leaning), expit(leaning)])
        x = np.zeros(steps.size + 1 + 2 * steps.design.shape[2])
        for _ in range(self.max_iterations):
            x = steps.maximize(posterior, x)
            if failure := steps.types.degenerate(x[: steps.size + 1]):
                raise NotConverged(failure)
            before, posterior = posterior, steps.expect(x)
            if np.abs(posterior - before).max() <= self.tolerance:
                return x
        raise NotConverged(f"no convergence in {self.max_iterations} iterations")

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        types = TwoTypes.of(problem, self.varies)
        degree = default_degree(problem.counts) if self.degree is None else self.degree
        steps, failures = Steps(types, degree), []
        # Units whose choices lean the same way from the pooled first stage start as one type.
        pooled = sieve(problem, degree).probabilities
        score, information = types.leanings(pooled, problem.model.features)
        leaning, z = 2 * score / np.sqrt(information.clip(1e-300)), slice(steps.size + 1)
        for tilt in STARTING_TILTS:
            try:
                x = self.iterate(steps, leaning + tilt)
                break
            except NotConverged as failure:
                failures.append(str(failure))
        else:
            return Estimate(status=Status.NOT_CONVERGED, message=failures[0], notes=problem.notes)

        slope = jacobian(lambda at: steps.moments(at).sum(axis=0), x)
        effect = np.zeros((len(x), len(problem.transition_covariance)))
        if effect.size:
            moved = jacobian(lambda change: steps.moments(x, change).sum(axis=0), effect[0])
            effect = -np.linalg.solve(slope, moved)
        return types.report(x[z], sandwich(slope, steps.moments(x))[z, z], effect[z], "")
