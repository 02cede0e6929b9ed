"""What two firms can do in Grieco's (2014) game, whichever equilibrium they select.

With w_j = index_j + sin(angle) u_j the public part of profit and cos(angle) the spread of the
private shock, the largest b'P(y) that any selection rule gives is

    E_w [ max over the equilibria at w of b'P(y | equilibrium) ].

In units of competition + cos(angle), the integrand depends on w and on one number, competition's
share of that sum. So it is tabulated once, with knots crowded where a firm changes its mind,
and its linear interpolant is integrated exactly. The error in probability is about 0.001, and
up to 0.01 where strong competition makes multiple equilibria the rule.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from iolab.dgp.base import Array
from iolab.dgp.entry.bayes_nash import equilibrium_indices
from iolab.dgp.entry.directions import directions
from iolab.dgp.numerics.shocks import SHOCKS

SHARES = np.linspace(0, 0.998, 41)
KNOTS = 36


@cache
def _table(position: int, resolution: int) -> tuple[Array, Array]:
    """Knots, and the integrand's coefficients on products of 1 and (w - knot)+."""
    competition, spread = SHARES[position], 1 - SHARES[position]
    around = np.linspace(-3.5, 3.5, 200) * spread
    fine = np.sort(np.concatenate([around, competition + around]))
    crowding = ndtr(fine / (1.8 * spread)) + ndtr((fine - competition) / (1.8 * spread))
    crowding += (fine - fine[0]) / np.ptp(fine)
    knots = np.interp(np.linspace(crowding[0], crowding[-1], KNOTS), crowding, fine)
    grid = np.stack(np.meshgrid(knots, knots, indexing="ij"), axis=-1).reshape(-1, 2)
    enters = ndtr(equilibrium_indices(grid / spread, competition / spread, "normal"))
    acts = np.stack([1 - enters, enters], axis=-1)
    chances = (acts[:, :, 0, :, None] * acts[:, :, 1, None, :]).reshape(KNOTS, KNOTS, 3, 4)
    largest = (chances @ directions(resolution).T).max(axis=2)
    slopes = np.diff(np.eye(KNOTS), axis=0) / np.diff(knots)[:, None]
    hinges = np.vstack([np.eye(KNOTS)[0], np.diff(slopes, axis=0, prepend=0, append=0)])
    return knots, np.ascontiguousarray(hinges @ np.tensordot(hinges, largest, 1))


def _integrate(mean: Array, sd: float, knots: Array, coefficients: Array) -> Array:
    """(4, markets, directions): the integral, and its derivatives in the two means and in sd."""
    z = (mean.T[..., None] - knots) / sd
    above, density = SHOCKS["normal"].law(z)
    basis = np.zeros((3, 2, len(mean), KNOTS + 1))
    basis[0, ..., 0], basis[..., 1:] = 1, (sd * (z * above + density), above, density)
    half = basis[:, 0].reshape(-1, KNOTS + 1) @ coefficients.reshape(KNOTS + 1, -1)
    both = basis[:, 1].swapaxes(0, 1) @ half.reshape(3, len(mean), KNOTS + 1, -1)
    return np.array([both[0, :, 0], both[1, :, 0], both[0, :, 1], both[2, :, 0] + both[0, :, 2]])


def flexible_support(
    index: Array, competition: float, angle: float, resolution: int
) -> tuple[Array, Array]:
    """The largest b'P (directions, markets), and its derivatives.

    Those are (directions, 4, markets): in the two indices, competition and the angle, which
    lies strictly between 0 and pi / 2.
    """
    public, private = np.sin(angle), np.cos(angle)
    unit = competition + private
    mean, sd, share = index / unit, public / unit, competition / unit
    position = min(int(share / SHARES[1]), len(SHARES) - 2)
    low, high = (_integrate(mean, sd, *_table(position + k, resolution)) for k in (0, 1))
    tilt = (high - low) / SHARES[1]
    value, one, other, by_sd = low + (share - SHARES[position]) * tilt
    by_unit = -(mean[:, :1] * one + mean[:, 1:] * other + sd * by_sd + share * tilt[0])
    slopes = [one, other, by_unit + tilt[0], by_sd * private - by_unit * public]
    return value.T, np.array(slopes).transpose(2, 0, 1) / unit
