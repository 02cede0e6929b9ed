"""Estimated functions against the true one."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from iolab.experiments.report.figures.canvas import (
    Canvas,
    figure_of_results,
    footnote,
    having,
    looks,
    names,
)
from iolab.experiments.report.figures.limits import robust_limits
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.selection import Selection
from iolab.experiments.results.dataset import split_curve


@figure_of_results
def curves(view: Selection, style: Style) -> Figure:
    """Each estimator's mean curve, or mean bounds, with a band that holds 90% of replications."""
    view = view.holding(())
    results = view.curves()
    grids: dict[str, dict[float, str]] = {}
    for parameter in names(results, "parameter"):
        name, place = split_curve(parameter) or (parameter, 0.0)
        grids.setdefault(name, {})[place] = parameter
    panels = []
    for name, grid in grids.items():
        at = results.sel(parameter=[grid[x] for x in sorted(grid)])
        x = np.array([(split_curve(p) or (p, 0.0))[1] for p in names(at, "parameter")])
        for estimator in names(having(at, at["n_ok"] > 0)):
            fits = at.sel(estimator=estimator)
            ok = (fits["status"] == 0).to_numpy()
            is_point = bool(fits["estimate"].notnull().any())
            ends = [
                fits[v].to_numpy()[:, ok]
                for v in (["estimate"] if is_point else ["lower", "upper"])
            ]
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                means = [np.nanmean(np.where(np.isfinite(e), e, np.nan), axis=1) for e in ends]
                band = np.nanquantile(ends[0], 0.05, axis=1), np.nanquantile(ends[-1], 0.95, axis=1)
            panels.append((name, estimator, x, at["truth"].to_numpy(), means, band))
    canvas, beyond = Canvas(style, len(panels), height=2.5 if len(panels) < 3 else 2.0), 0
    for ax, (name, estimator, x, truth, means, band) in zip(canvas.axes, panels, strict=True):
        siblings = [np.r_[truth, *p[4], *p[5]] for p in panels if p[0] == name]
        limits = style.span(name) or robust_limits([truth, *siblings], np.nan)
        colour = looks(view, style, estimator)["color"]
        with canvas.series(ax, estimator):
            ax.fill_between(x, *np.clip(band, *limits), color=colour, alpha=0.25, linewidth=0)
            for mean in means:
                ax.plot(x, mean, color=colour, linewidth=1.5 * style.scale)
                beyond += int(((mean < limits[0]) | (mean > limits[1])).sum())
        ax.plot(x, truth, **TRUTH)
        ax.set_ylim(limits)
        several = len(grids) > 1
        canvas.title(ax, view.labels.estimator(estimator), view.labels.parameter(name) * several)
        x_label = str(view.labels.given.get(f"{name}.x", "$x$"))
        canvas.label(ax, x_label, "" if several else view.labels.parameter(name))
        if several:
            ax.set_xlabel(canvas.text(x_label))
    bounded = any(len(panel[4]) == 2 for panel in panels)
    solid = "estimate or bounds" if bounded else "estimate"
    key = f"Dashed: the truth. Solid: the mean {solid}. Band: 5th to 95th percentile."
    return canvas.finish(footnote(view, key, f"{beyond} means lie beyond the axis." * bool(beyond)))
