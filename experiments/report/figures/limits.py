"""Axis limits that an outlier cannot stretch, and the count of what lies beyond them."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from iolab.dgp.base import Array

_REACH = 10  # an axis reaches this many times as far as the typical series does


def padded(low: float, high: float, share: float = 0.06) -> tuple[float, float]:
    room = (high - low) * share or abs(high) * share or share
    return low - room, high + room


def finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def bulk(draws: Array) -> tuple[float, float]:
    """The range of the draws within three interquartile ranges of their quartiles."""
    low, high = np.quantile(draws, [0.25, 0.75])
    inside = draws[(draws >= low - 3 * (high - low)) & (draws <= high + 3 * (high - low))]
    return inside.min(), inside.max()


def robust_limits(series: Sequence[Array], centre: float, far: float = 100) -> tuple[float, float]:
    """Limits that hold `centre` and every series, but for values far beyond the typical one.

    Bias is what these figures are for, so a series that lies far out keeps its median in view,
    unless it is `far` times further than the rest or would flatten four others.
    """
    series = [values for values in map(finite, series) if len(values)]
    if not series:
        return padded(np.nan_to_num(centre), np.nan_to_num(centre))
    every = np.concatenate(series)
    centre = centre if np.isfinite(centre) else float(np.median(every))
    extents = np.array([np.abs(values - centre).max() for values in series])
    middles = np.array([abs(np.median(values) - centre) for values in series])
    typical = np.quantile(extents, 0.5, method="lower")
    reach, near = _REACH * typical, middles <= _REACH * typical
    crowded = 5 * (~near).sum() <= len(series)
    furthest = 4 * min(extents[near].max(initial=0), reach) if crowded else far * typical
    reach = np.minimum(extents, 5 * middles)[middles <= furthest].max(initial=reach)
    inside = every[np.abs(every - centre) <= (reach or np.inf)]
    return padded(min(inside.min(), centre), max(inside.max(), centre))


def count_beyond(ax: Axes, row: float, draws: Array, limits: tuple[float, float]) -> int:
    """Write at each end of a row how many of its draws lie beyond the axis."""
    counts = int((draws < limits[0]).sum()), int((draws > limits[1]).sum())
    for count, x, side, form in zip(
        counts, (0.01, 1.0), ("left", "right"), ("←{}", "{}→"), strict=True
    ):
        if count:
            options = {"ha": side, "va": "bottom", "size": rcParams["font.size"] * 0.72}
            options["bbox"] = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6}
            mostly = f" (median {np.median(draws):.3g})" * (count > max(len(draws) / 2, 3))
            ax.text(
                x, row, form.format(f"{count}{mostly}"), options, transform=ax.get_yaxis_transform()
            )
    return sum(counts)


def log_ticks(axis: Axis, low: float, high: float) -> None:
    """Plain numbers on a logarithmic axis, however few decades it spans."""
    decades = np.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(3))
    else:
        crowded = decades > (1.3 if axis.axis_name == "x" else 2)  # type: ignore[attr-defined]
        subs = (1,) if decades > 2.5 else (1, 3) if crowded else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=subs, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))
    axis.set_minor_formatter(NullFormatter())


def _plain(value: float) -> str:
    if value <= 0 or 1e-4 <= value < 1e6:
        return f"{value:,.6g}"
    digits, exponent = f"{value:.2e}".split("e")
    return ("$" if digits == "1.00" else rf"${float(digits):g}\times") + f"10^{{{int(exponent)}}}$"
