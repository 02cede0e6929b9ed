"""McFadden's (1974) conditional logit by maximum likelihood.

    P_ij = exp(x_ij'beta) / sum_k exp(x_ik'beta),    over chooser i's own alternatives

The likelihood is concave, so Newton's method needs no start values. The sandwich is clustered
by person where the table names people.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.choice.multinomial import own_elasticity
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.averages import average
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.mle import Errors, Likelihood


def fit_logit(choices: Choices) -> Likelihood:
    """The MLE. Where it does not exist, nor do those of the models that contain the logit."""
    counts = choices.survey.weigh(choices.indicator)
    fit = logit_mle(choices.x, counts, choices.offset, names=choices.names)
    if fit.failure:
        raise NotConverged(fit.failure)
    return fit


def likelihood_estimate(
    choices: Choices, fit: Likelihood, names: list[str], errors: Errors
) -> tuple[Estimate, Array]:
    """A fit with one score per chooser as an estimate, and its covariance."""
    covariance = choices.covariance(fit, names, errors)
    statistics = {"log_likelihood": fit.log_likelihood}
    found = Estimate.of(
        names, fit.estimates, covariance, failure=fit.failure, statistics=statistics
    )
    return found, covariance


def mean_elasticity(choices: Choices, beta: Array, covariance: Array) -> Estimate:
    """The logit's mean own-price elasticity, if one of the attributes is the price."""
    if (name := choices.sample.names("price")[0]) == "price" and name not in choices.names:
        return Estimate()
    price = choices.columns("price")[0]

    def each(beta: Array) -> Array:
        probabilities, _ = logit(choices.utilities(beta))
        return own_elasticity(probabilities, choices.x[..., price], beta[price])

    weights = choices.survey.weights
    return average(["own_elasticity"], each, beta, covariance, None, choices.cluster, weights)


def logit_slopes(x: Array, probabilities: Array) -> Array:
    """dP_ij / dbeta = P_ij (x_ij - sum_k P_ik x_ik)."""
    return probabilities[..., None] * (x - np.einsum("ij,ijk->ik", probabilities, x)[:, None])


@dataclass(frozen=True)
class ConditionalLogit:
    """McFadden's conditional logit by maximum likelihood."""

    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )
    elasticity: bool = option(False, "whether to report the mean own-price elasticity")

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        fit = fit_logit(choices)
        found, covariance = likelihood_estimate(choices, fit, betas(choices.names), self.errors)
        if self.elasticity:
            return found.plus(mean_elasticity(choices, fit.estimates, covariance))
        return found
