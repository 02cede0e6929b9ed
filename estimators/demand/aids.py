"""The full AIDS by iterated linear least squares (Blundell and Robin 1999).

Given the translog index P the share equations are linear. So fit them, rebuild P from the
estimates, and repeat until it settles. Standard errors allow for P's being estimated. Prices
and expenditure must be exogenous; where they are not, see `multistage`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.demand.la_aids import report, stone_index
from iolab.estimators.demand.shared.share_system import Budgets, fit_shares


def iterate(
    budgets: Budgets, restricted: bool, basis: Array | None = None, controls: Sequence[Array] = ()
) -> tuple[Array, Array]:
    """The flat coefficients at the fixed point, and their influence."""
    log_index = stone_index(budgets) + budgets.alpha_0
    for _ in range(500):
        fit = fit_shares(budgets, log_index, restricted, basis, controls)
        before, log_index = (
            log_index,
            budgets.system(fit.coefficients).log_index(budgets.log_prices),
        )
        change = np.abs(log_index - before).max()
        if change < 1e-9:
            return fit.coefficients, fit.influence(budgets.index_slope(len(fit.coefficients)))
        if not change < 1e3:
            break
    raise NotConverged(
        "the translog index did not settle: divide each price by its mean, or set "
        "known.alpha_0 near the lowest log real expenditure"
    )


@dataclass(frozen=True)
class IteratedAIDS:
    """The AIDS with its translog index, by iterated linear least squares."""

    restricted: bool = option(True, "impose homogeneity and symmetry; otherwise test them")

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        budgets = Budgets.of(sample)
        coefficients, influence = iterate(budgets, self.restricted)
        return report(budgets, coefficients, influence, stone=False, restricted=self.restricted)
