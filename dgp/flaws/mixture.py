"""Hidden types: each unit comes from one of several copies of a DGP, which differ in one option.

Each type is an equilibrium of its own model, and the researcher does not see a unit's type. The
truth is the mean over types, and the known facts are those of the DGP as it was given.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import CompleteDGP, Layout, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import unknown
from iolab.dgp.flaws.rows import LostDraws
from iolab.dgp.options import REQUIRED, option, options_of


@dataclass(frozen=True)
class HiddenTypes:
    """Units of several hidden types."""

    dgp: Any = option(REQUIRED, "the DGP, a dataclass with a size n")
    over: str = option(REQUIRED, "its option that differs between types")
    values: tuple[Any, ...] = option(REQUIRED, "that option, for each type")
    shares: tuple[float, ...] = option((), "of the units, by type; equal if left out", (0, 1))

    def __post_init__(self) -> None:
        check_options(self)
        declared = options_of(type(self.dgp))
        require("n" in declared, "hidden types need a DGP that is a dataclass with a size n")
        if self.over not in declared.keys() - {"n"}:
            raise unknown("option for types", self.over, declared.keys() - {"n"})
        require(self.layout.resampling == "units", "hidden types need independent units")
        require(len(self.shares) in (0, len(self.values)), "types need one share for each value")
        require(not self.shares or abs(sum(self.shares) - 1) < 1e-9, "types' shares must sum to 1")
        require(self.types, "types need values")

    @cached_property
    def types(self) -> tuple[Any, ...]:
        shares = np.cumsum([0, *(self.shares or [1] * len(self.values))])
        sizes = np.diff(np.round(self.n * shares / shares[-1])).astype(int)
        return tuple(
            dataclasses.replace(self.dgp, **{"n": int(size), self.over: value})
            for size, value in zip(sizes, self.values, strict=True)
            if size
        )

    @property
    def n(self) -> int:
        return self.dgp.n

    @property
    def rows(self) -> int:
        return CompleteDGP(self.dgp).rows

    @property
    def layout(self) -> Layout:
        return CompleteDGP(self.dgp).layout

    @property
    def known(self) -> Mapping[str, Any]:
        return CompleteDGP(self.dgp).known

    @property
    def columns(self) -> Mapping[str, Any]:
        return CompleteDGP(self.dgp).columns

    @property
    def truth(self) -> dict[str, float]:
        truths = pd.DataFrame([CompleteDGP(each).truth for each in self.types]).dropna(axis=1)
        return (truths.T @ [each.n / self.n for each in self.types]).to_dict()

    def simulate(self, rng: Generator) -> Sample:
        streams = rng.spawn(len(self.types))  # a type's draws do not depend on another's
        parts = [CompleteDGP(t).simulate(s) for t, s in zip(self.types, streams, strict=True)]
        first, layout = parts[0], self.layout
        owners = [r for r in (layout.unit or next(iter(layout.key), None), *layout.nested) if r]
        labels = [name for role in owners for name in first.names(role) if name in first.data]
        seen = {
            name: pd.concat([part.data[[name]] for part in parts], keys=range(len(parts)))
            .set_index(name, append=True)
            .droplevel(1)
            .index.unique()
            for name in labels
        }
        numbers = {name: 1 + rng.permutation(len(units)) for name, units in seen.items()}

        def stacked(tables: list[pd.DataFrame], layout: Layout) -> pd.DataFrame:
            table = pd.concat(tables, keys=range(len(tables)))
            for name in (name for name in labels if name in table):
                units = pd.MultiIndex.from_arrays([table.index.get_level_values(0), table[name]])
                table[name] = numbers[name][seen[name].get_indexer(units)]
            key = [name for role in layout.key for name in first.names(role) if name in table]
            return table.sort_values(
                key or [n for n in labels if n in table], kind="stable", ignore_index=True
            )

        tables = {
            name: stacked([part.tables[name] for part in parts], first.table(name).layout)
            for name in first.tables
        }
        data, known = stacked([part.data for part in parts], layout), {**first.known, **self.known}
        return replace(first, data=data, known=known, tables=tables, latent=LostDraws())
