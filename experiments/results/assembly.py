"""A run's fits as the Dataset that docs/results.md describes."""

import json

import numpy as np
import xarray as xr
import yaml

from iolab.estimators.base import Status
from iolab.experiments.engine.fingerprint import versions
from iolab.experiments.engine.runner import Run
from iolab.experiments.results.dataset import FORMAT_VERSION, NUMBERS, coordinate, split_curve
from iolab.experiments.results.summaries import summarize
from iolab.experiments.study.plan import Plan


def assemble(plan: Plan, run: Run) -> xr.Dataset:
    """One Dataset from each design point's truth and fits, with its summaries."""
    every = [record for records in run.records for record in records.values()]
    true = dict.fromkeys(name for truth in run.truths for name in truth)
    others = {name for record in every for name in record.numbers} - true.keys()
    parameters = [*true, *sorted(others, key=lambda name: split_curve(name) or (name, -np.inf))]
    tests = {name for record in every for name in record.tests}
    estimators, size = list(run.records[0]), len(every[0].status)

    place = {name: number for number, name in enumerate(parameters)}
    fits = (len(run.records), len(estimators))
    numbers = np.full((4, *fits, len(parameters), size), np.nan)
    status, seconds = np.empty((*fits, size), np.int8), np.empty((*fits, size))
    message = np.full((*fits, size), "", dtype=object)
    for i, records in enumerate(run.records):
        for j, record in enumerate(records[name] for name in estimators):
            status[i, j], seconds[i, j] = record.status, record.seconds
            message[i, j, list(record.messages)] = list(record.messages.values())
            for name, values in record.numbers.items():
                numbers[:, i, j, place[name]] = values.T
    truths = np.array([[truth.get(name, np.nan) for name in parameters] for truth in run.truths])

    sweep = plan.config["sweep"]

    def over(values: np.ndarray, *dims: str) -> tuple[tuple[str, ...], np.ndarray]:
        return (*sweep, *dims), values.reshape(*map(len, sweep.values()), *values.shape[1:])

    variables = {
        name: over(values, "estimator", "parameter", "replication")
        for name, values in zip(NUMBERS, numbers, strict=True)
    }
    for name, each in (("status", status), ("seconds", seconds), ("message", message)):
        variables[name] = over(np.asarray(each), "estimator", "replication")
    infeasible = [plan.points[0].estimators[name].infeasible for name in estimators]
    results = xr.Dataset(
        {**variables, "truth": over(truths, "parameter")},
        coords={
            **{key: coordinate(values) for key, values in sweep.items()},
            "estimator": np.array(estimators, dtype=object),
            "parameter": np.array(parameters, dtype=object),
            "replication": np.arange(size),
            "is_test": ("parameter", np.array([name in tests for name in parameters], bool)),
            "infeasible": ("estimator", np.array(infeasible, bool)),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "config": yaml.safe_dump(plan.config, sort_keys=False, allow_unicode=True),
            "seed": plan.settings.seed,
            "versions": json.dumps(versions()),
            "command": plan.command(),
            "partial": int(run.partial),
            "fits_reused": run.reused,
            "fits_computed": run.computed,
            "model_figures": json.dumps(run.model_figures),
        },
    )
    results["status"].attrs = {
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.word for status in Status),
    }
    return summarize(results)
