"""Binary choice, P(choice = 1) = F(x'beta): linear, logistic (Berkson 1944) or normal (Bliss 1934).

Each F puts beta on its own scale. Two targets are free of it: `effect_<column>`, the average
derivative beta_k mean f(x'beta), and `ratio_<column>`, beta_k over the first regressor's.

If F is wrong the information equality fails, and only the sandwich (White 1982) gives the
estimates' variance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import CONSTANT, Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.averages import average
from iolab.estimators.choice.shared.data import betas, binary_data, binary_survey
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.mle import Errors
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.survey import Survey


def scale_free(
    names: list[str],
    slope_of_f: Callable[[Array], Array],
    beta: Array,
    covariance: Array,
    influence: Array | None,
    survey: Survey | None = None,
) -> Estimate:
    """Average marginal effects and ratios. `slope_of_f` gives each row's f(x'beta)."""
    slopes = [k for k, name in enumerate(names) if name != CONSTANT]
    if not slopes:
        return Estimate()
    first, others = slopes[0], slopes[1:] if beta[slopes[0]] else []

    def each(beta: Array) -> Array:
        effects = np.outer(beta[slopes], slope_of_f(beta))
        ratios = np.outer(beta[others] / beta[first], np.ones(effects.shape[1]))
        return np.vstack([effects, ratios]).T

    targets = [f"effect_{names[k]}" for k in slopes] + [f"ratio_{names[k]}" for k in others]
    survey = survey or Survey()
    return average(targets, each, beta, covariance, influence, survey.cluster, survey.weights)


@dataclass(frozen=True)
class LinearProbability:
    """Least squares of the choice on x, whose errors are heteroskedastic by construction."""

    errors: Literal["sandwich", "classical"] = option(
        "sandwich", "standard errors: robust to heteroskedasticity, or classical"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choice, x, names = binary_data(sample)
        survey = binary_survey(sample)
        fit, robust = (
            least_squares(choice, x, names, survey.weights),
            self.errors == "sandwich" or survey,
        )
        covariance = fit.covariance(survey.cluster) if robust else fit.classical_covariance()
        targets = scale_free(
            names, lambda _: np.ones(len(x)), fit.coefficients, covariance, None, survey
        )
        return Estimate.of(betas(names), fit.coefficients, covariance).plus(targets)


@dataclass(frozen=True)
class BinaryLikelihood:
    """The binary logit or probit by maximum likelihood."""

    shocks: ShockName = option("logit", "the error law to fit: logit, or normal for the probit")
    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choice, x, names = binary_data(sample)
        survey = binary_survey(sample)
        trials = survey.weigh(np.ones(len(x)))
        fit = binary_mle(x, choice * trials, trials, self.shocks, names=names)
        if fit.failure:
            return Estimate.of(betas(names), fit.estimates, failure=fit.failure)
        beta, covariance = fit.estimates, survey.likelihood_covariance(fit, names, self.errors)
        influence = (
            survey.weigh(fit.influence(names)) if self.errors == "sandwich" or survey else None
        )
        targets = scale_free(
            names, lambda b: SHOCKS[self.shocks].density(x @ b), beta, covariance, influence, survey
        )
        statistics = {"log_likelihood": fit.log_likelihood}
        return Estimate.of(betas(names), beta, covariance, statistics=statistics).plus(targets)
