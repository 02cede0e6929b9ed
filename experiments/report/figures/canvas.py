"""Panels with their legend and footnote, and what every figure does with a `Selection`."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from iolab.dgp.errors import InputError
from iolab.experiments.report.figures.style import Style, look, settings, style_of
from iolab.experiments.report.labels import mathtext, plain_text
from iolab.experiments.report.selection import Selection, check_show


class NothingToDraw(InputError):
    """The run has nothing for this figure, such as no test for a power curve."""


def wrap(label: str, inches: float, points: float) -> str:
    """A label for matplotlib, broken into lines between words and never inside mathematics."""
    room, lines = inches * 72 / (points * (0.43 if points < 12 else 0.56)), [""]
    for word in re.findall(r"(?:(?<!\\)\$.*?(?<!\\)\$|\S)+", label):
        if lines[-1] and len(plain_text(f"{lines[-1]} {word}")) > room:
            lines.append(word)
        else:
            lines[-1] = f"{lines[-1]} {word}".strip()
    return "\n".join(map(mathtext, lines))


class Canvas:
    """`count` panels, in `columns` columns or else wrapped evenly. Use it within `settings`."""

    def __init__(
        self,
        style: Style,
        count: int,
        columns: int | None = None,
        height: float = 2.0,
        margin: float = 0.4,
    ) -> None:
        """`height` is a panel's, and `margin` the room for the first column's labels."""
        if not count:
            raise NothingToDraw("this run has nothing to show in this figure")
        self.style = style
        most = max(1, style.most_columns - (margin > 1))
        self.columns = columns or ceil(count / ceil(count / most))
        self.rows = ceil(count / self.columns)
        self.panel_width = (style.width - margin * style.scale) / self.columns
        needed = (self.rows * height + 0.8) * style.scale
        # A slide stays 16:9; one too full for its type grows, and so shrinks on the screen.
        zoom = max(1.0, 0.8 * needed / style.height) if style.height else 1.0
        size = (style.width * zoom, style.height * zoom if style.height else needed)
        self.panel_width *= zoom
        self.figure = Figure(figsize=size, dpi=style.dpi, layout="constrained")
        FigureCanvasAgg(self.figure)
        grid = self.figure.add_gridspec(self.rows, self.columns)
        self.axes = [self.figure.add_subplot(grid[number]) for number in range(count)]
        self.legend: dict[str, Any] = {}
        across = int(np.clip(2.2 * self.panel_width / style.scale, 4, 9))
        for ax in self.axes:
            ax.xaxis.set_major_locator(MaxNLocator(across, steps=[1, 2, 2.5, 5, 10]))
            ax.yaxis.set_major_locator(
                MaxNLocator(5 + 2 * (height > 2.5), steps=[1, 2, 2.5, 5, 10])
            )

    def text(self, label: str, share: float = 0.9) -> str:
        """A label wrapped to a share of a panel's width."""
        return wrap(label, self.panel_width * share, self.style.type_size)

    def title(self, ax: Axes, *lines: str) -> None:
        ax.set_title("\n".join(self.text(line) for line in lines if line))

    def first_in_row(self, ax: Axes) -> bool:
        return self.axes.index(ax) % self.columns == 0

    def label(self, ax: Axes, x: str = "", y: str = "") -> None:
        """Axis labels, on the outer panels only."""
        if self.axes.index(ax) + self.columns >= len(self.axes):
            ax.set_xlabel(self.text(x))
        if self.first_in_row(ax):
            ax.set_ylabel(wrap(y, 1.7 * self.style.scale, self.style.type_size))

    def name_rows(self, ax: Axes, labels: Sequence[str]) -> None:
        """One named row each, from the top, named in the first column only."""
        names = [wrap(label, 2.0 * self.style.scale, self.style.type_size) for label in labels]
        ax.set_yticks(range(len(labels)), names if self.first_in_row(ax) else [""] * len(names))
        ax.set_ylim(len(labels) - 0.4, -0.6)
        ax.tick_params(axis="y", length=0)
        ax.grid(axis="y", color="0.92", linewidth=0.5 * self.style.scale)
        ax.set_axisbelow(True)

    def finish(self, footnote: str, title: str = "") -> Figure:
        """Add the legend and footnote, and fix the layout so that every format reuses it."""
        figure, style = self.figure, self.style
        width, height = figure.get_size_inches()
        if style.height is None:  # long titles add to the canvas, not take from the panels
            lines = max(ax.get_title().count("\n") for ax in self.axes)
            height += self.rows * lines * style.type_size * 1.25 / 72
            figure.set_size_inches(width, height)
        top, small = 1.0, style.type_size * 0.85
        if title:
            text = wrap(title, width * 0.9, style.type_size * 1.1)
            figure.text(
                0.5, 1 - 0.06 / height, text, ha="center", va="top", size=style.type_size * 1.1
            )
            top -= (text.count("\n") + 1.5) * style.type_size * 1.35 / 72 / height
        note = wrap(footnote, width * 0.97, small)
        figure.text(0.01, 0.05 / height, note, size=small, color="0.25", va="bottom")
        bottom = (0.08 + bool(note) * (note.count("\n") + 1) * small * 1.25 / 72) / height
        if self.legend:
            longest = max(len(plain_text(label)) for label in self.legend) + 8
            fitting = max(1, int(width * 72 / (longest * style.type_size * 0.52)))
            legend = figure.legend(
                self.legend.values(),
                [wrap(label, width * 0.8, style.type_size) for label in self.legend],
                loc="lower center",
                bbox_to_anchor=(0.5, bottom),
                ncols=ceil(len(self.legend) / ceil(len(self.legend) / fitting)),
                borderaxespad=0,
                columnspacing=1.2,
                handlelength=2.6,
            )
            bottom += legend.get_window_extent().height / figure.bbox.height
        engine: Any = figure.get_layout_engine()
        engine.set(rect=(0.005, bottom, 0.985, top - bottom))
        engine.execute(figure)
        figure.set_layout_engine(None)
        return figure


