"""Nested fixed point for a finite mixture (Keane and Wolpin 1997): one solution for each type.

A unit's score is its types' scores weighted by its posterior. Mixtures have local maxima, so
the search starts from three splits of the fit without types, sized by how far units' own
scores spread, and from wider and narrower splits if those fail. Errors are BHHH over units.

With one type the mixture is not identified. `pretest` fits it only where a test finds types.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import maximize_likelihood
from iolab.estimators.dynamics.nfxp import NestedLikelihood
from iolab.estimators.dynamics.shared.heterogeneity import as_one_type, heterogeneity_p_value
from iolab.estimators.dynamics.shared.inference import (
    FLAT,
    centre,
    is_flat,
    with_likelihood,
)
from iolab.estimators.dynamics.shared.problem import Problem
from iolab.estimators.dynamics.shared.two_types import TwoTypeEstimator, TwoTypes

STARTING_LOG_ODDS = (0.0, -1.5, 1.5)
SPREADS = (1.0, 3.0, 0.3)


class MixtureLikelihood:
    def __init__(self, types: TwoTypes) -> None:
        self.types = types
        self.parts = [NestedLikelihood(model, types.problem.counts) for model in types.models]

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Each unit's log-likelihood and score."""
        units = self.types.histories.shape[0]
        try:
            for part in self.parts:
                part.solve(z[:-1])
        except NotConverged:
            return np.full(units, -np.inf), np.zeros((units, len(z)))
        logs = [part.solution.log_probabilities for part in self.parts]
        self.posterior, values = self.types.posterior(logs, z[-1])
        scores = self.scores([part.slopes for part in self.parts])
        return values, np.column_stack([scores, self.posterior[:, 1] - expit(z[-1])])

    def scores(self, slopes: list[Array]) -> Array:
        """Units' scores at the last z, from each type's slopes of choice values."""
        own = [
            self.types.by_unit(centre(part.solution.probabilities, slope))
            for part, slope in zip(self.parts, slopes, strict=True)
        ]
        return self.posterior[:, :1] * own[0] + self.posterior[:, 1:] * own[1]

    def runaway(self, z: Array) -> str:
        """Why z is no maximum, if the likelihood is flat there, as where a type never acts."""
        self(z)
        available = np.tile(self.types.problem.model.available, (2, 1))
        counts = (self.posterior.T @ self.types.histories).reshape(available.shape)
        policy = np.concatenate([part.solution.probabilities for part in self.parts])
        slopes = np.concatenate([part.slopes for part in self.parts])
        return (
            FLAT if is_flat(counts, available, policy, slopes, self.types.models[0].names) else ""
        )

    def transition_scores(self) -> Array:
        problem, solutions = self.types.problem, [part.solution for part in self.parts]
        if problem.first_step is None:
            return np.zeros((len(self.posterior), 0))
        flows = [(each.probabilities, problem.transition_flows(each.values)) for each in solutions]
        return self.scores([problem.model.accumulate(*pair) for pair in flows])


@dataclass(frozen=True)
class MixtureNFXP(TwoTypeEstimator):
    """Maximum likelihood with two unobserved types (Keane and Wolpin 1997)."""

    pretest: float | None = option(
        None, "fit one type unless a score test rejects it at this level; null fits two", (0, 1)
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        types = TwoTypes.of(problem, self.varies)
        pooled = NestedLikelihood(problem.model, problem.counts)
        peak = pooled.peak(problem)
        theta, k = peak.theta, types.varies
        score, information = types.leanings(pooled.solution.probabilities, pooled.slopes)
        if self.pretest is not None:
            scores = types.by_unit(centre(pooled.solution.probabilities, pooled.slopes))
            if (p_value := heterogeneity_p_value(score, information, scores)) >= self.pretest:
                return as_one_type(peak.report(problem), p_value)
        gap = 2 * np.sqrt((score @ score) / (information @ information))

        likelihood, fits = MixtureLikelihood(types), []
        for split in gap * np.array(SPREADS):
            for log_odds in STARTING_LOG_ODDS:
                start = np.array([*theta, theta[k] + split * expit(-log_odds), log_odds])
                start[k] -= split * expit(log_odds)
                fits.append(maximize_likelihood(likelihood, start))
            best = min(fits, key=lambda fit: (bool(fit.failure), -fit.log_likelihood))
            z = best.estimates
            if not (failure := types.degenerate(z) or best.failure or likelihood.runaway(z)):
                break
        else:
            return types.report(z, None, np.zeros(0), failure)

        scores = likelihood(best.estimates)[1]
        covariance = best.covariance("bhhh", (*types.models[0].names, "share_high"))
        effect = -covariance @ scores.T @ likelihood.transition_scores()
        fit = types.report(best.estimates, covariance, effect, "")
        return with_likelihood(fit, problem, best.log_likelihood)
