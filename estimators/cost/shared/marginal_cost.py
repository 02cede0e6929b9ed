"""From a measure of each firm's marginal cost to its mean, the markup and the cost function.

    marginal cost = a + beta'(cost shifters) + beta_quantity q + omega

Quantity responds to omega, so demand shifters are its instruments. Errors are clustered by market.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import two_stage_least_squares
from iolab.estimators.core.survey import Survey
from iolab.estimators.core.variance import group_sums


@dataclass(frozen=True)
class OligopolyMarkets:
    sample: Sample
    market: Array  # each row's code
    survey: Survey = Survey()  # of the markets

    @classmethod
    def of(cls, sample: Sample) -> "OligopolyMarkets":
        market, labels = sample.codes("market")
        markets = cls(sample, market, Survey.of(sample, market))
        if (sample.values("quantity") <= 0).any():
            raise DataError(
                f"column '{sample.names('quantity')[0]}' must be positive: a firm that produces "
                "nothing has no first-order condition"
            )
        price = sample.values("price")
        if (apart := ~np.isclose(price, markets.means(price[:, None])[market, 0], atol=0)).any():
            raise DataError(f"market {labels[market[apart]].min()} has more than one price")
        if len(labels) < 3:
            raise DataError(f"too few markets: {len(labels)}")
        return markets

    def means(self, values: Array) -> Array:
        return group_sums(values, self.market) / np.bincount(self.market)[:, None]

    def estimate(self, cost: Array, first: tuple[Array, Array] | None = None) -> Estimate:
        """`first` holds the derivative of `cost` in an earlier estimate, and each market's share
        of that estimate's error."""
        sample, ones, price = self.sample, np.ones(len(cost)), self.sample.values("price")
        shifters, names = sample.matrix("cost_shifters"), sample.names("cost_shifters")
        rows = self.survey.take(self.market)
        slopes = [*names, *sample.names("quantity")]
        fit = two_stage_least_squares(
            cost,
            np.column_stack([ones, shifters, sample.values("quantity")]),
            np.column_stack([ones, shifters, sample.matrix("demand_shifters")]),
            ["constant", *slopes],
            ["constant", *names, *sample.names("demand_shifters")],
            rows.weights,
        )
        levels = np.column_stack([cost, price])
        errors = group_sums(
            np.hstack([rows.mean_influence(levels), fit.influence[:, 1:]]), self.market
        )
        if first is not None:
            moved, error = first
            on_slopes = fit.bread[1:] @ (rows.weigh(moved) @ fit.design)
            errors += np.outer(error, np.r_[rows.mean(moved), 0, on_slopes])
        mean, markup = rows.mean(cost), rows.mean(price) / rows.mean(cost)
        errors[:, 1] = (errors[:, 1] - markup * errors[:, 0]) / mean

        def table() -> pd.DataFrame:
            keys = {role: sample.series(role).to_numpy() for role in ("market", "firm")}
            return pd.DataFrame({**keys, "marginal_cost": cost, "markup": price / cost})

        negative = f"{(cost <= 0).sum():,} of {len(cost):,} marginal costs are not positive"
        return Estimate.of(
            ["marginal_cost", "markup", *(f"beta_{name}" for name in slopes)],
            np.r_[mean, markup, fit.coefficients[1:]],
            self.survey.covariance(errors),
            notes=(negative,) if cost.min() <= 0 else (),
            details={"marginal_cost": table},
        )
