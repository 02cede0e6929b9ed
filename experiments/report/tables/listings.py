"""Tables with a row for each estimate: a run's performance, and a fit's estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan
from typing import Any

import pandas as pd

from iolab.experiments.report.labels import Labels, literal
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.tables.grid import Table
from iolab.experiments.report.tables.measures import median_bounds
from iolab.experiments.report.tables.numbers import interval, number, with_error
from iolab.experiments.results.dataset import swept_keys
from iolab.experiments.results.summaries import summary_table

MOST_SIDE_BY_SIDE = 12


def _share(value: float, error: float) -> str:
    return "" if isnan(value) else f"{value:.3f} ({error:.3f})"


def performance_row(
    row: Mapping[str, Any], keys: Sequence[str], labels: Labels, is_test: bool, run: str = ""
) -> dict[str, str]:
    """One row of the summary as cells, by column."""
    kind = "median" if "median_lower" in row else "mean"
    bounds = interval(row[f"{kind}_lower"], row[f"{kind}_upper"]) * isnan(row["mean"])
    return {
        # The spaces keep a key's label apart from the same word among the other columns.
        **{labels.key(key) + " " * i: labels.value(row[key]) for i, key in enumerate(keys, 1)},
        "Parameter": labels.parameter(row["parameter"]),
        "Estimator": labels.estimator(row["estimator"]),
        "Run": run,
        "Truth": number(row["truth"]),
        "Bias": with_error(row["bias"], row["bias_mcse"]),
        "RMSE": with_error(row["rmse"], row["rmse_mcse"]),
        f"{kind.capitalize()} bounds": bounds,
        "Coverage": _share(row["coverage"], row["coverage_mcse"]),
        "Rejection": _share(row["rejection"], row["rejection_mcse"]) if is_test else "",
        "Failed": f"{row['n_failed']:,}",
        "Not run": f"{row['n_not_run']:,}" if row["n_not_run"] else "",
        "No value": f"{row['n_absent']:,}" if row["n_absent"] else "",
    }


def performance(view: Selection) -> Table:
    """Bias, RMSE and coverage by design point, parameter and estimator."""
    keys, tests = swept_keys(view.results), set(view.tests()["parameter"].to_numpy())
    shown = [*view.points()["parameter"].to_numpy(), *tests] or view.results["parameter"]
    results = view.results.sel(parameter=view.results["parameter"].isin(shown))
    order = [*keys, "parameter", "estimator"]
    ends = median_bounds(results).transpose(*order)
    summary = summary_table(results.transpose(*order, ...))
    summary = summary.assign(**{str(name): each.values.ravel() for name, each in ends.items()})
    rows = [
        performance_row(row, keys, view.labels, row["parameter"] in tests)
        for row in summary.to_dict("records")
        if row["n_ok"] or row["n_failed"] + row["n_not_run"] == results.sizes["replication"]
    ]
    note = f"Monte Carlo standard errors in brackets. {replace(view, results=results).caveats()}"
    return Table.of(view.title, rows, len(keys) + 2, note)


def _by_group(
    table: pd.DataFrame, keys: list[str], order: Mapping[str, int], config: Mapping[str, Any]
) -> Table:
    """A column for each value of the last key."""
    labels, (*swept, by) = Labels(config["labels"]), keys
    groups, cells = list(dict.fromkeys(table[by])), dict[tuple, dict[Any, str]]()
    for row in table.to_dict("records"):
        if row["status"] != "ok":
            cell = row["status"].replace("_", " ")
        elif pd.isna(row["estimate"]):
            cell = interval(row["lower"], row["upper"])
        else:
            error = f" ({number(row['std_error'])})" * bool(pd.notna(row["std_error"]))
            cell = number(row["estimate"], 4) + error
        line = tuple(row[key] for key in ("parameter", "estimator", *swept))
        cells.setdefault(line, {})[row[by]] = cell
    rows = [
        [
            labels.parameter(line[0]),
            labels.estimator(line[1]),
            *map(labels.value, line[2:]),
            *(cells[line].get(group, "") for group in groups),
        ]
        for line in sorted(cells, key=lambda line: (order[line[0]], order[line[1]]))
    ]
    header = ["Parameter", "Estimator", *map(labels.key, swept), *map(literal, groups)]
    note = f"A column for each {literal(by)}. Standard errors in brackets."
    return Table(str(config["title"] or "Estimates"), header, rows, 2 + len(swept), note)


def estimates(table: pd.DataFrame, config: Mapping[str, Any]) -> Table:
    """`fit`'s estimates, one row a parameter, an estimator and a value of any swept keys."""
    labels, keys = (
        Labels(config["labels"]),
        list(table.columns[: table.columns.get_loc("estimator")]),
    )
    order = {
        name: i for i, name in enumerate(dict.fromkeys([*table["parameter"], *table["estimator"]]))
    }
    if config.get("by") and keys:
        table = table.astype({keys[-1]: str})  # a year is no 2,001
        if table[keys[-1]].nunique() <= MOST_SIDE_BY_SIDE:
            return _by_group(table, keys, order, config)
    rows = [
        [
            labels.parameter(row["parameter"]),
            labels.estimator(row["estimator"]),
            *(labels.value(row[key]) for key in keys),
            number(row["estimate"], 6),
            number(row["std_error"]),
            interval(row["lower"], row["upper"]),
            row["status"].replace("_", " "),
        ]
        for row in sorted(
            table.to_dict("records"), key=lambda r: (order[r["parameter"]], order[r["estimator"]])
        )
    ]
    ends = f"{100 * config['level']:g}% interval or bounds"
    header = [
        "Parameter",
        "Estimator",
        *map(labels.key, keys),
        "Estimate",
        "Std. error",
        ends,
        "Status",
    ]
    return Table(str(config["title"] or "Estimates"), header, rows, 2 + len(keys))
