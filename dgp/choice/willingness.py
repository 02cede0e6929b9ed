"""Quantiles of the willingness to pay, w = -b / a, for an attribute's and the price's coefficients.

    a = g(price_mean + price_sd u),    b = h(mean + shared u + own v),    u, v standard normal

where g and h are the identity or +-exp. Given u, w <= t says on which side of -t a the coefficient
b lies, which is a normal probability in v. That leaves an integral over u alone.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from iolab.dgp.base import Array
from iolab.dgp.numerics.normal import normal_density

QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
GRID = np.linspace(-6.0, 6.0, 401)  # of u; it gives probabilities to about 1e-4


def _ramp(x: Array) -> Array:
    """The integral of the normal distribution function."""
    return x * ndtr(x) + normal_density(x)


class NormalRatio(NamedTuple):
    mean: Any
    shared: Any
    own: Any
    sign: Any  # of a log-normal b, and 0 for a normal one
    price_mean: Any
    price_sd: Any
    price_sign: Any

    def _price(self, u: Array) -> Array:
        index = self.price_mean + self.price_sd * u
        return self.price_sign * np.exp(index) if self.price_sign else index

    def _at(self, u: Array, v: Array) -> Array:
        index = self.mean + self.shared * u + self.own * v
        return -(self.sign * np.exp(index) if self.sign else index) / self._price(u)

    def cdf(self, points: Array) -> Array:
        """P(w <= t) at each point, for a random price coefficient."""
        # A node stands where a normal price coefficient changes sign, since w jumps there.
        u = GRID + (
            0 if self.price_sign else -self.price_mean / self.price_sd % (GRID[1] - GRID[0])
        )
        price = self._price(u)
        limit = -np.outer(points, price)
        if self.sign:
            limit = np.log(np.maximum(self.sign * limit, 1e-100))
        gap = (limit - self.mean - self.shared * u) / max(self.own, 1e-9)
        # Within a cell the gap is taken as linear and integrated exactly, which stays right where
        # b is fixed or follows a closely, and the integrand is a step.
        rise, middle = np.diff(gap), (gap[:, 1:] + gap[:, :-1]) / 2
        steep = (np.abs(rise) > 1e-3) & (np.abs(middle) - np.abs(rise) < 9)
        below = np.divide(np.diff(_ramp(gap)), rise, out=ndtr(middle), where=steep)
        flipped = (price[1:] + price[:-1] > 0) != (self.sign < 0)
        return np.where(flipped, 1 - below, below) @ np.diff(ndtr(u))

    @property
    def _is_monotone(self) -> bool:
        """Whether w is a monotone function of one normal, and so has quantiles in closed form."""
        return bool(not self.price_sd or (self.sign and self.price_sign))

    def quantiles(self, levels: Sequence[float]) -> Array:
        if self._is_monotone:
            normals, spread = ndtri(levels), np.hypot(self.shared - self.price_sd, self.own)
            alone = self._replace(shared=0.0, own=spread, price_sd=0.0)
            ends = alone._at(np.zeros(1), np.array([normals, -normals]))
            return np.where(normals > 0, ends.max(axis=0), ends.min(axis=0))
        u, v = np.meshgrid(*[ndtri((np.arange(16) + 0.5) / 16)] * 2)
        rough = np.quantile(self._at(u, v), [0.25, 0.75, *levels])
        return self._solve(np.asarray(levels), rough[2:], rough[1] - rough[0])

    def nearby_quantiles(self, levels: Sequence[float]) -> Callable[["NormalRatio"], Array]:
        """Those of a law near this one, to first order: the delta method need find no roots."""
        if self._is_monotone:
            return lambda law: law.quantiles(levels)
        roots = self.quantiles(levels)
        step = 1e-5 * (np.abs(roots) + np.ptp(roots) + 1e-100)
        density = (self.cdf(roots + step) - self.cdf(roots - step)) / (2 * step)
        return lambda law: roots - (law.cdf(roots) - levels) / density

    def _solve(self, levels: Array, guess: Array, width: float) -> Array:
        """All of the roots at once, by Newton steps that are kept within a bracket."""
        low, high = np.full((2, len(levels)), [[-np.inf], [np.inf]])
        width = max(width, 1e-12 * np.abs(guess).max(), 1e-100)
        for _ in range(100):
            step = 1e-6 * (width + np.abs(guess))
            at, beside = self.cdf(np.append(guess, guess + step)).reshape(2, -1)
            if (done := np.abs(at - levels) < 1e-12).all():
                break
            low, high = np.where(at < levels, guess, low), np.where(at < levels, high, guess)
            move = (levels - at) * step / np.maximum(beside - at, 1e-100)
            trial = guess + np.clip(move, -1e6 * step, 1e6 * step)
            inside = done | ((low <= trial) & (trial <= high))
            guess = np.where(done, guess, np.where(inside, trial, (low + high) / 2))
        return guess
