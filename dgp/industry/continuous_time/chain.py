"""A Markov jump process whose rates depend on parameters, stored as each state's few moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import gammaln

from iolab.dgp.base import Array
from iolab.dgp.numerics.chains import MarkovChain

DENSE = 100
"""Up to this many states, dense algebra is faster than sparse."""


def assemble(
    rows: Array, columns: Array, entries: Array, height: int, width: int, dense: bool
) -> Any:
    """The matrix that sums `entries` at (rows, columns), which broadcast together."""
    rows, columns, entries = (x.ravel() for x in np.broadcast_arrays(rows, columns, entries))
    if dense:
        return np.bincount(rows * width + columns, entries, height * width).reshape(height, width)
    return scipy.sparse.csr_array((entries, (rows, columns)), shape=(height, width))


@dataclass(frozen=True, eq=False)
class JumpProcess:
    to: Array  # (states, moves): where each move leads
    rates: Array  # (states, moves)
    slopes: Array  # (states, moves, parameters): the rates' derivatives

    def _with_diagonal(self) -> tuple[Array, Array, Array]:
        here = np.arange(len(self.to))[:, None]
        rates = np.concatenate([self.rates, -self.rates.sum(axis=1, keepdims=True)], axis=1)
        return here, np.concatenate([self.to, here], axis=1), rates

    def generator(self) -> Array:
        """The intensity matrix Q."""
        return assemble(*self._with_diagonal(), len(self.to), len(self.to), dense=True)

    def transitions(self, start: Array, end: Array, gap: Array) -> Array:
        """Entries (start, end) of exp(gap Q), each followed by its derivatives.

        By uniformisation, exp(gap Q) = sum_m Poisson(m; gap eta) (I + Q / eta)^m for any eta above
        the fastest rate of leaving a state. No term is negative, so a rare transition keeps its
        relative precision, and gaps of all lengths share the powers.
        """
        states, moves, width = self.slopes.shape
        here, to, rates = self._with_diagonal()
        eta, dense = -rates[:, -1].min(), states <= DENSE
        rates /= eta
        rates[:, -1] += 1
        slopes = np.concatenate([self.slopes, -self.slopes.sum(axis=1, keepdims=True)], axis=1)
        step = assemble(to, here, rates, states, states, dense)
        rows = to[..., None] * width + np.arange(width)
        bend = assemble(rows, here[..., None], slopes / eta, states * width, states, dense)

        gaps, which = np.unique(gap, return_inverse=True)
        mean, most = eta * gaps[:, None], eta * gaps[-1]
        # Beyond the Poisson's tail, since a rare transition may need every firm to move.
        jumps = np.arange(int(most + 7 * np.sqrt(most)) + 6 + moves)
        poisson = np.exp(jumps * np.log(mean) - mean - gammaln(jumps + 1))
        origins, origin = np.unique(start, return_inverse=True)
        power = np.zeros((states, 1 + width, len(origins)))
        power[origins, 0, np.arange(len(origins))] = 1.0
        cells = (end[:, None] * (1 + width) + np.arange(1 + width)) * len(origins) + origin[:, None]
        total = np.zeros(power.shape if len(gaps) == 1 else cells.shape)
        for weights in poisson.T:
            total += weights * power if len(gaps) == 1 else weights[which, None] * power.take(cells)
            change = (bend @ power[:, 0]).reshape(states, width, -1)
            power = (step @ power.reshape(states, -1)).reshape(power.shape)
            power[:, 1:] += change
        return total.take(cells) if len(gaps) == 1 else total

    def steady_state(self) -> Array:
        return MarkovChain.of_rates(self.generator()).steady_state()

    def long_run(self, stock: Array | float, flow: Array | float) -> Array:
        """The mean of `stock` (by state) plus `flow` (by move) per unit of time, and its slopes."""
        chain, reward = MarkovChain.of_rates(self.generator()), stock + (self.rates * flow).sum(1)
        shares, (advantage, _) = chain.steady_state(), chain.relative_values(reward)
        gain = flow + advantage[self.to] - advantage[:, None]
        return np.r_[shares @ reward, np.einsum("k,km,kmp->p", shares, gain, self.slopes)]
