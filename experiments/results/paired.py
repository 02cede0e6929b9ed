"""Compare two estimators on the same replications, where common noise cancels.

Each measure is written as its value plus one influence term a replication, so that the Monte
Carlo error of any difference is the standard error of the mean of the terms' difference.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from iolab.dgp.base import Array
from iolab.experiments.results.dataset import swept_keys
from iolab.experiments.results.summaries import median_and_spacing, widths

MEASURES = ("rmse", "sd", "abs_bias", "median_abs_error", "width")


@dataclass(frozen=True)
class Draws:
    """One estimator, parameter and design point, by replication: NaN where the fit failed."""

    estimate: Array
    lower: Array
    upper: Array
    truth: float

    @classmethod
    def of(cls, cell: xr.Dataset) -> "Draws":
        ok = cell["status"].to_numpy() == 0
        estimate, lower, upper = (
            np.where(ok, cell[name], np.nan) for name in ("estimate", "lower", "upper")
        )
        return cls(estimate, lower, upper, float(cell["truth"]))

    def values(self, measure: str) -> Array:
        return widths(self.lower, self.upper) if measure == "width" else self.estimate - self.truth


def linearise(values: Array, measure: str) -> tuple[float, Array]:
    """A measure of errors (or of widths), and each replication's influence on it."""
    if measure in ("rmse", "sd"):
        squares = (values - (values.mean() if measure == "sd" else 0)) ** 2
        root = np.sqrt(squares.mean())
        return root, (squares - root**2) / (2 * root or 1)
    if measure in ("median_bias", "median_abs_error"):
        values = np.abs(values) if measure == "median_abs_error" else values
        median, spacing = median_and_spacing(values)
        return median, np.sign(values - median) * spacing
    sign = np.sign(values.mean()) if measure == "abs_bias" else 1
    return sign * values.mean(), sign * (values - values.mean())


def mcse(influence: Array) -> float:
    return float(influence.std(ddof=1) / np.sqrt(len(influence)))


def jointly(series: list[Array], measure: str) -> list[tuple[float, Array]] | None:
    """`linearise` for each, on the replications that all have; None if under two."""
    shared = ~np.isnan(series).any(axis=0)
    return [linearise(values[shared], measure) for values in series] if shared.sum() > 1 else None


def rmse_difference(first: Array, second: Array) -> dict[str, float] | None:
    """RMSE of the first errors minus that of the second."""
    if (both := jointly([first, second], "rmse")) is None:
        return None
    (one, pull), (other, push) = both
    return {"rmse_difference": one - other, "mcse": mcse(pull - push), "n_pairs": len(pull)}


def rmse_differences(results: xr.Dataset) -> pd.DataFrame:
    """For each design point, parameter and pair: the RMSE of `estimator` minus `rival`'s."""
    keys = swept_keys(results)
    order = (*keys, "parameter", "estimator", "replication")
    rows, names = [], results["estimator"].to_numpy()
    for at in np.ndindex(*(results.sizes[dim] for dim in order[:-2])):
        cell = results[["estimate", "truth", "status"]].isel(dict(zip(order, at, strict=False)))
        errors = (cell["estimate"] - cell["truth"]).where(cell["status"] == 0).to_numpy()
        where = {dim: cell[dim].item() for dim in order[:-2]}
        for i, j in combinations(range(len(names)), 2):
            if found := rmse_difference(errors[i], errors[j]):
                rows.append({**where, "estimator": names[i], "rival": names[j], **found})
    columns = [*order[:-1], "rival", "rmse_difference", "mcse", "n_pairs"]
    return pd.DataFrame(rows, columns=columns)
