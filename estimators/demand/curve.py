"""The demand curve of one good, q = x'beta + u, with the price among x (Wright 1928).

`known.form` says whether quantity and price enter in levels or in logarithms. The market
clears, so the price rises with u and least squares traces a mixture of demand and supply.
Supply shifters move the price along the demand curve, and so serve as instruments.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform
from iolab.dgp.demand.price_terms import holds_price, price_terms
from iolab.dgp.demand.products import listed
from iolab.dgp.demand.simultaneous import Form
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import transformed
from iolab.estimators.core.survey import Survey, weights_of
from iolab.estimators.demand.shared.equation import Equation
from iolab.estimators.demand.shared.implied import implausible, named_clusters


def _fit(sample: Sample, instruments: dict[str, Array] | None, steps: int) -> Estimate:
    linear = conform("known.form", sample.known.get("form", "linear"), Form) == "linear"
    price, prices = sample.names("prices")[0], sample.values("prices")
    columns = dict(zip(sample.names("x"), sample.matrix("x").T, strict=True))
    if not (terms := price_terms(sample, columns, prices, np.zeros(len(prices), int))):
        raise DataError(f"columns.x must list the price column, '{price}'")
    quantities = sample.values("quantities") if linear else sample.logs("quantities")[:, 0]
    if not linear and price in columns:
        columns[price] = sample.logs("prices")[:, 0]
    survey = Survey(weights_of(sample), named_clusters(sample))
    equation = Equation.of(columns, tuple(terms), [], survey.weights)
    if instruments is not None:
        equation = equation.instrumented(instruments)
    found = equation.solve(quantities, steps, survey.cluster)
    influence, at = found.influence(equation.names), list(map(equation.names.index, terms))

    # The mean slope in the price, times the mean price over the mean quantity; or that in logs.
    slopes = [
        np.ones(len(prices)) if name == price else term.slope(prices) * (1 if linear else prices)
        for name, term in terms.items()
    ]
    means, size = np.column_stack([*slopes, prices, quantities]), len(terms)
    elasticity, error = transformed(
        lambda v: np.array([v[:size] @ v[size:-2] * (v[-2] / v[-1] if linear else 1)]),
        np.append(found.estimates[at], survey.mean(means)),
        np.hstack([influence[:, at], survey.mean_influence(means)]),
    )
    return Estimate.of(
        [*(f"beta_{name}" for name in equation.names), "elasticity"],
        np.append(found.estimates, elasticity),
        survey.covariance(np.hstack([influence, error])),
        notes=equation.notes,
        warnings=implausible({"elasticity": elasticity}),
    )


@dataclass(frozen=True)
class CurveOLS:
    """A regression of quantity on price."""

    honours: ClassVar[tuple[str, ...]] = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, None, steps=1)


@dataclass(frozen=True)
class CurveTSLS:
    """The demand curve, with supply shifters as instruments for the price."""

    steps: int = option(1, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))

    honours: ClassVar[tuple[str, ...]] = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if not (names := listed(sample, "demand_instruments")):
            raise MissingColumn("the data have no supply shifter (set columns.demand_instruments)")
        if priced := [name for name in names if holds_price(sample, name)]:
            raise DataError(f"the price, '{priced[0]}', cannot be one of the instruments")
        instruments = dict(zip(names, sample.matrix("demand_instruments").T, strict=True))
        return _fit(sample, instruments, self.steps)
