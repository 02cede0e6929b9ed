"""A run's figures at every design point, as data. Labels are HTML, with users' text escaped.

A cube is (design points, parameters, estimators, ...), flattened, as base64 of its bytes.
"""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.experiments.report.figures.canvas import looks, names
from iolab.experiments.report.figures.description import (
    Drawn,
    KeyAxis,
    MapCell,
    Violin,
    Z,
    map_legend,
    map_rows,
    span_of,
)
from iolab.experiments.report.figures.limits import finite
from iolab.experiments.report.figures.style import Style
from iolab.experiments.report.labels import html, literal
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.stress import Findings
from iolab.experiments.results.dataset import (
    as_text,
    coordinate,
    split_curve,
    stored_words,
    swept_keys,
)
from iolab.experiments.study.stress import violations_in

_MEASURES = ("bias", "rmse", "coverage", "rejection", "sd", "median_bias", "se_ratio", "width")
_CELLS_FOR_ALL = 4_000  # beyond this, only the parameters that the study shows
_MOST_CELLS = 60_000  # at 200 bytes each
_MOST_OPEN = 3  # parameters whose panels are open at first


def _packed(values: Any, kind: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        return b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _axis(axis: KeyAxis) -> dict[str, Any]:
    return {
        "label": html(axis.label),
        "words": list(map(html, axis.words)),
        "places": axis.places.tolist(),
        "ordered": axis.ordered,
        "log": axis.log,
        "namesEach": axis.names_each_level,
    }


def _parameters(view: Selection, opened: Selection, spans: list) -> Iterator[dict[str, Any]]:
    """What a toggle stands for: one parameter, one test, or all the points of a curve."""
    every, labels = names(view.results, "parameter"), view.labels
    curves: dict[str, list[tuple[float, int]]] = {}
    on_curves, tests = (names(each, "parameter") for each in (view.curves(), view.tests()))
    first = [name.split("[")[0] if name in on_curves else name for name in every]
    shown = set(names(opened.results, "parameter"))
    first = list(dict.fromkeys(f for f, name in zip(first, every, strict=True) if name in shown))
    for number, name in enumerate(every):
        if name in on_curves and (point := split_curve(name)):
            curves.setdefault(point[0], []).append((point[1], number))
            continue
        yield {
            "name": name,
            "label": html(labels.parameter(name)),
            "kind": "test" if name in tests else "point",
            "number": number,
            "span": spans[number],
            "open": name in first[:_MOST_OPEN],
        }
    for name, points in curves.items():
        yield {
            "name": name,
            "label": html(labels.parameter(name)),
            "kind": "curve",
            "points": sorted(points),
            "across": html(str(labels.given.get(f"{name}.x", "$x$"))),
            "open": name in first[:_MOST_OPEN],
        }


def _stress(view: Selection) -> dict[str, Any] | None:
    if not violations_in(view.config) or (found := Findings.of(view)).rows.empty:
        return None
    designs, violations = names(view.results, "design"), []
    for name, row in map_rows(found).items():
        stated = found.violations[name]
        axis = KeyAxis.of(view, stated.key, coordinate(stated.levels))
        violations.append(
            {
                **_axis(replace(axis, label=found.name(name))),
                "name": name,
                "row": html(row),
                "assumption": html(stated.assumption),
                "designs": [designs.index(design) for design in stated.designs(name)],
            }
        )
    cells = [
        {key: row[key] for key in ("violation", "estimator", "parameter", "state")}
        | asdict(cell := MapCell.of(found, row))
        | {"text": html(cell.text)}
        for row in found.rows.to_dict("records")
    ]
    held = "".join(f" {words}." for words in found.view.held)
    note = f"At {found.size}.{held} A box: lowest RMSE at the last level, or tied. ?: too close."
    return {
        "violations": violations,
        "cells": cells,
        "legend": map_legend(found),
        "note": html(note),
    }


def _distributions(estimates: Array, truth: Array, given: list) -> tuple[list, dict[str, str]]:
    """Each parameter keeps one axis at every design point, so that the eye can compare them."""
    spans, some = [], estimates[:: len(estimates) // 30 + 1]
    for number, own in enumerate(given):
        truths = finite(truth[:, number])
        rows = [finite(row) for point in some[:, number] for row in point]
        span = span_of([*rows, truths], np.median(truths) if len(truths) else np.nan)
        low, high = own or span
        spans.append((float(low), float(high)))
    violins = [
        Violin.of(finite(estimates[at]), spans[at[1]]) for at in np.ndindex(estimates.shape[:-1])
    ]
    return spans, {
        "marks": _packed([[*each.ends, *each.quantiles, *each.beyond] for each in violins]),
        "heights": _packed([np.round(255 * each.heights) for each in violins], "u1"),
    }


def content(opened: Selection, style: Style) -> dict[str, Any] | None:
    """`opened` is what the explorer shows at first; its toggles reach the rest of the run."""
    whole = opened.whole
    estimated = (whole["n_ok"] > 0).any([dim for dim in whole["n_ok"].dims if dim != "parameter"])
    results = whole.isel(parameter=estimated.to_numpy())
    if results["n_ok"].size > _CELLS_FOR_ALL:
        results = whole.sel(parameter=opened.results["parameter"].to_numpy())
    if not 0 < results["n_ok"].size <= _MOST_CELLS:
        return None
    keys = swept_keys(results)
    for key in (key for key in keys if results[key].dtype.kind in "if"):
        results = results.sortby(key)
    view = replace(opened, results=results)

    def cube(values: xr.DataArray) -> Array:
        ordered = values.broadcast_like(results["n_ok"]).transpose(
            *keys, "parameter", "estimator", ...
        )
        return ordered.to_numpy().reshape(-1, *ordered.shape[len(keys) :])

    estimates = cube(results["estimate"].where((results["status"] == 0) & ~results["is_test"]))
    given = [style.span(name) for name in names(results, "parameter")]
    spans, violins = _distributions(estimates, cube(results["truth"]), given)
    measures = []
    for name in (*_MEASURES, *stored_words(whole, "measures")):
        if np.isfinite(values := cube(results[name])).any():
            drawn = Drawn.of(view, name)
            logs = {
                key: [drawn.is_log(key, each) for each in values.swapaxes(0, 1)] for key in keys
            }
            measures.append(
                asdict(drawn)
                | {
                    "name": name,
                    "label": html(drawn.label),
                    "fromZero": drawn.from_zero,
                    "log": logs,
                }
                | {"values": _packed(values), "errors": _packed(cube(results[f"{name}_mcse"]))}
            )
    usual = ["bias", "rmse", "coverage", *["rejection"] * bool(opened.tests().sizes["parameter"])]
    racing = names(opened.results)
    return {
        "z": Z,
        "replications": results.sizes["replication"],
        "partial": html(literal("PARTIAL RUN. " * bool(whole.attrs.get("partial")))),
        "count": results.sizes["parameter"],
        "keys": [
            _axis(KeyAxis.of(view, key, results[key].to_numpy()))
            | {"name": key, "values": list(map(as_text, results[key].values.tolist()))}
            for key in keys
        ],
        "along": next(iter(opened.keys), None),
        "estimators": [
            looks(opened if name in racing else view, style, name)
            | {"name": name, "label": html(view.labels.estimator(name)), "open": name in racing}
            for name in names(results)
        ],
        "parameters": list(_parameters(view, opened, spans)),
        "measures": [each | {"open": each["name"] in usual} for each in measures],
        "stress": _stress(opened),
        **violins,
        **{name: _packed(cube(results[name])) for name in ("truth", "n_failed", "n_not_run")},
    }
