"""Gandhi, Lu and Shi (2023): bound the mean utility of a product with few sales.

With n consumers, log((n s + 2) / n) exceeds the log choice probability in expectation, and
log((n s + tiny) / n) falls short of it. Less the outside good's log share, these bound the
mean utility, so for every cube g of the instruments' space

    E[(upper - x'beta) g] >= 0    and    E[(x'beta - lower) g] >= 0.

The estimate minimises the weighted sum of squared violations. It is a point because the two
bounds meet for "safe" products, whose instruments predict many sales. Those products' binding
moments act as equalities, and the standard errors are their GMM sandwich.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array
from scipy.special import ndtr

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.products import Products, listed
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import first_dependent
from iolab.estimators.demand.drop_or_laplace import (
    consumers_of,
    laplace_shares,
    logit_report,
    with_zeros,
)
from iolab.estimators.demand.logit import logit_equation
from iolab.estimators.demand.shared.equation import characteristics, given_instruments

UPPER, LOWER = 2.0, 2.0**-52
"""Sales added to each bound. Both hold for any binomial count whose mean exceeds `LOWER`."""

ROWS_PER_CUBE = 5


def utility_bounds(products: Products) -> tuple[Array, Array]:
    consumers, outside = consumers_of(products), laplace_shares(products)[1]
    lower, upper = (np.log((products.shares + i / consumers) / outside) for i in (LOWER, UPPER))
    return lower, upper


def cubes(instruments: Array, resolution: int) -> tuple[csr_array, Array]:
    """The (cubes, rows) membership matrix of Andrews and Shi (2013), and each cube's weight.

    Continuous instruments are whitened and mapped to (0, 1), where level r cuts each into 2r
    pieces; dummies split every cube. Levels stop where cubes would hold too few rows.
    """
    rows = len(instruments)
    dummy = ((instruments == instruments.min(0)) | (instruments == instruments.max(0))).all(axis=0)
    group = np.unique(instruments[:, dummy], axis=0, return_inverse=True)[1].ravel()
    groups, unit = group.max() + 1, instruments[:, ~dummy]
    unit = (unit - unit.mean(axis=0)) / unit.std(axis=0)
    spreads, axes = np.linalg.eigh(unit.T @ unit / rows)
    unit = ndtr(unit @ axes / np.sqrt(spreads) @ axes.T)
    members, weights, offset = [], [], 0
    for r in range(1, resolution + 1):
        count = int(groups) * (2 * r) ** unit.shape[1]
        if count * ROWS_PER_CUBE > rows:
            break
        pieces = np.minimum((2 * r * unit).astype(int), 2 * r - 1)
        members.append(offset + group + groups * (pieces @ (2 * r) ** np.arange(unit.shape[1])))
        weights.append(np.full(count, 1 / ((100 + r) ** 2 * count)))
        offset += count
    if not members:
        raise DataError(
            f"{rows:,} rows cannot fill the cubes of {instruments.shape[1]} instruments and "
            "characteristics: list fewer in columns.demand_instruments"
        )
    places = np.concatenate(members), np.tile(np.arange(rows), len(members))
    return csr_array((np.ones(len(places[0])), places), (offset, rows)), np.concatenate(weights)


@dataclass(frozen=True)
class ShareBounds:
    """The logit from moment inequalities that hold at zero shares."""

    resolution: int = option(
        50, "finest level of cubes: level r cuts each instrument into 2r pieces", (1, inf)
    )

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products, _ = with_zeros(sample)
        if listed(sample, "absorb"):
            raise DataError("bounds cannot absorb fixed effects: put dummies in columns.x")
        equation, (lower, upper) = logit_equation(products), utility_bounds(products)
        exogenous = characteristics(products) | given_instruments(products)
        del exogenous[products.price_name]
        varying = [column for column in exogenous.values() if np.ptp(column) > 0]
        member, weights = cubes(np.column_stack(varying), self.resolution)
        x, low, high = member @ equation.x, member @ lower, member @ upper
        weights = weights / (weights @ member.sum(axis=1))  # a criterion of order one

        def violations(beta: Array) -> Array:
            fitted = x @ beta
            return fitted - np.clip(fitted, low, high)

        def criterion(beta: Array) -> tuple[float, Array, Array]:
            excess = violations(beta)
            tilted = x.T * (weights * (excess != 0))
            return weights @ excess**2 / 2, tilted @ excess, tilted @ x

        found = newton(criterion, equation.solve(upper).estimates, tolerance=1e-16)
        if found.failure:
            raise NotConverged(found.failure)
        excess, curvature = violations(found.x), criterion(found.x)[2]
        if found.value < 1e-14 or first_dependent(curvature) is not None:
            raise DataError(
                "a whole set of coefficients satisfies the bounds: the instruments single out no "
                "products that are sure to sell"
            )
        fitted, influence = equation.x @ found.x, np.zeros(equation.x.shape)
        for bound, binds in ((upper, excess > 0), (lower, excess < 0)):
            influence += (bound - fitted)[:, None] * (member.T @ (x * (weights * binds)[:, None]))
        influence = influence @ np.linalg.inv(curvature)
        return logit_report(products, equation.names, found.x, influence, ())
