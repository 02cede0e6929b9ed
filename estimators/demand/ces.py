"""CES demand from budget shares (Dube, Hortacsu and Joo 2021): Berry's inversion, in logs.

    log b_j - log b_0 = x_j'beta + (1 - sigma) log p_j + xi_j

Spending is fixed, not the number of units, so elasticities and markups follow from budget
shares by the formulas of `iolab.dgp.demand.ces`, not from quantity shares by the logit's.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.ces import ces_outcomes, ces_prices
from iolab.dgp.demand.products import Products
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.demand.shared.equation import characteristics, utility_equation
from iolab.estimators.demand.shared.implied import market_clusters, sellers, with_outcomes


def _fit(sample: Sample, instrumented: bool, steps: int) -> Estimate:
    budget = str(sample.series("budget_shares").name)
    products = Products.of(
        replace(sample, columns={**sample.columns, "shares": budget}), may_cover=True
    )
    price, log_prices = products.price_name, products.sample.logs("prices")[:, 0]
    columns = characteristics(products) | {price: log_prices}
    equation = utility_equation(products, columns, (price,), instrumented)
    covered = products.covered.any()
    utilities = np.log(products.shares) if covered else products.log_odds
    found = equation.solve(utilities, steps, market_clusters(products))

    at, names = equation.names.index(price), [f"beta_{name}" for name in equation.names]
    estimates, influence = found.estimates.copy(), found.influence(equation.names)
    sigma = 1 - estimates[at]
    names[at], estimates[at], influence[:, at] = "substitution_elasticity", sigma, -influence[:, at]
    firm, notes = sellers(products), list(equation.notes)
    if sigma <= 1:
        notes.append("the elasticity of substitution is not above 1: no price maximises profit")
        firm = None

    def outcomes(sigma: float) -> dict[str, Array]:
        return ces_outcomes(products.shares, products.prices, sigma, firm)

    def merged_prices() -> Array:
        qualities = products.log_odds - (1 - sigma) * log_prices
        after = products.within_market("merger_ids")
        return ces_prices(qualities, outcomes(sigma)["cost"], sigma, products.market, after)

    solvable = firm is not None and not covered
    merger = merged_prices if solvable and sample.has("merger_ids") else None
    return with_outcomes(products, names, estimates, influence, outcomes, at, notes, merger)


@dataclass(frozen=True)
class CESOLS:
    """CES demand from budget shares, by least squares."""

    honours: ClassVar[tuple[str, ...]] = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, instrumented=False, steps=1)


@dataclass(frozen=True)
class CESIV:
    """CES demand from budget shares, by GMM with instruments for the price."""

    steps: int = option(2, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))

    honours: ClassVar[tuple[str, ...]] = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, instrumented=True, steps=self.steps)
