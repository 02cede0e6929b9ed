"""The binary probit's likelihood, exact and simulated: a model small enough to compare the two.

Split the standard normal error into a part that is simulated and a part, with a quarter of the
variance, that is integrated exactly. Then

    P = mean_s Phi(2 x'beta + sqrt(3) v_s),    v_s standard normal

is a smooth and unbiased simulator of Phi(x'beta). Its logarithm is biased, so with S fixed
maximum simulated likelihood is inconsistent (Gourieroux and Monfort 1991).
"""

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import normal_draws
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.data import betas, binary_data, binary_survey
from iolab.estimators.choice.shared.draws import with_check
from iolab.estimators.choice.shared.exact_hessian import maximize
from iolab.estimators.core.discrete import binary_mle, log_probability
from iolab.estimators.core.mle import Likelihood


def fit_probit(
    choice: Array, x: Array, names: list[str], weights: Array | None = None
) -> Likelihood:
    """The exact MLE. Where the data are separated, no estimator of this model exists."""
    trials = 1.0 if weights is None else weights
    fit = binary_mle(x, choice * trials, trials, "normal", names=names)
    if fit.failure:
        raise NotConverged(fit.failure)
    return fit


def simulated_likelihood(
    signed: Array, draws: Array, beta: Array, counts: Array | None = None
) -> tuple[Array, Array, Array]:
    """Log-likelihoods, scores and information, from x times +-1 and draws (draws, rows)."""
    value, slope, bend = log_probability(2 * signed @ beta + np.sqrt(3) * draws, "normal")
    weights, total = logit(value, axis=0)
    mean_slope = np.sum(weights * slope, axis=0)
    curvature = np.sum(weights * (bend - slope**2), axis=0) + mean_slope**2
    information = 4 * (signed.T * (curvature if counts is None else counts * curvature)) @ signed
    return total - np.log(len(draws)), 2 * signed * mean_slope[:, None], information


@dataclass(frozen=True)
class ExactLikelihood:
    """The binary probit by its exact likelihood."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choice, x, names = binary_data(sample)
        survey = binary_survey(sample)
        fit = fit_probit(choice, x, names, survey.weights)
        covariance = survey.likelihood_covariance(fit, names)
        statistics = {"log_likelihood": fit.log_likelihood}
        return Estimate.of(betas(names), fit.estimates, covariance, statistics=statistics)


@dataclass(frozen=True)
class SimulatedProbit:
    """The binary probit by simulated likelihood; its sandwich errors ignore the bias."""

    draws: int = option(64, "draws for each chooser", (1, inf))

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return with_check(partial(self._fit, sample, rng), self.draws, "random")

    def _fit(self, sample: Sample, rng: Generator, count: int) -> Estimate:
        (choice, x, names), survey = binary_data(sample), binary_survey(sample)
        draws = normal_draws("random", len(x), count, 1, rng)[..., 0].T.copy()
        evaluate = partial(
            simulated_likelihood, x * (2 * choice - 1)[:, None], draws, counts=survey.weights
        )
        fit = maximize(
            evaluate, fit_probit(choice, x, names, survey.weights).estimates, survey.weights
        )
        return Estimate.of(
            betas(names),
            fit.estimates,
            survey.likelihood_covariance(fit, names, "sandwich"),
            failure=fit.failure,
            statistics={"log_likelihood": fit.log_likelihood},
        )
