"""Approximate solvers: the Bellman equation holds at a few nodes, and extends to all states.

Both replace E[V(s') | s, j] by sum_i W(s, j, i) V(node i), with weights that sum to one.

    random grid (Rust 1997)   W = F_j(s, node i) / sum_k F_j(s, node k), at uniform random nodes
    sieve (Judd 1998)         W = F_j B inv(B[nodes]): collocation of V = B c
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import qr

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.agent import Model, Solution, Solver
from iolab.dgp.markov.choices import ChoiceLaw
from iolab.dgp.markov.transitions import Transitions


@dataclass(frozen=True, eq=False)
class Interpolated:
    """Stands in for `model` in a likelihood. Values live on the nodes, policies on all states."""

    model: Model
    nodes: Array
    weights: Array  # W: (states, choices, nodes)
    small: Model  # the model on the nodes alone

    @classmethod
    def of(cls, model: Model, nodes: Array, weights: Array) -> "Interpolated":
        moves = Transitions(np.arange(len(nodes)), weights[nodes], signed=True)
        offset = np.broadcast_to(model.offset, model.available.shape)[nodes]
        small = replace(
            model, features=model.features[nodes], transitions=moves, offset=offset, horizon=None
        )
        return cls(model, nodes, weights, small)

    @property
    def features(self) -> Array:
        return self.model.features

    @property
    def law(self) -> ChoiceLaw:
        return self.model.law

    def choice_values(self, utility: Array, values: Array) -> Array:
        future = self.weights.reshape(-1, len(self.nodes)) @ values
        return utility + self.model.discount * future.reshape(
            self.weights.shape[:2] + values.shape[1:]
        )

    def valuation(self, policy: Array, flows: Array) -> tuple[Array, Array]:
        return self.small.valuation(policy[self.nodes], flows[self.nodes])

    def solve(
        self, theta: Array, start: Solution | None = None, solver: Solver = "newton_kantorovich"
    ) -> Solution:
        try:
            solution = self.small.solve(theta, start, solver)
        except np.linalg.LinAlgError as error:  # with signed weights, T need not contract
            raise NotConverged("the collocation equations are singular") from error
        choice_values = self.choice_values(self.model.utility(theta), solution.values)
        logs = self.law.log_probabilities(choice_values)
        return replace(solution, probabilities=np.exp(logs), log_probabilities=logs)


def random_grid(model: Model, coordinates: Array, size: int, rng: Generator) -> Interpolated:
    """Nodes are drawn without replacement, so with as many as there are states it is exact.

    Where a state and choice can reach no node, the weight goes to the node nearest to the
    expected next state.
    """
    states, choices = model.available.shape
    nodes = np.sort(rng.choice(states, min(size, states), replace=False))
    require_memory(32.0 * states * choices * len(nodes), f"a grid of {len(nodes):,} points")
    weights = model.transitions.expect(np.arange(states)[:, None] == nodes)
    spread = coordinates.std(axis=0)
    x = coordinates / np.where(spread > 0, spread, 1.0)
    state, choice = np.nonzero(weights.sum(axis=2) == 0)
    distance = ((model.transitions.expect(x)[state, choice, None] - x[nodes]) ** 2).sum(axis=2)
    weights[state, choice, distance.argmin(axis=1)] = 1.0
    return Interpolated.of(model, nodes, weights / weights.sum(axis=2, keepdims=True))


def polynomial_sieve(model: Model, basis: Array) -> Interpolated:
    """`basis` (states, terms) includes a constant.

    Pivoted QR picks approximate Fekete nodes, which on an interval cluster like Chebyshev's.
    """
    axes, sizes, _ = np.linalg.svd(basis / np.abs(basis).max(axis=0).clip(1e-300), False)
    axes = axes[:, sizes > 1e-11 * sizes[0]]
    nodes = np.sort(qr(axes.T, mode="r", pivoting=True)[1][: axes.shape[1]])
    interpolation = np.linalg.solve(axes[nodes].T, axes.T).T
    return Interpolated.of(model, nodes, model.transitions.expect(interpolation))
