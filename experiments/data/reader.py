"""A user's file as a study's table: its columns found, typed, checked and sorted."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from iolab.dgp.base import CONSTANT, Layout
from iolab.dgp.errors import DataError, unknown
from iolab.experiments.data import parsing
from iolab.experiments.data.formats import from_frame, normal, read_raw

Columns = Mapping[str, tuple[str, ...]]


@dataclass
class FileTable:
    """`frame` is indexed by row number in the file. `notes` say what was assumed or left out."""

    frame: pd.DataFrame
    layout: Layout
    columns: dict[str, tuple[str, ...]]
    notes: list[str] = field(default_factory=list)

    def present(self, roles: tuple[str, ...]) -> list[str]:
        names = (name for role in roles for name in self.columns.get(role, (role,)))
        return [name for name in names if name in self.frame]

    def without_blanks(self, column: str) -> "FileTable":
        """Leave out the rows where a column is blank, and those that go together with them."""
        blank = self.frame[column].isna()
        if not blank.any():
            return self
        dropped, why = blank, f"'{column}' is blank"
        if group := self.present(self.layout.together):
            if column in group:
                raise DataError(
                    f"column '{column}', row {self.frame.index[blank].min()}: it is blank, so "
                    f"some {' and '.join(group)} lacks this row; fill it in"
                )
            keys = [self.frame[name] for name in group]
            dropped = blank | blank.groupby(keys, dropna=False).transform("any")
            why += f" there or elsewhere in the same {' and '.join(group)}"
        rows = sorted(self.frame.index[dropped])
        if len(rows) == len(self.frame):
            raise DataError(f"no rows are left: {why} in all of them, from row {rows[0]}")
        listed = ", ".join(map(str, rows[:8])) + (", ..." if len(rows) > 8 else "")
        note = f"left out {len(rows):,} of {len(self.frame):,} rows, as {why} (rows {listed})"
        return FileTable(self.frame[~dropped], self.layout, self.columns, [*self.notes, note])

    def data(self) -> pd.DataFrame:
        """As an estimator sees it: a fresh index, and whole numbers as integers."""
        data = self.frame.reset_index(drop=True)
        whole = tuple(role for role, spec in self.layout.roles.items() if spec.kind != "number")
        for name in self.present(whole):
            if data[name].dtype.kind == "f" and (data[name] % 1 == 0).all():
                data[name] = data[name].astype(np.int64)
        return data


def _match(name: str, header: list[str]) -> str | None:
    """The header's one spelling of a name."""
    found = [cell for cell in header if cell == name]
    found = found or [cell for cell in header if normal(cell) == normal(name)]
    if len(found) > 1:
        raise DataError(f"the header has the column '{name}' more than once")
    return found[0] if found else None


def _assign(
    header: list[str], layout: Layout, defaults: Columns, given: Columns, notes: list[str]
) -> dict[str, tuple[str, ...]]:
    """Each role's columns. One that the user named, or that is required, must be there."""
    columns = {}
    for role in list(layout.roles) or dict.fromkeys([*defaults, *given]):
        spec = layout.roles.get(role)
        names = given.get(role, defaults.get(role, (role,)))
        if spec and spec.prefix and role not in given:
            pattern = re.escape(normal(spec.prefix)) + r"(\d+)"
            numbered = (re.fullmatch(pattern, normal(cell)) for cell in header)
            found = sorted((match[1] for match in numbered if match), key=int)
            names = tuple(spec.prefix + number for number in found) or names
        absent = [name for name in names if name != CONSTANT and _match(name, header) is None]
        if absent and (role in given or not (spec and spec.optional)):
            error = unknown("column", absent[0], header)
            raise DataError(f"set columns.{role} to the file's name for it: {error}")
        if absent and spec and spec.many and role in defaults:
            names = tuple(name for name in names if name not in absent)
            notes.append(f"columns.{role} is [{','.join(names)}]: the file has no '{absent[0]}'")
        columns[role] = names
    return columns


def _check_key(table: FileTable) -> None:
    key = table.present(table.layout.key)
    if not key or len(key) < len(table.layout.key):
        return
    keyed = table.frame[key].dropna()
    if (again := keyed.duplicated()).any():
        row = keyed.index[again][0]
        first = keyed.index[(keyed == keyed.loc[row]).all(axis=1)][0]
        values = " and ".join(f"'{name}' {_spelt(keyed.at[row, name])}" for name in key)
        raise DataError(f"duplicate key: row {row} repeats {values} of row {first}")


def _spelt(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def read_table(
    source: str | pd.DataFrame,
    layout: Layout,
    defaults: Columns,
    given: Columns,
    sheet: str | None = None,
    decimal: str | None = None,
) -> FileTable:
    """`defaults` are the study's names for the roles' columns, and `given` the user's."""
    expected = {role: (role,) for role in layout.roles} | {**defaults, **given}
    wanted = {name for names in expected.values() for name in names}
    if isinstance(source, pd.DataFrame):
        grid = from_frame(source)
    else:
        grid = read_raw(Path(source).expanduser(), wanted, sheet)
    header, notes = list(grid.cells.columns), list(grid.notes)
    columns = _assign(header, layout, defaults, given, notes)
    raw, kinds = {}, dict[str, str]()
    for role, names in columns.items():
        for name in names:
            if (spelling := _match(name, header)) is not None:
                raw[name] = grid.cells[spelling].rename(name)
                kind = layout.roles[role].kind if role in layout.roles else "label"
                kinds[name] = kind if kinds.get(name, "label") == "label" else kinds[name]
    if not layout.roles:
        raw = {name: grid.cells[name] for name in header if _match(name, header)} | raw
    measured = (cells for name, cells in raw.items() if kinds.get(name) != "label")
    decimal = decimal or parsing.decimal_mark(measured, grid.delimiter)

    def typed(name: str, cells: pd.Series) -> pd.Series:
        if kinds.get(name, "label") != "label":
            return parsing.numbers(cells, kinds[name], decimal)
        return (
            parsing.labels(cells)
            if name in kinds and layout.roles
            else _best_effort(cells, decimal)
        )

    # Columns with no role stay, for a user's own estimator.
    used = {normal(name) for name in raw}
    raw |= {n: grid.cells[n] for n in header if normal(n) not in used and header.count(n) == 1}
    frame = pd.DataFrame({name: typed(name, cells) for name, cells in raw.items()})
    if frame.empty:
        raise DataError("the data have no rows")
    labelled = (name for name, kind in kinds.items() if kind == "label" and layout.roles)
    notes += filter(None, (parsing.stray_label(frame[name]) for name in labelled))
    table = FileTable(frame, layout, columns, notes)
    _check_key(table)
    if key := table.present(layout.key):
        table.frame = frame.sort_values(key, kind="stable")
    required = tuple(role for role, s in layout.roles.items() if not (s.optional or s.blanks))
    for column in table.present(required):
        table = table.without_blanks(column)
    return table


def _best_effort(cells: pd.Series, decimal: str) -> pd.Series:
    try:
        return parsing.numbers(cells, "number", decimal)
    except DataError:
        return cells
