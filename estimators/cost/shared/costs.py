"""A cross-section of costs, with the regressors and targets that cost functions share.

Homogeneity in prices is imposed by dividing cost and the other prices by the last price.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.cost.cost_function import Translog, target_names
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import transformed
from iolab.estimators.core.survey import Survey


@dataclass(frozen=True)
class CostData:
    """Regressors are centred, for accuracy; `estimate` reports coefficients in the data's units.

    `pairs` lists the second-order terms, by their variables' positions in `relative`.
    """

    cost: Array  # log cost over the last price
    logs: Array  # (firms, 1 + inputs): log output and log prices
    relative: Array  # log output and log prices over the last, centred
    names: list[str]
    pairs: list[tuple[int, int]]
    survey: Survey = Survey()

    @classmethod
    def of(cls, sample: Sample, second_order: bool = True, homothetic: bool = False) -> "CostData":
        names = [*sample.names("output"), *sample.names("prices")]
        if len(names) < 3:
            raise DataError("columns.prices must list at least two input prices")
        logs = np.hstack([sample.logs("output"), sample.logs("prices")])
        relative = np.column_stack([logs[:, 0], logs[:, 1:-1] - logs[:, -1:]])
        pairs = [
            (j, k)
            for j, k in combinations_with_replacement(range(len(names) - 1), 2)
            if second_order and not (homothetic and j == 0 < k)
        ]
        cost = sample.logs("cost")[:, 0] - logs[:, -1]
        survey = Survey.of(sample)
        # A price proportional to the last leaves only rounding, which must not pass for variation.
        centred = (relative - survey.mean(relative)) * (np.ptp(relative, axis=0) > 1e-10)
        return cls(cost, logs, centred, names, pairs, survey)

    @property
    def term_names(self) -> list[str]:
        products = [f"{self.names[j]} times {self.names[k]}" for j, k in self.pairs]
        return ["constant", *self.names[:-1], *products]

    def design(self) -> Array:
        z = self.relative
        products = [z[:, j] * z[:, k] / (1 + (j == k)) for j, k in self.pairs]
        return np.column_stack([np.ones(len(z)), z, *products])

    def share_design(self, variable: int) -> Array:
        """The derivative of `design` in one log price."""
        z = self.relative
        design = np.zeros((len(z), 1 + z.shape[1] + len(self.pairs)))
        design[:, 1 + variable] = 1.0
        for column, (j, k) in enumerate(self.pairs, start=1 + z.shape[1]):
            if variable in (j, k):
                design[:, column] = z[:, j + k - variable]
        return design

    def function(self, coefficients: Array, centre: Array) -> Translog:
        size = self.relative.shape[1]
        gamma = np.zeros((size, size))
        for pair, value in zip(self.pairs, coefficients[1 + size :], strict=True):
            gamma[pair] = gamma[pair[::-1]] = value
        return Translog.homogeneous(coefficients[1 : 1 + size] - gamma @ centre, gamma)

    def estimate(
        self, coefficients: Array, influence: Array, notes: tuple[str, ...] = (), **others: Any
    ) -> Estimate:
        """Every target, with errors that allow for the sample's mean and spread being estimates.

        What the specification fixes by assumption is left out.
        """
        mean, size = self.survey.mean(self.logs), len(coefficients)
        centre = np.r_[mean[0], mean[1:-1] - mean[-1]]
        point = np.column_stack([self.logs, self.relative[:, 0] ** 2])

        def targets(at: Array) -> Array:
            return self.function(at[:size], centre).targets(at[size:-1], np.sqrt(at[-1]))

        values, errors = transformed(
            targets,
            np.r_[coefficients, self.survey.mean(point)],
            np.hstack([influence, self.survey.mean_influence(point)]),
        )
        names, free = np.array(target_names(self.names)), errors.any(axis=0)
        covariance = self.survey.covariance(errors[:, free])
        if (rows := len(self.cost)) < 2 * size:
            notes += (f"with {rows} rows for {size} coefficients, standard errors are too small",)
        scale = names == "returns_to_scale"
        if abs(values[scale][0]) < 3 * np.sqrt(self.survey.covariance(errors[:, scale]).item()):
            notes += (
                "cost's elasticity in output may be zero, so its inverse, returns_to_scale, "
                "has no valid standard error",
            )
        return Estimate.of(names[free].tolist(), values[free], covariance, notes=notes, **others)
