"""The control function (Petrin and Train 2010), for market shares.

    p_j = z_j'pi + v_j                                            first stage
    log s_j - log s_0 = x_j'beta + beta_prices p_j + lambda v_j + e_j

With both stages linear, beta is exactly two-stage least squares. What the control adds is a
test: lambda is zero if the price is exogenous (Hausman 1978). Standard errors allow for v's
being estimated. Where the price has other terms, the one control serves them all, which needs
E[xi | z, v] to be linear in v alone; the estimates then differ from two-stage least squares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.products import Products
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.logit import fitted_logit, linear_utility
from iolab.estimators.demand.shared.equation import (
    ABOUT_ERRORS,
    Errors,
    clusters,
    given_instruments,
)
from iolab.estimators.demand.shared.fitted import Reporting
from iolab.estimators.demand.shared.strength import instrument_strength


@dataclass(frozen=True)
class ControlFunction(Reporting):
    """The logit with the price's first-stage residual as a control."""

    errors: Errors = option("robust", ABOUT_ERRORS)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        equation = linear_utility(products).instrumented(given_instruments(products))
        cluster = clusters(products, self.errors)
        first = least_squares(equation.net(products.prices), equation.z)
        design = np.column_stack([equation.x, first.residuals])
        names = (*equation.names, "the first stage's residual")
        second = least_squares(equation.net(products.log_odds), design, names)
        control = second.coefficients[-1]

        # How the second stage's normal equations move with the first stage's coefficients.
        cross = control * design.T @ equation.z
        cross[-1] -= second.residuals @ equation.z
        influence = second.influence + first.influence @ cross.T @ second.bread
        error = np.sqrt(outer_product(influence[:, -1:], cluster).item())
        fitted = fitted_logit(
            products,
            equation,
            second.coefficients[:-1],
            influence[:, :-1],
            cluster,
            control=float(control),
            control_std_error=float(error),
            exogeneity_p_value=float(2 * ndtr(-abs(control) / error)),
        )
        return self.report(fitted.plus(instrument_strength(equation, cluster)))
