"""The power of a coefficient's t-test, over a grid of null hypotheses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from iolab.dgp.base import Array
from iolab.dgp.errors import unknown
from iolab.experiments.report.figures.canvas import Canvas, footnote, having, looks, names
from iolab.experiments.report.figures.style import TRUTH, Style
from iolab.experiments.report.selection import Selection


def rejection_rates(
    estimate: Array, error: Array, truth: float, nulls: Array, level: float
) -> Array:
    """(2, nulls): with the normal critical value, and with the one that rejects the truth as
    often as it should."""
    with np.errstate(all="ignore"):
        adjusted = np.quantile(np.abs(estimate - truth) / error, level, method="inverted_cdf")
        t = np.abs(estimate - nulls[:, None]) / error
    return np.array(
        [(t > critical).mean(axis=1) for critical in (ndtri((1 + level) / 2), adjusted)]
    )


def coefficient_power(
    view: Selection, style: Style, parameter: str | None, nulls: Sequence[float] | None
) -> Figure:
    view = view.holding(())
    results = view.points()
    if parameter is not None:
        if parameter not in results["parameter"]:
            raise unknown("parameter", parameter, names(results, "parameter"))
        results = results.sel(parameter=[parameter])
    results = having(results, results["size"].notnull()).isel(parameter=slice(1))
    results = having(results, results["size"].notnull())
    canvas = Canvas(style, 2 * results.sizes["parameter"], height=2.4)
    results = results.isel(parameter=0)
    truth, label = float(results["truth"]), view.labels.parameter(results["parameter"].item())
    reach = 5 * float(results["sd"].median()) + float(abs(results["bias"]).median())
    given = style.span(results["parameter"].item())
    grid = np.linspace(*(given or (truth - reach, truth + reach)), 81)
    grid = grid if nulls is None else np.sort(np.array(nulls, float))
    for name in names(results):
        fits = results.sel(estimator=name)
        kept = ((fits["status"] == 0) & fits["std_error"].notnull()).to_numpy()
        numbers = (fits[each].to_numpy()[kept] for each in ("estimate", "std_error"))
        rates = rejection_rates(*numbers, truth, grid, view.level)  # type: ignore[call-arg]
        for ax, rate in zip(canvas.axes, rates, strict=True):
            look: dict = looks(view, style, name) | {"markevery": len(grid) // 10 + 1}
            mcse, own = 1.96 * np.sqrt(rate * (1 - rate) / kept.sum()), view.labels.estimator(name)
            with canvas.series(ax, own):
                canvas.legend[own] = ax.plot(grid, rate, **look)[0]
                ax.fill_between(
                    grid, rate - mcse, rate + mcse, color=look["color"], alpha=0.12, lw=0
                )
    for ax, title in zip(canvas.axes, ("Raw", "Adjusted for size"), strict=True):
        ax.axvline(truth, **TRUTH)
        ax.axhline(1 - view.level, color="0.4", linewidth=0.6 * style.scale)
        ax.set(xlim=given or ax.get_xlim(), ylim=(-0.03, 1.03))
        canvas.title(ax, title)
        canvas.label(ax, f"Null hypothesis: {label}", "Rejection rate")
    key = f"Two-sided t-tests at {100 * (1 - view.level):.3g}%. Dashed: the truth."
    return canvas.finish(footnote(view, key, "Bands: ±1.96 Monte Carlo standard errors."))
