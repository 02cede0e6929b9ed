"""Panels with their legend and footnote, and what every figure does with a `Selection`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, unknown
from iolab.experiments.report.figures.picture import Picture
from iolab.experiments.report.figures.style import Span, Style, settings, style_of
from iolab.experiments.report.labels import broken, mathtext, plain_text
from iolab.experiments.report.selection import Selection, check_show


class NothingToDraw(InputError):
    """The run has nothing for this figure, such as no test for a power curve."""


def wrap(label: str, inches: float, points: float) -> str:
    """A label for matplotlib, broken into lines between words and never inside mathematics."""
    room = inches * 72 / (points * (0.43 if points <= 9.9 else 0.56))
    return "\n".join(map(mathtext, broken(label, room)))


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
        self.legend: dict[str, Any] = {}
        self._series: dict[str, list[Any]] = {}
        most = max(1, style.most_columns - (margin > 1))
        self.columns = columns or ceil(count / ceil(count / most))
        if style.axes:
            self._adopt(count)
        else:
            self._create(count, height, margin)
        across = int(np.clip(2.2 * self.panel_width / style.scale, 4, 9))
        for ax in self.axes:
            ax.xaxis.set_major_locator(MaxNLocator(across, steps=[1, 2, 2.5, 5, 10]))
            ax.yaxis.set_major_locator(
                MaxNLocator(5 + 2 * (height > 2.5), steps=[1, 2, 2.5, 5, 10])
            )

    def _create(self, count: int, height: float, margin: float) -> None:
        style, self.rows = self.style, ceil(count / self.columns)
        needed = (self.rows * height + 0.8) * style.scale
        zoom = max(1.0, 0.8 * needed / style.height) if style.slide and style.height else 1.0
        size = (style.width * zoom, style.height * zoom if style.height else needed)
        self.panel_width = zoom * (style.width - margin * style.scale) / self.columns
        self.figure: Any = Picture(figsize=size, dpi=style.dpi, layout="constrained")
        FigureCanvasAgg(self.figure)
        grid = self.figure.add_gridspec(self.rows, self.columns)
        self.axes: list[Axes] = [self.figure.add_subplot(grid[number]) for number in range(count)]

    def _adopt(self, count: int) -> None:
        """A user's own axes, wherever they stand."""
        self.axes = list(self.style.axes)
        require(
            len(self.axes) == count,
            f"this figure has {count} panel(s), and ax has {len(self.axes)}; give as many axes, "
            "or choose with parameters=, estimators= and keys=",
        )
        self.figure, box = self.axes[0].figure.figure, self.axes[0].get_position()
        self.columns = sum(abs(ax.get_position().y1 - box.y1) < 0.01 for ax in self.axes)
        self.panel_width = 1.1 * self.axes[0].bbox.width / self.figure.dpi

    @contextmanager
    def series(self, ax: Axes, label: str) -> Iterator[None]:
        """What is drawn within belongs to one estimator, and comes with its slide."""
        before = set(ax.get_children())
        yield
        self._series.setdefault(label, []).extend(set(ax.get_children()) - before)

    def _finish_adopted(self, footnote: str, title: str) -> Figure:
        first, small = self.axes[0], self.style.type_size * 0.8
        if title:
            first.set_title(f"{self.text(title)}\n{first.get_title()}")
        if self.legend:
            first.legend(self.legend.values(), map(mathtext, self.legend), fontsize=small)
        if footnote and self.style.note:
            corner = self.axes[(len(self.axes) - 1) // self.columns * self.columns]
            corner.annotate(
                wrap(footnote, 0.7 * self.panel_width * self.columns, small),
                (0, 0), (0, -4), ("axes fraction", corner.xaxis.label), "offset points",
                va="top", size=small, color="0.25", in_layout=self.columns == 1,
            )  # fmt: skip
        return self.figure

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
        if style.axes:
            return self._finish_adopted(footnote, title)
        figure.note, figure.rc, figure.series = plain_text(footnote), settings(style), self._series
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
        note = wrap(footnote * style.note, width * 0.97, small)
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
            entries = zip(self.legend, legend.legend_handles, legend.get_texts(), strict=True)
            for label, *artists in entries:
                self._series.get(label, []).extend(artists)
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


def looks(view: Selection, style: Style, estimator: str) -> dict[str, Any]:
    """A list of the user's colours goes to the estimators that are drawn, in their order."""
    look = style.look(view.colour_number(estimator), estimator)
    if style.in_order:
        look["color"] = style.look(names(view.results).index(estimator))["color"]
    return look


def check_orders(results: xr.Dataset, style: Style) -> None:
    """Refuse colours and limits for what the run does not have."""
    parameters = names(results, "parameter")
    for name in style.colours.keys() - names(results):
        raise unknown("estimator in colors", name, names(results))
    for name in style.limits.keys() - {"", *parameters, *(p.split("[")[0] for p in parameters)}:
        raise unknown("parameter in limits", name, parameters)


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
        most = 6 if len(parameters) < 3 else 3 if style.slide else 4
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
        style: str | Path | Style = "paper",
        *,
        width: float | str | None = None,
        height: float | None = None,
        colors: Sequence[Any] | Mapping[str, Any] | None = None,
        limits: Span | Mapping[str, Span] | None = None,
        note: bool | None = None,
        ax: Axes | Sequence[Axes] | None = None,
        parameters: Sequence[str] | None = None,
        estimators: Sequence[str] | None = None,
        keys: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        **extra: Any,
    ) -> Figure:
        if not isinstance(results, Selection):
            check_show(results, {"parameters": parameters, "estimators": estimators, "keys": keys})
            results = Selection.of(results, parameters, estimators, keys, labels)
        chosen = style_of(style, width, height, colors, limits, note, ax)
        if colors is not None or limits is not None:
            check_orders(results.whole, chosen)
        with rc_context(settings(chosen)):
            return draw(results, chosen, **extra)

    del drawn.__wrapped__  # `help` should show these options, not those of `draw`
    return drawn
