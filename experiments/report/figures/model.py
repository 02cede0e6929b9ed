"""Draw a model figure from the plain data that a run stores (see `iolab.dgp.plots`)."""

import json
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from iolab.dgp.errors import unknown
from iolab.experiments.report.figures.canvas import Canvas, NothingToDraw, figure_of_results
from iolab.experiments.report.figures.limits import log_ticks
from iolab.experiments.report.figures.style import Style
from iolab.experiments.report.labels import mathtext
from iolab.experiments.report.selection import Selection

_HATCHES = ("", "///", "...", "\\\\\\", "xxx")


def stored_figures(view: Selection) -> dict[str, Any]:
    return json.loads(view.whole.attrs.get("model_figures", "{}"))


def _layer(canvas: Canvas, ax: Axes, layer: dict[str, Any], number: int) -> Any:
    """Draw one layer; return its legend handle, if it has one."""
    x, y = (np.atleast_1d(np.asarray(layer[axis], dtype=float)) for axis in "xy")
    kind, label, mine = layer["kind"], mathtext(layer["label"]), canvas.style.look(number)
    if kind == "text":
        ax.text(
            x[0], y[0], label, ha="center", va="center", size=canvas.style.type_size * 0.9, zorder=6
        )
        return None
    if kind == "image":
        shades = "gray" if canvas.style.grey else "cividis"
        mesh = ax.pcolormesh(x, y, np.asarray(layer["z"], float), cmap=shades, rasterized=True)
        canvas.figure.colorbar(mesh, ax=ax, label=label)
        return None
    if kind == "region":
        hatch = _HATCHES[number % len(_HATCHES)]
        return ax.fill(
            x, y, fc=(mine["color"], 0.25), ec=(mine["color"], 0.6), lw=0.5, hatch=hatch
        )[0]
    if kind == "bars":
        width = 0.8 * (np.diff(np.sort(x)).min() if len(x) > 1 else 1)
        return ax.bar(x, y, width, color=mine["color"], alpha=0.7)[0]
    changes: dict[str, dict[str, Any]] = {
        "line": {"marker": ""},
        "step": {"marker": "", "drawstyle": "steps-post"},
        "points": {
            "linestyle": "none",
            "markersize": (6 if len(x) < 20 else 2) * canvas.style.scale,
            "zorder": 5,
        },
        "reference": {"marker": "", "color": "0.55", "linestyle": "-", "linewidth": 0.7},
    }
    return ax.plot(x, y, **mine | changes.get(kind, {}))[0]


def _place(canvas: Canvas, legends: list[dict[str, Any]]) -> None:
    """One legend if some panel has every series; otherwise each panel's own, beneath it."""
    every = {label: handle for legend in legends for label, handle in legend.items()}
    if len(every) == max(map(len, legends)):
        canvas.legend = every
        return
    below = ScaledTranslation(0, -3.4 * canvas.style.type_size / 72, canvas.figure.dpi_scale_trans)
    for ax, legend in zip(canvas.axes, legends, strict=True):
        if legend:
            narrow = max(map(len, legend)) * canvas.style.type_size < 50 * canvas.panel_width
            ax.legend(
                legend.values(),
                [canvas.text(label, 0.7) for label in legend],
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                bbox_transform=ax.transAxes + below,
                ncols=2 if narrow and len(legend) > 2 else 1,
                borderaxespad=0,
                columnspacing=1.0,
                handlelength=2.6,
            )


@figure_of_results
def model(view: Selection, style: Style, name: str | None = None) -> Figure:
    """The study's model figure of this `name`, or its first."""
    if not (stored := stored_figures(view)):
        raise NothingToDraw("this run has no model figure")
    if (name := name or next(iter(stored))) not in stored:
        raise unknown("model figure", name, stored)
    panels = stored[name]
    canvas = Canvas(style, len(panels), height=3.4 if len(panels) == 1 else 2.6, margin=1.1)
    numbers: dict[str, int] = {}
    legends: list[dict[str, Any]] = [{} for _ in panels]
    for ax, panel, legend in zip(canvas.axes, panels, legends, strict=True):
        for layer in panel["layers"]:
            coloured = layer["kind"] not in ("text", "image", "reference")
            number = numbers.setdefault(layer["label"], len(numbers)) if coloured else 0
            if (handle := _layer(canvas, ax, layer, number)) is not None and layer["label"]:
                legend.setdefault(layer["label"], handle)
        for axis, name in ((ax.xaxis, "x"), (ax.yaxis, "y")):
            if panel[f"log_{name}"]:
                ax.set(**{f"{name}scale": "log"})
                log_ticks(axis, *getattr(ax, f"get_{name}lim")())
            elif all(np.all(np.mod(layer[name], 1) == 0) for layer in panel["layers"]):
                cast(MaxNLocator, axis.get_major_locator()).set_params(integer=True)
        ax.set_ylim(style.span("") or ax.get_ylim())
        canvas.title(ax, panel["title"])
        ax.set(xlabel=canvas.text(panel["x_label"]), ylabel=canvas.text(panel["y_label"], 1.0))
    _place(canvas, legends)
    return canvas.finish("")
