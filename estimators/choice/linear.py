"""The linear model y = x'beta + u with E[z u] = 0, by least squares and by 2SLS (Theil 1953).

Least squares takes x for its own instrument. 2SLS is GMM with the weight (Z'Z)^-1, which is
efficient only under homoskedasticity; its bias towards least squares grows with the number of
instruments and falls with their strength.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.data import betas, with_intercept
from iolab.estimators.core.regression import Regression, least_squares, two_stage_least_squares
from iolab.estimators.core.survey import Survey


def regressors(sample: Sample) -> tuple[Array, list[str]]:
    exogenous, names = with_intercept(sample)
    x = np.hstack([exogenous, sample.matrix("endogenous")])
    return x, [*names, *sample.names("endogenous")]


@dataclass(frozen=True)
class LinearModel:
    """Rows are multiplied by the roots of any weights, which weights every moment."""

    y: Array
    x: Array  # the exogenous columns, then the endogenous
    z: Array  # the exogenous columns, then the excluded instruments
    names: list[str]
    instrument_names: list[str]
    cluster: Array | None = None

    @classmethod
    def of(cls, sample: Sample) -> "LinearModel":
        (x, names), (exogenous, included) = regressors(sample), with_intercept(sample)
        z = np.hstack([exogenous, sample.matrix("instruments")])
        y, survey = sample.values("y"), Survey.of(sample)
        if survey.weights is not None:
            y, x, z = ((each.T * np.sqrt(survey.weights)).T for each in (y, x, z))
        return cls(y, x, z, names, [*included, *sample.names("instruments")], survey.cluster)

    def tsls(self) -> Regression:
        return two_stage_least_squares(self.y, self.x, self.z, self.names, self.instrument_names)

    def moments(self, beta: Array) -> Array:
        return self.z * (self.y - self.x @ beta)[:, None]


@dataclass(frozen=True)
class LeastSquares:
    """The linear model by OLS or 2SLS."""

    instrumented: bool = option(False, "whether to use the instruments: 2SLS rather than OLS")
    errors: Literal["sandwich", "classical"] = option(
        "sandwich", "standard errors: robust to heteroskedasticity, or classical"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        (x, names), survey = regressors(sample), Survey.of(sample)
        if self.instrumented:
            fit = LinearModel.of(sample).tsls()
        else:
            fit = least_squares(sample.values("y"), x, names, survey.weights)
        robust = self.errors == "sandwich" or survey
        covariance = fit.covariance(survey.cluster) if robust else fit.classical_covariance()
        return Estimate.of(betas(names), fit.coefficients, covariance)
