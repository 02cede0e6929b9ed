"""What a DGP is, and the sample that it hands to estimators."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from iolab.dgp.errors import BlankValues, DataError, MissingColumn

Array = NDArray[Any]

CONSTANT = "constant"
"""In a list of columns, the intercept: no file needs to hold it."""


@dataclass(frozen=True)
class Role:
    """What one column, or one list of columns, is to the model.

    A `label` may be text or a number. An `optional` role may be absent from a user's file.
    With `many`, `columns.<role>` is a list; with `prefix`, that list defaults to the file's
    columns `<prefix>0`, `<prefix>1`, ... A row with a blank in a required role is left out,
    unless `blanks` says that a blank means something there.

    `level` names the roles that fix its value, as `("market",)` for a market's size; without it
    each row has a value of its own. `support` says what values make sense: a `state` is one of
    a few ordered ones, and the `share`s of rows that go together (or, in a list, of one row)
    sum to at most one. `lag_of` names the role whose last value it repeats, and an `exact` one
    cannot be misrecorded alone, since other columns fix it.

    An `opt_in` role has no column until one is named, and then changes what is estimated: so an
    estimator is refused unless it lists the role in `honours`.
    """

    about: str
    kind: Literal["number", "integer", "binary", "label"] = "number"
    optional: bool = False
    many: bool = False
    blanks: bool = False
    prefix: str | None = None
    level: tuple[str, ...] = ()
    support: Literal["any", "positive", "share", "state"] = "any"
    lag_of: str | None = None
    exact: bool = False
    opt_in: bool = False


SURVEY = {
    "weights": Role("sampling weights", optional=True, support="positive", opt_in=True),
    "cluster": Role("groups within which errors may correlate", "label", True, opt_in=True),
}
"""The roles that any table has, once they are named."""


@dataclass(frozen=True)
class Layout:
    """The roles in a table, from which `fit` reads and checks a user's file.

    `key` identifies a row: files are sorted by it, and a DGP emits rows in that order. Leaving
    a row out leaves out all that share its `together` roles, as the rest of a choice set.
    `period` is the role that counts time in steps of one, where lags matter. `tables` are
    further files, each given to `fit` as `<name>=FILE`.

    `resampling` says what a bootstrap may draw: independent `units` (rows, if `unit` is None),
    `blocks` of consecutive periods, or `none`. `nested` lists the other labels that belong to
    one unit and so must differ between its copies.
    """

    roles: Mapping[str, Role]
    key: tuple[str, ...] = ()
    unit: str | None = None
    nested: tuple[str, ...] = ()
    together: tuple[str, ...] = ()
    tables: Mapping[str, "Layout"] = field(default_factory=dict)
    period: str | None = None
    resampling: Literal["units", "blocks", "none"] = "units"

    def with_survey(self, named: Collection[str]) -> "Layout":
        """With those of `SURVEY` that are `named`, unless a table has a role of that name."""
        own = {role for table in (self, *self.tables.values()) for role in table.roles}
        added = {name: SURVEY[name] for name in named if name in SURVEY and name not in own}
        return replace(self, roles={**self.roles, **added}) if added and own else self


NO_LAYOUT = Layout({})
"""That of a table whose columns have no stated roles."""


@dataclass(frozen=True)
class Term:
    """A column that a formula made from the data's own columns, its `variables`.

    `evaluate` gives it on a table with other values of those, such as counterfactual prices.
    Levels, and what a transform learnt from the sample, stay as they were.
    """

    variables: frozenset[str]
    evaluate: Callable[[pd.DataFrame], Array]


@dataclass(frozen=True)
class Sample:
    """The tables that a researcher has, and the facts that they would assume.

    `columns` maps a role to its column or columns; a role not named there is the column of
    the same name. `latent` is emptied before any estimator not labelled infeasible sees it.
    `terms` has each column that a formula made, by name.
    """

    data: pd.DataFrame
    known: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    latent: Mapping[str, Any] = field(default_factory=dict)
    layout: Layout = field(default_factory=lambda: NO_LAYOUT)
    terms: Mapping[str, Term] = field(default_factory=dict)

    def names(self, role: str) -> tuple[str, ...]:
        """The user's names for a role's columns. An optional list may be empty."""
        unnamed = () if role in self.layout.roles and self.layout.roles[role].opt_in else role
        names = self.columns.get(role, unnamed)
        return (names,) if isinstance(names, str) else tuple(names)

    def states(self, role: str) -> bool:
        """Whether a role of the main table has been given columns."""
        if (spec := self.layout.roles.get(role)) and not spec.opt_in:
            return self.has(role)
        elsewhere = not spec and any(role in each.roles for each in self.layout.tables.values())
        return bool(self.columns.get(role)) and not elsewhere

    def has(self, role: str) -> bool:
        names = self.names(role)
        return bool(names) and all(name in self.data or name == CONSTANT for name in names)

    def series(self, role: str) -> pd.Series:
        """A role's one column, as it stands."""
        if not self.has(role):
            raise MissingColumn(f"the data have no '{role}' column (set columns.{role})")
        if len(names := self.names(role)) > 1:
            raise DataError(f"columns.{role} must name one column here, not {len(names)}")
        return self.data[names[0]]

    def values(self, role: str, *, blanks: bool = False) -> Array:
        """A role's one column as read-only floats. Blanks raise unless they are asked for."""
        return _floats(self.series(role), blanks)

    def matrix(self, role: str) -> Array:
        """A role's columns as a (rows, columns) array, with ones for `constant`."""
        names = self.names(role)
        if names and not self.has(role):
            absent = next(name for name in names if name not in self.data and name != CONSTANT)
            raise MissingColumn(f"the data have no '{absent}' column (set columns.{role})")
        matrix = np.ones((len(self.data), len(names)))
        for j, name in enumerate(names):
            if name in self.data:
                matrix[:, j] = _floats(self.data[name], blanks=False)
        return matrix

    def logs(self, role: str) -> Array:
        """The logarithms of `matrix(role)`, whose columns must be positive."""
        levels = self.matrix(role)
        for name, column in zip(self.names(role), levels.T, strict=True):
            if (column <= 0).any():
                raise DataError(f"'{name}' must be positive, since its logarithm is taken")
        return np.log(levels)

    def codes(self, role: str) -> tuple[Array, Array]:
        """Each row's label as 0, 1, ..., and the sorted labels: the same in any row order."""
        series = self.series(role)
        values = series.to_numpy()
        if values.dtype == np.int64 and len(values) > 2000:
            # Where the labels lie close together, counting is quicker than hashing.
            low = int(values.min())
            if int(values.max()) - low < len(values):
                seen = np.bincount(steps := values - low) > 0
                return (steps if seen.all() else (seen.cumsum() - 1)[steps]), low + np.flatnonzero(
                    seen
                )
        codes, labels = pd.factorize(values, sort=True)
        if len(codes) and codes.min() < 0:
            raise BlankValues(str(series.name))
        return codes, labels

    def table(self, name: str) -> "Sample":
        """A further table, read through the same roles."""
        if name not in self.tables:
            raise MissingColumn(f"no '{name}' table was given (set {name}=FILE)")
        return replace(self, data=self.tables[name], layout=self.layout.tables.get(name, NO_LAYOUT))


