"""Bias, RMSE, coverage and power: along a swept key, or by estimator where there is none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import unknown
from iolab.experiments.report.figures.canvas import (
    Canvas,
    Facets,
    figure_of_results,
    footnote,
    having,
    looks,
    names,
)
from iolab.experiments.report.figures.description import Drawn, KeyAxis, Z
from iolab.experiments.report.figures.limits import finite, log_ticks, padded, robust_limits
from iolab.experiments.report.figures.nulls import coefficient_power
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.labels import mathtext
from iolab.experiments.report.selection import Selection
from iolab.experiments.results.summaries import measure_names


def _limits(measure: Drawn, values: Array, errors: Array, log: bool) -> tuple[float, float]:
    """`values` has one row an estimator."""
    if measure.variable == "rejection":  # on a shorter axis, no power would look like some
        return padded(0.0, 1.0, 0.04)
    if measure.share:
        low = min(finite(values - Z * errors).min(), (measure.reference or 0) - 0.05)
        high = max(finite(values + Z * errors).max(), (measure.reference or 0) + 0.02, 0.15)
        return padded(max(low, 0.0), min(high, 1.0), 0.04)
    if log:
        logs = np.log10(values[np.isfinite(values) & (values > 0)])
        logs = logs[np.abs(logs - np.quantile(logs, 0.5, method="lower")) <= 3]
        low, high = padded(logs.min() - 0.08, logs.max() + 0.08)
        return 10**low, 10**high
    series = [
        np.r_[v - Z * np.nan_to_num(e), v, v + Z * np.nan_to_num(e)]
        for v, e in zip(values, errors, strict=True)
    ]
    if measure.from_zero:
        return 0.0, robust_limits(series, 0.0)[1]
    return robust_limits(series, np.nan if measure.reference is None else measure.reference)


def _lay_out(ax: Axes, axis: KeyAxis) -> None:
    x = axis.places
    if axis.log:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
        log_ticks(ax.xaxis, x.min(), x.max())
    if axis.names_each_level:
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        crowded = max(map(len, axis.words)) * len(x) > 32
        ax.set_xticks(x, list(map(mathtext, axis.words)), **(slanted if crowded else {}))
    if not axis.ordered:
        ax.set_xlim(-0.5, len(x) - 0.5)


def _mark_beyond(
    ax: Axes, along: Array, values: Array, limits: tuple[float, float], colour: str, upright: bool
) -> int:
    """An open arrowhead on the edge for each value beyond it."""
    sides = (values < limits[0], values > limits[1])
    for beyond, edge, marker in zip(sides, limits, "v^" if upright else "<>", strict=True):
        if beyond.any():
            at = (along[beyond], np.full(beyond.sum(), edge))
            ax.plot(
                *(at if upright else at[::-1]), marker, color=colour, mfc="white", clip_on=False
            )
    return int(sum(beyond.sum() for beyond in sides))


def along_key(canvas: Canvas, ax: Axes, view: Selection, at: xr.Dataset, measure: Drawn) -> int:
    key, estimators = view.keys[0], names(at)
    at = at.sortby(key) if at[key].dtype.kind in "if" else at
    values, errors = (
        at[name].transpose("estimator", key).to_numpy()
        for name in (measure.variable, f"{measure.variable}_mcse")
    )
    axis, given = (
        KeyAxis.of(view, key, at[key].to_numpy()),
        canvas.style.span(at["parameter"].item()),
    )
    _lay_out(ax, axis)
    x, log = axis.places, measure.is_log(key, values) and (not given or given[0] > 0)
    limits, beyond = given or _limits(measure, values, errors, log), 0
    if log:
        ax.set_yscale("log")
        log_ticks(ax.yaxis, *limits)
    for number, (name, y, error) in enumerate(zip(estimators, values, errors, strict=True)):
        if np.isnan(y).all():
            continue
        look, label = looks(view, canvas.style, name), view.labels.estimator(name)
        low, high = np.clip([y - Z * error, y + Z * error], *((0, 1) if measure.share else limits))
        place = x if axis.ordered else x + 0.45 * ((number + 0.5) / len(estimators) - 0.5)
        with canvas.series(ax, label):
            if axis.ordered:
                ax.fill_between(x, low, high, color=look["color"], alpha=0.16, linewidth=0)
            else:
                ax.vlines(place, low, high, color=look["color"])
                look["linestyle"] = "none"
            canvas.legend[label] = ax.plot(place, y, **look)[0]
            beyond += _mark_beyond(ax, place, y, limits, look["color"], upright=True)
    if measure.reference is not None:
        ax.axhline(measure.reference, **{**TRUTH, "zorder": 1})
    ax.set_ylim(limits)
    canvas.label(ax, axis.label, measure.label)
    return beyond


def _by_estimator(canvas: Canvas, ax: Axes, view: Selection, at: xr.Dataset, measure: Drawn) -> int:
    values, errors = (at[measure.variable + end].to_numpy()[:, None] for end in ("", "_mcse"))
    limits = canvas.style.span(at["parameter"].item()) or _limits(measure, values, errors, False)
    beyond = 0
    for row, (name, value, error) in enumerate(zip(names(at), values, errors, strict=True)):
        look = looks(view, canvas.style, name)
        ends = np.clip(
            [value - Z * error, value + Z * error], *((0, 1) if measure.share else limits)
        )
        with canvas.series(ax, view.labels.estimator(name)):
            ax.hlines(row, *ends, color=look["color"])
            ax.plot(value, row, **look)
            beyond += _mark_beyond(ax, np.array([row]), value, limits, look["color"], upright=False)
    if measure.reference is not None:
        ax.axvline(measure.reference, **{**TRUTH, "zorder": 1})
    ax.set_xlim(limits)
    canvas.name_rows(ax, [view.labels.estimator(name) for name in names(at)])
    canvas.label(ax, x=measure.label)
    return beyond


def _draw(view: Selection, style: Style, measure: Drawn, tests: bool = False) -> Figure:
    view = view.holding(view.keys[:2])
    results = view.tests() if tests else view.points()
    results = having(results, abs(results[measure.variable]) < np.inf)
    facets = Facets.of(view, results, [*view.keys, None, None][1], style, measure.variable)
    count = len(facets.panels)
    if view.keys:
        canvas = Canvas(style, count, facets.columns, 2.7 if count < 3 else 2.1)
    else:
        canvas = Canvas(style, count, None, 0.6 + 0.2 * max(results.sizes["estimator"], 3), 1.2)
    beyond = 0
    for ax, (titles, at) in zip(canvas.axes, facets.panels, strict=True):
        beyond += (along_key if view.keys else _by_estimator)(canvas, ax, view, at, measure)
        canvas.title(ax, *titles)
    ranked = [view.labels.estimator(name) for name in names(results)]
    canvas.legend = {label: canvas.legend[label] for label in ranked if label in canvas.legend}
    spread = "Bands" if view.keys and results[view.keys[0]].dtype.kind in "if" else "Bars"
    notes = [f"{spread}: ±1.96 Monte Carlo standard errors."]
    notes += [f"Dashed: {measure.reference:.0%}."] * measure.share if measure.reference else []
    notes += [f"Open arrowheads: {beyond} beyond the axis."] * bool(beyond)
    return canvas.finish(footnote(view, *notes, facets.note))


@figure_of_results
def bias(view: Selection, style: Style) -> Figure:
    """Bias against the first swept key, with a panel for each value of the second."""
    return _draw(view, style, Drawn.of(view, "bias"))


@figure_of_results
def rmse(view: Selection, style: Style) -> Figure:
    """Root mean squared error; log-log against `dgp.n`, where root-n is a slope of -1/2."""
    return _draw(view, style, Drawn.of(view, "rmse"))


@figure_of_results
def coverage(view: Selection, style: Style) -> Figure:
    """How often the interval, or the bounds, hold the truth."""
    return _draw(view, style, Drawn.of(view, "coverage"))


@figure_of_results
def measure(view: Selection, style: Style, name: str = "mse") -> Figure:
    """Any summary by its `name`, a user's own included."""
    if name not in (known := measure_names(view.whole)):
        raise unknown("measure", name, known)
    if f"{name}_mcse" not in view.results:
        view = replace(
            view, results=view.results.assign({f"{name}_mcse": view.results[name] * np.nan})
        )
    return _draw(view, style, Drawn.of(view, name))


