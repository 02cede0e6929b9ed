"""The conditional logit from market shares, by least squares (Berkson 1953; Theil 1969).

    log s_mj = x_mj'beta + a_m + sampling error

The market effect a_m is minus the inclusive value. Absorbing it, rather than subtracting one
alternative's share, makes the estimates independent of the labels. Net of that effect, log s_mj
has variance 1 / count_mj, which gives the errors: they assume no unobserved quality.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import mean_elasticity
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.regression import absorb, least_squares
from iolab.estimators.core.variance import group_sums


@dataclass(frozen=True)
class ShareRegression:
    """The conditional logit by least squares on markets' log shares."""

    pseudocount: float = option(
        0.0, "added to every count; 0.5 (Haldane 1956) copes with zero shares", (0, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        market, markets = choices.group("market"), sample.codes("market")[1]
        alternative, labels = choices.codes("alternative")
        first = np.unique(market, return_index=True)[1]
        like = first[market]
        differs = (alternative != alternative[like]) | (choices.x != choices.x[like]).any(axis=2)
        if differs.any():
            where = markets[market[differs.any(axis=1)][0]]
            raise DataError(f"choosers in market '{where}' face different alternatives or x")
        cell = np.nonzero(choices.available[first])
        counts = group_sums(choices.indicator, market)[cell] + self.pseudocount
        if counts.min() == 0:
            what = labels[alternative[first][cell][counts.argmin()]]
            raise DataError(
                f"nobody chose '{what}' in market '{markets[cell[0][counts.argmin()]]}', so its "
                "share has no logarithm (set pseudocount=0.5, or use the MLE)"
            )
        x = absorb(choices.x[first][cell], cell[0])
        fit = least_squares(absorb(np.log(counts), cell[0]), x, choices.names)
        covariance = fit.bread @ (x.T / counts) @ x @ fit.bread
        estimate = Estimate.of(betas(choices.names), fit.coefficients, covariance)
        return estimate.plus(mean_elasticity(choices, fit.coefficients, covariance))
