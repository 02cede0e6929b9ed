"""Haile and Tamer (2003): bounds on values from two rules of conduct in an ascending auction.

Nobody bids above her value, so the i-th lowest of N values exceeds the i-th lowest bid. Nobody
lets a rival win at a price she would beat, so the second-best value is below the winning bid plus
the increment. With phi(.; i, N) the inverse of the i-th order statistic's cdf,

    max_N phi(G_{N:N}(v - increment); N - 1, N) <= F(v) <= min_{i, N} phi(G_{i:N}(v); i, N).

The least of many noisy bounds is too low, so the paper's smooth weighted average replaces the
min and max, with weights exp(-+ sharpness sqrt(auctions) bound). A reserve can be optimal only
if its best-case (r - v0) (1 - F(r)) reaches the highest worst-case one. The results estimate the
identified sets; they are not confidence sets.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from iolab.dgp.auctions.equilibrium import independent_revenue
from iolab.dgp.auctions.values import QUARTILES
from iolab.dgp.base import Array, Sample, curve
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.auctions.button import open_bids
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import EMPTY_SET, Estimate

LEAST_AUCTIONS = 10


def _parent_cdf(counts: Array, total: int, i: int, bidders: int) -> Array:
    distinct, index = np.unique(counts, return_inverse=True)
    return betaincinv(i, bidders - i + 1, distinct / total)[index]


def cdf_bounds(bids: Bids, increment: float, at: Array, sharpness: float) -> tuple[Array, Array]:
    """The lower and the upper bound on the cdf of signed values."""
    best_first = np.lexsort((-bids.bid, bids.auction))
    auction = bids.auction[best_first]
    place = np.arange(len(auction)) - (np.cumsum(bids.active) - bids.active)[auction]
    lower, upper = [], []
    for n in bids.groups:
        own = bids.sizes == n
        if (total := int(own.sum())) < LEAST_AUCTIONS:
            continue
        ceilings = np.sort(bids.top_two[0][own] + increment / bids.scale[own])
        # Each count errs by one draw on the safe side. Otherwise the rarest winning bids would
        # decide the bounds: a value under all of them would have probability zero.
        below = np.maximum(np.searchsorted(ceilings, at, "right") - 1, 0)
        lower.append(_parent_cdf(below, total - 1, n - 1, n))
        for beaten_by in range(bids.active[own].max()):
            made = np.sort(bids.bid[best_first][own[auction] & (place == beaten_by)])
            below = total - len(made) + np.searchsorted(made, at, "right")  # silence is lowest
            upper.append(_parent_cdf(below + 1, total + 1, n - beaten_by, n))
    if not lower:
        raise DataError(f"no number of bidders has {LEAST_AUCTIONS} auctions")

    def extreme(bounds: list[Array], direction: int) -> Array:
        weights, _ = logit(direction * sharpness * np.sqrt(len(bids.sizes)) * np.array(bounds), 0)
        return np.maximum.accumulate((weights * bounds).sum(axis=0))

    return extreme(lower, 1), extreme(upper, -1)


@dataclass(frozen=True)
class HaileTamer:
    """Bounds on values from two rules of conduct in an ascending auction."""

    sharpness: float = option(
        1.0, "how closely the smooth average follows the tightest bound; 0 is the mean", (0, inf)
    )

    no_resampling: ClassVar[str] = "it gives bounds"

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if (increment := sample.known.get("increment")) is None:
            raise MissingColumn("the bounds need the least raise allowed (set known.increment)")
        if increment < 0:
            raise DataError("known.increment must not be negative")
        bids = open_bids(sample)
        setting, sign, grid = bids.setting, bids.setting.sign, np.array(bids.setting.grid)
        end = bids.capped.max() + increment / bids.scale.min()
        at = np.linspace(bids.bid.min(), end, 1000)
        lower, upper = cdf_bounds(bids, increment, at, self.sharpness)

        signed = {}
        for name, rank in QUARTILES.items():
            rank = 0.5 + sign * (rank - 0.5)
            least = np.interp(rank, upper, at, left=0.0 if sign > 0 else -inf)
            signed[name] = (least, np.interp(rank, lower, at, right=inf))
        if setting.outside is not None:
            worst, best = (at - setting.outside) * (1 - upper), (at - setting.outside) * (1 - lower)
            if len(possible := at[(best >= worst.max()) & (at >= setting.outside)]):
                signed["optimal_reserve"] = (possible[0], possible[-1])
                low, high = (
                    independent_revenue(at, cdf, bids.shares(), setting.outside).max()
                    for cdf in (upper, lower)
                )
                signed["optimal_revenue"] = (low, high)
        for name, point in zip(curve("value_cdf", grid, grid), sign * grid, strict=True):
            ends = np.interp(point, at, lower), np.interp(point, at, upper)
            signed[name] = (ends[0] - (sign < 0), ends[1] - (sign < 0))  # a cost's cdf is 1 - F

        crossed = sum(low > high for low, high in signed.values())
        notes = (
            (
                f"{crossed} pairs of bounds cross, by sampling error or a wrong model: each is "
                "reported as the interval between them.",
            )
            if crossed
            else ()
        )
        intervals = {
            name: (float(min(sign * low, sign * high)), float(max(sign * low, sign * high)))
            for name, (low, high) in signed.items()
        }
        if setting.outside is not None:  # where the bounds cross, no reserve may qualify
            intervals.setdefault("optimal_reserve", EMPTY_SET)
        return report(bids, Estimate(intervals=intervals, notes=notes))
