"""The part of a run that figures and tables show, and the names that they give to things."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.errors import unknown
from iolab.estimators.base import Status
from iolab.experiments.report.labels import Labels, literal
from iolab.experiments.report.remarks import on_intervals, on_truths, on_unsolved
from iolab.experiments.results.dataset import AXES, config_of, split_curve, stored_words, swept_keys
from iolab.experiments.results.summaries import summarize
from iolab.experiments.study.settings import listed

MOST_PARAMETERS = 6


def _bare(parameter: str) -> str:
    return (split_curve(parameter) or [parameter])[0]


def _names(results: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in results[dim].to_numpy()]


def summarized(results: xr.Dataset) -> xr.Dataset:
    """A stored run as it is, and a selection or a concatenation with summaries that fit it."""
    counts = [results.get(name) for name in ("n_failed", "n_not_run", "truth", "bias")]
    shaped = all(each is not None and "replication" not in each.dims for each in counts)
    if shaped and set(AXES) <= set(results.dims) and "estimator" not in results["truth"].dims:
        ok = (results["status"] == 0).sum("replication")
        if ((results["n_ok"] + results["n_absent"] == ok) | (results["n_ok"] == 0)).all():
            return results
    return summarize(results)


def check_show(results: xr.Dataset, show: Mapping[str, Any]) -> None:
    """Refuse a parameter, estimator or swept key that the run does not have."""
    results = summarized(results)
    parameters = _names(results, "parameter")
    valid = {
        "parameters": [*dict.fromkeys([*map(_bare, parameters), *parameters])],
        "estimators": _names(results, "estimator"),
        "keys": swept_keys(results),
    }
    for what, choices in valid.items():
        for name in listed(show.get(what)):
            if name not in choices:
                raise unknown(f"name in show.{what}", name, choices)


@dataclass(frozen=True, eq=False)
class Selection:
    """`results` has the chosen parameters and estimators; `keys` are the swept keys to draw."""

    whole: xr.Dataset
    results: xr.Dataset
    keys: tuple[str, ...]
    labels: Labels
    first: str
    held: tuple[str, ...] = ()  # swept keys fixed at one value, in words
    parameters_chosen: bool = False  # by the caller, and so shown even if they are a curve

    @classmethod
    def of(
        cls,
        results: xr.Dataset,
        parameters: Sequence[str] | str | None = None,
        estimators: Sequence[str] | str | None = None,
        keys: Sequence[str] | str | None = None,
        labels: Mapping[str, str] | None = None,
        first: str | None = None,
    ) -> "Selection":
        """What is not chosen here is as the study chose. Names that the run lacks are ignored."""
        results = summarized(results)
        config = config_of(results)
        show = config.get("show", {})
        every = _names(results, "parameter")
        others = [dim for dim in results["n_ok"].dims if dim != "parameter"]
        estimated = [p for p, n in zip(every, results["n_ok"].sum(others), strict=True) if n]
        wanted = listed(parameters or show.get("parameters"))
        wanted += list(stored_words(results, "derived")) if wanted and not parameters else []
        chosen = [p for name in wanted for p in estimated if name in (p, _bare(p))]
        if not chosen:
            few = list(dict.fromkeys(map(_bare, estimated or every)))[:MOST_PARAMETERS]
            chosen = [p for p in estimated or every if _bare(p) in few]
        names = _names(results, "estimator")
        racing = [name for name in listed(estimators or show.get("estimators")) if name in names]
        swept = swept_keys(results)
        drawn = [key for key in listed(keys or show.get("keys")) if key in swept] or swept
        infeasible = [n for n, i in zip(names, results.get("infeasible", ()), strict=False) if i]
        return cls(
            results,
            results.sel(parameter=list(dict.fromkeys(chosen)), estimator=racing or names),
            tuple(key for key in drawn if results.sizes[key] > 1),
            Labels({**config.get("labels", {}), **(labels or {})}, tuple(infeasible)),
            first or show.get("first", "distributions"),
            parameters_chosen=bool(parameters),
        )

    @property
    def config(self) -> dict[str, Any]:
        return config_of(self.whole)

    @property
    def title(self) -> str:
        return str(self.config.get("title") or literal(self.config.get("experiment", "Results")))

    def _where(self, keep: Sequence[bool]) -> xr.Dataset:
        return self.results.isel(parameter=np.flatnonzero(keep))

    def _flags(self) -> tuple[np.ndarray, np.ndarray]:
        """Which parameters are tests, and which are points of a curve."""
        names = _names(self.results, "parameter")
        on_grid = [_bare(name) for name in names if split_curve(name)]
        curves = [bool(split_curve(name)) and on_grid.count(_bare(name)) > 1 for name in names]
        return self.results["is_test"].to_numpy().astype(bool), np.array(curves, bool)

    def points(self) -> xr.Dataset:
        """The parameters that are neither tests nor points of a curve."""
        tests, curves = self._flags()
        return self._where(list(~tests & ~curves))

    def tests(self) -> xr.Dataset:
        return self._where(list(self._flags()[0]))

    def curves(self) -> xr.Dataset:
        return self._where(list(self._flags()[1]))

    def holding(self, free: Sequence[str]) -> "Selection":
        """Every other swept key fixed: at its largest value if numeric, or else at its last."""
        fixed, words = {}, []
        for key in swept_keys(self.results):
            if key not in free:
                values = self.results[key].to_numpy()
                fixed[key] = int(values.argmax()) if values.dtype.kind in "if" else -1
                words.append(self.labels.setting(key, values[fixed[key]]))
        keys = tuple(key for key in free if key in self.results.dims)
        return replace(self, results=self.results.isel(fixed), keys=keys, held=(*self.held, *words))

    def colour_number(self, estimator: str) -> int:
        """An estimator's place in the study, so that it keeps its colour in any subset."""
        order = [*self.config.get("estimator_order", []), *_names(self.whole, "estimator")]
        return list(dict.fromkeys(order)).index(estimator)

    def failures(self) -> str:
        """A sentence on how many replications there were, and how many are left out."""
        status = self.results["status"]
        size, total = status.sizes["replication"], status.size // status.sizes["estimator"]
        head = f"{size:,} replications" + (" at each design point" if total > size else "")
        head = f"PARTIAL RUN. {head}" if self.whole.attrs.get("partial") else head
        failed = self._counts((status != 0) & (status != Status.NOT_RUN))
        head += f". Failed and left out, of {total:,}: {failed}." if failed else "; no fit failed."
        if self.whole.attrs.get("partial"):
            head += f" Not run: {self._counts(status == Status.NOT_RUN) or 'none of these'}."
        return head + on_unsolved(self.whole, self.labels) + self._absences()

    def caveats(self) -> str:
        """For a table's note: the failures, the run's own notes, and why any cell is blank."""
        notes = list(stored_words(self.results, "notes"))[:6]
        return (
            self.failures()
            + "".join(f" {literal(note[0].upper() + note[1:])}." for note in notes)
            + on_truths(self.results, self.labels)
            + on_intervals(self.results, self.labels)
        )

    def _counts(self, fits: xr.DataArray) -> str:
        counts = fits.sum([dim for dim in fits.dims if dim != "estimator"]).to_series()
        return ", ".join(f"{self.labels.estimator(n)} ({k:,})" for n, k in counts.items() if k)

    @property
    def level(self) -> float:
        return float(self.whole.attrs.get("level", 0.95))

    def _absences(self) -> str:
        """A fit may succeed and yet have no value for a target, such as one that it trimmed."""
        absent = self.results["n_absent"]
        most = absent.max([dim for dim in absent.dims if dim != "estimator"]).to_series()
        counts = [
            f"{self.labels.estimator(name)} ({count:,})" for name, count in most.items() if count
        ]
        return f" Fits with no value for some target, at most: {', '.join(counts)}." * bool(counts)
