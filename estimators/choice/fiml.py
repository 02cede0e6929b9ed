"""The nested logit by full-information maximum likelihood (McFadden 1978, 1981).

    log P_j = v_j / lambda + (lambda - 1) I_g - log sum_h exp(lambda I_h),    v = x'beta

Utilities are divided by lambda within the nest: the form that utility maximisation implies.
The search starts from the logit, where lambda = 1, and if that fails from lambda = 1/2.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.choice.nested import nested_logit
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import fit_logit, likelihood_estimate
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.choice.shared.nests import Nests, consistency_notes
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.mle import Errors, Likelihood, maximize_likelihood


def contributions(nests: Nests, theta: Array) -> tuple[Array, Array]:
    """Each chooser's log-likelihood and score, at theta = (beta, lambda)."""
    beta, lam, size = theta[:-1], theta[-1], len(nests.nest)
    if lam <= 0:
        return np.full(size, -np.inf), np.zeros((size, len(theta)))
    within, between, inclusive = nested_logit(nests.utilities(beta), lam)
    inclusive = np.where(np.isfinite(inclusive), inclusive, 0.0)
    x, own = nests.chosen_x, np.arange(len(between))[:, None] == nests.nest
    total = logit(lam * inclusive + nests.offset[0], axis=0)[1]
    values = beta @ x / lam + (lam - 1) * np.sum(own * inclusive, axis=0) - total
    means = np.einsum("mgi,kmgi->kgi", within, nests.x)
    # The derivative of lambda I_g in lambda is the entropy of the choice within nest g.
    entropy = inclusive - np.einsum("k,kgi->gi", beta, means) / lam
    surprise, lead = own - between, x - np.sum(own * means, axis=1)
    by_beta = lead / lam + np.sum(surprise * means, axis=1)
    by_lambda = -beta @ lead / lam**2 + np.sum(surprise * entropy, axis=0)
    return values, np.vstack([by_beta, by_lambda]).T


def maximize_nested(nests: Nests, start: Array) -> Likelihood:
    fit = maximize_likelihood(partial(contributions, nests), start, nests.choices.survey.weights)
    if np.abs(fit.scores[:, -1]).max() < 1e-8:
        return replace(fit, failure="the likelihood is flat in 'dissimilarity'")
    if fit.estimates[-1] < 1e-4:
        return replace(fit, failure="'dissimilarity' runs to 0: choice in nests is separated")
    return fit


@dataclass(frozen=True)
class FullInformation:
    """The nested logit by full-information maximum likelihood."""

    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        nests = Nests.of(choices)
        nests.require_identified()
        plain = fit_logit(choices).estimates
        fit = maximize_nested(nests, np.append(plain, 1.0))
        if fit.failure and not (again := maximize_nested(nests, np.append(plain, 1.0) / 2)).failure:
            fit = again
        names = [*betas(choices.names), "dissimilarity"]
        found, covariance = likelihood_estimate(choices, fit, names, self.errors)
        if fit.failure:
            return found
        found = replace(found, notes=consistency_notes(fit.estimates[-1]))
        return found.plus(nests.diversion(fit.estimates, covariance))