def _floats(series: pd.Series, blanks: bool) -> Array:
    values = np.asarray(series.to_numpy(), dtype=float).view()
    if not blanks and np.isnan(values).any():
        raise BlankValues(str(series.name))
    values.flags.writeable = False  # every estimator sees this same sample
    return values


class DGP(Protocol):
    """A frozen dataclass of options that simulates samples.

    Work that every replication shares is a `functools.cached_property`: the laboratory
    evaluates those once per design point. Construction itself is cheap. A class needs only
    `truth` and `simulate`; `CompleteDGP` supplies the rest. Any member may be a property.
    """

    layout: Layout = NO_LAYOUT
    """The roles of a sample's columns."""

    known: Mapping[str, Any] = {}
    """The facts that `fit` assumes unless told otherwise: numbers, text or lists."""

    columns: Mapping[str, str | tuple[str, ...]] = {}
    """The columns that `fit` looks for, where a role's are not named after it."""

    no_truth: Mapping[str, str] = {}
    """Why a parameter that estimators report has no true value here. A curve goes by its name."""

    further_truth: Mapping[str, float] = {}
    """Targets that follow from the solved model, for a DGP whose `truth` is one of its options."""

    notes: tuple[str, ...] = ()
    """What a run should say of the solved model, such as which equilibrium is played."""

    rows: int = 0
    """The rows in a sample where that is not `n`, for the memory limit."""

    @property
    def n(self) -> int:
        """The size: firms, markets or auctions."""

    @property
    def truth(self) -> Mapping[str, float]:
        """Each target's true value."""

    def simulate(self, rng: Generator) -> Sample:
        """One sample, with all of its randomness from `rng`."""


@dataclass(frozen=True)
class CompleteDGP:
    """Any DGP, with a default for each member of `DGP` that its `own` class leaves out."""

    own: Any

    @property
    def n(self) -> int:
        return getattr(self.own, "n", 0)

    @property
    def rows(self) -> int:
        return getattr(self.own, "rows", DGP.rows) or self.n

    @property
    def truth(self) -> dict[str, float]:
        stated = {**dict(self.own.truth), **getattr(self.own, "further_truth", DGP.further_truth)}
        return {str(name): float(value) for name, value in stated.items()}

    @property
    def layout(self) -> Layout:
        return getattr(self.own, "layout", DGP.layout)

    @property
    def known(self) -> Mapping[str, Any]:
        return getattr(self.own, "known", DGP.known)

    @property
    def columns(self) -> Mapping[str, str | tuple[str, ...]]:
        return getattr(self.own, "columns", DGP.columns)

    @property
    def no_truth(self) -> Mapping[str, str]:
        return getattr(self.own, "no_truth", DGP.no_truth)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(getattr(self.own, "notes", DGP.notes))

    def simulate(self, rng: Generator) -> Sample:
        """A bare DataFrame becomes a sample, and every sample carries the layout."""
        sample = self.own.simulate(rng)
        if isinstance(sample, pd.DataFrame):
            sample = Sample(sample, self.known, self.columns)
        if not isinstance(sample, Sample):
            raise TypeError(f"simulate must return a Sample or a DataFrame, not {type(sample)}")
        return sample if sample.layout.roles else replace(sample, layout=self.layout)


def named(names: Iterable[str], values: Iterable[Any], prefix: str = "") -> dict[str, float]:
    """Numbers by name: `named(["labor"], [0.6], "beta_")`."""
    return {prefix + name: float(value) for name, value in zip(names, values, strict=True)}


def curve(name: str, grid: Iterable[Any], values: Iterable[Any]) -> dict[str, float]:
    """A function on a grid, as the parameters `name[x]`."""
    return named((f"{name}[{x:.6g}]" for x in grid), values)
