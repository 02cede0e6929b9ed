"""Two-stage budgeting with Hausman instruments (Hausman, Leonard and Zona 1994).

    bottom   the AIDS share equations, by iterated 3SLS
    top      log(X / P) = a + e log P + l log income + u,  by 2SLS

Both have city effects. The instruments are log income and each good's mean log price in the
other cities: valid if cities share cost shocks but no demand shocks. Total elasticities let
expenditure respond to P, and the top level's errors allow for P's being estimated.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.aids import pair_names
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import transformed
from iolab.estimators.core.regression import absorb, two_stage_least_squares
from iolab.estimators.core.variance import group_sums, outer_product, require_rank
from iolab.estimators.demand.aids import iterate
from iolab.estimators.demand.shared.share_system import Budgets


def other_cities(sample: Sample, log_prices: Array) -> Array:
    """Each row's mean log prices in the period's other cities, net of those cities' levels.

    A row with no other city gets zero, the mean: it stays in, with an uninformative instrument.
    """
    (period, periods), (city, cities) = sample.codes("period"), sample.codes("city")
    cells, counts = np.unique(period * len(cities) + city, return_counts=True)
    if counts.max() > 1:
        when, where = divmod(cells[counts.argmax()], len(cities))
        raise DataError(f"city {cities[where]} has several rows in period {periods[when]}")
    others = np.bincount(period)[period] - 1
    if not others.any():
        raise DataError("Hausman instruments need two or more cities in the same period")
    deviations = absorb(log_prices, city)
    return (group_sums(deviations, period)[period] - deviations) / np.maximum(others, 1)[:, None]


@dataclass(frozen=True)
class Multistage:
    """Two-stage budgeting, with prices in other cities as instruments."""

    restricted: bool = option(True, "impose homogeneity and symmetry on the share equations")

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        budgets = Budgets.of(sample)
        hausman = other_cities(sample, budgets.log_prices)
        city, cities = sample.codes("city")
        dummies = np.eye(len(cities))[city, 1:]
        dummies -= dummies.mean(axis=0)  # centred, so that alpha is the average city's
        exogenous = np.column_stack([np.ones(len(city)), dummies, sample.logs("income")])
        instruments = np.hstack([exogenous, hausman])
        names = ["constant", *(f"city {label}" for label in cities[1:]), *sample.names("income")]
        elsewhere = [f"{name} in other cities" for name in budgets.price_names]
        require_rank(
            instruments.T @ instruments,
            names + elsewhere,
            "is constant or collinear with other instruments",
        )
        basis = np.linalg.qr(instruments)[0]
        bottom, influence = iterate(budgets, self.restricted, basis, list(dummies.T))

        log_index = budgets.system(bottom).log_index(budgets.log_prices)
        top = two_stage_least_squares(
            budgets.log_expenditure - log_index,
            np.column_stack([exogenous, log_index]),
            instruments,
            [*names, "the price index"],
        )
        # The index is on both sides, so the top residual moves by -(1 + e) with it.
        response = -(1 + top.coefficients[-1]) * budgets.index_slope(len(bottom))
        top_influence = top.influence + influence @ (response.T @ top.design @ top.bread)

        def overall(at: Array) -> Array:
            system, (income, category) = budgets.system(at[: len(bottom)]), at[len(bottom) :][:2]
            shares, log_prices = at[len(bottom) + 2 :].reshape(2, -1)
            total = system.elasticities(shares, system.index_weights(log_prices), category)
            return np.append([category, income], total)

        both = (
            np.append(bottom, top.coefficients[-2:]),
            np.hstack([influence, top_influence[:, -2:]]),
        )
        within, within_errors = budgets.targets(bottom, influence, stone=False)
        total, total_errors = transformed(overall, *budgets.with_means(*both))
        return Estimate.of(
            [
                *budgets.target_names,
                "category_elasticity",
                "income_elasticity",
                *pair_names("total_elasticity", budgets.share_names, budgets.price_names),
            ],
            np.append(within, total),
            outer_product(np.hstack([within_errors, total_errors]), budgets.cluster),
        )
