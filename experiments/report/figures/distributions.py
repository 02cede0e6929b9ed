"""Sampling distributions against the truth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iolab.experiments.report.figures.canvas import (
    Canvas,
    Facets,
    figure_of_results,
    footnote,
    having,
    looks,
    names,
)
from iolab.experiments.report.figures.description import Violin, span_of
from iolab.experiments.report.figures.limits import count_beyond, finite
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.selection import Selection


def _draw(ax: Axes, row: int, violin: Violin, colour: str) -> None:
    if violin.heights.any():
        x, half = np.linspace(*violin.ends, len(violin.heights)), 0.4 * violin.heights
        ax.fill_between(x, row - half, row + half, color=colour, alpha=0.7, linewidth=0)
    ax.plot(violin.quantiles[[1, 3]], [row, row], color="0.15", solid_capstyle="butt")
    ax.plot(violin.quantiles[2], row, "o", color="0.15", markerfacecolor="white", zorder=4)


@figure_of_results
def distributions(view: Selection, style: Style) -> Figure:
    """Each estimator's estimates beside the truth, by parameter and the first swept key."""
    view = view.holding(view.keys[:1])
    results = having(view.points(), view.points()["median_bias"].notnull())
    facets = Facets.of(view, results, next(iter(view.keys), None), style, "median_bias")
    estimators = names(results)
    labels = [view.labels.estimator(name) for name in estimators]
    height = 0.6 + 0.23 * max(len(estimators), 3)
    canvas = Canvas(style, len(facets.panels), facets.columns, height, margin=1.2)
    draws = [
        [finite(row) for row in at["estimate"].where(at["status"] == 0).to_numpy()]
        for _, at in facets.panels
    ]
    truths = [float(at["truth"]) for _, at in facets.panels]
    spans = list(map(span_of, draws, truths))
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
        limits = style.span(at["parameter"].item()) or limits
        for row, (name, values) in enumerate(zip(estimators, rows, strict=True)):
            with canvas.series(ax, labels[row]):
                _draw(ax, row, Violin.of(values, limits), looks(view, style, name)["color"])
                clipped += count_beyond(ax, row, values, limits)
        ax.axvline(float(at["truth"]), **TRUTH)
        ax.set_xlim(limits)
        canvas.name_rows(ax, labels)
        canvas.title(ax, *titles)
        canvas.label(ax, x="Estimate")
    key = "Dashed: the truth. Dots and bars: medians and quartiles."
    return canvas.finish(
        footnote(view, key, "Arrows count estimates beyond the axis." * bool(clipped), facets.note)
    )
