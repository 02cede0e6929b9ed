"""The coefficient figure of `fit`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iolab.experiments.report.figures.canvas import Canvas
from iolab.experiments.report.figures.limits import count_beyond, robust_limits
from iolab.experiments.report.figures.style import Span, Style, settings, style_of
from iolab.experiments.report.labels import Labels
from iolab.experiments.results.dataset import split_curve

_MOST_PANELS = 12


def coefficients(
    table: pd.DataFrame,
    style: str | Path | Style = "paper",
    labels: Mapping[str, str] | None = None,
    *,
    width: float | str | None = None,
    height: float | None = None,
    colors: Sequence[Any] | Mapping[str, Any] | None = None,
    limits: Span | Mapping[str, Span] | None = None,
    note: bool | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Estimates with their intervals, from the table that `iolab.fit` returns."""
    chosen, words = style_of(style, width, height, colors, limits, note, ax), Labels(labels or {})
    keys = list(table.columns[: table.columns.get_loc("estimator")])
    rows = [
        (", ".join([words.estimator(name), *map(words.setting, keys, values)]), name)
        for name, *values in table[["estimator", *keys]].itertuples(index=False)
    ]
    colours = {row: (list(table["estimator"].unique()).index(name), name) for row, name in rows}
    table = table.assign(estimator=[row for row, _ in rows])
    every, ok = list(dict.fromkeys(table["estimator"])), table[table["status"] == "ok"]
    estimators = list(dict.fromkeys(ok["estimator"]))
    parameters = sorted(dict.fromkeys(ok["parameter"]), key=lambda name: bool(split_curve(name)))
    shown = parameters[:_MOST_PANELS]
    with rc_context(settings(chosen)):
        canvas = Canvas(chosen, len(shown), None, 0.6 + 0.2 * max(len(estimators), 2), margin=1.2)
        for panel, parameter in zip(canvas.axes, shown, strict=True):
            own = ok[ok["parameter"] == parameter].set_index("estimator").reindex(estimators)
            marks = own[["lower", "estimate", "upper"]].to_numpy(float)
            span = chosen.span(parameter) or robust_limits(list(marks), np.nan)
            for row, (name, mark) in enumerate(zip(estimators, marks, strict=True)):
                mine = chosen.look(*colours[name])
                if mark[0] <= mark[2]:
                    panel.hlines(row, *np.clip(mark[[0, 2]], *span), color=mine["color"])
                panel.plot(mark[1], row, **mine)
                count_beyond(panel, row, mark, span)
            panel.set_xlim(span)
            canvas.name_rows(panel, estimators)
            canvas.title(panel, words.parameter(parameter))
        failed = ", ".join(name for name in every if name not in estimators)
        notes = [
            f"Bars: {100 * table.attrs.get('level', 0.95):g}% intervals or bounds.",
            f"The first {len(shown)} of {len(parameters)} parameters." * (shown != parameters),
            f"Failed and left out: {failed}." * bool(failed),
        ]
        return canvas.finish(" ".join(filter(None, notes)))
