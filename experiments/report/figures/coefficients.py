"""The coefficient figure of `fit`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from iolab.experiments.report.figures.canvas import Canvas
from iolab.experiments.report.figures.limits import count_beyond, robust_limits
from iolab.experiments.report.figures.style import Style, look, settings, style_of
from iolab.experiments.report.labels import Labels
from iolab.experiments.results.dataset import split_curve

_MOST_PANELS = 12


def coefficients(
    table: pd.DataFrame, style: str | Style = "paper", labels: Mapping[str, str] | None = None
) -> Figure:
    """Estimates with their intervals, from the table that `iolab.fit` returns."""
    chosen, words = style_of(style) if isinstance(style, str) else style, Labels(labels or {})
    keys = list(table.columns[: table.columns.get_loc("estimator")])
    rows = [
        (", ".join([words.estimator(name), *map(words.setting, keys, values)]), name)
        for name, *values in table[["estimator", *keys]].itertuples(index=False)
    ]
    colours = {row: list(table["estimator"].unique()).index(name) for row, name in rows}
    table = table.assign(estimator=[row for row, _ in rows])
    every, ok = list(dict.fromkeys(table["estimator"])), table[table["status"] == "ok"]
    estimators = list(dict.fromkeys(ok["estimator"]))
    parameters = sorted(dict.fromkeys(ok["parameter"]), key=lambda name: bool(split_curve(name)))
    shown = parameters[:_MOST_PANELS]
    with rc_context(settings(chosen)):
        canvas = Canvas(chosen, len(shown), None, 0.6 + 0.2 * max(len(estimators), 2), margin=1.2)
        for ax, parameter in zip(canvas.axes, shown, strict=True):
            own = ok[ok["parameter"] == parameter].set_index("estimator").reindex(estimators)
            marks = own[["lower", "estimate", "upper"]].to_numpy(float)
            limits = robust_limits(list(marks), np.nan)
            for row, (name, mark) in enumerate(zip(estimators, marks, strict=True)):
                mine = look(colours[name])
                if mark[0] <= mark[2]:
                    ax.hlines(row, *np.clip(mark[[0, 2]], *limits), color=mine["color"])
                ax.plot(mark[1], row, **mine)
                count_beyond(ax, row, mark, limits)
            ax.set_xlim(limits)
            canvas.name_rows(ax, estimators)
            canvas.title(ax, words.parameter(parameter))
        failed = ", ".join(name for name in every if name not in estimators)
        notes = [
            f"Bars: {100 * table.attrs.get('level', 0.95):g}% intervals or bounds.",
            f"The first {len(shown)} of {len(parameters)} parameters." * (shown != parameters),
            f"Failed and left out: {failed}." * bool(failed),
        ]
        return canvas.finish(" ".join(filter(None, notes)))
