"""Berry's (1994) logit: market shares invert to a linear regression,

    log s_j - log s_0 = x_j'beta + beta_prices p_j + xi_j.

Firms see the unobserved quality xi and charge for it, so least squares understates price
sensitivity. Product fixed effects remove only the part of xi that is the same in every
market; instruments remove it all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.products import Products
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import (
    Equation,
    Errors,
    characteristics,
    clusters,
    given_instruments,
)
from iolab.estimators.demand.shared.fitted import FittedDemand, with_targets
from iolab.estimators.demand.shared.s_set import ABOUT_INTERVAL, PriceInterval, fixed, s_set
from iolab.estimators.demand.shared.strength import instrument_strength


@dataclass(frozen=True)
class LogitOLS:
    """Berry's logit by least squares."""

    product_effects: bool = option(False, "add a fixed effect for each of product_ids")
    errors: Errors = option(
        "robust", "robust by row, or clustered by clustering_ids or else by market"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        effects = products.effects()
        if self.product_effects:
            effects.append(products.sample.codes("product_ids")[0])
        equation = Equation.of(characteristics(products), (products.price_name,), effects)
        found, cluster = equation.solve(products.log_odds), clusters(products, self.errors)
        influence = found.influence(equation.names)
        return with_targets(fitted_logit(products, equation, found.estimates, influence, cluster))


@dataclass(frozen=True)
class LogitIV:
    """Berry's logit by GMM, with instruments for the price."""

    steps: int = option(2, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))
    errors: Errors = option(
        "robust", "robust by row, or clustered by clustering_ids or else by market"
    )
    interval: PriceInterval = option("wald", ABOUT_INTERVAL)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return with_targets(self.demand(Products.of(sample), rng))

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        equation, cluster = logit_equation(products), clusters(products, self.errors)
        found = equation.solve(products.log_odds, self.steps, cluster)
        influence = found.influence(equation.names)
        fitted = fitted_logit(
            products, equation, found.estimates, influence, cluster, objective=found.objective
        )
        return self.diagnosed(fitted, equation)

    def diagnosed(self, fitted: FittedDemand, equation: Equation) -> FittedDemand:
        """With the instruments' strength and, if it is asked for, the S set."""
        products, estimate = fitted.products, fitted.coefficients
        fitted = fitted.plus(instrument_strength(equation, fitted.cluster))
        if self.interval == "wald":
            return fitted
        beta, errors = (np.array([*d.values()]) for d in (estimate.values, estimate.std_errors))
        utilities = fixed(products.log_odds)
        return fitted.plus(
            s_set(equation, products.price_name, utilities, beta, errors, fitted.cluster)
        )


def logit_equation(products: Products) -> Equation:
    """`columns.x` and `columns.absorb`, with the file's instruments for the price."""
    equation = Equation.of(characteristics(products), (products.price_name,), products.effects())
    return equation.instrumented(given_instruments(products))


def fitted_logit(
    products: Products,
    equation: Equation,
    beta: Array,
    influence: Array,
    cluster: Array | None,
    **statistics: float,
) -> FittedDemand:
    """Name the coefficients, and say how demand depends on that of the price."""
    names, covariance = [f"beta_{n}" for n in equation.names], outer_product(influence, cluster)
    estimate = Estimate.of(names, beta, covariance, notes=equation.notes, statistics=statistics)
    price = [equation.names.index(products.price_name)]

    def demand(slope: Array) -> Demand:
        return Demand.logit(products.market, products.prices, products.log_odds, slope[0])

    units = np.abs(beta[price])
    return FittedDemand(
        products, estimate, demand, beta[price], units, influence[:, price], cluster
    )
