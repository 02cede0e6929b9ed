"""Performance measures and their Monte Carlo errors (Morris, White and Crowther 2019, Table 6).

Only fits with status 0 count. A test's `estimate` is its p-value.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from iolab.dgp.base import Array

LEVEL = 0.05
MEASURES = (
    "bias", "bias_mcse", "rmse", "rmse_mcse", "sd", "sd_mcse",
    "coverage", "coverage_mcse", "rejection", "rejection_mcse",
    "median_bias", "median_abs_error",
    "mean_std_error", "model_std_error", "model_std_error_mcse",
    "mean_lower", "mean_upper", "width", "width_mcse", "n_ok", "n_intervals", "n_absent",
)  # fmt: skip


def widths(lower: Array, upper: Array) -> Array:
    """An empty set, whose lower end lies above its upper, has none."""
    return np.maximum(upper - lower, 0.0)


def _share(events: Array) -> tuple[float, float]:
    share = events.mean()
    return share, np.sqrt(share * (1 - share) / len(events))


def _mean(values: Array) -> tuple[float, float]:
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _root_mean_square(values: Array) -> tuple[float, float]:
    square, mcse = _mean(values**2)
    return np.sqrt(square), mcse / (2 * np.sqrt(square)) if square else mcse


def measures(
    estimate: Array, std_error: Array, lower: Array, upper: Array, truth: float, is_test: bool
) -> dict[str, float]:
    """One estimator's performance on one parameter, from its successful replications."""
    has_point, has_interval = ~np.isnan(estimate), ~np.isnan(lower) & ~np.isnan(upper)
    found = {"n_ok": (has_point | has_interval).sum(), "n_intervals": has_interval.sum()}
    found["n_absent"] = len(estimate) - found["n_ok"] if found["n_ok"] else 0
    estimate, lower, upper = estimate[has_point], lower[has_interval], upper[has_interval]
    if is_test and len(estimate):
        found["rejection"], found["rejection_mcse"] = _share(estimate < LEVEL)
    elif len(estimate):
        error = estimate - truth
        found["bias"], found["bias_mcse"] = _mean(error)
        found["rmse"], found["rmse_mcse"] = _root_mean_square(error)
        found["sd"] = estimate.std(ddof=1)
        found["sd_mcse"] = found["sd"] / np.sqrt(2 * (len(estimate) - 1))
        found["median_bias"], found["median_abs_error"] = np.median([error, np.abs(error)], axis=1)
    if len(errors := std_error[~np.isnan(std_error)]):
        found["mean_std_error"] = errors.mean()
        found["model_std_error"], found["model_std_error_mcse"] = _root_mean_square(errors)
    if len(lower):
        if not np.isnan(truth):
            found["coverage"], found["coverage_mcse"] = _share((lower <= truth) & (truth <= upper))
        found["rejection"], found["rejection_mcse"] = _share((lower > 0) | (upper < 0))
        found["width"], found["width_mcse"] = _mean(widths(lower, upper))
        found["mean_lower"] = lower[lower <= upper].mean()
        found["mean_upper"] = upper[lower <= upper].mean()
    return found


def summarize(results: xr.Dataset) -> xr.Dataset:
    """The Dataset with its summaries, from `estimate`, `std_error`, `lower`, `upper`, `status`
    and `truth`. Call it again after selecting replications."""
    estimate = results["estimate"].transpose(..., "replication")
    cell = estimate.isel(replication=0, drop=True)

    def like(values: xr.DataArray, model: xr.DataArray) -> Array:
        return values.broadcast_like(model).transpose(*model.dims).to_numpy()

    numbers = [
        like(results[name], estimate) for name in ("estimate", "std_error", "lower", "upper")
    ]
    ok, truth = like(results["status"] == 0, estimate), like(results["truth"], cell)
    is_test = like(results.get("is_test", xr.DataArray(False)), cell)
    summary = {
        name: np.zeros(cell.shape, int) if name.startswith("n_") else np.full(cell.shape, np.nan)
        for name in MEASURES
    }
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one fit has no sd
        for at in np.ndindex(cell.shape):
            estimates, errors, lower, upper = (values[at][ok[at]] for values in numbers)
            found = measures(estimates, errors, lower, upper, float(truth[at]), bool(is_test[at]))
            for name, value in found.items():
                summary[name][at] = value
    results = results.assign({name: (cell.dims, values) for name, values in summary.items()})
    return results.assign(n_failed=(results["status"] != 0).sum("replication").drop_attrs())


def summary_table(results: xr.Dataset) -> pd.DataFrame:
    """One row per design point, estimator and parameter."""
    summary = results[["truth", *MEASURES, "n_failed"]].reset_coords(drop=True)
    summary["mean_seconds"] = results["seconds"].mean("replication").reset_coords(drop=True)
    return summary.to_dataframe(list(results["bias"].dims)).reset_index()
