"""Which interval a fit gets, or why it gets none."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from iolab.dgp.base import Layout
from iolab.dgp.checks import check_options, require
from iolab.estimators.base import CompleteEstimator, Estimate

Method = Literal["auto", "analytic", "bootstrap", "percentile", "studentized", "warp", "jackknife"]
GROUPS = 20  # that the jackknife leaves out in turn


class Interval(IntEnum):
    """Where a fit's intervals come from. From `NONE` on, the method asked for gave none."""

    OWN = 0
    BOOTSTRAP = 1
    PERCENTILE = 2
    STUDENTIZED = 3
    WARP = 4
    JACKKNIFE = 5
    NONE = 6
    INVALID = 7
    BOUNDARY = 8
    NOT_STUDENTIZABLE = 9
    RESAMPLES_FAILED = 10

    @property
    def resamples(self) -> bool:
        return Interval.OWN < self < Interval.NONE


REASONS = {
    Interval.NONE: "it has no analytic standard error, and no resampling was asked for",
    Interval.INVALID: "resampling is not valid for it",
    Interval.BOUNDARY: "a parameter is on its boundary, where resampling is not valid",
    Interval.NOT_STUDENTIZABLE: "it has no standard error of its own to studentize by",
    Interval.RESAMPLES_FAILED: "too many of its resamples failed",
}


def refusal(estimator: CompleteEstimator, layout: Layout) -> str:
    """Why it cannot be resampled on any sample of this layout; empty if it can."""
    dependent = "these data cannot be resampled" * (layout.resampling == "none")
    return estimator.no_resampling or dependent


@dataclass(frozen=True)
class Inference:
    """One estimator's method, with `bootstrap` resamples. `refusal` is why none is valid."""

    inference: Method = "auto"
    bootstrap: int = 200
    refusal: str = ""

    def __post_init__(self) -> None:
        check_options(self)
        drawn = self.inference in ("bootstrap", "percentile", "studentized")
        require(self.bootstrap or not drawn, f"inference={self.inference} needs bootstrap above 0")

    def interval(self, estimate: Estimate, automatic: Interval) -> Interval:
        """`automatic` is what `auto` means for a fit with no intervals of its own."""
        own = bool(estimate.std_errors or estimate.intervals)
        if (
            estimate.status
            or self.inference in ("auto", "analytic")
            and (own or not estimate.values)
        ):
            return Interval.OWN
        if self.refusal or not estimate.values:
            return Interval.INVALID
        if self.inference == "analytic" or (self.inference == "auto" and not self.bootstrap):
            return Interval.NONE
        if estimate.boundary:
            return Interval.BOUNDARY
        if self.inference == "studentized" and not estimate.std_errors:
            return Interval.NOT_STUDENTIZABLE
        return automatic if self.inference == "auto" else Interval[self.inference.upper()]
