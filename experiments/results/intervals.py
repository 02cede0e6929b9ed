"""Stored intervals at any level, and those of the warp-speed bootstrap."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtridf, stdtrit

from iolab.dgp.base import Array
from iolab.estimators.base import Z_95
from iolab.estimators.inference.choice import Interval
from iolab.estimators.inference.intervals import LEVELS, quantiles

FEWEST_POOLED = 20  # replications, below which the warp-speed bootstrap gives no interval
ENDS = ("lower", "upper")


def ends_at(level: float, estimate: Array, error: Array, kept: Mapping[int, Array]) -> Array:
    """(2, ...) ends, from those `kept` at 95% and, by a bootstrap's quantiles, at other levels.

    A normal or Student interval is rescaled, and quantiles are interpolated on the normal scale.
    Bounds and sets, which have no point estimate, stay. Any other shape is NaN.
    """
    usual = kept[95]
    if level == 0.95:
        return usual
    chance = (1 + level) / 2
    with np.errstate(all="ignore"):
        ratio = (usual[1] - usual[0]) / (2 * error)
        student = ratio > Z_95 * (1 + 1e-6)
        critical = np.where((abs(ratio / Z_95 - 1) <= 1e-6) | (error == 0), ndtri(chance), np.nan)
        freedom = stdtridf(0.975, ratio[student])
        critical[student] = np.where(
            abs(freedom - freedom.round()) < 1e-3, stdtrit(freedom.round(), chance), np.nan
        )
        centred = abs(usual.mean(axis=0) - estimate) <= 1e-6 * error
    ends = np.where(
        centred, np.stack([estimate - critical * error, estimate + critical * error]), np.nan
    )
    if kept.keys() >= set(LEVELS) and LEVELS[0] <= 100 * level <= LEVELS[-1]:
        grid = ndtri((1 + np.array(LEVELS) / 100) / 2)
        weights = [np.interp(ndtri(chance), grid, one) for one in np.eye(len(grid))]
        between = sum(
            weight * kept[each] for weight, each in zip(weights, LEVELS, strict=True) if weight
        )
        ends = np.where(np.isnan(between), ends, between)
    return np.where(np.isnan(estimate), usual, ends)


def warp_margins(roots: Array, level: float) -> Array:
    """Giacomini, Politis and White (2013): the roots t* - t of all replications stand for the law
    of t - truth in each, so t less their upper and lower quantiles is an interval."""
    return -quantiles(roots, np.array([1 + level, 1 - level]) / 2)


def warp_coverage_error(errors: Array, roots: Array, level: float) -> float:
    """The quantiles are estimates too, so this exceeds a share's binomial error."""
    rng, shares = np.random.default_rng(0), []
    at_once = 10 if len(errors) < 5000 else 1  # a long run has no memory to spare
    for _ in range(100 // at_once):
        drawn = rng.integers(len(errors), size=(at_once, len(errors)))
        low, high = errors[drawn] + warp_margins(roots[drawn], level)[:, :, None]
        shares.extend(np.mean((low <= 0) & (high >= 0), axis=1))
    return float(np.std(shares, ddof=1))


def at_usual_level(fits: xr.Dataset) -> xr.Dataset:
    if "lower_95" not in fits:
        return fits
    return fits.drop_vars(ENDS).rename({f"{end}_95": end for end in ENDS})


def at_level(fits: xr.Dataset, level: float) -> xr.Dataset:
    """From fits whose `lower` and `upper` are at 95%, where they stay as `lower_95` and so on."""
    if level == 0.95 and "resampled" not in fits:
        return fits
    dims, estimate = fits["estimate"].dims, fits["estimate"].to_numpy()
    error = fits["std_error"].to_numpy().copy()
    kept = {95: np.stack([fits[end].to_numpy() for end in ENDS])}
    for each in (each for each in LEVELS if f"lower_{each}" in fits):
        kept[each] = np.stack([fits[f"{end}_{each}"].to_numpy() for end in ENDS])
    ends = ends_at(level, estimate, error, kept)
    if "resampled" in fits:
        warped = (fits["interval"] == Interval.WARP) & (fits["status"] == 0)
        pooled = warped.broadcast_like(fits["estimate"]).transpose(*dims).to_numpy()
        roots = fits["resampled"].to_numpy() - estimate
        pooled = pooled & ~np.isnan(estimate)
        for at in map(tuple, np.argwhere(pooled.any(axis=-1))):
            rows = (*at, pooled[at])
            pool = roots[rows][~np.isnan(roots[rows])]
            enough = len(pool) >= max(FEWEST_POOLED, pooled[at].sum() / 2)
            error[rows] = pool.std(ddof=1) if enough else np.nan
            for held, chosen in ((kept[95], 0.95), (ends, level)):
                margins = warp_margins(pool, chosen) if enough else (np.nan, np.nan)
                held[0][rows], held[1][rows] = (estimate[rows] + margin for margin in margins)
    new = {"std_error": error, **dict(zip(ENDS, ends, strict=True))}
    if level != 0.95:
        new |= {f"{end}_95": values for end, values in zip(ENDS, kept[95], strict=True)}
    return fits.assign({name: (dims, values) for name, values in new.items()})
