"""What the figures show, as plain data. Matplotlib and the report's explorer both draw from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.experiments.report.figures.limits import bulk, padded, robust_limits
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.stress import Findings

Z = 1.96
VIOLIN_POINTS = 48
_SHARES = ("coverage", "bias_eliminated_coverage", "size", "rejection")
_FILLS = {"survives": "#8ecae6", "breaks": "#f4a261", "broken": "#d0d0d0", "no interval": "white"}
_GREY_FILLS = {**_FILLS, "survives": "#f2f2f2", "breaks": "#9a9a9a"}


@dataclass(frozen=True)
class Drawn:
    """A summary, and how its axis is drawn."""

    variable: str
    label: str
    reference: float | None = None  # drawn dashed
    share: bool = False

    @classmethod
    def of(cls, view: Selection, name: str) -> "Drawn":
        references = {"rmse": None, "se_ratio": 1.0, "mean": None, "median": None}
        references |= dict.fromkeys(("coverage", "bias_eliminated_coverage"), view.level)
        references |= dict.fromkeys(("size", "rejection"), 1 - view.level)
        return cls(name, view.labels.measure(name), references.get(name, 0.0), name in _SHARES)

    @property
    def from_zero(self) -> bool:
        return self.variable == "rmse"

    def is_log(self, key: str, values: Array) -> bool:
        """The RMSE's axis is, against the sample size or where it spans a wide range."""
        positive = values[np.isfinite(values) & (values > 0)]
        some = self.variable == "rmse" and len(positive) > 0
        return bool(some and (key == "dgp.n" or positive.max() > 10 * positive.min()))


@dataclass(frozen=True)
class KeyAxis:
    """A swept key laid along an axis: each level's name and position."""

    label: str
    words: Sequence[str]
    places: Array
    ordered: bool
    log: bool

    @classmethod
    def of(cls, view: Selection, key: str, levels: Array) -> "KeyAxis":
        ordered = levels.dtype.kind in "if"
        x = levels.astype(float) if ordered else np.arange(len(levels), dtype=float)
        log = bool(ordered and x.min() > 0 and (key == "dgp.n" or _geometric(x)))
        words = [view.labels.value(level) for level in levels.tolist()]
        return cls(view.labels.key(key), words, x, ordered, log)

    @property
    def names_each_level(self) -> bool:
        place = np.sort(np.log(self.places) if self.log else self.places)
        return bool(not self.ordered or np.diff(place).min(initial=np.inf) > np.ptp(place) / 6.5)


def _geometric(x: Array) -> bool:
    """Whether positive levels span a wide range, or a fair one in even ratios."""
    steps = np.diff(np.log(np.sort(x)))
    return x.max() >= 20 * x.min() or (
        len(x) > 2 and x.max() >= 8 * x.min() and np.ptp(steps) < 0.3
    )


def span_of(rows: Sequence[Array], truth: float) -> tuple[float, float]:
    """Robust limits for violins, widened to hold each middle 90% where that flattens no other."""
    rows = [row for row in rows if len(row)]
    cores = [np.quantile(row, np.linspace(0, 1, 41)).clip(*bulk(row)) for row in rows]
    low, high = robust_limits(cores, truth, far=1e6)  # a median is no outlier
    middles = [padded(core[2], core[-3]) for core in cores]
    held = [(low, high), *(m for m in middles if np.ptp([*m, low, high]) < 2.5 * (high - low))]
    return np.min(held), np.max(held)


@dataclass(frozen=True)
class Violin:
    """The density of the draws within some limits, at even steps between its `ends`, with a peak
    of 1. The `quantiles` (5, 25, 50, 75 and 95%) are of all, and `beyond` counts the rest."""

    ends: tuple[float, float]
    heights: Array
    quantiles: Array
    beyond: tuple[int, int]

    @classmethod
    def of(cls, draws: Array, limits: tuple[float, float]) -> "Violin":
        draws, size = np.sort(draws), len(draws)
        places = np.array([0.05, 0.25, 0.5, 0.75, 0.95]) * (size - 1)
        quantiles = np.interp(places, np.arange(size), draws) if size else places * np.nan
        first, last = draws.searchsorted(limits[0]), draws.searchsorted(limits[1], "right")
        shown, beyond = draws[first:last], (int(first), size - int(last))
        if len(shown) < 5 or shown[-1] - shown[0] < 1e-9:
            return cls((np.nan, np.nan), np.zeros(VIOLIN_POINTS), quantiles, beyond)
        # Scott's rule, but at most 6.5% of the range: wider would fill the gap between two modes.
        bandwidth = min(shown.std() * len(shown) ** -0.2, 0.065 * (shown[-1] - shown[0]))
        grid = np.linspace(shown[0], shown[-1], VIOLIN_POINTS)
        density = np.exp(-0.5 * ((grid[:, None] - shown) / bandwidth) ** 2).sum(axis=1)
        return cls((shown[0], shown[-1]), density / density.max(), quantiles, beyond)


@dataclass(frozen=True)
class MapCell:
    """One cell of a stress map. Doubt is a paler fill, and a question mark for a page in grey."""

    text: str
    fill: str
    opacity: float
    boxed: bool

    @classmethod
    def of(cls, found: Findings, row: Mapping[str, Any], grey: bool = False) -> "MapCell":
        level, state = row["breaks_at"], row["state"]
        small = isinstance(level, float) and abs(level) < 0.9
        marks = {"survives": "✓", "broken": "×", "no interval": "·"}
        text = marks.get(state) or (f"{level:.2g}" if small else found.level(level))
        text += "?" * (not row["clear"] and state != "no interval")
        opacity = 1 if row["clear"] or grey else 0.45
        return cls(
            text, (_GREY_FILLS if grey else _FILLS)[state], opacity, bool(row["lowest_rmse"])
        )


def map_legend(found: Findings, grey: bool = False) -> dict[str, str]:
    """Each fill by what it means."""
    fills = _GREY_FILLS if grey else _FILLS
    return {
        f"✓ Covers {found.floor:.0%} or more throughout": fills["survives"],
        "Breaks, at the level shown": fills["breaks"],
        "× Covers too little at the baseline": fills["broken"],
    }


def map_rows(found: Findings) -> dict[str, str]:
    """Each violation's name on the map."""
    last = found.rows.groupby("violation")["last_level"].first()
    reach = {name: f" (to {found.level(level)})" for name, level in last.items()}
    return {name: found.name(name) + reach.get(name, "") for name in found.violations}
