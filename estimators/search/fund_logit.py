"""Berry's (1994) logit on shares, as if investors knew every fund.

    log share_j = market effect + (x_j'beta - price_j + xi_j) / s

by two-stage least squares, with marginal cost as the instrument for price. Dear funds sell, which
the logit can only put down to tastes, with standard deviation `taste_sd` = s pi / sqrt(6), and to
unobserved quality, with `quality_sd`. All three targets are in the units of price.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import averaged, transformed
from iolab.estimators.core.regression import absorb, two_stage_least_squares
from iolab.estimators.core.variance import outer_product
from iolab.estimators.search.shared.fund_data import FundMarkets


@dataclass(frozen=True)
class FundLogit:
    """Berry's logit on funds' shares, as if investors knew every fund."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets, names = FundMarkets.of(sample), sample.names("x")
        columns = [sample.matrix("x"), sample.values("price"), sample.values("cost")]
        within = absorb(np.column_stack([*columns, np.log(markets.shares)]), markets.market)
        x, y, instruments = within[:, :-2], within[:, -1], np.delete(within, [-3, -1], axis=1)
        fit = two_stage_least_squares(
            y, x, instruments, names + sample.names("price"), names + sample.names("cost")
        )
        variance, of_variance = averaged(
            lambda b: markets.squares(y - x @ b)[:, None], fit.coefficients, fit.influence
        )

        def in_money(at: Array) -> Array:
            return np.append(at[:-2], [np.pi / np.sqrt(6), np.sqrt(at[-1])]) / -at[-2]

        values, influence = transformed(
            in_money, np.append(fit.coefficients, variance), np.hstack([fit.influence, of_variance])
        )
        return Estimate.of(
            [*(f"beta_{name}" for name in names), "taste_sd", "quality_sd"],
            values,
            outer_product(influence, markets.market),
            failure="" if fit.coefficients[-1] < 0 else "demand slopes upwards in price",
        )
