"""The firms of `firms`, with a fixed cost of investing, so that many invest nothing.

Under constant returns a firm's value is linear in capital, and the fixed cost leaves capital's
marginal value q(omega) as it was. Investing I = q / cost then gains cost I^2 / 2, and firms do so
when that covers the fixed cost: when omega is above a cutoff. Zero investment is a blank.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from iolab.dgp.checks import require
from iolab.dgp.options import option
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.investment import InvestmentPolicy


def with_fixed_cost(smooth: InvestmentPolicy, sd: float, zero_share: float) -> InvestmentPolicy:
    """The policy at the cost that stops this share of firms, whose productivity has this `sd`."""
    if not zero_share:
        return smooth
    return replace(smooth, least=float(smooth.invest(np.zeros(1), sd * ndtri([zero_share]))[0]))


@dataclass(frozen=True)
class LumpyFirms(Firms):
    """Firms with a fixed cost of investing."""

    zero_share: float = option(
        0.4, "share of firm-years without investment, which sets the fixed cost", (0, 0.9)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            abs(self.beta_labor + self.beta_capital - 1) < 1e-9,
            "beta_labor + beta_capital must be 1 in the lumpy design: set both",
        )

    @cached_property
    def policy(self) -> InvestmentPolicy:
        return with_fixed_cost(self.problem.solve(), self.productivity_sd, self.zero_share)
