"""The figure that we return: it shows in a notebook, and saves as a journal wants it."""

import warnings
from collections.abc import Iterator
from copy import deepcopy
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator

from iolab.experiments.report.figures.style import EMBEDDED
from iolab.experiments.report.labels import latex


def _flatten(figure: Figure) -> None:
    """PostScript has no transparency, so a translucent colour becomes what it shows on white."""
    for artist in figure.findobj(lambda artist: isinstance(artist, Collection | Patch)):
        shape: Any = artist
        colours = [to_rgba_array(each) for each in (shape.get_facecolor(), shape.get_edgecolor())]
        if not any(((each[:, 3] > 0) & (each[:, 3] < 1)).any() for each in colours):
            continue
        for each in colours:
            each[:, :3] = 1 - each[:, 3:] * (1 - each[:, :3])
            each[:, 3] = np.ceil(each[:, 3])
        face, edge = (each[0] if isinstance(shape, Patch) else each for each in colours)
        shape.set_alpha(None)
        shape.set(facecolor=face, edgecolor=edge)


def _typeset(figure: Figure) -> None:
    """LaTeX sets the text of a PGF file, so it is escaped as a table's is."""

    def escaped(text: str) -> str:
        return "\n".join(map(latex, text.split("\n")))

    ticks = [
        (axis, axis.get_majorticklocs(), [label.get_text() for label in axis.get_majorticklabels()])
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
    ]
    for text in figure.findobj(Text):
        text.set(text=escaped(text.get_text()), parse_math=False)
    for axis, places, labels in ticks:
        axis.set_major_locator(FixedLocator(list(places)))
        axis.set_major_formatter(FixedFormatter(list(map(escaped, labels))))
    for artist in figure.findobj(Artist.get_rasterized):  # which would need a second file
        artist.set_rasterized(False)


class Picture(Figure):
    """`note` is the footnote, drawn or not, and `series` holds each estimator's artists."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.note, self.rc = "", dict(EMBEDDED)
        self.series: dict[str, list[Artist]] = {}

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        suffix = Path(fname).suffix[1:] if isinstance(fname, str | PathLike) else ""
        form, figure = (options.get("format") or suffix).lower(), self
        with rc_context(self.rc):
            if form in ("eps", "ps", "pgf"):
                figure = deepcopy(self)
                (_typeset if form == "pgf" else _flatten)(figure)
            Figure.savefig(figure, fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        content = BytesIO()
        with warnings.catch_warnings(action="ignore"):
            self.savefig(content, format="png", dpi=192)
        return content.getvalue(), {"width": round(112 * self.get_figwidth())}

    def slides(self) -> Iterator["Picture"]:
        """This figure with its first estimator, then its first two, and so on, on the same axes."""
        for artist in (artist for artists in self.series.values() for artist in artists):
            artist.set_visible(False)
        try:
            for artists in self.series.values():
                for artist in artists:
                    artist.set_visible(True)
                yield self
        finally:
            for artist in (artist for artists in self.series.values() for artist in artists):
                artist.set_visible(True)