@figure_of_results
def power(
    view: Selection,
    style: Style,
    parameter: str | None = None,
    nulls: Sequence[float] | None = None,
) -> Figure:
    """How often each test rejects. For a coefficient (`parameter`, or the first where the run has
    no tests), how often its t-test rejects each of `nulls`, raw and adjusted for size."""
    tests = names(view.tests(), "parameter")
    if nulls is None and (parameter in tests or tests and parameter is None):
        view = replace(
            view, results=view.results.sel(parameter=[parameter] if parameter else tests)
        )
        return _draw(view, style, Drawn.of(view, "rejection"), tests=True)
    return coefficient_power(view, style, parameter, nulls)


@figure_of_results
def time(view: Selection, style: Style) -> Figure:
    """RMSE against the mean time of a fit; lines join the values of the first swept key.

    Each value of the second has a panel.
    """
    view = view.holding(view.keys[:2])
    results = having(view.points(), view.points()["rmse"] > 0)
    facets = Facets.of(view, results, [*view.keys, None, None][1], style, "rmse")
    canvas, beyond = (
        Canvas(style, len(facets.panels), height=2.7 if len(facets.panels) < 3 else 2.1),
        0,
    )
    for ax, (titles, at) in zip(canvas.axes, facets.panels, strict=True):
        seconds = at["seconds"].where(at["status"] == 0).mean("replication")
        x, y = (
            v.transpose("estimator", ...).to_numpy().reshape(len(names(at)), -1)
            for v in (seconds, at["rmse"])
        )
        limits = style.span(at["parameter"].item()) or _limits(Drawn("rmse", ""), y, y, log=True)
        require(limits[0] > 0, "this figure's axis is logarithmic, so its limits must be positive")
        for name, took, error in zip(names(at), x, y, strict=True):
            if np.isnan(error).all():
                continue
            look, label = looks(view, style, name), view.labels.estimator(name)
            with canvas.series(ax, label):
                canvas.legend[label] = ax.plot(took, error, **look)[0]
                ax.plot(took[-1:], error[-1:], **look, markersize=6.5 * style.scale)
                beyond += _mark_beyond(ax, took, error, limits, look["color"], upright=True)
        ax.set(xscale="log", yscale="log", ylim=limits)
        log_ticks(ax.xaxis, *ax.get_xlim())
        log_ticks(ax.yaxis, *limits)
        canvas.title(ax, *titles)
        canvas.label(ax, "Seconds a fit", "RMSE")
    notes = [f"Open arrowheads: {beyond} beyond the axis."] * bool(beyond)
    for key in view.keys[:1]:
        first, *_, last = (view.labels.value(value) for value in results[key].to_numpy().tolist())
        notes.append(f"{view.labels.key(key)} runs from {first} to {last} (large marker).")
    return canvas.finish(footnote(view, *notes, facets.note))
