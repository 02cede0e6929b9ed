"""Performance measures and their Monte Carlo errors (Morris, White and Crowther 2019, Table 6).

Only fits with status 0 count. A test's `estimate` is its p-value.
"""

import inspect
import json
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from iolab.dgp.base import Array
from iolab.dgp.checks import conform, require
from iolab.estimators.base import Status
from iolab.experiments.results.dataset import AXES, NUMBERS, is_per_fit, stored_words, whole
from iolab.experiments.results.derived import formulas, with_derived
from iolab.experiments.results.intervals import at_level, at_usual_level, warp_coverage_error

LEVEL = 0.05
MEASURES = (
    "bias", "bias_mcse", "rmse", "rmse_mcse", "sd", "sd_mcse",
    "coverage", "coverage_mcse", "rejection", "rejection_mcse",
    "median_bias", "median_abs_error",
    "mean_std_error", "model_std_error", "model_std_error_mcse",
    "mean_lower", "mean_upper", "width", "width_mcse", "n_ok", "n_intervals", "n_absent",
    "median_bias_mcse", "median_abs_error_mcse", "mean_std_error_mcse",
    *(
        name + end
        for name in (
            "mean", "median", "mse", "relative_bias", "size", "bias_eliminated_coverage", "se_ratio"
        )
        for end in ("", "_mcse")
    ),
)  # fmt: skip
Measure = Callable[..., float]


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


def median_and_spacing(values: Array) -> tuple[float, float]:
    """The median, and half of one over the density there, from the quantiles around it."""
    reach, last = min(0.5, 0.97 * len(values) ** (-1 / 3)), len(values) - 1
    places = np.array([0.5 - reach, 0.5, 0.5 + reach]) * last
    low, median, high = np.interp(places, np.arange(last + 1), np.sort(values))
    return median, (high - low) / (4 * reach)


def _median(values: Array) -> tuple[float, float]:
    median, spacing = median_and_spacing(values)
    return median, spacing / np.sqrt(len(values)) if len(values) > 1 else np.nan


def _of_points(estimate: Array, truth: float) -> dict[str, tuple[float, float]]:
    error, sd = estimate - truth, estimate.std(ddof=1)
    found = {"mean": _mean(estimate), "median": _median(estimate), "bias": _mean(error)}
    scale = truth or np.nan
    return found | {
        "relative_bias": (found["bias"][0] / scale, found["bias"][1] / abs(scale)),
        "median_bias": (found["median"][0] - truth, found["median"][1] + 0 * truth),
        "median_abs_error": _median(np.abs(error)),
        "mse": _mean(error**2),
        "rmse": _root_mean_square(error),
        "sd": (sd, sd / np.sqrt(2 * (len(estimate) - 1))),
    }


def measures(
    estimate: Array,
    std_error: Array,
    lower: Array,
    upper: Array,
    truth: float,
    is_test: bool,
    level: float = 0.95,
    resampled: Array | None = None,
) -> dict[str, float]:
    """One estimator's performance on one parameter, from its successful replications."""
    has_point, has_interval = ~np.isnan(estimate), ~np.isnan(lower) & ~np.isnan(upper)
    plain = {"n_ok": (has_point | has_interval).sum(), "n_intervals": has_interval.sum()}
    plain["n_absent"] = len(estimate) - plain["n_ok"] if plain["n_ok"] else 0
    found, known = {}, not np.isnan(truth)
    if is_test and has_point.any():
        found["rejection"] = _share(estimate[has_point] < round(1 - level, 12))
    elif has_point.any():
        found = _of_points(estimate[has_point], truth)
    if (has_error := ~np.isnan(std_error)).any():
        found["mean_std_error"] = _mean(std_error[has_error])
        found["model_std_error"] = model, slack = _root_mean_square(std_error[has_error])
        if "sd" in found:
            sd, spread = found["sd"]
            found["se_ratio"] = model / sd, model / sd * np.hypot(slack / model, spread / sd)
        if known:
            distance = np.abs(estimate - truth) - ndtri((1 + level) / 2) * std_error
            found["size"] = _share(distance[has_error] > 0)
    if has_interval.any():
        lower, upper = lower[has_interval], upper[has_interval]
        if known:
            found["coverage"] = share, _ = _share((lower <= truth) & (truth <= upper))
            if resampled is not None and not np.isnan(resampled).all():
                pairs = (estimate - truth)[has_interval], (resampled - estimate)[has_interval]
                found["coverage"] = share, warp_coverage_error(*pairs, level)
        if "mean" in found:
            centre = found["mean"][0]
            found["bias_eliminated_coverage"] = _share((lower <= centre) & (centre <= upper))
        found["rejection"] = _share((lower > 0) | (upper < 0))
        found["width"] = _mean(widths(lower, upper))
        plain["mean_lower"] = lower[lower <= upper].mean()
        plain["mean_upper"] = upper[lower <= upper].mean()
    for name, (value, mcse) in found.items():
        plain[name], plain[f"{name}_mcse"] = value, mcse
    return plain


