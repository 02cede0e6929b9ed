"""The map of a stress test, and bias and coverage along one violation."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from iolab.dgp.checks import require
from iolab.dgp.errors import unknown
from iolab.experiments.claims.breakdown import along
from iolab.experiments.report.figures.canvas import (
    Canvas,
    NothingToDraw,
    figure_of_results,
    footnote,
    having,
    wrap,
)
from iolab.experiments.report.figures.description import Drawn, MapCell, map_legend, map_rows
from iolab.experiments.report.figures.measures import along_key
from iolab.experiments.report.figures.style import Style
from iolab.experiments.report.labels import Labels, mathtext
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.stress import Findings
from iolab.experiments.results.dataset import coordinate
from iolab.experiments.study.stress import violations_in

_MOST_PANELS = 4


def _cell(ax: Axes, cell: MapCell, x: int, y: int, style: Style) -> None:
    fill: dict = {"facecolor": cell.fill, "alpha": cell.opacity}
    ax.add_patch(Rectangle((x - 0.48, y - 0.46), 0.96, 0.92, linewidth=0, **fill))
    ax.text(x, y, mathtext(cell.text), ha="center", va="center", size=style.type_size * 0.85)
    if cell.boxed:
        ax.add_patch(
            Rectangle(
                (x - 0.45, y - 0.41), 0.9, 0.82, fill=False, edgecolor="black", lw=style.scale
            )
        )


@figure_of_results
def stress_map(view: Selection, style: Style) -> Figure:
    """Estimators by violations: what survives, where the rest breaks, and the lowest RMSEs."""
    if not violations_in(view.config) or (found := Findings.of(view)).rows.empty:
        raise NothingToDraw("the map needs the results of `iolab stress`")
    require(not style.limits, "the stress map has no axis of values, and so takes no limits")
    rows, labels = found.rows, view.labels
    violations = list(found.violations)
    estimators = [
        name for name in view.results["estimator"].values if name in set(rows["estimator"])
    ]
    every = [name for name in view.results["parameter"].values if name in set(rows["parameter"])]
    parameters = every[:_MOST_PANELS]
    columns = min(len(parameters), 2 if len(estimators) * style.scale / style.width < 0.9 else 1)
    canvas = Canvas(style, len(parameters), columns, 0.75 + 0.21 * len(violations), margin=1.9)
    names = list(map_rows(found).values())
    for ax, parameter in zip(canvas.axes, parameters, strict=True):
        for x, estimator in enumerate(estimators):
            own = rows[(rows["parameter"] == parameter) & (rows["estimator"] == estimator)]
            with canvas.series(ax, estimator):
                for row in own.to_dict("records"):
                    y = violations.index(row["violation"])
                    _cell(ax, MapCell.of(found, row, style.grey), x, y, style)
        ax.set_yticks(range(len(names)), [mathtext(n) * canvas.first_in_row(ax) for n in names])
        room = canvas.panel_width / len(estimators)
        heads = [wrap(labels.estimator(name), room, style.type_size) for name in estimators]
        crowded = (
            max(len(line) for head in heads for line in head.splitlines()) * style.type_size * 0.45
            > 72 * room
        )
        slant: dict = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        heads = [mathtext(labels.estimator(name)) for name in estimators] if crowded else heads
        ax.set_xticks(range(len(estimators)), heads, **slant)
        ax.set(xlim=(-0.5, len(estimators) - 0.5), ylim=(len(violations) - 0.5, -0.5))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        canvas.title(ax, labels.parameter(parameter))
    canvas.legend = {
        **{words: Patch(color=fill) for words, fill in map_legend(found, style.grey).items()},
        "Lowest RMSE at the last level, or tied": Line2D(
            [], [], marker="s", ms=8 * style.scale, mfc="none", color="black", ls=""
        ),
    }
    notes = [
        f"{view.level:.0%} intervals at {found.size}; a failed fit counts as a miss.",
        "?: too close to call." * (not rows["clear"].all()),
        "A dot: no interval, or no true value." * bool((rows["state"] == "no interval").any()),
        f"The first {len(parameters)} of {len(every)} parameters." * (parameters != every),
    ]
    return canvas.finish(footnote(found.view, *notes))


@figure_of_results
def violation(view: Selection, style: Style, name: str | None = None) -> Figure:
    """Bias and coverage along one violation of a stress test (the first, by default)."""
    if not (stated := violations_in(view.config)):
        raise NothingToDraw("this figure needs the results of `iolab stress`")
    if (name := name or next(iter(stated))) not in stated:
        raise unknown("violation", name, stated)
    view, levels = view.holding(["design"]), stated[name].levels
    results = along(view.results, name, stated[name]).assign_coords(design=coordinate(levels))
    words = stated[name].label or view.labels.key(stated[name].key)
    labels = Labels({**view.labels.given, "design": words}, view.labels.infeasible)
    view = replace(view, results=results, labels=labels)
    points = having(view.points(), view.points()["n_ok"] > 0).isel(
        parameter=slice(style.most_columns)
    )
    measures = [Drawn.of(view, "bias"), Drawn.of(view, "coverage")]
    measures = [m for m in measures if np.isfinite(points[m.variable]).any()]
    count = points.sizes["parameter"]
    canvas, beyond = Canvas(style, count * len(measures), count or None, 1.8), 0
    for number, ax in enumerate(canvas.axes):
        at, measure = points.isel(parameter=number % count), measures[number // count]
        canvas.style = (
            replace(style, limits={}) if measure.share else style
        )  # limits are the bias's
        if np.isfinite(at[measure.variable]).any():
            beyond += along_key(canvas, ax, view, at, measure)
        canvas.title(ax, labels.parameter(at["parameter"].item()) * (number < count))
    assumed = f"Assumed: {stated[name].assumption.rstrip('.')}." * bool(stated[name].assumption)
    notes = [
        assumed,
        "Bands: ±1.96 Monte Carlo standard errors.",
        f"Open arrowheads: {beyond} beyond the axis." * bool(beyond),
    ]
    return canvas.finish(footnote(view, *notes))
