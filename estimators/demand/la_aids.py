"""The linear approximate AIDS (Deaton and Muellbauer 1980): Stone's index stands for P.

    log P* = sum_j w_j log p_j

It differs from log P by sum_jk gamma_jk log p_j log p_k / 2 + (sum_j beta_j log p_j) log(X / P)
and holds the share errors, so the estimates are inconsistent and depend on the prices' units
(Pashardes 1993; Moschini 1995). Elasticities take d log P / d log p to be the shares.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import first_dependent, outer_product
from iolab.estimators.demand.shared.share_system import Budgets, fit_shares, theory


def stone_index(budgets: Budgets) -> Array:
    return (budgets.shares * budgets.log_prices).sum(axis=1)


def report(
    budgets: Budgets, coefficients: Array, influence: Array, *, stone: bool, restricted: bool
) -> Estimate:
    """The targets and, without restrictions, the Wald test of homogeneity and symmetry."""
    values, errors = budgets.targets(coefficients, influence, stone)
    estimate = Estimate.of(budgets.target_names, values, outer_product(errors, budgets.cluster))
    if restricted:
        return estimate
    restrictions = theory(budgets.goods, len(coefficients) // (budgets.goods - 1))
    gap = restrictions @ coefficients
    spread = outer_product(influence @ restrictions.T, budgets.cluster)
    if first_dependent(spread) is not None:
        return replace(estimate, notes=("too few periods to test homogeneity and symmetry",))
    p_value = float(chdtrc(len(gap), gap @ np.linalg.solve(spread, gap)))
    return replace(estimate, p_values={"restrictions": p_value})


@dataclass(frozen=True)
class LinearAIDS:
    """The AIDS with Stone's price index."""

    restricted: bool = option(True, "impose homogeneity and symmetry; otherwise test them")

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        budgets = Budgets.of(sample)
        fit = fit_shares(budgets, stone_index(budgets), self.restricted)
        return report(
            budgets, fit.coefficients, fit.influence(), stone=True, restricted=self.restricted
        )
