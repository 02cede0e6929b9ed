"""CES demand from budget shares (Dube, Hortacsu and Joo 2021): Berry's inversion, in logs.

    log b_j - log b_0 = x_j'beta + (1 - sigma) log p_j + xi_j

Spending is fixed, not the number of units, so elasticities and markups follow from budget
shares by the formulas of `iolab.dgp.demand.ces`, not from quantity shares by the logit's.
"""

from dataclasses import dataclass, replace

from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.ces import ces_outcomes, ces_prices
from iolab.dgp.demand.products import Products
from iolab.estimators.base import Estimate
from iolab.estimators.demand.shared.equation import Equation, characteristics, given_instruments
from iolab.estimators.demand.shared.implied import market_clusters, sellers, with_outcomes


def _fit(sample: Sample, instrumented: bool, steps: int) -> Estimate:
    budget = str(sample.series("budget_shares").name)
    products = Products.of(replace(sample, columns={**sample.columns, "shares": budget}))
    price, log_prices = products.price_name, products.sample.logs("prices")[:, 0]
    columns = characteristics(products) | {price: log_prices}
    equation = Equation.of(columns, (price,), products.effects())
    if instrumented:
        equation = equation.instrumented(given_instruments(products))
    found = equation.solve(products.log_odds, steps, market_clusters(products))

    at, names = equation.names.index(price), [f"beta_{name}" for name in equation.names]
    estimates, influence = found.estimates.copy(), found.influence(equation.names)
    sigma = 1 - estimates[at]
    names[at], estimates[at], influence[:, at] = "substitution_elasticity", sigma, -influence[:, at]
    firm, notes = sellers(products), list(equation.notes)
    if sigma <= 1:
        notes.append("the elasticity of substitution is not above 1: no price maximises profit")

    def outcomes(sigma: float) -> dict[str, Array]:
        return ces_outcomes(products.shares, products.prices, sigma, firm)

    def merged_prices() -> Array:
        qualities = products.log_odds - (1 - sigma) * log_prices
        after = products.within_market("merger_ids")
        return ces_prices(qualities, outcomes(sigma)["cost"], sigma, products.market, after)

    merger = merged_prices if sigma > 1 and firm is not None and sample.has("merger_ids") else None
    return with_outcomes(products, names, estimates, influence, outcomes, at, notes, merger)


@dataclass(frozen=True)
class CESOLS:
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, instrumented=False, steps=1)


@dataclass(frozen=True)
class CESIV:
    """GMM on `demand_instruments`; `steps=1` is two-stage least squares."""

    steps: int = 2

    def __post_init__(self) -> None:
        check_options(self, steps=(1, 2))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, instrumented=True, steps=self.steps)
