"""Stored runs side by side, with paired differences."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from iolab.dgp.checks import require
from iolab.experiments.results import store
from iolab.experiments.results.dataset import as_text, config_of, swept_keys
from iolab.experiments.results.paired import rmse_difference
from iolab.experiments.results.summaries import summary_table
from iolab.experiments.study.editing import flat, lookup
from iolab.experiments.study.overrides import spell

Source = str | PathLike[str] | xr.Dataset


def named_runs(sources: Sequence[Source]) -> dict[str, xr.Dataset]:
    require(len(sources) > 1, "compare takes two or more folders: iolab compare DIR DIR")
    names = [
        f"run {i}" if isinstance(source, xr.Dataset) else Path(source).absolute().name
        for i, source in enumerate(sources, 1)
    ]
    if len(set(names)) < len(names):
        names = [f"{i}: {name}" for i, name in enumerate(names, 1)]
    runs = (s if isinstance(s, xr.Dataset) else store.load(s) for s in sources)
    return dict(zip(names, runs, strict=True))


def _setting(results: xr.Dataset, key: str) -> Any:
    """A run's value for a key that another run swept."""
    try:
        value = lookup(config_of(results), "dgp_name" if key == "dgp" else key)
    except KeyError:
        return "n/a"
    return value if isinstance(value, int | float) else as_text(value)


def all_swept_keys(runs: Mapping[str, xr.Dataset]) -> list[str]:
    return list(dict.fromkeys(key for results in runs.values() for key in swept_keys(results)))


def side_by_side(runs: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    keys, rows = all_swept_keys(runs), []
    first: dict[tuple, Any] = {}
    for name, results in runs.items():
        errors = (results["estimate"] - results["truth"]).where(results["status"] == 0)
        errors = errors.transpose(*results["bias"].dims, "replication")
        fixed = {key: _setting(results, key) for key in keys if key not in results.dims}
        summaries = summary_table(results).to_dict("records")
        for row, error in zip(
            summaries, errors.to_numpy().reshape(len(summaries), -1), strict=True
        ):
            if not (row["n_ok"] or row["n_failed"] == len(error)):
                continue
            row = {"run": name, **fixed, **row}
            cell = tuple(row[key] for key in (*keys, "parameter", "estimator"))
            place, base_name, base = first.setdefault(cell, (len(first), name, error))
            if base_name != name:
                size = min(len(error), len(base))
                row |= {"against": base_name, **(rmse_difference(error[:size], base[:size]) or {})}
            rows.append((place, row))
    table = pd.DataFrame([row for _, row in sorted(rows, key=lambda pair: pair[0])])
    lead = [*keys, "estimator", "parameter", "run"]
    paired = ["against", "rmse_difference", "mcse", "n_pairs"]
    return table.reindex(
        columns=list(dict.fromkeys([*lead, *table.columns.drop(paired, errors="ignore"), *paired]))
    )


def compare(*runs: Source) -> pd.DataFrame:
    """Each run's summaries, with the paired difference in RMSE from the first that has the row."""
    return side_by_side(named_runs(runs))


def settings_that_differ(runs: Mapping[str, xr.Dataset]) -> list[tuple[str, str]]:
    parts: tuple[str, ...] = (
        "experiment",
        "replications",
        "seed",
        "dgp",
        "estimators",
        "known",
        "columns",
    )
    parts += ("types", "flaws", "inference", "level", "designs")
    configs = {
        name: flat({part: config_of(results)[part] for part in parts if part in config_of(results)})
        | config_of(results).get("sweep", {})
        for name, results in runs.items()
    }
    differing = []
    for key in dict.fromkeys(key for config in configs.values() for key in config):
        values = {name: spell(config[key]) for name, config in configs.items() if key in config}
        if len(set(values.values())) > 1:
            differing.append((key, "; ".join(f"{name}: {v}" for name, v in values.items())))
    return differing
