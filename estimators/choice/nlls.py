"""The conditional logit by nonlinear least squares: minimise sum_ij (y_ij - P_ij(beta))^2.

Its moments weight the residuals by dP/dbeta where the likelihood's use d log P/dbeta, so it is
consistent but neglects rare alternatives. A chooser's residuals sum to zero and are
heteroskedastic: the errors are the sandwich, clustered by chooser or person (Amemiya 1985).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import fit_logit, logit_slopes, mean_elasticity
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import first_dependent, sandwich


@dataclass(frozen=True)
class NonlinearLeastSquares:
    """The conditional logit by least squares of choices on probabilities."""

    honours = ("weights", "cluster")

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        indicator, weights = choices.indicator, choices.survey.weights
        root = 1.0 if weights is None else np.sqrt(weights)[:, None]

        def linearize(beta: Array) -> tuple[float, Array, Array]:
            probabilities, _ = logit(choices.utilities(beta))
            residuals = root * (indicator - probabilities)
            slopes = (logit_slopes(choices.x, probabilities).T * np.transpose(root)).T
            flat, scores = (
                slopes.T.reshape(len(beta), -1),
                np.einsum("ij,ijk->ik", residuals, slopes),
            )
            return np.sum(residuals**2) / 2, scores, flat @ flat.T

        def squares(beta: Array) -> tuple[float, Array, Array]:
            value, scores, gram = linearize(beta)
            return value, -scores.sum(axis=0), gram

        start = fit_logit(choices)  # which also names separation and collinearity
        found = newton(squares, start.estimates)
        _, scores, gram = linearize(found.x)
        # A bounded loss can prefer to write off a few choices and predict the rest with certainty.
        flat = np.diag(gram) < 1e-8 * np.diag(start.information())
        certain = linearize(1e3 * found.x)[0]
        runs_off = flat.any() or certain < found.value * (1 - 1e-9)
        if found.failure or runs_off or first_dependent(gram) is not None:
            raise NotConverged(found.failure or "the sum of squares has no finite minimum")
        covariance = sandwich(gram, scores, choices.cluster)
        estimate = Estimate.of(betas(choices.names), found.x, covariance)
        return estimate.plus(mean_elasticity(choices, found.x, covariance))
