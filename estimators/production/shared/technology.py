"""The production function's terms: Cobb-Douglas, or translog about the sample's mean inputs.

    f(x) = sum_j b_j x_j + sum_j b_jj x_j^2 / 2 + sum_{j<k} b_jk x_j x_k

With x measured from its mean, b_j is the mean elasticity of input j.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side


@dataclass(frozen=True)
class Technology:
    """`factors` lists each term's inputs. The first `free` terms are those that involve labour."""

    inputs: Array  # (rows, inputs), centred; the first `labors` are labour
    means: Array
    input_names: list[str]
    labors: int
    factors: list[tuple[int, ...]]

    @classmethod
    def of(
        cls,
        panel: FirmPanel,
        translog: bool = False,
        labor: tuple[str, ...] = ("labor",),
        capital: tuple[str, ...] = ("capital",),
    ) -> "Technology":
        inputs, labors = panel.matrix(*labor, *capital), len(panel.names(*labor))
        factors: list[tuple[int, ...]] = [(j,) for j in range(inputs.shape[1])]
        if translog:
            # A dummy is its own square.
            dummies = [
                (j, j) for j, x in enumerate(inputs.T) if np.isin(x, [x.min(), x.max()]).all()
            ]
            pairs = combinations_with_replacement(range(inputs.shape[1]), 2)
            factors += [pair for pair in pairs if pair not in dummies]
        factors.sort(key=lambda term: term[0] >= labors)
        means = np.average(inputs, axis=0, weights=panel.weights)
        return cls(inputs - means, means, panel.names(*labor, *capital), labors, factors)

    @property
    def free(self) -> int:
        return sum(term[0] < self.labors for term in self.factors)

    @property
    def capital(self) -> Array:
        return self.inputs[:, self.labors :]

    @property
    def term_names(self) -> list[str]:
        return ["_".join(self.input_names[j] for j in term) for term in self.factors]

    @property
    def first_order(self) -> Array:
        """Which terms' coefficients are mean elasticities."""
        return np.array([len(term) == 1 for term in self.factors])

    def terms(self, inputs: Array | None = None) -> Array:
        x = self.inputs if inputs is None else inputs
        if self.first_order.all():
            return x
        return side_by_side(
            *(x[:, term].prod(axis=1) / term.count(term[0]) for term in self.factors)
        )

    def curvature(self, coefficients: Array) -> Array:
        """The matrix of b_jk."""
        matrix = np.zeros((len(self.means),) * 2)
        for term, coefficient in zip(self.factors, coefficients, strict=True):
            if len(term) == 2:
                matrix[term] = matrix[term[::-1]] = coefficient
        return matrix

    def elasticities(self, coefficients: Array) -> Array:
        """(rows, inputs) output elasticities."""
        return coefficients[self.first_order] + self.inputs @ self.curvature(coefficients)

    def contribution(self, coefficients: Array) -> Array:
        """f at each row's inputs, up to a constant that is zero for Cobb-Douglas."""
        return self.terms() @ coefficients + self.means @ coefficients[self.first_order]
