"""The measures of a table: their numbers, and which estimator is best by each."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import unknown
from iolab.experiments.report.selection import Selection
from iolab.experiments.results.dataset import swept_keys
from iolab.experiments.results.paired import jointly, mcse
from iolab.experiments.results.summaries import measure_names
from iolab.experiments.study.drawing import RANKED, TableSettings

COUNTS = ("n_ok", "n_failed", "n_not_run", "n_absent", "n_intervals")
SHARES = ("coverage", "rejection", "size", "bias_eliminated_coverage", "se_ratio")
_USUAL = ("bias", "rmse", "median_lower", "median_upper", "coverage", "rejection", "n_failed")


def median_bounds(results: xr.Dataset) -> xr.Dataset:
    """Of the sets that are not empty. Unlike their mean, it outlasts a few unbounded ones."""
    sets = (results["status"] == 0) & (results["lower"] <= results["upper"])
    ends = {}
    for end in ("lower", "upper"):
        values = results[end].where(sets).transpose(..., "replication")
        ranked, count = np.sort(values.to_numpy()), values.notnull().sum("replication")
        middle = np.take_along_axis(ranked, count.to_numpy()[..., None] // 2, -1)[..., 0]
        ends[f"median_{end}"] = count.copy(data=middle)
    return xr.Dataset(ends)


def check_measures(asked: TableSettings, summaries: Sequence[str]) -> None:
    known = [name for name in summaries if not name.endswith("_mcse")]
    errors = [f"{name}_mcse" for name in known if name not in (*COUNTS, "mean_lower", "mean_upper")]
    known += ["mean_sd", "median_lower", "median_upper", "truth", "n_failed", "n_not_run"]
    for name in (name for name in asked.measures or () if name not in (*known, *errors)):
        raise unknown("measure", name, known)
    ranked = asked.ranked(asked.measures or _USUAL)
    require(ranked or not asked.best, f"table.best needs to be shown one of: {', '.join(RANKED)}")


def _usual(results: xr.Dataset) -> xr.Dataset:
    """Bounds only where there is no point, and rejections only of tests."""
    is_set = results["mean"].isnull()
    bounds = {name: results[name].where(is_set) for name in ("median_lower", "median_upper")}
    tested = {n: results[n].where(results["is_test"]) for n in ("rejection", "rejection_mcse")}
    return results.assign(bounds | tested)


def _is_clear_winner(errors: Array, measure: str) -> Array:
    """From (estimators, replications): whether each beats every other, on paired replications."""
    racing = np.flatnonzero(np.isnan(errors).mean(axis=1) < 0.5).tolist()

    def beats(one: int, other: int) -> bool:
        if (both := jointly([errors[one], errors[other]], measure)) is None:
            return False
        (ours, pull), (theirs, push) = both
        # A bias is smaller only if it differs both from the other and from its opposite.
        apart = all(abs(theirs + s * ours) > 1.96 * mcse(push + s * pull) for s in (-1, 1))
        return apart and abs(ours) < abs(theirs)

    wins = np.zeros(len(errors), bool)
    for one in racing if len(racing) > 1 else ():
        wins[one] = all(beats(one, other) for other in racing if other != one)
    return wins


@dataclass(frozen=True)
class Measures:
    """Arrays are (*swept keys, parameter, estimator), and `scales` each parameter's usual error."""

    view: Selection
    names: Sequence[str]
    dims: Sequence[str]
    arrays: Mapping[str, Array]
    best: Mapping[str, Array]
    scales: Array
    unbounded: int

    @classmethod
    def of(cls, view: Selection, asked: TableSettings) -> "Measures":
        results = view.results
        names, dims = asked.measures or _USUAL, [*swept_keys(results), "parameter", "estimator"]
        bounds = {"median_lower", "median_upper"} & set(names)
        results = results.assign(median_bounds(results)) if bounds else results
        results = results if asked.measures else _usual(results)
        check_measures(asked, measure_names(view.whole))
        wanted = [*names, *(f"{name}_mcse" for name in names), "mean", "mean_mcse", "sd", "truth"]
        arrays = {
            name: results[name].broadcast_like(results["n_ok"]).transpose(*dims).to_numpy()
            for name in wanted
            if name in results
        }
        arrays |= {"mean_sd": arrays["mean"], "mean_sd_mcse": arrays["mean_mcse"]}
        if not asked.measures:
            lacking = {n: np.isnan(arrays[n]) | ((arrays[n] == 0) & (n in COUNTS)) for n in names}
            names = tuple(name for name in names if not lacking[name].all())
        feasible = (results["status"] == 0) & ~results["infeasible"]
        misses = (results["estimate"] - results["truth"]).where(feasible)
        ranked = asked.ranked(names)
        errors = misses.transpose(*dims, "replication").to_numpy()
        best = {name: np.zeros(errors.shape[:-1], bool) for name in ranked}
        for name, marks in best.items():
            for at in np.ndindex(errors.shape[:-2]):
                marks[at] = _is_clear_winner(errors[at], RANKED[name])
        spread = results["median_abs_error"].fillna(results["sd"]).fillna(results["width"])
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            scales = spread.median([dim for dim in dims if dim != "parameter"]).to_numpy()
        is_set = (results["status"] == 0) & results["mean"].isnull()
        endless = is_set & (results["upper"] - results["lower"] == np.inf)
        unbounded = int(endless.any("parameter").sum()) * bool(bounds)
        return cls(view, names or ["n_failed"], dims, arrays, best, scales, unbounded)

    def _index(self, at: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(at.get(dim, 0) for dim in self.dims)

    def _name(self, at: Mapping[str, int]) -> str:
        return self.names[at.get("measure", 0)]

    def at(self, at: Mapping[str, int]) -> tuple[float, float]:
        """The value, and its Monte Carlo error."""
        name, index = self._name(at), self._index(at)
        errors = self.arrays.get(f"{name}_mcse")
        return self.arrays[name][index], np.nan if errors is None else errors[index]

    def truth(self, at: Mapping[str, int]) -> float:
        return self.arrays["truth"][self._index(at)]

    def below(self, at: Mapping[str, int], otherwise: float) -> float:
        return self.arrays["sd"][self._index(at)] if self._name(at) == "mean_sd" else otherwise

    def is_best(self, at: Mapping[str, int]) -> bool:
        marks = self.best.get(self._name(at))
        return marks is not None and at["estimator"] >= 0 and bool(marks[self._index(at)])

    @property
    def has_sd_below(self) -> bool:
        return "mean_sd" in self.names

    def label(self, name: str) -> str:
        own = self.view.labels.measure(name.removesuffix("_mcse").replace("mean_sd", "mean"))
        return f"MCSE of {own}" if name.endswith("_mcse") else own

    def notes(self) -> Iterator[str]:
        if self.best:
            yield (
                "Bold: better than every other feasible estimator, by a paired test at 5%"
                + "; a mean goes by its RMSE" * ("mean_sd" in self.best)
                + "."
            )
        if self.unbounded:
            yield f"{self.unbounded:,} estimated sets have no end on one side."
