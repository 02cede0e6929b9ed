"""The bootstrap of auctions, on bids that are already checked, homogenised and sorted.

The core's `resample` would redo those steps in every draw, which makes `apv` 2.6 times as slow.
Homogenising again is not needed, since its error does not reach the bids' distribution.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import stdtrit

from iolab.dgp.base import Array
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate


@dataclass(frozen=True)
class Bootstrapped:
    """A kernel estimator whose standard errors come from `draws` samples of auctions."""

    bandwidth: float = 2.0
    draws: int = 100

    def __post_init__(self) -> None:
        check_options(self, bandwidth=(0.1, 10), draws=(0, inf))


def bootstrap(
    statistic: Callable[[Array], Mapping[str, float]], auction: Array, draws: int, rng: Generator
) -> Estimate:
    """A statistic of rows, with errors from resampling auctions. Rows keep their order.

    Intervals take Student's quantile, so that they hold their level with few draws.
    """
    rows, count = np.arange(len(auction)), auction.max() + 1
    values, samples = statistic(rows), []
    for _ in range(draws):
        copies = np.bincount(rng.integers(count, size=count), minlength=count)
        try:
            samples.append(statistic(np.repeat(rows, copies[auction])))
        except (DataError, NotConverged):
            continue
    errors, intervals = {}, {}
    for name, value in values.items():
        found = [sample[name] for sample in samples if name in sample]
        if len(found) > max(draws / 2, 1):
            errors[name] = float(np.std(found, ddof=1))
            margin = float(stdtrit(len(found) - 1, 0.975)) * errors[name]
            intervals[name] = (value - margin, value + margin)
    lost = draws - len(samples)
    notes = (f"{lost} of {draws} bootstrap samples could not be fitted.",) if lost else ()
    return Estimate(values, errors, intervals, notes=notes)
