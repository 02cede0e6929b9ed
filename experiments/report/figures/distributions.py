"""Sampling distributions against the truth."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iolab.dgp.base import Array
from iolab.experiments.report.figures.canvas import (
    Canvas,
    Facets,
    figure_of_results,
    footnote,
    having,
    looks,
    names,
)
from iolab.experiments.report.figures.limits import (
    bulk,
    count_beyond,
    finite,
    padded,
    robust_limits,
)
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.selection import Selection


def _bandwidth(density: Any) -> float:
    """Scott's factor, but at most 6.5% of the range: wider would fill the gap between two modes."""
    return min(density.scotts_factor(), 0.065 * np.ptp(density.dataset) / density.dataset.std())


def _span(rows: list[Array], truth: float) -> tuple[float, float]:
    """Robust limits, widened to hold each row's middle 90% where that flattens no other."""
    rows = [row for row in rows if len(row)]
    cores = [np.quantile(row, np.linspace(0, 1, 41)).clip(*bulk(row)) for row in rows]
    low, high = robust_limits(cores, truth, far=1e6)  # a median is no outlier
    middles = [padded(core[2], core[-3]) for core in cores]
    held = [(low, high), *(m for m in middles if np.ptp([*m, low, high]) < 2.5 * (high - low))]
    return np.min(held), np.max(held)


def _violins(ax: Axes, draws: list[Array], colours: list[str], limits: tuple[float, float]) -> None:
    shown = [values[(values >= limits[0]) & (values <= limits[1])] for values in draws]
    spread = [row for row, values in enumerate(shown) if len(values) > 4 and np.ptp(values) > 1e-9]
    if spread:
        rows = np.concatenate([np.full(len(shown[row]), row) for row in spread])
        values = np.concatenate([shown[row] for row in spread])
        sns.violinplot(
            x=values, y=rows, hue=rows, palette=dict(enumerate(colours)), orient="h", ax=ax,
            order=range(len(draws)), dodge=False, inner=None, cut=0, density_norm="width",
            linewidth=0, saturation=1, alpha=0.7, gridsize=60, legend=False, bw_method=_bandwidth,
        )  # fmt: skip
    for row, values in enumerate(draws):
        if len(values):
            low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
            ax.plot([low, high], [row, row], color="0.15", solid_capstyle="butt")
            ax.plot(median, row, "o", color="0.15", markerfacecolor="white", zorder=4)


@figure_of_results
def distributions(view: Selection, style: Style) -> Figure:
    """Each estimator's estimates beside the truth, by parameter and the first swept key."""
    view = view.holding(view.keys[:1])
    results = having(view.points(), view.points()["median_bias"].notnull())
    facets = Facets.of(view, results, next(iter(view.keys), None), style, "median_bias")
    estimators = names(results)
    height = 0.6 + 0.23 * max(len(estimators), 3)
    canvas = Canvas(style, len(facets.panels), facets.columns, height, margin=1.2)
    draws = [
        [finite(row) for row in at["estimate"].where(at["status"] == 0).to_numpy()]
        for _, at in facets.panels
    ]
    truths = [float(at["truth"]) for _, at in facets.panels]
    spans = list(map(_span, draws, truths))
    clipped = 0
    for ax, (titles, at), rows, own in zip(canvas.axes, facets.panels, draws, spans, strict=True):
        # One parameter's panels share an axis, so that the eye can compare them, unless that
        # would flatten one.
        kin = [
            span
            for (other, _), span in zip(facets.panels, spans, strict=True)
            if other[0] == titles[0]
        ]
        shared = min(low for low, _ in kin), max(high for _, high in kin)
        limits = shared if np.ptp(shared) < 5 * min(map(np.ptp, kin)) else own
        _violins(ax, rows, [looks(view, name)["color"] for name in estimators], limits)
        clipped += sum(count_beyond(ax, row, values, limits) for row, values in enumerate(rows))
        ax.axvline(float(at["truth"]), **TRUTH)
        ax.set_xlim(limits)
        canvas.name_rows(ax, [view.labels.estimator(name) for name in estimators])
        canvas.title(ax, *titles)
        canvas.label(ax, x="Estimate")
    key = "Dashed: the truth. Dots and bars: medians and quartiles."
    return canvas.finish(
        footnote(view, key, "Arrows count estimates beyond the axis." * bool(clipped), facets.note)
    )
