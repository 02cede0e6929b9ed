"""The settings of tables and figures, checked before any work."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import InputError, unknown

STYLE_NAMES = ("paper", "talk", "grey")
DRAWING = ("style", "width", "height", "colors", "limits", "note", "build", "formats")
"""The keys at the top of a config that restyle figures."""
RANKED = {
    "bias": "abs_bias", "relative_bias": "abs_bias", "mean": "abs_bias",
    "median_bias": "median_bias", "median": "median_bias", "median_abs_error": "median_abs_error",
    "rmse": "rmse", "mse": "rmse", "mean_sd": "rmse", "sd": "sd",
}  # fmt: skip
"""The measures by which one estimator can be best, and the paired measure that decides it."""
_PREFERRED = {  # where a dimension goes that the user has not placed; a swept key is the last
    "estimator": ("columns", "rows", "panels"),
    "parameter": ("panels", "rows"),
    "measure": ("rows", "columns"),
    "": ("rows", "panels"),
}
Names = tuple[str, ...] | None


def listed(value: Any) -> list[str]:
    """One name or several, as a list of text."""
    if value is None:
        return []
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def inlined(style: Any) -> Any:
    """A style's name as it is, and a .mplstyle file as its lines, so that a config holds them."""
    if not isinstance(style, str | Path) or style in STYLE_NAMES:
        return style
    if not str(style).endswith(".mplstyle"):
        raise unknown("style", style, [*STYLE_NAMES, "FILE.mplstyle"])
    try:
        lines = Path(style).expanduser().read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"cannot read the style '{style}': {error}") from None
    return [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")]


@dataclass(frozen=True)
class TableSettings:
    """docs/tables.md explains each. None leaves it to the table."""

    rows: Names = None
    columns: Names = None
    panels: Names = None
    measures: Names = None
    digits: int | None = None
    mcse: Literal["brackets", "below", "note", "none"] | None = None
    best: bool | tuple[str, ...] = False
    caption: str | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        try:
            check_options(self, digits=(0, 12))
        except InputError as error:
            raise InputError(f"table: {error}") from None
        placed = [*(self.rows or ()), *(self.columns or ()), *(self.panels or ())]
        for dim in (dim for dim in placed if placed.count(dim) > 1):
            raise InputError(f"the table has '{dim}' twice among its rows, columns and panels")
        for name in self.best if isinstance(self.best, tuple) else ():
            if name not in RANKED:
                raise unknown("measure in table.best", name, RANKED)
        require(
            self.mcse != "below" or "mean_sd" not in (self.measures or ()),
            "with mean_sd the line below holds the sd; choose another table.mcse",
        )
        require(
            re.fullmatch(r"[A-Za-z0-9:._/+-]*", self.label or ""),
            "table.label takes letters, digits and :._/+-",
        )

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "TableSettings":
        stated, valid = dict(config.get("table") or {}), [each.name for each in fields(cls)]
        for key in stated.keys() - valid:
            raise unknown("key", f"table.{key}", [f"table.{name}" for name in valid])
        for key in ("rows", "columns", "panels", "measures", "best"):
            if not isinstance(stated.get(key), bool | None):
                stated[key] = listed(stated[key])
        for key in ("caption", "label"):
            stated[key] = None if stated.get(key) is None else str(stated[key])
        return cls(**{key: value for key, value in stated.items() if value is not None})

    @property
    def laid_out(self) -> bool:
        """Whether anything is asked of the table but its name."""
        return replace(self, caption=None, label=None) != TableSettings()

    def unfolded(self) -> "TableSettings":
        """With `mean_sd` as two measures, for a table of plain numbers."""
        parts = (name.split("_") if name == "mean_sd" else [name] for name in self.measures or ())
        names = tuple(dict.fromkeys(name for each in parts for name in each))
        return replace(self, measures=names or None, best=False)

    def ranked(self, measures: Sequence[str]) -> list[str]:
        wanted = self.best if isinstance(self.best, tuple) else RANKED if self.best else ()
        return [name for name in measures if name in wanted]

    def check_dimensions(self, valid: Sequence[str]) -> None:
        for side in ("panels", "rows", "columns"):
            for dim in (dim for dim in getattr(self, side) or () if dim not in valid):
                raise unknown(f"dimension in table.{side}", dim, valid)

    def sides(self, sizes: Mapping[str, int]) -> dict[str, list[str]]:
        """The dimensions of the panels, rows and columns. Nothing is ever averaged away: one with
        several values that is named nowhere goes to a side that was left open."""
        stated = {"panels": self.panels, "rows": self.rows, "columns": self.columns}
        sides = {side: list(dims or ()) for side, dims in stated.items()}
        self.check_dimensions(list(sizes))
        for dim, size in sizes.items():
            named = dim in ("parameter", "estimator") or size > 1
            if named and not any(dim in dims for dims in sides.values()):
                wanted = _PREFERRED.get(dim, _PREFERRED[""])
                sides[next((s for s in wanted if stated[s] is None), wanted[0])].append(dim)
        return sides
