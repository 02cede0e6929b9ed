"""A finite Markov chain with transitions F: what flows along it are worth, and where it ends up.

    present value    V = flows + discount F V
    visits           v = start + discount F'v
    steady state     pi = F'pi

A row of F may sum to less than one, where the rest is an exit that is worth nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged

_MOST_PERIODS = 100_000


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """`transition` is dense or scipy.sparse. Flows are per unit of time, of which a step takes
    `step`. Arrays have the states on their first axis, and one factorisation serves them all."""

    transition: Any
    discount: float = 1.0
    step: float = 1.0

    @classmethod
    def of_rates(cls, generator: Array, discount_rate: float = 0.0) -> "MarkovChain":
        """A process in continuous time, seen whenever a clock faster than every move rings."""
        pace = -2 * generator.diagonal().min() or 1.0
        step = 1 / (pace + discount_rate)
        return cls(np.eye(len(generator)) + generator / pace, pace * step, step)

    def __getstate__(self) -> dict[str, Any]:
        """Factors cannot go to a worker, which makes its own."""
        return {name: value for name, value in vars(self).items() if name != "_solve"}

    @cached_property
    def _solve(self) -> Callable[[Array, bool], Array]:
        """(I - discount F)^-1, or its transpose, times columns."""
        if sparse.issparse(self.transition):
            from scipy.sparse.linalg import splu

            identity = sparse.eye_array(self.transition.shape[0])
            factors = splu((identity - self.discount * self.transition).tocsc())
            return lambda right, transposed: factors.solve(right, "T" if transposed else "N")
        matrix = -self.discount * self.transition
        matrix.flat[:: len(matrix) + 1] += 1
        lu, pivots, singular = dgetrf(matrix.T, overwrite_a=True)  # LAPACK's order, with no copy
        if singular:
            raise NotConverged("a policy has no finite value")
        return lambda right, transposed: dgetrs(lu, pivots, right, trans=int(not transposed))[0]

    def _apply(self, values: Array, transposed: bool) -> Array:
        solved = self._solve(values.reshape(len(values), -1), transposed)
        return np.multiply(solved, self.step, order="C").reshape(values.shape)

    def present_value(self, flows: Array) -> Array:
        return self._apply(flows, transposed=False)

    def visits(self, start: Array) -> Array:
        """The discounted time spent in each state, from a distribution of first states."""
        return self._apply(start, transposed=True)

    def relative_values(self, flows: Array) -> tuple[Array, Array]:
        """V as w + gain / (1 - discount), where w[0] = 0 and (I - discount F) w + gain = flows.

        These stay well conditioned as the discount factor nears one, where `gain` becomes the
        long-run mean of the flows. No row of F may lose mass.
        """
        size = self.transition.shape[0]
        columns = flows.reshape(size, -1)
        if sparse.issparse(self.transition):
            from scipy.sparse.linalg import splu

            rest = (sparse.eye_array(size) - self.discount * self.transition)[:, 1:]
            solved = splu(sparse.hstack([np.ones((size, 1)), rest], format="csc")).solve(columns)
        else:
            system = np.eye(size) - self.discount * self.transition
            system[:, 0] = 1.0  # w[0] is zero, so its column is free to carry the gain
            solved = np.linalg.solve(system, columns)
        gain = solved[0].reshape(flows.shape[1:]).copy()
        solved[0] = 0.0
        return self.step * solved.reshape(flows.shape), gain

    def steady_state(self, start: Array | None = None) -> Array:
        """The long-run distribution from `start`, or else from even odds.

        The start matters only where several sets of states are never left.
        """
        size = self.transition.shape[0]
        shares = np.full(size, 1 / size) if start is None else start
        if sparse.issparse(self.transition):  # its factors would fill in
            forward = self.transition.T
            return settle(lambda now: forward @ now, shares)
        patient = MarkovChain(self.transition, 1 - 1e-11)
        for _ in range(2):  # the second pass squares the weight that is left on the early periods
            shares = patient.visits(shares).clip(0)
            shares /= shares.sum()
        return shares

    def limit(self, start: Array) -> Array:
        """`steady_state`, slower but exact in the weights of sets of states that are never left."""
        if sparse.issparse(self.transition):
            # Resting now and then changes no steady state, and ends any cycle.
            return settle(lambda now: 0.1 * now + 0.9 * (now @ self.transition), start)
        patient = MarkovChain(self.transition, 1 - 1e-4)
        return settle(
            lambda now: (later := patient.visits(now).clip(0)) / later.sum(), start, 1e-11
        )


def settle(forward: Callable[[Array], Array], shares: Array, tolerance: float = 1e-13) -> Array:
    """Carry a distribution of states forward until it stops changing."""
    for _ in range(_MOST_PERIODS):
        shares, before = forward(shares), shares
        if np.abs(shares - before).sum() < tolerance:
            return shares / shares.sum()
    raise NotConverged(f"the distribution of states had not settled in {_MOST_PERIODS:,} periods")
