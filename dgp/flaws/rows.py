"""Groups of a sample's rows, and the sample that is left when some are lost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError


class LostDraws(dict):
    """Latent draws, less those that no longer line up with the rows."""

    def __missing__(self, name: str) -> NoReturn:
        raise DataError(f"the unobserved '{name}' does not line up with this flawed sample")


def group_codes(sample: Sample, roles: Sequence[str]) -> Array:
    """0, 1, ... for the groups that share these roles; without any, each row is its own."""
    keys = [sample.series(role) for role in roles if sample.has(role)]
    return sample.data.groupby(keys).ngroup().to_numpy() if keys else np.arange(len(sample.data))


def _latent(sample: Sample, kept: Array) -> Mapping[str, Any]:
    layout, left = sample.layout, LostDraws()
    if not sample.latent:
        return left
    groupings = ([layout.unit] if layout.unit else [], layout.together, layout.key[:1])
    counts = {len(kept), *(group_codes(sample, roles).max() + 1 for roles in groupings)}
    for name, draws in sample.latent.items():
        if isinstance(draws, np.ndarray) and draws.shape[:1] == kept.shape:
            left[name] = draws[kept]
        elif not counts & {*getattr(draws, "shape", ()), getattr(draws, "size", None)}:
            left[name] = draws
    return left


def keep_rows(sample: Sample, kept: Array) -> Sample:
    """A further table loses the units that the main one has lost."""
    if not kept.any():
        raise DataError("the flaws leave no rows")
    data = sample.data[kept].reset_index(drop=True)
    unit = sample.names(sample.layout.unit or "")[0]

    def following(table: pd.DataFrame) -> pd.DataFrame:
        shared = unit in table and unit in data
        return table[table[unit].isin(data[unit])].reset_index(drop=True) if shared else table

    tables = {name: following(table) for name, table in sample.tables.items()}
    return replace(sample, data=data, tables=tables, latent=_latent(sample, kept))