def footnote(view: Selection, *sentences: str) -> str:
    held = f"{'; '.join(view.held)}." if view.held else ""
    return " ".join(filter(None, [*sentences, held, view.failures()]))


def names(results: xr.Dataset, dim: str = "estimator") -> list[str]:
    return [str(name) for name in results[dim].to_numpy()]


def having(results: xr.Dataset, present: xr.DataArray) -> xr.Dataset:
    """Without the parameters and estimators for which `present` is never true."""
    for dim in ("parameter", "estimator"):
        keep = present.any([other for other in present.dims if other != dim])
        results = results.isel({dim: keep.to_numpy()})
    return results


def looks(view: Selection, estimator: str) -> dict[str, Any]:
    return look(view.colour_number(estimator))


def levels(
    view: Selection, results: xr.Dataset, key: str | None, most: int
) -> Iterator[tuple[str, xr.Dataset]]:
    """A swept key's values, named, at most `most` of them evenly spread; or just the whole."""
    if key is None:
        yield "", results
        return
    size = results.sizes[key]
    for place in np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(int)):
        at = results.isel({key: place})
        yield view.labels.setting(key, at[key].item()), at


@dataclass(frozen=True)
class Facets:
    """Panels by parameter and by one swept key: each has its title's lines and its data."""

    panels: list[tuple[tuple[str, str], xr.Dataset]]
    columns: int | None
    note: str  # for the footnote, where some of the key's values have no panel

    @classmethod
    def of(
        cls, view: Selection, results: xr.Dataset, key: str | None, style: Style, measure: str
    ) -> "Facets":
        """A panel in which `measure` has no value is left out."""
        parameters = names(results, "parameter")
        most = 6 if len(parameters) < 3 else 3 if style.height else 4
        rows, note = list(levels(view, results, key, most)), ""
        if key is not None and (size := results.sizes[key]) > most:
            note = f"{view.labels.key(key)}: {most} of {size} values are shown."
        pairs = [(level, at, name) for level, at in rows for name in parameters]
        columns: int | None = len(parameters)
        if len(parameters) < len(rows) <= 3 or len(parameters) == 1:
            pairs = [(level, at, name) for name in parameters for level, at in rows]
            columns = len(rows)
        panels = [
            ((view.labels.parameter(name), level), at.sel(parameter=name))
            for level, at, name in pairs
            if at[measure].sel(parameter=name).notnull().any()
        ]
        regular = (
            key is not None and len(panels) == len(pairs) and (columns or 0) <= style.most_columns
        )
        return cls(panels, columns if regular else None, note)


Drawer = Callable[..., Figure]


def figure_of_results(draw: Drawer) -> Drawer:
    """Make `draw(view, style, **extra)` a function of the Dataset, with the common options."""

    @wraps(draw, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def drawn(
        results: xr.Dataset | Selection,
        style: str | Style = "paper",
        *,
        width: float | str | None = None,
        parameters: Sequence[str] | None = None,
        estimators: Sequence[str] | None = None,
        keys: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        **extra: Any,
    ) -> Figure:
        if not isinstance(results, Selection):
            check_show(results, {"parameters": parameters, "estimators": estimators, "keys": keys})
            results = Selection.of(results, parameters, estimators, keys, labels)
        chosen = style_of(style, width) if isinstance(style, str) else style
        with rc_context(settings(chosen)):
            return draw(results, chosen, **extra)

    del drawn.__wrapped__  # `help` should show these options, not those of `draw`
    return drawn
