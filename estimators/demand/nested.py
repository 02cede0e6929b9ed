"""Berry's (1994) nested logit: one more regressor, the product's share of its nest,

    log s_j - log s_0 = x_j'beta + beta_prices p_j + rho log s_j|nest + xi_j.

A product with a high xi takes more of its nest, so that share is endogenous even if the price
is not. It needs instruments of its own, such as the number of other products in the nest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.demand.logit import LogitIV
from iolab.estimators.demand.shared.equation import (
    Equation,
    Errors,
    characteristics,
    clusters,
    given_instruments,
)
from iolab.estimators.demand.shared.fitted import FittedDemand, with_targets

WITHIN = "the log share within the nest"


@dataclass(frozen=True)
class NestedOLS:
    """The nested logit by least squares."""

    errors: Errors = option(
        "robust", "robust by row, or clustered by clustering_ids or else by market"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        return with_targets(_fit(products, _equation(products), 1, self.errors))


@dataclass(frozen=True)
class NestedIV(LogitIV):
    """The nested logit by GMM, with instruments for the price and the share within the nest."""

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        equation = _equation(products).instrumented(given_instruments(products))
        return self.diagnosed(_fit(products, equation, self.steps, self.errors), equation)


def _log_within(products: Products) -> Array:
    nest = products.within_market("nesting_ids")
    if nest.max() + 1 == len(nest):
        raise DataError("no two products of a market share a nest, so rho is not identified")
    return np.log(products.shares / np.bincount(nest, products.shares)[nest])


def _equation(products: Products) -> Equation:
    columns = characteristics(products) | {WITHIN: _log_within(products)}
    return Equation.of(columns, (products.price_name, WITHIN), products.effects())


def _fit(products: Products, equation: Equation, steps: int, errors: Errors) -> FittedDemand:
    cluster = clusters(products, errors)
    found = equation.solve(products.log_odds, steps, cluster)
    overidentified = equation.z.shape[1] > len(equation.names)
    estimate = Estimate.of(
        [f"beta_{name}" for name in equation.names[:-1]] + ["rho"],
        found.estimates,
        found.covariance(equation.names, cluster),
        notes=equation.notes,
        statistics={"objective": found.objective} if overidentified else {},
    )
    log_odds, within = products.log_odds, _log_within(products)
    nests = products.sample.codes("nesting_ids")[0]

    def demand(parameters: Array) -> Demand:
        slope, rho = parameters
        utilities = log_odds - rho * within
        return Demand.logit(products.market, products.prices, utilities, slope, nests, rho)

    kept = [equation.names.index(products.price_name), -1]
    parameters, influence = found.estimates[kept], found.influence()[:, kept]
    units = np.array([abs(parameters[0]), 1.0])
    return FittedDemand(products, estimate, demand, parameters, units, influence, cluster)
