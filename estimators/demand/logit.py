"""Berry's (1994) logit: market shares invert to a linear regression,

    log s_j - log s_0 = x_j'beta + beta_prices p_j + xi_j.

Firms see the unobserved quality xi and charge for it, so least squares understates price
sensitivity. Product fixed effects remove only the part of xi that is the same in every
market; instruments remove it all. Any term of a formula that holds the price is endogenous too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.price_terms import price_response
from iolab.dgp.demand.products import Products
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import (
    ABOUT_ERRORS,
    Equation,
    Errors,
    characteristics,
    clusters,
    given_instruments,
    row_weights,
)
from iolab.estimators.demand.shared.fitted import FittedDemand, Reporting
from iolab.estimators.demand.shared.s_set import (
    ABOUT_INTERVAL,
    PriceInterval,
    fixed,
    one_price_term,
    s_set,
)
from iolab.estimators.demand.shared.strength import instrument_strength


@dataclass(frozen=True)
class LogitOLS(Reporting):
    """Berry's logit by least squares."""

    product_effects: bool = option(False, "add a fixed effect for each of product_ids")
    errors: Errors = option("robust", ABOUT_ERRORS)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        effects = products.effects()
        if self.product_effects:
            effects.append(products.sample.codes("product_ids")[0])
        equation = linear_utility(products, effects)
        found, cluster = equation.solve(products.log_odds), clusters(products, self.errors)
        influence = found.influence(equation.names)
        return self.report(fitted_logit(products, equation, found.estimates, influence, cluster))


@dataclass(frozen=True)
class LogitIV(Reporting):
    """Berry's logit by GMM, with instruments for the price."""

    steps: int = option(2, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))
    errors: Errors = option("robust", ABOUT_ERRORS)
    interval: PriceInterval = option("wald", ABOUT_INTERVAL)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.report(self.demand(Products.of(sample), rng))

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        equation = linear_utility(products).instrumented(given_instruments(products))
        cluster = clusters(products, self.errors)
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
        price, utilities = one_price_term(products, equation), fixed(products.log_odds)
        return fitted.plus(s_set(equation, price, utilities, beta, errors, fitted.cluster))


def linear_utility(
    products: Products, effects: list[Array] | None = None, **endogenous: Array
) -> Equation:
    """`columns.x`, in which every term that holds the price is endogenous, as are any others."""
    columns = characteristics(products, price_terms=True)
    names = (*filter(products.holds_price, columns), *endogenous)
    effects = products.effects() if effects is None else effects
    return Equation.of(columns | endogenous, names, effects, row_weights(products))


def logit_equation(products: Products) -> Equation:
    """`columns.x` and `columns.absorb`, with instruments for the price, which has no other term."""
    equation = Equation.of(
        characteristics(products), (products.price_name,), products.effects(), row_weights(products)
    )
    return equation.instrumented(given_instruments(products))


def fitted_logit(
    products: Products,
    equation: Equation,
    beta: Array,
    influence: Array,
    cluster: Array | None,
    **statistics: float,
) -> FittedDemand:
    """Name the coefficients, and say how demand depends on those of the price."""
    names, covariance = [f"beta_{n}" for n in equation.names], outer_product(influence, cluster)
    estimate = Estimate.of(names, beta, covariance, notes=equation.notes, statistics=statistics)
    price, demand = logit_demand(products, equation)
    at = partial(demand, products.log_odds)
    units = np.abs(beta[price])
    return FittedDemand(products, estimate, at, beta[price], units, influence[:, price], cluster)


def logit_demand(
    products: Products, equation: Equation
) -> tuple[list[int], Callable[[Array, Array], Demand]]:
    """The places of the terms in the price, and demand given mean utilities and their betas."""
    terms, ones = products.price_terms(equation.names), np.ones((len(products.labels), 1))

    def demand(utilities: Array, betas: Array) -> Demand:
        slopes, others = price_response(ones.shape, zip(terms.values(), betas, strict=True))
        market, prices = products.market, products.prices
        return Demand(market, prices, utilities[:, None], slopes, ones, terms=others)

    return [equation.names.index(name) for name in terms], demand
