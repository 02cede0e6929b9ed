"""What `iolab fit` found: estimates, and all that goes with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Sample
from iolab.dgp.errors import unknown
from iolab.estimators.base import Z_95, Estimate, Status
from iolab.estimators.inference.intervals import LEVELS
from iolab.experiments.data.reader import FileTable
from iolab.experiments.engine.outcome import Outcome, covariances
from iolab.experiments.engine.replication import quiet
from iolab.experiments.results.dataset import NUMBERS, as_text
from iolab.experiments.results.derived import Formula
from iolab.experiments.results.intervals import ends_at
from iolab.experiments.study.point import place_name

WARNING = "warning: "
"""What begins a note that gives a reason to distrust the numbers."""


@dataclass
class Fit:
    """One estimator on the file. `refused` marks a failure that the data caused."""

    outcome: Outcome
    sample: Sample = field(default_factory=lambda: Sample(pd.DataFrame()))
    estimate: Estimate = field(default_factory=Estimate)
    refused: bool = False

    def covariance(self) -> pd.DataFrame:
        """NaN where the method does not say how two estimates covary."""
        errors = pd.Series(dict(self.estimate.std_errors), dtype=float)
        table = pd.DataFrame(
            np.where(np.eye(len(errors)), errors**2, np.nan), errors.index, errors.index
        )
        for names, matrix in covariances(self.estimate, inf):
            table.loc[list(names), list(names)] = matrix
        return table

    def numbers(self, level: float, derived: Sequence[Formula]) -> dict[str, tuple[float, ...]]:
        """Each parameter's estimate, standard error and interval."""
        numbers = dict(self.outcome.numbers)
        for formula in (f for f in derived if self.estimate.values.keys() >= set(f.inputs)):
            inputs = [np.array(self.estimate.values[name]) for name in formula.inputs]
            spread = self.covariance().reindex(index=formula.inputs, columns=formula.inputs)
            value = float(formula.value(inputs))
            error = float(formula.std_error(inputs, lambda a, b, of=spread: of.at[a, b]))  # type: ignore[misc]
            numbers[formula.name] = (value, error, value - Z_95 * error, value + Z_95 * error)
        for name, (value, error, *usual) in numbers.items() if level != 0.95 else ():
            limits = np.reshape(self.outcome.extras.get(("limits", name), ()), (-1, 2, 1))
            kept = dict(zip(LEVELS, limits, strict=False)) | {95: np.reshape(usual, (2, 1))}
            ends = ends_at(level, np.array([value]), np.array([error]), kept)
            numbers[name] = (value, error, *ends.ravel())
        return numbers


@dataclass
class Fits:
    """Every estimator on one file, under one set of options: `at` is its place in a sweep."""

    fits: dict[str, Fit]
    notes: list[str]
    level: float = 0.95
    derived: Sequence[Formula] = ()
    at: Mapping[str, Any] = field(default_factory=dict)
    file: FileTable | None = None

    def _placed(self, table: pd.DataFrame) -> pd.DataFrame:
        for place, (key, value) in enumerate(self.at.items()):
            if key not in table:  # as a group's column may be
                table.insert(
                    place, key, value if isinstance(value, int | float) else as_text(value)
                )
        return table

    def _fit(self, estimator: str) -> Fit:
        if estimator not in self.fits:
            raise unknown("estimator", estimator, self.fits)
        return self.fits[estimator]

    def table(self) -> pd.DataFrame:
        """One row an estimator and parameter; a fit that gave none has one row, with its status."""
        rows = [
            (name, parameter, *numbers, Status(fit.outcome.status).word, fit.outcome.seconds)
            for name, fit in self.fits.items()
            for parameter, numbers in (
                fit.numbers(self.level, self.derived) or {"": (np.nan,) * 4}
            ).items()
        ]
        columns = ["estimator", "parameter", *NUMBERS, "status", "seconds"]
        return self._placed(pd.DataFrame(rows, columns=columns))

    def statistics(self) -> pd.DataFrame:
        """Log-likelihoods, objectives and the like."""
        rows = [
            (n, *each) for n, fit in self.fits.items() for each in fit.estimate.statistics.items()
        ]
        return self._placed(pd.DataFrame(rows, columns=["estimator", "statistic", "value"]))

    def covariance(self, estimator: str) -> pd.DataFrame:
        """Of one estimator's estimates, with their names on both axes."""
        return self._fit(estimator).covariance()

    def covariances(self) -> pd.DataFrame:
        """Every estimator's, one row a pair of parameters."""
        rows = [
            (name, *pair, value)
            for name, fit in self.fits.items()
            for pair, value in fit.covariance().unstack().dropna().items()
        ]
        return self._placed(
            pd.DataFrame(rows, columns=["estimator", "parameter", "other", "covariance"])
        )

    def detail(self, estimator: str, kind: str) -> pd.DataFrame:
        """One of an estimator's further tables, such as `productivity`."""
        if kind not in (details := self._fit(estimator).estimate.details):
            raise unknown(f"table of {estimator}", kind, details)
        with quiet():
            table = details[kind]()
        return self._placed(self.file.as_written(table) if self.file else table)


def stacked(every: Sequence[Fits]) -> tuple[pd.DataFrame, list[str]]:
    """The estimates of a sweep, and its notes: one that not all share says where it holds."""
    table = pd.concat([fits.table() for fits in every], ignore_index=True)
    table.attrs["level"] = every[0].level
    notes = [
        note if all(note in other.notes for other in every) else f"{place_name(fits.at)}: {note}"
        for fits in every
        for note in fits.notes
    ]
    return table, list(dict.fromkeys(notes))
