"""Berry's (1994) nested logit: one more regressor, the product's share of its nest,

    log s_j - log s_0 = x_j'beta + beta_prices p_j + rho log s_j|nest + xi_j.

A product with a high xi takes more of its nest, so that share is endogenous even if the price
is not. It needs instruments of its own, such as the number of other products in the nest.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.products import Products
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.demand.logit import LogitIV, linear_utility, logit_demand
from iolab.estimators.demand.shared.equation import (
    ABOUT_ERRORS,
    Equation,
    Errors,
    clusters,
    given_instruments,
    log_within,
)
from iolab.estimators.demand.shared.fitted import FittedDemand, Reporting

WITHIN = "the log share within the nest"


@dataclass(frozen=True)
class NestedOLS(Reporting):
    """The nested logit by least squares."""

    errors: Errors = option("robust", ABOUT_ERRORS)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        return self.report(_fit(products, _equation(products), 1, self.errors))


@dataclass(frozen=True)
class NestedIV(LogitIV):
    """The nested logit by GMM, with instruments for the price and the share within the nest."""

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        equation = _equation(products).instrumented(given_instruments(products))
        return self.diagnosed(_fit(products, equation, self.steps, self.errors), equation)


def _equation(products: Products) -> Equation:
    return linear_utility(products, None, **{WITHIN: log_within(products)})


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
    log_odds, within = products.log_odds, log_within(products)
    nests = products.sample.codes("nesting_ids")[0]
    price, logit = logit_demand(products, equation)

    def demand(parameters: Array) -> Demand:
        rho = parameters[-1]
        return replace(logit(log_odds - rho * within, parameters[:-1]), nests=nests, rho=rho)

    parameters, influence = found.estimates[[*price, -1]], found.influence()[:, [*price, -1]]
    units = np.append(np.abs(parameters[:-1]), 1.0)
    return FittedDemand(products, estimate, demand, parameters, units, influence, cluster)
