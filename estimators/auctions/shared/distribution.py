"""From an estimated distribution of values to its quartiles, density and optimal reserve.

With independent private values and risk-neutral bidders the optimal reserve maximises
(r - v0) (1 - F(r)), whatever the number of bidders (Myerson 1981; Riley and Samuelson 1981).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from iolab.dgp.auctions.values import HIGHEST_RESERVE, QUARTILES
from iolab.dgp.base import Array, curve
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Setting
from iolab.estimators.auctions.shared.inference import Targets
from iolab.estimators.base import Z_95
from iolab.estimators.core.kernel import Support, density, rule_of_thumb


def smoothing(ordered: Array, factor: float, exponent: float = 0.2) -> float:
    """A multiple of the rule of thumb, but wide enough to span the steps of rounded bids."""
    width, gaps = factor * rule_of_thumb(ordered, exponent), np.diff(ordered)
    if np.count_nonzero(gaps) > len(gaps) / 2:
        return width
    return max(width, 3 * float(np.median(gaps[gaps > 0])))


@dataclass(frozen=True)
class Distribution:
    """Signed values in rising order, with their probabilities and the cdf at each.

    The probabilities fall short of one by the share that is hidden or trimmed.
    """

    points: Array
    weights: Array
    ranks: Array
    bandwidth: float  # for the density that is reported
    support: Support  # None for no correction at the ends

    @classmethod
    def of(
        cls, values: Array, factor: float, hidden: float = 0.0, corrected: bool = True
    ) -> "Distribution":
        """From values of equal weight; those trimmed are -inf or inf, and keep their rank."""
        ordered, weight = np.sort(values), (1 - hidden) / len(values)
        kept = np.flatnonzero(np.isfinite(ordered))
        if len(kept) < 10:
            raise DataError(f"only {len(kept)} bids are left after trimming")
        points = ordered[kept]
        support = (points[0], points[-1]) if corrected else None
        ranks = hidden + weight * (kept + 0.5)
        return cls(points, np.full(len(kept), weight), ranks, smoothing(points, factor), support)

    def cdf(self, values: Array | float) -> Array:
        return np.asarray(np.interp(values, self.points, self.ranks))

    def quantile(self, ranks: Array | float) -> Array:
        return np.asarray(np.interp(ranks, self.ranks, self.points))

    def density(self, values: Array, bandwidth: float, support: Support) -> Array:
        return density(self.points, values, bandwidth, self.weights, support)

    @property
    def pilot(self) -> tuple[float, Support]:
        """Heavier smoothing, for a density that is a step on the way to something else."""
        return smoothing(self.points, 3.0), (self.points[0], self.points[-1])


class Influence(Protocol):
    """Each auction's share of the error in a distribution's cdf and density at one value."""

    def cdf(self, value: float, density: float) -> Array: ...

    def density(self, value: float, bandwidth: float, support: Support) -> Array: ...


def root_reach(offsets: Array, heights: Array, band: float) -> float:
    """How far from its root at offset 0 a falling curve stays within `band` of zero, on the side
    where that is farther.

    This inverts the test that the curve is zero. The delta method would divide by the curve's
    slope instead, and a noisy curve is on average too steep where it crosses zero.
    """
    reaches = []
    for side in (-1, 1):
        beyond = side * offsets > 0
        distance, size = (
            np.append(0.0, side * each[beyond][::side]) for each in (offsets, -heights)
        )
        reaches.append(np.interp(band, np.maximum.accumulate(size), distance))
    return float(max(reaches))


def describe(
    values: Distribution,
    setting: Setting,
    influence: Influence | None = None,
    gain: Callable[[Array], Array] = lambda ranks: 1 - ranks,
) -> Targets:
    """Whichever targets lie within the distribution's range.

    Raising the reserve gains `gain(F(r))` from those who stay, and loses (r - v0) f(r).
    """
    sign, found, pilot = setting.sign, Targets(), values.pilot
    ranks = {name: 0.5 + sign * (rank - 0.5) for name, rank in QUARTILES.items()}
    for name, rank in ranks.items():
        if values.ranks[0] <= rank <= values.ranks[-1]:
            value = float(values.quantile(rank))
            found.values[name] = sign * value
            if influence and (height := values.density(np.array([value]), *pilot)[0]) > 0:
                found.influence[name] = -sign * influence.cdf(value, height) / height
    grid = sign * np.array(setting.grid)
    grid = grid[(grid >= values.points[0]) & (grid <= values.points[-1])]
    heights = values.density(grid, values.bandwidth, values.support)
    for point, (name, height) in zip(
        grid, curve("value_density", sign * grid, heights).items(), strict=True
    ):
        if np.isfinite(height):
            found.values[name] = height
            if influence and height > 0:
                found.influence[name] = influence.density(point, values.bandwidth, values.support)
    if setting.outside is None:
        return found

    top = float(values.quantile(HIGHEST_RESERVE))
    reserves = np.linspace(max(values.points[0], min(setting.outside, top)), top, 200)
    heights = np.nan_to_num(values.density(reserves, *pilot))
    margin = gain(values.cdf(reserves)) - (reserves - setting.outside) * heights
    best = int(np.argmax(np.cumsum(margin)))
    if reserves[0] < top and best < len(reserves) - 1 and margin[best] > 0:
        reserve = float(np.interp(0, -margin[best : best + 2], reserves[best : best + 2]))
        found.values["optimal_reserve"] = sign * reserve
        if influence:
            below = values.cdf(reserve)
            slope = (gain(below + 1e-6) - gain(below)) / 1e-6
            shift = slope * influence.cdf(reserve, heights[best])
            shift -= (reserve - setting.outside) * influence.density(reserve, *pilot)
            if error := float(np.sqrt(shift @ shift)):
                reach = root_reach(reserves - reserve, margin, Z_95 * error)
                found.influence["optimal_reserve"] = sign * shift * reach / (Z_95 * error)
    return found


def describe_types(values: Array, kind: Array, labels: Array, setting: Setting) -> dict[str, float]:
    """Each type's targets, as `value_q50_weak` and `value_density_weak[x]`."""
    found = {}
    for code, label in enumerate(labels):
        own = values[kind == code]
        if np.count_nonzero(np.isfinite(own)) >= 10:
            for name, value in describe(Distribution.of(own, 2.0), setting).values.items():
                stem, bracket, point = name.partition("[")
                found[f"{stem}_{label}{bracket}{point}"] = value
    return found


def describe_table(values: Array, cdf: Array, setting: Setting) -> dict[str, float]:
    """The quartiles and density of a smooth cdf, tabulated at rising signed values."""
    sign = setting.sign
    found = {
        name: sign * float(np.interp(0.5 + sign * (rank - 0.5), cdf, values))
        for name, rank in QUARTILES.items()
    }
    heights = np.interp(sign * np.array(setting.grid), values, np.gradient(cdf, values), 0, 0)
    return found | curve("value_density", setting.grid, heights)
