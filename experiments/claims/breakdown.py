"""Where each estimator's intervals stop covering, along each violation of a stress test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.experiments.results.dataset import as_text, config_of, swept_keys
from iolab.experiments.results.paired import rmse_difference
from iolab.experiments.study.stored import point_settings
from iolab.experiments.study.stress import Violation, violations_in

_DRAWS = 500
TIE = 2.0  # paired Monte Carlo errors, within which two RMSEs are tied


def threshold(results: xr.Dataset) -> float:
    """Twice the misses that the level allows: 90% for a 95% interval."""
    return round(2 * results.attrs.get("level", 0.95) - 1, 10)


def crossing(coverage: Array, floor: float) -> Array:
    """From (..., levels), the fractional place at which each first falls below; else infinity."""
    below = coverage < floor
    after = below.argmax(axis=-1)[..., None]
    low, high = (np.take_along_axis(coverage, np.maximum(after - k, 0), -1)[..., 0] for k in (0, 1))
    with np.errstate(all="ignore"):
        back = np.nan_to_num((floor - low) / (high - low), posinf=0)
    return np.where(below.any(axis=-1), after[..., 0] - np.clip(back, 0, 1), np.inf)


@dataclass(frozen=True)
class Path:
    """One estimator and parameter along one violation: (levels, replications) arrays.

    `covered` is 1 or 0, and NaN where a fit has no interval or was not run. A fit that failed is
    0, since it gives its user no interval that holds the truth.
    """

    levels: tuple[Any, ...]
    covered: Array
    errors: Array
    failed: Array

    @property
    def coverage(self) -> Array:
        return self.shares(np.ones(self.covered.shape[1]))

    def shares(self, weights: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return weights @ np.nan_to_num(self.covered).T / (weights @ ~np.isnan(self.covered).T)

    def first_below(self, floor: float) -> Any:
        """The level that was run, to which the breakdown point is interpolated from the last."""
        below = np.flatnonzero(self.coverage < floor)
        return self.levels[below[0]] if len(below) else np.nan

    def level_at(self, place: Array) -> Array:
        return np.interp(place, np.arange(len(self.levels)), np.array(self.levels, float))

    def breakdown(self, floor: float) -> tuple[Any, float, float]:
        """The level, its Monte Carlo error, and the share of resampled runs that break at all."""
        size = self.covered.shape[1]
        weights = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), _DRAWS)
        place, places = crossing(self.coverage, floor), crossing(self.shares(weights), floor)
        chance = float(np.isfinite(places).mean())
        if np.isinf(place):
            return np.nan, np.nan, chance
        if not all(
            isinstance(level, Real) and not isinstance(level, bool) for level in self.levels
        ):
            return as_text(self.levels[int(np.ceil(place))]), np.nan, chance
        return float(self.level_at(place)), float(self.level_at(places).std(ddof=1)), chance


def along(results: xr.Dataset, name: str, violation: Violation) -> xr.Dataset:
    return results.sel(design=list(violation.designs(name)))


def _paths(fits: xr.Dataset, levels: tuple[Any, ...]) -> Iterator[tuple[str, str, Path]]:
    order = ("estimator", "parameter", "design", "replication")
    estimate, lower, upper, truth, status = (
        fits[name].broadcast_like(fits["estimate"]).transpose(*order).to_numpy()
        for name in ("estimate", "lower", "upper", "truth", "status")
    )
    ok, failed = status == 0, (status != 0) & (status != 4)
    covered = np.where(ok & ~np.isnan(lower + truth), (lower <= truth) & (truth <= upper), np.nan)
    covered = np.where(ok & (lower > upper), 0, covered)
    errors = np.where(ok, estimate - truth, np.nan)
    for i, j in np.argwhere((~np.isnan(covered) | ~np.isnan(errors)).any(axis=(2, 3))):
        scored = np.where(failed[i, j] & ~np.isnan(covered[i, j]).all(), 0, covered[i, j])
        names = fits["estimator"].item(i), fits["parameter"].item(j)
        yield *names, Path(levels, scored, errors[i, j], failed[i, j])


def _lowest(errors: dict[str, Array]) -> list[str]:
    """The estimator with the lowest RMSE, and those tied with it. Most of its fits must succeed."""
    rmse = {
        name: np.sqrt(np.nanmean(e**2)) for name, e in errors.items() if np.isnan(e).mean() < 0.5
    }
    ranked = sorted(rmse, key=rmse.__getitem__)
    gaps = {name: rmse_difference(errors[name], errors[ranked[0]]) for name in ranked}
    return [
        n
        for n, gap in gaps.items()
        if gap and gap["rmse_difference"] <= TIE * gap["mcse"] + 1e-9 * rmse[n]
    ]


def breakdown(results: xr.Dataset, parameters: Sequence[str] | None = None) -> pd.DataFrame:
    """One row a violation, estimator and parameter (and value of any other swept key).

    `last_*` describe the violation's last level that was solved, and `lowest_rmse` marks the
    feasible estimators that no other beats there.
    """
    config, floor, rows = config_of(results), threshold(results), []
    others = [key for key in swept_keys(results) if key != "design"]
    sizes = {tuple(map(as_text, at.values())): s.get("dgp.n") for at, s in point_settings(config)}
    scalars = results.sel(parameter=~results["is_test"] if parameters is None else list(parameters))
    feasible = set(results["estimator"].to_numpy()[~results["infeasible"].to_numpy()])
    for (name, violation), place in product(
        violations_in(config).items(), np.ndindex(*(results.sizes[k] for k in others))
    ):
        fits = along(scalars.isel(dict(zip(others, place, strict=True))), name, violation)
        at = {key: fits[key].item() for key in others}
        first = {key: fits[key].item(0) for key in config["sweep"]}
        size = sizes.get(tuple(as_text(first[key]) for key in config["sweep"]))
        solved = np.flatnonzero((fits["status"] != 4).any(["estimator", "replication"]))
        paths, last = list(_paths(fits, violation.levels)), solved[-1] if len(solved) else 0
        best = {
            parameter: _lowest(
                {e: path.errors[last] for e, p, path in paths if p == parameter and e in feasible}
            )
            for parameter in {parameter for _, parameter, _ in paths}
        }
        for estimator, parameter, path in paths:
            level, mcse, chance = path.breakdown(floor)
            errors = path.errors[last][~np.isnan(path.errors[last])]
            rows.append(
                {
                    "violation": name, "estimator": estimator, "parameter": parameter,
                    "breaks_at": level, "breaks_at_mcse": mcse, **at, "n": size,
                    "key": violation.key, "first_failing_level": path.first_below(floor),
                    "chance_it_breaks": chance,
                    "first_coverage": path.coverage[0], "last_level": violation.levels[last],
                    "last_coverage": path.coverage[last], "last_failed": path.failed[last].mean(),
                    "last_bias": errors.mean() if len(errors) else np.nan,
                    "last_rmse": np.sqrt(np.mean(errors**2)) if len(errors) else np.nan,
                    "lowest_rmse": estimator in best[parameter],
                }
            )  # fmt: skip
    require(rows, "there is nothing to break: it takes a stress test of parameters with a truth")
    return pd.DataFrame(rows)