def _own(measure: Measure, numbers: Mapping[str, Array], truth: float) -> tuple[float, float]:
    """A user's measure, with its Monte Carlo error from resampling the replications."""
    wanted = [
        p.name for p in inspect.signature(measure).parameters.values() if p.default is p.empty
    ]
    wanted = (
        wanted
        if set(wanted) <= {*NUMBERS, "truth", "error"}
        else ["estimate", "truth"][: len(wanted)]
    )
    columns = {**numbers, "error": numbers["estimate"] - truth}

    def on(rows: Array) -> float:
        return float(
            measure(*(truth if name == "truth" else columns[name][rows] for name in wanted))
        )

    rows = np.flatnonzero(~np.isnan(numbers["estimate"]) | ~np.isnan(numbers["lower"]))
    if not len(rows):
        return np.nan, np.nan
    rng = np.random.default_rng(0)
    return on(rows), float(np.std([on(rng.choice(rows, len(rows))) for _ in range(200)], ddof=1))


def _summaries(fits: xr.Dataset, level: float, own: Mapping[str, Measure]) -> dict[str, Array]:
    shape = fits["estimate"].shape[:-1]
    summary = {
        name: np.zeros(shape, int) if name.startswith("n_") else np.full(shape, np.nan)
        for name in (*MEASURES, *(name + end for name in own for end in ("", "_mcse")))
    }
    held = {name: fits[name].to_numpy() for name in (*NUMBERS, "resampled") if name in fits}
    ok, truths, tests = (
        each.to_numpy() for each in (fits["status"] == 0, fits["truth"], fits["is_test"])
    )
    estimated = ~(np.isnan(held["estimate"]) & np.isnan(held["lower"])).all(axis=-1)
    for at in map(tuple, np.argwhere(estimated)):
        numbers = {name: values[at][ok[at[:-1]]] for name, values in held.items()}
        truth, is_test = float(truths[(*at[:-2], at[-1])]), bool(tests[at[-1]])
        found = measures(**numbers, truth=truth, is_test=is_test, level=level)
        for name, measure in own.items():
            found[name], found[f"{name}_mcse"] = _own(measure, numbers, truth)
        for name, value in found.items():
            summary[name][at] = value
    return summary


def summarize(
    results: xr.Dataset,
    level: float | None = None,
    measures: Mapping[str, Measure] | None = None,
    derived: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """The Dataset with its summaries computed afresh, with no new fits.

    Args:
        results: A run, or any selection or `xarray.concat` of runs.
        level: Of the intervals, and one minus that of the tests; the run's if left out.
        measures: Your own, by name. Each is a function of any of `estimate`, `std_error`, `lower`,
            `upper`, `error` (arrays over the successful replications) and `truth`.
        derived: Further parameters, as `{"returns": "beta_labor + beta_capital"}`.
    """
    level = conform("level", results.attrs.get("level", 0.95) if level is None else level, float)
    require(0.5 <= level <= 0.999, f"level must be in [0.5, 0.999], not {level:g}")
    own, fits = dict(measures or {}), at_usual_level(whole(results))
    for name, measure in own.items():
        taken = name in (*MEASURES, *AXES, "truth") or is_per_fit(name) or name.startswith("n_")
        require(
            callable(measure) and not taken,
            f"the measure '{name}' needs a function, and a name of its own",
        )
    before, new = stored_words(results, "derived"), formulas({} if derived is None else derived)
    fits = fits.drop_sel(parameter=[f.name for f in new if f.name in before], errors="ignore")
    for formula in formulas(before | dict(derived)) if derived else ():
        fits = with_derived(fits, formula) if derived and formula.name in derived else fits
    fits = at_level(fits, level)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one fit has no sd
        summary = _summaries(fits, level, own)
    fits = fits.assign({name: (fits["estimate"].dims[:-1], v) for name, v in summary.items()})
    status = fits["status"].drop_attrs()
    return fits.assign(
        n_failed=((status != 0) & (status != Status.NOT_RUN)).sum("replication"),
        n_not_run=(status == Status.NOT_RUN).sum("replication"),
    ).assign_attrs(
        level=level,
        measures=json.dumps(dict.fromkeys(own)),
        derived=json.dumps(before | dict(derived or {})),
    )


def measure_names(results: xr.Dataset) -> list[str]:
    """Every summary, the user's own last, without the Monte Carlo errors."""
    return [
        name
        for name in (*MEASURES, *stored_words(results, "measures"))
        if not name.endswith("_mcse")
    ]


def summary_table(results: xr.Dataset) -> pd.DataFrame:
    """One row per design point, estimator and parameter."""
    own = [name + end for name in stored_words(results, "measures") for end in ("", "_mcse")]
    results = results.assign(mean_seconds=results["seconds"].mean("replication"))
    columns = ["truth", *MEASURES, *own, "n_failed", "n_not_run", "mean_seconds"]
    summary = results[columns].reset_coords(drop=True)
    return summary.to_dataframe(list(results["bias"].dims)).reset_index()
