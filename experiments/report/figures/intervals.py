"""Bounds around the truth, and zipper plots of confidence intervals."""

from math import ceil

import numpy as np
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
from iolab.experiments.report.figures.limits import bulk, count_beyond, finite, robust_limits
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.selection import Selection

_MOST_LINES = 500


@figure_of_results
def bounds(view: Selection, style: Style) -> Figure:
    """Median bounds, or intervals, around the truth, with how often they hold it."""
    view = view.holding(view.keys[:1])
    points = view.points()
    results = having(points, points["coverage"].notnull() | points["bias"].notnull())
    results["drawn"] = results["n_ok"].where(results["n_ok"] > 0)
    facets = Facets.of(view, results, next(iter(view.keys), None), style, "drawn")
    estimators = names(results)
    height = 0.6 + 0.27 * max(len(estimators), 3)
    canvas = Canvas(style, len(facets.panels), facets.columns, height, 1.2)
    beyond = empty = endless = 0
    for ax, (titles, at) in zip(canvas.axes, facets.panels, strict=True):
        marks = np.full((len(estimators), 5), np.nan)  # whisker, bar, point, bar, whisker
        for row, name in enumerate(estimators):
            fits = at.sel(estimator=name)
            point, low, high = (
                fits[v].to_numpy()[fits["status"].to_numpy() == 0]
                for v in ("estimate", "lower", "upper")
            )
            empty += int((low > high).sum())
            endless += int(((low <= high) & (np.isinf(low) | np.isinf(high))).sum())
            if (low <= high).any():
                marks[row, :2] = np.quantile(low[low <= high], [0.05, 0.5], method="nearest")
                marks[row, 3:] = np.quantile(high[low <= high], [0.5, 0.95], method="nearest")
            marks[row, 2] = np.median(finite(point)) if len(finite(point)) else np.nan
        limits = style.span(at["parameter"].item()) or robust_limits(
            list(marks), float(at["truth"])
        )
        for row, (name, mark) in enumerate(zip(estimators, np.clip(marks, *limits), strict=True)):
            colour = looks(view, style, name)["color"]
            with canvas.series(ax, name):
                ax.plot(mark[[0, 4]], [row, row], color=colour)
                ax.plot(
                    mark[[1, 3]],
                    [row, row],
                    color=colour,
                    lw=5 * style.scale,
                    solid_capstyle="butt",
                )
                ax.plot(marks[row, 2], row, "o", color="0.15", markerfacecolor="white", zorder=4)
                beyond += count_beyond(ax, row, marks[row, 1:4], limits)
                if not np.isnan(share := float(at["coverage"][row])):
                    font = {"size": style.type_size * 0.85, "va": "center"}
                    ax.text(1.02, row, f"{share:.0%}", font, transform=ax.get_yaxis_transform())
        ax.axvline(float(at["truth"]), **TRUTH)
        ax.set_xlim(limits)
        canvas.name_rows(ax, [view.labels.estimator(name) for name in estimators])
        canvas.title(ax, *titles)
    notes = [
        "Dashed: the truth. Bars: median ends of the bounds or intervals; whiskers: their 5th "
        "and 95th percentiles. Dots: median estimates. At right: coverage.",
        "Arrows count medians beyond the axis." * bool(beyond),
        f"{endless} sets have no end on one side." * bool(endless),
        f"{empty} empty sets count as misses." * bool(empty),
    ]
    return canvas.finish(footnote(view, *notes, facets.note))


@figure_of_results
def zipper(view: Selection, style: Style, parameter: str | None = None) -> Figure:
    """Every interval of one `parameter` (the first shown, by default), the worst on top.

    They are ranked by the distance of their middle from the truth, in their own widths
    (Morris, White and Crowther 2019), so that the misses should begin at their level.
    """
    view = view.holding(())
    results = view.points().sel(parameter=[parameter]) if parameter else view.points()
    results = having(results, results["coverage"].notnull()).isel(parameter=slice(1))
    results = having(results, results["coverage"].notnull())
    canvas, beyond = Canvas(style, results.sizes["estimator"], height=2.0), 0
    results = results.isel(parameter=0)
    truth = float(results["truth"])
    for ax, name in zip(canvas.axes, names(results), strict=True):
        fits = results.sel(estimator=name)
        kept = ((fits["status"] == 0) & fits["lower"].notnull()).to_numpy()
        low, high = fits["lower"].to_numpy()[kept], fits["upper"].to_numpy()[kept]
        missed = ~((low <= truth) & (truth <= high))
        with np.errstate(all="ignore"):
            distance = np.nan_to_num(np.abs(low + high - 2 * truth) / (high - low))
        limits = style.span(results["parameter"].item()) or robust_limits(
            [np.array(bulk(e)) for e in (finite(low), finite(high)) if len(e)], truth
        )
        beyond += int(((low < limits[0]) | (high > limits[1])).sum())
        order = np.lexsort((distance, missed))[:: ceil(len(low) / _MOST_LINES)]
        rank = 100 * (np.arange(len(order)) + 0.5) / len(order)
        thickness = min(110 / len(order), 2) * style.scale
        for miss, colour in ((False, looks(view, style, name)["color"]), (True, "black")):
            rows = (missed[order] == miss) & (low <= high)[order]
            ends = (np.clip(end[order][rows], *limits) for end in (low, high))
            with canvas.series(ax, name):
                ax.hlines(
                    rank[rows], *ends, color=colour, lw=thickness, alpha=0.85 if miss else 0.4
                )
        ax.axhline(100 * view.level, color="0.4", linewidth=0.6 * style.scale)
        ax.axvline(truth, **TRUTH)
        ax.set(xlim=limits, ylim=(0, 100), yticks=[0, 50, 100 * view.level])
        canvas.title(ax, view.labels.estimator(name), f"covers {float(fits['coverage']):.1%}")
        canvas.label(ax, view.labels.parameter(results["parameter"].item()), "Rank, %")
    key = "Dashed: the truth. Dark intervals miss it. Each panel has its own scale."
    return canvas.finish(
        footnote(view, key, f"{beyond} intervals reach beyond the axis." * bool(beyond))
    )
