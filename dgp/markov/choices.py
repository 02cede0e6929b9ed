"""How private shocks turn choice values v (cells, actions) into choice probabilities P.

Shocks are type I extreme value with mean zero, or with two actions have a standard normal
difference. An action with value -inf is unavailable. Under either law

    d log P = scale (dv - sum_a P_a dv_a)

where the scale is one for the logit, and f / (P_0 P_1) for a density f.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr, log_expit, log_ndtr, ndtri

from iolab.dgp.base import Array
from iolab.dgp.numerics.logit import logit
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.numerics.shocks import SHOCKS, ShockName

TINY = 1e-300


def centre(policy: Array, slopes: Array) -> Array:
    """Slopes (cells, actions, any), less their mean under the policy."""
    return slopes - policy[:, None, :] @ slopes


def differences(values: Array) -> Array:
    """Each later action's value less the first's: the index, (cells, actions - 1, ...)."""
    return values[:, 1:] - values[:, :1]


def with_first(index: Array, first: Array | float = 0.0) -> Array:
    """An index as values of all actions."""
    values = np.empty((len(index), index.shape[1] + 1, *index.shape[2:]))
    values[:, 0], values[:, 1:] = first, index
    return values


def _both_ways(values: Array) -> Array:
    return values - values[:, ::-1]


@dataclass(frozen=True)
class ChoiceLaw:
    name: ShockName

    def probabilities(self, values: Array) -> Array:
        if values.shape[1] == 2:
            return SHOCKS[self.name].probability(_both_ways(values))
        return logit(values)[0]

    def log_probabilities(self, values: Array) -> Array:
        """Exact where a probability underflows."""
        if values.shape[1] == 2:
            return (log_expit if self.name == "logit" else log_ndtr)(_both_ways(values))
        return values - logit(values)[1][:, None]

    def surplus(self, values: Array) -> Array:
        """E max_a (v_a + shock_a)."""
        if self.name == "logit":
            return logit(values)[1]
        policy = self.probabilities(values)
        return (policy * np.where(policy > 0, values, 0.0)).sum(axis=1) + self.expected(policy)

    def shocks(self, policy: Array) -> Array:
        """E[shock_a | a is chosen]; zero where it never is."""
        chosen = policy > 0
        if self.name == "logit":
            return -np.log(np.where(chosen, policy, 1.0))
        return np.where(chosen, self._density(policy) / (2 * np.maximum(policy, TINY)), 0.0)

    def expected(self, policy: Array) -> Array:
        """e(P): the mean shock to the action chosen."""
        if policy.shape[1] == 2:
            return SHOCKS[self.name].expected(self._rarer(policy)[:, 0])
        return entr(policy) @ np.ones(policy.shape[1])

    def values(self, policy: Array) -> Array:
        """v less the surplus (Hotz and Miller 1993): log P for the logit. Zero where P is."""
        if self.name == "logit":
            return -self.shocks(policy)
        index = ndtri(self._rarer(policy)) * np.where(policy[:, :1] > policy[:, 1:], 1, -1)
        values = centre(policy, with_first(index)[:, :, None])[:, :, 0] - self._density(policy)
        return np.where(policy > 0, values, 0.0)

    def scale(self, policy: Array) -> Array | float:
        """Broadcasts to (cells, actions, any)."""
        if self.name == "logit":
            return 1.0
        rarer = self._rarer(policy)
        return (self._density(policy) / (rarer * (1 - rarer)))[:, :, None]

    def scores(self, policy: Array, slopes: Array) -> Array:
        """Slopes of choice values (cells, actions, any) as slopes of log P."""
        centred = centre(policy, slopes)
        return centred if self.name == "logit" else self.scale(policy) * centred

    def moves(self, policy: Array, slopes: Array) -> Array:
        """The same as slopes of P. The map is symmetric."""
        return policy[:, :, None] * self.scores(policy, slopes)

    @staticmethod
    def _rarer(policy: Array) -> Array:
        return np.maximum(np.minimum(policy[:, :1], policy[:, 1:]), TINY)

    def _density(self, policy: Array) -> Array:
        return normal_density(ndtri(self._rarer(policy)))
