"""The options of kernel estimators that bootstrap auctions.

They resample bids that are already checked, homogenised and sorted: redoing those steps in every
draw makes `apv` 2.6 times as slow, and the error in homogenising does not reach the bids' law.
"""

from dataclasses import dataclass
from math import inf

from iolab.dgp.checks import check_options
from iolab.dgp.options import option


@dataclass(frozen=True)
class Bootstrapped:
    """A kernel estimator whose standard errors come from `draws` samples of auctions."""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))
    draws: int = option(
        100, "bootstrap samples of auctions for the standard errors; 0 for none", (0, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)
