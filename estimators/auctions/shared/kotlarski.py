"""Split Y_ij = C_i + E_ij into its common and its own part (Kotlarski 1967; Li and Vuong 1998).

With E of mean zero and Y' another draw of the same auction, the characteristic functions are

    phi_C(t) = exp integral to t of i E[Y' e^(isY)] / E[e^(isY)] ds,    phi_E = phi_Y / phi_C.

They are used up to the frequency at which |phi_Y| falls to n^-1/3, which grows with the sample
but stays clear of its noise. The papers taper them to `zero` beyond it, which spreads and ripples
the densities. The taper `pearson`, which is this package's own, leads instead to those of the
Pearson curves with each part's first four cumulants. The cutoff grows only like log n, so the
choice matters in samples of any usual size, and `pearson` suits parts that are bell-shaped.

The cutoff cannot pass a zero of phi_Y, so neither taper converges where there is one, as with
uniform values. `sieve_split` does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.logit import logit

Taper = Literal["pearson", "zero"]

_STEP = 1 / 6  # between frequencies, for Y of unit variance
_SCORES = np.linspace(-4.5, 4.5, 121)


@dataclass(frozen=True)
class Component:
    """A density on an even grid, with each point's share `within` the ends of its support."""

    points: Array
    density: Array
    within: Array | float = 1.0

    @property
    def weights(self) -> Array:
        return self.density / self.density.sum()

    @property
    def cdf(self) -> Array:
        return np.cumsum(self.weights) - self.weights / 2


Split = Callable[[Array, Array], tuple[Component, Component, float]]
"""Y and its auctions -> the common part, the own part, and the former's share of the variance."""


def pearson(variance: float, third: float, fourth: float) -> Array:
    """Probabilities at `_SCORES` under the bell-shaped Pearson curve nearest these cumulants."""
    skew = np.clip(third / variance**1.5, -1.5, 1.5)
    kurtosis = np.clip(3 + fourth / variance**2, 2 + 1.5 * skew**2, 6 + 1.5 * skew**2)
    x, tilt = (_SCORES[1:] + _SCORES[:-1]) / 2, skew * (kurtosis + 3)
    room = 4 * kurtosis - 3 * skew**2 + tilt * x + (2 * kurtosis - 3 * skew**2 - 6) * x**2
    slope = -((10 * kurtosis - 12 * skew**2 - 18) * x + tilt) / np.where(room > 0, room, 1.0)
    steps = np.clip(np.where(room > 0, slope, -np.inf * x) * (x[1] - x[0]), -50, 50)
    logs = np.append(0, np.cumsum(steps))
    return logit(logs)[0]


def _cumulants(y: Array, others: Array, bidders: int) -> tuple[Array, Array]:
    """The second to fourth of C and of E, for Y of mean zero and variance one."""
    share, gap = np.clip(np.mean(y * others), 1e-4, 1 - 1e-4), y - others
    square, gaps = y * y, gap * gap
    common = share, np.mean(square * others), np.mean(square * y * others) - 3 * share
    fourth = (np.mean(gaps * gaps) - 3 * np.mean(gaps) ** 2) / (1 + (bidders - 1) ** -3.0)
    return np.array(common), np.array([1 - share, np.mean(y * gaps), fourth])


def split(
    y: Array, auction: Array, bidders: int, taper: Taper
) -> tuple[Component, Component, float]:
    """C, E, and C's share of the variance. An auction's rows may all be repeated."""
    mean, spread = y.mean(), y.std()
    if not spread:
        raise DataError(f"all the bids in auctions of {bidders} bidders are equal")
    y, floor = (y - mean) / spread, len(y) ** (-1 / 3)
    totals = bidders * np.bincount(auction, y)[auction] / np.bincount(auction)[auction]
    others = (totals - y) / (bidders - 1)
    shared, own = _cumulants(y, others, bidders)

    wave, turn = np.ones(len(y), dtype=complex), np.exp(1j * _STEP * y)
    sums: list[Array] = []
    weights = np.array([np.ones(len(y)), others], dtype=complex) / len(y)
    highest = len(y) ** 0.25  # where |phi_Y| never falls, as for rounded bids
    while not sums or (abs(sums[-1][0]) > floor and len(sums) * _STEP < highest):
        sums.append(weights @ wave)
        wave *= turn
    t = _STEP * np.arange(len(sums))
    whole, joint = np.array(sums).T
    size = np.minimum.accumulate(abs(whole))
    cutoff = np.interp(-floor, -size, t)
    trust = np.clip(3 * (1 - t / cutoff), 0, 1)
    trust[0] = 0.5  # the end of the trapezoid rule
    used = trust > 0
    slope = np.where(used, 1j * joint / whole, 0)
    common = np.exp(np.append(0, np.cumsum(slope[1:] + slope[:-1]) * t[1] / 2))

    def invert(transform: Array, cumulants: Array, centre: float) -> Component:
        reference, x = np.zeros(len(_SCORES)), _SCORES
        if taper == "pearson":
            reference, x = pearson(*cumulants), np.sqrt(cumulants[0]) * _SCORES
        waves = np.exp(1j * np.outer(x, t[used]))
        excess = trust[used] * (transform[used] - reference @ waves)
        ripple = (waves.conj() @ excess).real * t[1] / np.pi
        density = np.maximum(reference + ripple * (x[1] - x[0]), 1e-14)
        return Component(centre + spread * x, density / (density.sum() * spread * (x[1] - x[0])))

    return invert(common, shared, mean), invert(whole / common, own, 0.0), float(shared[0])
