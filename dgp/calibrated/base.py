"""What a calibrated model is: it keeps what is exogenous in a user's file, and redraws the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator, default_rng

from iolab.dgp.base import NO_LAYOUT, Array, Layout, Sample
from iolab.dgp.calibrated.kept import read_kept, resampled
from iolab.dgp.checks import check_options, conform
from iolab.dgp.formulas.expansion import expanded
from iolab.dgp.options import REQUIRED, option
from iolab.dgp.units import unit_codes, unit_of


@dataclass(frozen=True, kw_only=True)
class Calibrated(ABC):
    """A model states its `layout` and the roles that are `redrawn`, and supplies `redraw`.

    Its own options, such as violations of its assumptions, are further fields.
    """

    n: int = option(REQUIRED, "units; another number than the file's resamples them", (1, inf))
    file: str = option(REQUIRED, "the columns that are kept of the user's file")
    parameters: dict = field(default_factory=dict, metadata={"about": "true values, by name"})

    layout: ClassVar[Layout] = NO_LAYOUT
    redrawn: ClassVar[tuple[str, ...]] = ()
    dependent_within: ClassVar[str | None] = None  # the role that stands in for unnamed clusters

    def __post_init__(self) -> None:
        check_options(self)
        for name, value in self.parameters.items():
            conform(f"parameters.{name}", value, float)

    @abstractmethod
    def redraw(self, kept: Sample, rng: Generator) -> Mapping[str, Array] | Sample:
        """New values by role, as (rows, columns) for a list; or a sample, where rows change.

        `kept` is `self.kept`, or a resample of its units.
        """

    def targets(self) -> Mapping[str, float]:
        """What follows from the parameters on the file's columns, such as elasticities."""
        return {}

    def coefficients(self, names: Any, prefix: str = "beta_") -> Array:
        """The parameters of these columns."""
        return np.array([self.parameters[prefix + name] for name in names], float)

    @property
    def _stored(self) -> Sample:
        return read_kept(self.file, self.layout)[0]

    @cached_property
    def arrays(self) -> Mapping[str, Array]:
        """What the calibration found that belongs to no row, such as an equilibrium."""
        return read_kept(self.file, self.layout)[2]

    @cached_property
    def kept(self) -> Sample:
        """The file as it was fitted, with its formulas' terms and its observed outcomes.

        `latent` has what the calibration found for each row, and under "row" its number.
        """
        sample, formulas, _ = read_kept(self.file, self.layout)
        latent = {**sample.latent, "row": np.arange(len(sample.data))}
        return replace(expanded(sample, formulas, sample.columns), latent=latent)

    @cached_property
    def _as_filed(self) -> Mapping[str, Any]:
        return self._stored.columns

    @cached_property
    def units(self) -> int:
        """The file's."""
        return int(unit_codes(self._stored, unit_of(self._stored)).max()) + 1

    @cached_property
    def _digest(self) -> int:
        return int(pd.util.hash_pandas_object(self._stored.data).to_numpy().sum())

    @property
    def known(self) -> Mapping[str, Any]:
        return self._stored.known

    @property
    def columns(self) -> Mapping[str, str | tuple[str, ...]]:
        return self._as_filed

    @property
    def rows(self) -> int:
        return ceil(self.n * len(self._stored.data) / self.units)

    @property
    def truth(self) -> dict[str, float]:
        return {**self.parameters, **self.targets()}

    def simulate(self, rng: Generator) -> Sample:
        """As a file would hold it: the study's formulas make their terms afresh."""
        # A file from `iolab simulate` was itself drawn from `rng`'s stream, at the same seed. The
        # new shocks would then be its regressors over again, so each file has a stream of its own.
        rng = default_rng([self._digest, *rng.integers(2**63, size=2).tolist()])
        kept = self.kept
        if self.n != self.units:
            kept = resampled(kept, self.n, rng, self.dependent_within)
        sample = self.redraw(kept, rng)
        if not isinstance(sample, Sample):
            sample = with_values(kept, sample)
        data, *others = (
            table.drop(columns=list(kept.terms), errors="ignore")
            for table in (sample.data, *sample.tables.values())
        )
        tables = dict(zip(sample.tables, others, strict=True))
        return replace(sample, data=data, tables=tables, columns=self.columns, terms={})


def with_values(kept: Sample, values: Mapping[str, Array]) -> Sample:
    """The sample with new values in these roles, and nothing latent."""
    columns = {
        name: column
        for role, each in values.items()
        for name, column in zip(kept.names(role), each.reshape(len(each), -1).T, strict=True)
    }
    return replace(kept, data=kept.data.assign(**columns), latent={})
