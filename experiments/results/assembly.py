"""A run's fits as the Dataset that docs/results.md describes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.estimators.base import Status
from iolab.estimators.inference.choice import Interval
from iolab.estimators.inference.intervals import LEVELS
from iolab.experiments import progress
from iolab.experiments.engine.cache import FitRecord
from iolab.experiments.engine.fingerprint import versions
from iolab.experiments.engine.outcome import above_diagonal
from iolab.experiments.engine.runner import Run, run_plan
from iolab.experiments.results.dataset import (
    AXES,
    BLANKS,
    FORMAT_VERSION,
    NUMBERS,
    coordinate,
    covariance_name,
    split_curve,
)
from iolab.experiments.results.derived import formulas
from iolab.experiments.results.intervals import ENDS
from iolab.experiments.results.summaries import summarize
from iolab.experiments.study.plan import Plan

_COVARIANCE_BYTES = 2e8  # beyond which only those that a derived parameter needs are kept
_TYPES = {"status": np.int8, "message": object, "interval": np.int8, "resamples_failed": np.int32}


def in_order(true: Iterable[str], estimated: Iterable[str]) -> list[str]:
    """Parameters as the truth lists them, and then the rest by name."""
    first = dict.fromkeys(true)
    rest = set(estimated) - first.keys()
    return [*first, *sorted(rest, key=lambda name: split_curve(name) or (name, -np.inf))]


def blank(name: str, shape: Iterable[int]) -> Array:
    """A variable of fits, before any has run."""
    return np.full(tuple(shape), BLANKS.get(name, np.nan), _TYPES.get(name, float))


def _columns(record: FitRecord, place: Mapping[str, int]) -> Iterator[tuple[str, str | None, Any]]:
    """Each variable that a record fills, for which parameter if any, and its replications."""
    message = blank("message", record.status.shape)
    message[list(record.messages)] = list(record.messages.values())
    yield from (("status", None, record.status), ("seconds", None, record.seconds))
    yield "message", None, message
    for name, numbers in record.numbers.items():
        yield from ((each, name, numbers[:, k]) for k, each in enumerate(NUMBERS))
    for (kind, *names), values in record.extras.items():
        if kind == "interval":
            yield "interval", None, np.nan_to_num(values[:, 0])
            yield "resamples_failed", None, np.nan_to_num(values[:, 1])
        elif kind == "resampled":
            yield from (("resampled", name, values[:, k]) for k, name in enumerate(names))
        elif kind == "limits":
            ends = (f"{end}_{level}" for level in LEVELS for end in ENDS)
            yield from ((e, names[0], values[:, k]) for k, e in enumerate(ends) if e[-2:] != "95")
        else:
            for k, pair in enumerate(zip(*above_diagonal(len(names)), strict=True)):
                one, other = sorted((names[i] for i in pair), key=place.__getitem__)
                yield covariance_name(one), other, values[:, k]


def _variables(plan: Plan, run: Run, parameters: list[str], rows: slice) -> dict[str, Array]:
    """Each is (points, estimators, [parameters,] replications)."""
    place = {name: number for number, name in enumerate(parameters)}
    fits, size = (len(run.records), len(run.records[0])), rows.stop - rows.start
    arrays = {name: blank(name, (*fits, len(place), size)) for name in NUMBERS}
    every = (record for records in run.records for record in records.values())
    blocks = {key[1:] for record in every for key in record.extras if key[0] == "covariance"}
    kept = covarying = {name for block in blocks for name in block}
    if len(covarying) * arrays["estimate"].nbytes > _COVARIANCE_BYTES:
        kept = {name for formula in formulas(plan.config["derived"]) for name in formula.inputs}
        progress.note("this run is large, so it keeps only the covariances that derived= needs")
    dropped = set(map(covariance_name, covarying - kept))
    for i, records in enumerate(run.records):
        for j, record in enumerate(records.values()):
            for name, parameter, values in _columns(record, place):
                if name in dropped:
                    continue
                if parameter is None:
                    held = arrays[name] if name in arrays else blank(name, (*fits, size))
                    held[i, j, : len(values[rows])] = values[rows]
                else:  # several blocks may hold a parameter, in different replications
                    held = arrays[name] if name in arrays else blank(name, arrays["estimate"].shape)
                    own = held[i, j, place[parameter], : len(values[rows])]
                    own[:] = np.fmax(own, values[rows])
                arrays[name] = held
        if run.problems[i]:
            arrays["message"][i] = f"its design point was not solved: {run.problems[i]}"
    return arrays


def with_flags(results: xr.Dataset) -> xr.Dataset:
    """The CF attributes that say what the codes of `status` and `interval` mean."""
    kinds: dict[str, type[IntEnum]] = {"status": Status, "interval": Interval}
    for name in kinds.keys() & set(results):
        results[name].attrs = {
            "flag_values": np.array(list(kinds[name]), np.int8),
            "flag_meanings": " ".join(each.name.lower() for each in kinds[name]),
        }
    return results


def assemble(plan: Plan, run: Run) -> xr.Dataset:
    """One Dataset from each design point's truth and fits, with its summaries."""
    every = [record for records in run.records for record in records.values()]
    true = (name for truth in run.truths for name in truth)
    parameters = in_order(true, (name for record in every for name in record.numbers))
    tests = {name for record in every for name in record.tests}
    estimators, sweep = list(run.records[0]), plan.config["sweep"]
    rows = slice(plan.settings.rows.start, max(len(record.status) for record in every))
    truths = np.array([[truth.get(name, np.nan) for name in parameters] for truth in run.truths])

    def over(values: Array, *dims: str) -> tuple[tuple[str, ...], Array]:
        return (*sweep, *dims), values.reshape((*map(len, sweep.values()), *values.shape[1:]))

    variables = {
        name: over(values, *(AXES if values.ndim == 4 else AXES[::2]))
        for name, values in _variables(plan, run, parameters, rows).items()
    }
    if any(run.problems):
        variables["problem"] = over(np.array(run.problems, dtype=object))
    named = {*parameters, *(name.partition("[")[0] for name in parameters)}
    infeasible = [any(p.estimators[name].infeasible for p in plan.points) for name in estimators]
    refusals = {
        n: how.refusal for p in plan.points for n, how in p.inference.items() if how.refusal
    }
    results = xr.Dataset(
        {**variables, "truth": over(truths, "parameter")},
        coords={
            **{key: coordinate(values) for key, values in sweep.items()},
            "estimator": np.array(estimators, dtype=object),
            "parameter": np.array(parameters, dtype=object),
            "replication": np.arange(rows.start, rows.stop),
            "is_test": ("parameter", np.array([name in tests for name in parameters], bool)),
            "infeasible": ("estimator", np.array(infeasible, bool)),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "config": plan.config_text,
            "seed": plan.settings.seed,
            "versions": json.dumps(versions()),
            "command": plan.command(),
            "partial": int(run.partial),
            "fits_reused": run.reused,
            "fits_computed": run.computed,
            "model_figures": json.dumps(run.model_figures),
            "no_truth": json.dumps({k: v for k, v in run.no_truth.items() if k in named}),
            "notes": json.dumps(dict.fromkeys(run.notes)),
            "no_resampling": json.dumps(refusals),
        },
    )
    return summarize(with_flags(results), plan.settings.level, derived=plan.config["derived"])


def compute(plan: Plan) -> xr.Dataset:
    """The plan's Dataset. If it was interrupted, its attribute `partial` is 1."""
    derived = formulas(plan.config["derived"])

    def check(truth: Mapping[str, float]) -> None:
        for formula in derived:
            formula.check(truth)

    return assemble(plan, run_plan(plan, check))
