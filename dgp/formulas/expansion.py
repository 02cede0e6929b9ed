"""Make the columns that formulas ask for, once, before any estimator sees the sample."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import CONSTANT, Array, Layout, Role, Sample, Term
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import DataError, unknown
from iolab.dgp.formulas.factors import Factor
from iolab.dgp.formulas.grammar import Product, Specification, codings, specification

Columns = Mapping[str, str | tuple[str, ...]]


@dataclass(frozen=True)
class _Piece:
    """One column of a factor: itself, one function of its basis, or the dummy of a level."""

    name: str
    factor: Factor
    basis: str | None = None
    level: Any = None

    def of(self, values: Any) -> Array:
        if self.basis is not None:
            return values[self.basis]
        return values if self.level is None else values == self.level


@dataclass(frozen=True)
class _Column:
    """The product of its pieces; blank where any column that they use is."""

    pieces: tuple[_Piece, ...]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(n for piece in self.pieces for n in piece.factor.variables))

    def __call__(self, frame: pd.DataFrame) -> Array:
        seen = _complete(frame, self.variables)
        rows, values = frame if seen.all() else frame[seen], np.full(len(frame), np.nan)
        with np.errstate(all="ignore"):
            values[seen] = prod(piece.of(piece.factor.values(rows)) for piece in self.pieces)
        return values


@dataclass(frozen=True)
class _Cells:
    """A label for each combination of its factors' values, as `industry:year`."""

    factors: Product

    def __call__(self, frame: pd.DataFrame) -> Array:
        seen = _complete(frame, [name for factor in self.factors for name in factor.variables])
        parts = pd.DataFrame(dict(enumerate(each.values(frame[seen]) for each in self.factors)))
        cells = np.full(len(frame), np.nan)
        cells[seen] = parts.groupby(list(parts), dropna=False).ngroup()
        return cells


def _complete(frame: pd.DataFrame, names: Sequence[str]) -> Array:
    blank = (pd.isna(frame[name].to_numpy()) for name in names)
    return ~np.logical_or.reduce([np.zeros(len(frame), bool), *blank])


def _spelt(level: Any) -> str:
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _levels(factor: Factor, values: Array) -> list[Any]:
    """In order, with the base first."""
    if pd.isna(values).any():
        raise DataError(f"'{factor.text}' is not defined in every row")
    levels = sorted(pd.unique(values).tolist(), key=str if values.dtype == object else None)
    if factor.base is None:
        return levels
    if _spelt(factor.base) not in (spellings := list(map(_spelt, levels))):
        raise unknown(f"level of '{factor.variables[0]}'", factor.base, spellings)
    return [levels.pop(spellings.index(_spelt(factor.base))), *levels]


def _pieces(factor: Factor, values: Any, levels: list[Any] | None, reduced: bool) -> list[_Piece]:
    if levels is not None:
        return [
            _Piece(f"{factor.text}[{'T.' * reduced}{_spelt(level)}]", factor, level=level)
            for level in levels[reduced:]
        ]
    if isinstance(values, dict):
        return [_Piece(f"{factor.text}[{key}]", factor, basis=key) for key in values]
    return [_Piece(factor.text, factor)]


@dataclass
class Expansion:
    """A table with its terms added. `columns` has the roles whose columns have changed."""

    frame: pd.DataFrame
    columns: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    terms: dict[str, Term] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def _effects(self, stated: Specification) -> Iterator[tuple[str, Term | None]]:
        for term in filter(None, stated.terms):
            names = [name for factor in term for name in factor.variables]
            if len(term) == 1 and (term[0].plain or term[0].text == f"C({names[0]})"):
                yield names[0], None
            else:
                yield ":".join(f.text for f in term), Term(frozenset(names), _Cells(term))

    def _numbers(self, stated: Specification) -> Iterator[tuple[str, Term | None]]:
        rows, factors = self.frame[_complete(self.frame, stated.variables)], stated.factors
        if rows.empty:
            raise DataError(f"no row has all of {', '.join(stated.variables)}")
        values = [factor.values(rows) for factor in factors]
        levels = {
            i: _levels(factor, each)
            for i, (factor, each) in enumerate(zip(factors, values, strict=True))
            if isinstance(each, np.ndarray) and (factor.category or each.dtype == object)
        }
        numbered = tuple(tuple(map(factors.index, term)) for term in stated.terms)
        coded = codings(numbered, frozenset(levels), not stated.no_intercept)
        for term, blocks in zip(stated.terms, coded, strict=True):
            if not term:
                yield CONSTANT, None
            for block in filter(None, blocks):
                parts = [_pieces(factors[i], values[i], levels.get(i), less) for i, less in block]
                self.notes += [_on_base(factors[i], levels[i]) for i, less in block if less]
                width = prod(map(len, parts))
                name = ":".join(factor.text for factor in term)
                if width > max(len(rows) / 2, 2):
                    raise DataError(f"'{name}' would be {width:,} columns, for {len(rows):,} rows")
                require_memory(96 * width * len(rows), f"the {width:,} columns of '{name}'")
                for backwards in product(*reversed(parts)):  # the first varies fastest
                    column = _Column(backwards[::-1])
                    name = ":".join(piece.name for piece in column.pieces)
                    raw = len(block) == 1 and column.pieces[0].factor.plain and name in rows
                    yield name, None if raw else Term(frozenset(column.variables), column)

    def add(self, name: str, role: Role, stated: Specification) -> None:
        if absent := [each for each in stated.variables if each not in self.frame]:
            raise unknown("column", absent[0], self.frame)
        made = dict((self._effects if role.kind == "label" else self._numbers)(stated))
        if not role.many and len(made) != 1:
            raise DataError(f"it takes one column, not {len(made)}")
        new = {key: term for key, term in made.items() if term and key not in self.terms}
        if taken := [key for key in new if key in self.frame]:
            raise DataError(f"the term '{taken[0]}' is also a column; for that, write `{taken[0]}`")
        added = pd.DataFrame({k: t.evaluate(self.frame) for k, t in new.items()}, self.frame.index)
        for key, term in new.items():
            _check_values(added[key][_complete(self.frame, list(term.variables))], role)
        self.frame = pd.concat([self.frame, added], axis=1)
        self.terms |= new
        self.columns[name] = tuple(made) if role.many else next(iter(made))


