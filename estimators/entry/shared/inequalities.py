"""The criterion of a game's moment inequalities (Chernozhukov, Hong and Tamer 2007).

A game bounds weighted sums of its outcome probabilities: b'P(y | x) <= h_b(x, theta). Averaging
both sides over a cell of like markets keeps the inequality true. With g the excess of the left
side, in standard errors,

    Q(theta) = sum over cells of |max(g, 0)|^2.

The norm over b is Euclidean, or of a higher even power where the directions overlap, lest one
violation be counted many times.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.entry.shared.cells import Cells

Support = Callable[[Array, Array], tuple[Array, Array]]
"""Indices (markets, firms) and further parameters -> h (inequalities, markets), and its
derivatives (inequalities, firms + further parameters, markets)."""


def violation(excess: Array, power: int) -> tuple[Array, Array, Array]:
    """From g (..., inequalities, cells): Q, the cells' norms, and max(g, 0) ** (power - 1)."""
    raised = positive = np.maximum(excess, 0)
    for _ in range(power - 2):  # far faster than `**`
        raised = raised * positive
    norms = np.einsum("...dc,...dc->...c", raised, positive) ** (1 / power)
    return (norms * norms).sum(axis=-1), norms, raised


@dataclass(frozen=True)
class InequalityCriterion:
    cells: Cells
    weights: Array  # b: (inequalities, outcomes)
    support: Support
    power: int  # of the norm
    observed: Array  # b'P: (inequalities, cells)
    errors: Array

    @classmethod
    def of(
        cls, cells: Cells, weights: Array, support: Support, power: int = 2
    ) -> "InequalityCriterion":
        return cls(cells, weights, support, power, *cells.means(weights, cells.counts))

    def excess(self, theta: Array) -> tuple[Array, Array]:
        kinds = self.cells.kinds
        bound, slopes = self.support(kinds.index(theta), theta[len(kinds.names) :])
        return (self.observed - self.cells.average(bound)) / self.errors, slopes

    def _chain(self, slopes: Array, rows: slice) -> Array:
        """From derivatives (..., indices and further parameters, markets) to their sum's."""
        design = self.cells.kinds.design[rows]
        firms, count = design.shape[1:]
        by_index = slopes[..., :firms, :].swapaxes(-1, -2).reshape(*slopes.shape[:-2], -1)
        further = slopes[..., firms:, :].sum(axis=-1)
        return np.concatenate([by_index @ design.reshape(-1, count), further], axis=-1)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Q and its gradient."""
        excess, slopes = self.excess(theta)
        value, norms, raised = violation(excess, self.power)
        pull = raised / self.errors * (-2 * np.maximum(norms, 1e-20) ** (2 - self.power))
        pull = pull[:, self.cells.cell] * self.cells.share
        gradient = self._chain(np.einsum("dm,djm->jm", pull, slopes), slice(None))
        return float(value), gradient

    def linearize(self, theta: Array) -> tuple[Array, Array]:
        """g (inequalities, cells), and its derivatives along a last axis."""
        excess, slopes = self.excess(theta)
        slopes = slopes * self.cells.share
        by_cell = np.stack([self._chain(slopes[..., rows], rows) for rows in self.cells.rows], 1)
        return excess, -by_cell / self.errors[..., None]
