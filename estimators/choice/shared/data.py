"""Binary and long choice tables as checked arrays, the same in any row order."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from iolab.dgp.base import CONSTANT, SURVEY, Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.core.availability import zero_or_one
from iolab.estimators.core.mle import Errors, Likelihood
from iolab.estimators.core.panel import SortedRows, describe_row
from iolab.estimators.core.survey import Survey

SEVERAL_TASKS = "if tasks are numbered within a person, set 'columns.chooser=[person,task]'"


def with_intercept(sample: Sample) -> tuple[Array, list[str]]:
    """The columns of x and their names, after an intercept unless x lists it."""
    x, names = sample.matrix("x"), list(sample.names("x"))
    if CONSTANT in names:
        return x, names
    return np.column_stack([np.ones(len(x)), x]), [CONSTANT, *names]


def binary_data(sample: Sample) -> tuple[Array, Array, list[str]]:
    """Choices, regressors and their names, with rows sorted so that draws attach alike."""
    choice, (x, names) = zero_or_one(sample, "choice"), with_intercept(sample)
    if choice.min() == choice.max():
        raise DataError(f"'{sample.names('choice')[0]}' is {choice[0]:g} in every row")
    order = np.lexsort([choice, *x.T])
    return choice[order], x[order], names


def binary_survey(sample: Sample) -> Survey:
    """The weights and clusters of the rows of `binary_data`."""
    if not (survey := Survey.of(sample)):
        return survey
    ties = [each for each in (survey.weights, survey.cluster) if each is not None]
    return survey.take(np.lexsort([*ties, sample.values("choice"), *with_intercept(sample)[0].T]))


def betas(names: list[str]) -> list[str]:
    return [f"beta_{name}" for name in names]


@dataclass(frozen=True)
class Choices:
    """A long table as (choosers, places): a chooser's alternatives fill the first places."""

    sample: Sample
    row: Array  # the table's row in each place; -1 in an empty one
    x: Array  # (choosers, places, columns); zero in an empty place
    names: list[str]
    chosen: Array  # (choosers,): a place

    @classmethod
    def of(cls, sample: Sample) -> "Choices":
        choice, names = zero_or_one(sample, "choice"), list(sample.names("x"))
        if not names:
            raise DataError("columns.x must list at least one attribute")
        key = SortedRows.of(sample, "chooser", "alternative", unique=False)
        chooser, choosers, order = key.codes[0], key.labels[0], key.order
        if len(twice := order[:-1][key.steps == 0]):
            raise DataError(
                f"two rows have {describe_row(sample, twice[0], *key.key)}; {SEVERAL_TASKS}"
            )
        made = np.bincount(chooser, choice)
        if len(odd := np.flatnonzero(made != 1)):
            fault = f"chooser '{choosers[odd[0]]}' has {made[odd[0]]:g} choices, not 1"
            raise DataError(f"{fault}; {SEVERAL_TASKS}" if made[odd[0]] else fault)
        sizes = np.bincount(chooser)
        available = np.arange(sizes.max()) < sizes[:, None]
        row = np.full(available.shape, -1)
        row[available] = order
        # In column-major order, sums over the few places run along the many choosers: far faster.
        x = np.asfortranarray(sample.matrix("x").take(row, axis=0) * available[..., None])
        row = np.asfortranarray(row)
        return cls(sample, row, x, names, (choice[row] * available).argmax(axis=1))

    def __len__(self) -> int:
        return len(self.row)

    @property
    def available(self) -> Array:
        return self.row >= 0

    @cached_property
    def offset(self) -> Array:
        """What to add to utilities so that nobody chooses an empty place."""
        return np.where(self.available, 0.0, -np.inf)

    @property
    def indicator(self) -> Array:
        return (np.arange(self.row.shape[1])[:, None] == self.chosen).T.astype(float)

    def utilities(self, beta: Array) -> Array:
        return (beta @ self.x.T.reshape(len(beta), -1)).reshape(self.row.T.shape).T + self.offset

    def at_choice(self, values: Array) -> Array:
        return values[np.arange(len(self)), self.chosen]

    def codes(self, role: str) -> tuple[Array, Array]:
        """A label's code in each place (-1 in an empty one), and the labels."""
        codes, labels = self.sample.codes(role)
        return np.where(self.available, codes[self.row], -1), labels

    def group(self, role: str) -> Array:
        """Each chooser's code for a label that all of the chooser's rows must share."""
        codes, _ = self.codes(role)
        if (mixed := self.available & (codes != codes[:, :1])).any():
            who = self.sample.series("chooser").iloc[self.row[mixed][0]]
            raise DataError(f"chooser '{who}' has more than one '{self.sample.names(role)[0]}'")
        return codes[:, 0]

    @cached_property
    def person(self) -> Array:
        """Codes of the independent units: people if the table names them, else choosers."""
        return self.group("person") if self.sample.has("person") else np.arange(len(self))

    def survey_of(self, unit: Array) -> Survey:
        """The weights and clusters of units, given each chooser's code of one."""
        if not any(map(self.sample.states, SURVEY)):
            return Survey()
        of_row = np.empty(len(self.sample.data), dtype=int)
        of_row[self.row[self.available]] = unit.repeat(self.available.sum(axis=1))
        return Survey.of(self.sample, of_row)

    @cached_property
    def survey(self) -> Survey:
        """The choosers'. With weights alone, people are the clusters."""
        survey = self.survey_of(np.arange(len(self)))
        return replace(survey, cluster=self.person) if survey and survey.cluster is None else survey

    @property
    def cluster(self) -> Array:
        return self.person if self.survey.cluster is None else self.survey.cluster

    def covariance(self, fit: Likelihood, names: list[str], errors: Errors) -> Array:
        """Of a fit with one score per chooser: a sandwich if there are weights or clusters."""
        if self.survey:
            return self.survey.likelihood_covariance(fit, names, errors)
        return fit.covariance(errors, names, self.person if errors == "sandwich" else None)

    def columns(self, role: str) -> list[int]:
        """Where a role's columns stand in x."""
        for name in self.sample.names(role):
            if name not in self.names:
                raise DataError(f"columns.{role} names '{name}', which columns.x must list too")
        return [self.names.index(name) for name in self.sample.names(role)]
