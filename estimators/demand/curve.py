"""The demand curve of one good, q = x'beta + u, with the price among x (Wright 1928).

`known.form` says whether quantity and price enter in levels or in logarithms. The market
clears, so the price rises with u and least squares traces a mixture of demand and supply.
Supply shifters move the price along the demand curve, and so serve as instruments.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform
from iolab.dgp.demand.products import listed
from iolab.dgp.demand.simultaneous import Form
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import mean_influence, transformed
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import Equation


def _fit(sample: Sample, instruments: dict[str, Array] | None, steps: int) -> Estimate:
    linear = conform("known.form", sample.known.get("form", "linear"), Form) == "linear"
    price = sample.names("prices")[0]
    columns = dict(zip(sample.names("x"), sample.matrix("x").T, strict=True))
    if price not in columns:
        raise DataError(f"columns.x must list the price column, '{price}'")
    if linear:
        quantities = sample.values("quantities")
    else:
        quantities, columns[price] = (sample.logs(r)[:, 0] for r in ("quantities", "prices"))
    equation = Equation.of(columns, (price,), [])
    if instruments is not None:
        equation = equation.instrumented(instruments)
    cluster = sample.codes("clustering_ids")[0] if sample.has("clustering_ids") else None
    found = equation.solve(quantities, steps, cluster)
    influence, at = found.influence(equation.names), [equation.names.index(price)]

    elasticity, error = found.estimates[at], influence[:, at]
    if linear:  # the slope times the mean price over the mean quantity
        point = np.column_stack([columns[price], quantities])
        elasticity, error = transformed(
            lambda v: v[:1] * v[1] / v[2],
            np.append(elasticity, point.mean(axis=0)),
            np.hstack([error, mean_influence(point)]),
        )
    return Estimate.of(
        [*(f"beta_{name}" for name in equation.names), "elasticity"],
        np.append(found.estimates, elasticity),
        outer_product(np.hstack([influence, error]), cluster),
        notes=equation.notes,
    )


@dataclass(frozen=True)
class CurveOLS:
    """A regression of quantity on price."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return _fit(sample, None, steps=1)


@dataclass(frozen=True)
class CurveTSLS:
    """The demand curve, with supply shifters as instruments for the price."""

    steps: int = option(1, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if not (names := listed(sample, "demand_instruments")):
            raise MissingColumn("the data have no supply shifter (set columns.demand_instruments)")
        if (price := sample.names("prices")[0]) in names:
            raise DataError(f"the price, '{price}', cannot be one of the instruments")
        instruments = dict(zip(names, sample.matrix("demand_instruments").T, strict=True))
        return _fit(sample, instruments, self.steps)
