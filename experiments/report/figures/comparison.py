"""The figure of `iolab compare`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from iolab.experiments.report.figures.canvas import Canvas
from iolab.experiments.report.figures.limits import count_beyond, robust_limits
from iolab.experiments.report.figures.style import TRUTH, Style, settings
from iolab.experiments.report.labels import Labels, literal


def comparison(
    table: pd.DataFrame, measure: str, title: str, keys: Sequence[str], labels: Labels, style: Style
) -> Figure:
    """A measure by estimator and run, at the last design point that most runs share."""
    table, notes = table[table[measure].notna()], ["Bars: ±1.96 Monte Carlo standard errors."]
    if keys:
        points = [rows for _, rows in table.groupby(list(keys), sort=False)]
        table = max(reversed(points), key=lambda rows: rows["run"].nunique())
        notes.append("; ".join(labels.setting(key, table[key].iloc[0]) for key in keys) + ".")
    failed = table.groupby(["run", "estimator"])["n_failed"].first().sum()
    notes.append(f"Failed and left out: {failed:,} fits." if failed else "No fit failed.")
    runs, estimators, parameters = (
        list(table[c].unique()) for c in ("run", "estimator", "parameter")
    )
    with rc_context(settings(style)):
        height = 0.6 + (0.1 + 0.08 * len(runs)) * max(len(estimators), 3)
        canvas = Canvas(style, len(parameters), None, height, margin=1.2)
        for ax, parameter in zip(canvas.axes, parameters, strict=True):
            rows = table[table["parameter"] == parameter]
            reach = 1.96 * rows[f"{measure}_mcse"].to_numpy()[:, None] * [-1, 0, 1]
            marks = rows[measure].to_numpy()[:, None] + np.nan_to_num(reach)
            limits = style.span(parameter) or robust_limits(list(marks), 0.0)
            for run, name, mark in zip(rows["run"], rows["estimator"], marks, strict=True):
                mine = style.look(runs.index(run))
                mine["linestyle"] = "none"
                y = estimators.index(name) + 0.6 * ((runs.index(run) + 0.5) / len(runs) - 0.5)
                ax.hlines(y, mark[0], mark[2], color=mine["color"])
                canvas.legend[literal(run)] = ax.plot(mark[1], y, **mine)[0]
                count_beyond(ax, y, mark[1:2], limits)
            ax.axvline(0, **TRUTH)
            ax.set_xlim(limits)
            canvas.name_rows(ax, [labels.estimator(name) for name in estimators])
            canvas.title(ax, labels.parameter(parameter))
            canvas.label(ax, x=title)
        return canvas.finish(" ".join(notes))
