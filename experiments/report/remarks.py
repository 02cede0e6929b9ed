"""Why a table has a blank: a point that was not solved, no true value, or no interval."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from iolab.estimators.inference.choice import REASONS, Interval
from iolab.experiments.report.labels import Labels, literal
from iolab.experiments.results.dataset import config_of, split_curve, stored_words, swept_keys
from iolab.experiments.results.intervals import FEWEST_POOLED
from iolab.experiments.study.point import place_name
from iolab.experiments.study.settings import listed

_MOST_NAMED = 3


def _bare(parameter: object) -> str:
    return (split_curve(str(parameter)) or [str(parameter)])[0]


def unsolved(results: xr.Dataset) -> list[tuple[dict, str]]:
    """Each design point whose DGP could not be solved, and why."""
    if "problem" not in results:
        return []
    problems = results["problem"]
    points = (problems[tuple(at)] for at in np.argwhere(problems.to_numpy() != ""))
    return [({key: at[key].item() for key in problems.dims}, at.item()) for at in points]


def on_unsolved(results: xr.Dataset, labels: Labels) -> str:
    points = [
        f"{', '.join(labels.setting(*pair) for pair in at.items())} ({literal(why)})"
        for at, why in unsolved(results)
    ]
    more = f", and {len(points) - _MOST_NAMED} more" * (len(points) > _MOST_NAMED)
    return f" Not solved, and so not run: {'; '.join(points[:_MOST_NAMED])}{more}." * bool(points)


def _sentences(opening: str, reasons: dict[str, list[str]]) -> str:
    return "".join(
        f" {opening} {', '.join(dict.fromkeys(names))}: {literal(why)}."
        for why, names in reasons.items()
    )


def on_truths(results: xr.Dataset, labels: Labels) -> str:
    stated, reasons = stored_words(results, "no_truth"), dict[str, list[str]]()
    lacking = results["truth"].isnull() & (results["n_ok"] > 0) & ~results["is_test"]
    lacking = lacking.any([dim for dim in lacking.dims if dim != "parameter"])
    for name in results["parameter"].to_numpy()[lacking]:
        why = stated.get(name) or stated.get(_bare(name), "the model has no such parameter")
        reasons.setdefault(why.rstrip("."), []).append(labels.parameter(_bare(name)))
    return _sentences("No true value for", reasons)


def _why_no_interval(fits: xr.Dataset, name: str, lacking: xr.DataArray) -> str:
    codes = fits.get("interval", xr.zeros_like(fits["status"])).where(lacking.any("parameter"), -1)
    code = Interval(int(np.bincount(codes.to_numpy()[codes >= 0]).argmax()))
    if code in REASONS:
        own = stored_words(fits, "no_resampling").get(name) if code == Interval.INVALID else ""
        return own or REASONS[code]
    if code == Interval.WARP:
        return (
            f"the warp-speed bootstrap needs {FEWEST_POOLED} resamples to succeed, and half of all"
        )
    if "lower_95" in fits and (lacking & fits["lower_95"].notnull()).any():
        return "its own interval exists at 95% only"
    if code.resamples:
        return REASONS[Interval.RESAMPLES_FAILED]
    refusal = stored_words(fits, "no_resampling").get(name)
    return refusal or "it has no analytic standard error there; inference=warp gives one"


def on_intervals(results: xr.Dataset, labels: Labels) -> str:
    """Which intervals come from resampling, and which fits have none."""
    methods, reasons, lost = dict[str, list[str]](), dict[str, list[str]](), []
    for name in results["estimator"].to_numpy():
        fits, label = results.sel(estimator=name), labels.estimator(name)
        points = fits["estimate"].notnull() & (fits["status"] == 0) & ~fits["is_test"]
        if (lacking := points & fits["lower"].isnull()).any():
            count, total = (int(each.any("parameter").sum()) for each in (lacking, points))
            some = f" in {count:,} of {total:,} fits" * (count < total)
            reasons.setdefault(_why_no_interval(fits, name, lacking), []).append(label + some)
        if "interval" in fits and "inference" not in swept_keys(results):
            for code in (Interval(code) for code in np.unique(fits["interval"])):
                methods.setdefault(code.name.lower(), []).extend([label] * code.resamples)
        if failed := int(fits.get("resamples_failed", xr.DataArray(0)).sum()):
            lost.append(f"{label} ({failed:,})")
    level = float(results.attrs.get("level", 0.95))
    words = {"warp": "warp-speed bootstrap, which counts any simulation noise of theirs twice"}
    bounded = (results["estimate"].isnull() & results["lower"].notnull()).any()
    own = "; bounds and sets with no point estimate keep their own level" * bool(bounded)
    return (
        f" Intervals at {100 * level:g}%{own}." * (level != 0.95)
        + _sentences("Intervals of", {words.get(k, k): v for k, v in methods.items() if v})
        + f" Resamples that failed: {', '.join(lost)}." * bool(lost)
        + _sentences("No interval for", reasons)
    )


def on_the_run(results: xr.Dataset, given: Sequence[str]) -> Iterator[str]:
    """Notes for whoever ran it: unsolved points, and any of the keys `given` that name nothing."""
    for at, why in unsolved(results):
        yield f"{place_name(at)} was not solved, and its fits are not run: {why}"
    config, keys = config_of(results), swept_keys(results)
    every = [str(name) for name in results["parameter"].to_numpy()]
    valid = {
        "parameters": [*every, *map(_bare, every)],
        "estimators": list(results["estimator"].values),
        "keys": keys,
    }
    for what in (what for what in valid if f"show.{what}" in given):
        for name in (name for name in listed(config["show"][what]) if name not in valid[what]):
            yield f"'{name}' in show.{what} has no effect: this run has no such name"
    names = {str(v) for dim in (*keys, "estimator") for v in results[dim].to_numpy()}
    for name in (key.removeprefix("labels.") for key in given if key.startswith("labels.")):
        if name.removesuffix(".x") not in {*names, *keys, *valid["parameters"]}:
            yield f"labels.{name} has no effect: this run has no such name"