def _on_base(factor: Factor, levels: list[Any]) -> str:
    if len(levels) == 1:
        return f"'{factor.text}' has the one level '{_spelt(levels[0])}', and so no dummies"
    return f"'{factor.text}' becomes dummies, with '{_spelt(levels[0])}' as the base level"


def _check_values(values: pd.Series, role: Role) -> None:
    faults = {"is not finite; is it the logarithm of zero or less?": ~np.isfinite(values)}
    if role.kind == "binary":
        faults["is neither 0 nor 1"] = ~values.isin([0, 1])
    if role.kind == "integer":
        faults["is not a whole number"] = values % 1 != 0
    for problem, faulty in faults.items():
        if faulty.any():
            raise DataError(f"'{values.name}', row {values.index[faulty].min()}: it {problem}")


def _as_written(stated: Specification, role: Role, frame: pd.DataFrame) -> bool:
    """Whether the role lists columns that need nothing done."""
    if stated.whole or not all(len(t) < 2 and all(f.plain for f in t) for t in stated.terms):
        return False
    texts = (n in frame and not pd.api.types.is_numeric_dtype(frame[n]) for n in stated.variables)
    return not (role.many and role.kind == "number" and any(texts))


def expand(frame: pd.DataFrame, layout: Layout, columns: Columns, usual: Columns) -> Expansion:
    """A formula has an intercept where the role's `usual` list has `constant`."""
    expansion = Expansion(frame)
    for name, entries in columns.items():
        entries = (entries,) if isinstance(entries, str) else tuple(entries)
        role = layout.roles.get(name, Role("", many=True))
        stated = specification(layout, name, entries, frame.__contains__)
        listed = tuple(term[0].text if term else CONSTANT for term in stated.terms)
        if _as_written(stated, role, frame) and listed == entries:
            continue
        if name not in layout.roles and all(entry in frame for entry in entries):
            continue  # with no role to say otherwise, text is a label
        own = CONSTANT in usual.get(name, ()) and role.many
        if stated.whole and own and not stated.no_intercept:
            stated = replace(stated, terms=tuple(dict.fromkeys([(), *stated.terms])))
        try:
            expansion.add(name, role, stated)
        except DataError as error:
            raise DataError(f"columns.{name}: {error}") from None
        if role.many:
            made = expansion.columns[name]
            shown = ", ".join(made[:12]) + f" and {len(made) - 12:,} more" * (len(made) > 12)
            expansion.notes.append(f"columns.{name} is {shown or 'empty'}")
        if stated.no_intercept and not own:
            expansion.notes.append(f"columns.{name}: '0 +' removes no intercept that a model adds")
    expansion.notes = list(dict.fromkeys(expansion.notes))
    return expansion


def expanded(
    sample: Sample, given: Columns, usual: Columns, say: Callable[[str], Any] = lambda note: None
) -> Sample:
    """A simulated sample with the columns that a study or its user has `given`."""
    layouts = {**sample.layout.tables, "": sample.layout}
    frames, terms = {**sample.tables, "": sample.data}, dict(sample.terms)
    columns = {**sample.columns, **given}
    for name in (name for name in frames if name in layouts):
        others = {r for key, each in layouts.items() if key != name for r in each.roles}
        own = {
            role: names
            for role, names in given.items()
            if role in layouts[name].roles or not (name or role in others)
        }
        made = expand(frames[name], layouts[name], own, usual)
        frames[name], columns, terms = made.frame, columns | made.columns, terms | made.terms
        for note in made.notes:
            say(note)
    return replace(sample, data=frames.pop(""), tables=frames, columns=columns, terms=terms)
