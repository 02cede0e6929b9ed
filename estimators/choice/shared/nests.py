"""Choices arranged by nest, and the substitution within nests that a fit implies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.choice.nested import nest_diversion
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.averages import average
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.core.variance import first_dependent


@dataclass(frozen=True)
class Nests:
    """Choosers come last in the arrays, since sums over a short last axis are slow."""

    choices: Choices
    x: Array  # (columns, members, nests, choosers)
    offset: Array  # (members, nests, choosers): -inf in an empty place
    member: Array  # (choosers,): the choice's place in its nest
    nest: Array  # (choosers,): the choice's nest

    @classmethod
    def of(cls, choices: Choices) -> "Nests":
        nest, labels = choices.codes("nest")
        member = np.zeros_like(nest)
        for code in range(len(labels)):
            member += (nest == code) * (np.cumsum(nest == code, axis=1) - 1)
        cell = np.nonzero(choices.available)
        place = (member[cell], nest[cell], cell[0])
        offset = np.full((member.max() + 1, len(labels), len(choices)), -np.inf)
        x = np.zeros((len(choices.names), *offset.shape))
        offset[place], x[:, *place] = 0.0, choices.x[cell].T
        return cls(choices, x, offset, choices.at_choice(member), choices.at_choice(nest))

    def require_identified(self) -> None:
        problem = "'dissimilarity' is not identified: nobody"
        if len(self.offset) < 2:
            raise DataError(f"{problem} has two alternatives in one nest")
        if np.isfinite(self.offset[0]).sum(axis=0).max() < 2:
            raise DataError(f"{problem} has alternatives in two nests")

    @cached_property
    def chosen_x(self) -> Array:
        """(columns, choosers): the attributes of each choice."""
        return np.ascontiguousarray(self.choices.at_choice(self.choices.x).T)

    def utilities(self, beta: Array) -> Array:
        return (beta @ self.x.reshape(len(beta), -1)).reshape(self.offset.shape) + self.offset

    def diversion(self, theta: Array, covariance: Array) -> Estimate:
        """From beta and the dissimilarity, or from beta alone for the logit."""
        size = len(self.x)

        def each(theta: Array) -> Array:
            dissimilarity = theta[size] if len(theta) > size else 1.0
            return nest_diversion(self.utilities(theta[:size]), dissimilarity)

        cluster, weights = self.choices.cluster, self.choices.survey.weights
        return average(["nest_diversion"], each, theta, covariance, None, cluster, weights)


def consistency_notes(dissimilarity: float) -> tuple[str, ...]:
    if 0 < dissimilarity <= 1:
        return ()
    return ("a dissimilarity outside (0, 1] is not consistent with utility maximisation",)


def varying_columns(x: Array, available: Array) -> tuple[list[int], Array]:
    """Which coefficients a logit on these choice sets can estimate, and what they measure.

    x is (choosers, places, columns). Within every set, x equals x[kept] @ loadings plus a
    constant, so the logit on the kept columns estimates loadings @ beta.
    """
    base = x[np.arange(len(x)), available.argmax(axis=1)]
    differences = (x - base[:, None])[available]
    gram, kept = differences.T @ differences, list(range(x.shape[2]))
    while kept and (column := first_dependent(gram[np.ix_(kept, kept)])) is not None:
        del kept[column]
    return kept, np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept])
