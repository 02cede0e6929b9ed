"""The two styles, and the colour, marker and dashes that an estimator keeps throughout."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import seaborn as sns

from iolab.dgp.checks import require
from iolab.dgp.errors import unknown

# Okabe and Ito's palette without its yellow, then four of Paul Tol's muted colours.
_COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
    "#332288", "#882255", "#999933", "#44AA99", "#888888",
)  # fmt: skip
_MARKERS = "os^DvPX*<>hp"
_DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))
_COLUMN_WIDTH = 3.4
TRUTH: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.9, "zorder": 3}


@dataclass(frozen=True)
class Style:
    """Sizes are in inches and points. A style with no `height` grows with its panels."""

    width: float
    height: float | None
    type_size: float
    family: str
    mathematics: str
    dpi: int

    @property
    def scale(self) -> float:
        return self.type_size / 9

    @property
    def most_columns(self) -> int:
        return max(1, int(self.width / self.scale / 1.7))


STYLES = {
    "paper": Style(7.0, None, 9, "STIXGeneral", "stix", 200),
    "talk": Style(40 / 3, 7.5, 16, "DejaVu Sans", "dejavusans", 144),
}


def style_of(name: str, width: float | str | None = None) -> Style:
    if name not in STYLES:
        raise unknown("style", name, STYLES)
    if width is None:
        return STYLES[name]
    inches = _COLUMN_WIDTH if width == "column" else width
    require(
        isinstance(inches, int | float) and 2 <= inches <= 40, "width is 2 to 40 inches, or column"
    )
    return replace(STYLES[name], width=float(inches))


@cache
def settings(style: Style) -> dict[Any, Any]:
    """Matplotlib's settings. Both fonts ship with it, and are embedded as TrueType."""
    size, scale = style.type_size, style.scale
    return {
        **sns.axes_style("ticks"),
        **{
            f"{axis}tick.major.{key}": v * scale
            for axis in "xy"
            for key, v in (("size", 2.5), ("width", 0.6))
        },
        "font.family": [style.family, "DejaVu Sans"],
        "mathtext.fontset": style.mathematics,
        "font.size": size,
        "axes.titlesize": size,
        "axes.titley": 1.0,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "axes.labelsize": size,
        "figure.labelsize": size,
        "figure.titlesize": size * 1.1,
        "legend.fontsize": size * 0.95,
        "xtick.labelsize": size * 0.9,
        "ytick.labelsize": size * 0.9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6 * scale,
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.1 * scale,
        "lines.markersize": 3.8 * scale,
        "legend.frameon": False,
        "text.usetex": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "path",
        "svg.hashsalt": "iolab",
    }


def look(number: int) -> dict[str, Any]:
    """Markers and dashes differ along with colours, so that greyscale loses nothing."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
    }
