"""Controlled Markov transitions F_j(s, s'), and the linear system that values a policy.

Under choice probabilities P the state moves by F_P = sum_j diag(P_j) F_j, and flows u are worth
V = (I - discount F_P)^-1 u. V grows like 1 / (1 - discount) while choices depend only on its
differences, so we solve for V = w + gain / (1 - discount) with w[0] = 0:

    (I - discount F_P) w + gain = u

This stays well conditioned as the discount factor nears one. At one, `gain` is the long-run
average of u.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit
from scipy import sparse

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.markov.forward import nonzero_moves
from iolab.dgp.numerics.chains import MarkovChain

MOST_RESTARTS = 4
MOST_DENSE_STATES = 250


@dataclass(frozen=True, eq=False)
class Transitions:
    """Choice j in state s leads to `destinations[s, j, m]` with `probabilities[s, j, m]`.

    Both are (states, choices, moves). A destination may repeat, and a probability may be zero.
    Only the interpolation weights of an approximate solver are `signed`.
    """

    destinations: Array
    probabilities: Array
    signed: bool = False

    def __post_init__(self) -> None:
        destinations, probabilities = np.broadcast_arrays(self.destinations, self.probabilities)
        require(destinations.ndim == 3, "transitions must be (states, choices, moves)")
        require(
            destinations.min() >= 0 and destinations.max() < len(destinations),
            "every destination must be a state: 0, 1, ..., states - 1",
        )
        object.__setattr__(self, "destinations", _frozen(destinations, np.int64))
        object.__setattr__(self, "probabilities", _frozen(probabilities, np.float64))
        require(
            np.abs(self.probabilities.sum(axis=2) - 1).max() < 1e-8,
            "each state's and choice's transition probabilities must sum to 1",
        )
        require(self.signed or probabilities.min() >= 0, "a transition probability is negative")

    @classmethod
    def of(cls, matrices: Sequence[Any] | Array) -> "Transitions":
        """From one (states, states) matrix a choice, dense or scipy.sparse."""
        if not any(sparse.issparse(matrix) for matrix in matrices):
            return cls(*nonzero_moves(np.stack(list(matrices), axis=1)))
        rows = [sparse.csr_array(matrix) for matrix in matrices]
        shape = (rows[0].shape[0], len(rows), max(np.diff(row.indptr).max() for row in rows))
        destinations, probabilities = np.zeros(shape, dtype=int), np.zeros(shape)
        for choice, row in enumerate(rows):
            state = np.repeat(np.arange(shape[0]), np.diff(row.indptr))
            move = np.arange(len(state)) - row.indptr[state]
            destinations[state, choice, move] = row.indices
            probabilities[state, choice, move] = row.data
        return cls(destinations, probabilities)

    def expect(self, values: Array) -> Array:
        """E[values(s') | s, j]: (states, ...) to (states, choices, ...)."""
        columns = np.array(values.reshape(len(values), -1).T, dtype=float, order="C")
        expected = _expect(self.destinations, self.probabilities, columns)
        return expected.reshape(expected.shape[:2] + values.shape[1:])

    def matrix(self, policy: Array) -> Array:
        """F_P as a dense matrix, for choice probabilities (states, choices)."""
        size = len(policy)
        cells = self.destinations + size * np.arange(size)[:, None, None]
        weights = self.probabilities * policy[:, :, None]
        return np.bincount(cells.ravel(), weights.ravel(), size * size).reshape(size, size)

    def sparse_matrix(self, policy: Array) -> sparse.csr_array:
        """F_P as a sparse matrix."""
        size, weights = len(policy), self.probabilities * policy[:, :, None]
        starts = np.arange(size + 1) * weights[0].size
        matrix = sparse.csr_array(
            (weights.ravel(), self.destinations.flatten(), starts), shape=(size, size)
        )
        matrix.sum_duplicates()
        return matrix

    def solve(self, policy: Array, discount: float, flows: Array) -> tuple[Array, Array]:
        """The relative values w (states, ...) and the gain (...) of flows (states, ...)."""
        size = len(policy)
        if discount >= 1 or self.signed or self._restarts is None:
            dense = size <= MOST_DENSE_STATES or self.destinations.shape[2] > size / 10
            matrix = self.matrix(policy) if dense else self.sparse_matrix(policy)
            return MarkovChain(matrix, discount).relative_values(flows.astype(float, copy=False))
        policy = np.array(policy, dtype=float, order="C")
        columns = np.array(flows.reshape(size, -1), dtype=float, order="C")
        solved = _back_substitute(
            self.destinations, self.probabilities, *self._restarts, policy, discount, columns
        )
        gain = solved[0].reshape(flows.shape[1:]).copy()
        solved[0] = 0.0
        return solved.reshape(flows.shape), gain

    @cached_property
    def _restarts(self) -> tuple[Array, Array] | None:
        """Where the state only rises, but for a few restart distributions such as a new engine.

        Gives each (state, choice)'s restart (-1 for none) and one (state, choice) that has each.
        """
        origins = np.arange(len(self.destinations))[:, None, None]
        left = ((self.destinations < origins) & (self.probabilities != 0)).any(axis=2)
        kinds, examples = np.full(left.shape, -1), np.empty((0, 2), dtype=np.int64)
        while left.any():
            if len(examples) == MOST_RESTARTS:
                return None
            state, choice = divmod(int(left.argmax()), left.shape[1])
            same = self.destinations == self.destinations[state, choice]
            same &= self.probabilities == self.probabilities[state, choice]
            alike = same.all(axis=2)
            kinds[alike] = len(examples)
            examples = np.vstack([examples, [state, choice]])
            left &= ~alike
        return kinds, examples


def _frozen(array: Array, kind: type) -> Array:
    """A read-only copy, as workers receive arrays, so that numba compiles one version."""
    array = np.array(array, dtype=kind, order="C")
    array.flags.writeable = False
    return array


@njit(cache=True)
def _expect(destinations: Array, probabilities: Array, columns: Array) -> Array:
    states, choices, moves = destinations.shape
    expected = np.empty((states, choices, len(columns)))
    for s in range(states):
        for j in range(choices):
            for k in range(len(columns)):
                total = 0.0
                for m in range(moves):
                    total += probabilities[s, j, m] * columns[k, destinations[s, j, m]]
                expected[s, j, k] = total
    return expected


@njit(cache=True)
def _back_substitute(
    destinations: Array,
    probabilities: Array,
    kinds: Array,
    examples: Array,
    policy: Array,
    discount: float,
    flows: Array,
) -> Array:
    """Solve a banded triangular system with a border; row 0 of the result holds the gain.

    One pass from the last state writes w as linear in the flows and in a few unknowns: the
    gain, and the expected w after each restart. Their own definitions then pin those down.
    """
    states, choices, moves = destinations.shape
    unknowns = 1 + len(examples)
    width = unknowns + flows.shape[1]
    w = np.zeros((states, width))
    for s in range(states - 1, -1, -1):
        diagonal = 1.0
        w[s, 0] = -1.0
        for k in range(unknowns, width):
            w[s, k] = flows[s, k - unknowns]
        for j in range(choices):
            if kinds[s, j] >= 0:
                w[s, 1 + kinds[s, j]] += discount * policy[s, j]
                continue
            for m in range(moves):
                weight = discount * policy[s, j] * probabilities[s, j, m]
                to = destinations[s, j, m]
                if to == s:
                    diagonal -= weight
                else:
                    for k in range(width):
                        w[s, k] += weight * w[to, k]
        for k in range(width):
            w[s, k] /= diagonal

    # Each row is an equation, row . (unknowns, 1) = 0: first w[0] = 0, then the restarts.
    border = np.zeros((unknowns, width))
    for k in range(width):
        border[0, k] = w[0, k]
    for r in range(1, unknowns):
        s, j = examples[r - 1, 0], examples[r - 1, 1]
        border[r, r] = -1.0
        for m in range(moves):
            for k in range(width):
                border[r, k] += probabilities[s, j, m] * w[destinations[s, j, m], k]
    # Gauss-Jordan with the restarts first: that block is diagonally dominant, so needs no pivots.
    for r in range(unknowns - 1, -1, -1):
        pivot = border[r, r]
        for k in range(width):
            border[r, k] /= pivot
        for other in range(unknowns):
            factor = border[other, r] if other != r else 0.0
            for k in range(width):
                border[other, k] -= factor * border[r, k]

    solved = np.empty((states, width - unknowns))
    for k in range(unknowns, width):
        for s in range(states):
            total = w[s, k]
            for r in range(unknowns):
                total -= w[s, r] * border[r, k]
            solved[s, k - unknowns] = total
        solved[0, k - unknowns] = -border[0, k]
    return solved
