"""A dynamic game of entry and exit with private shocks (Aguirregabiria and Mira 2007).

Each period N firms choose at once whether to be active. The state x is the market's size s,
which follows a Markov chain T, and last period's profile of actions. At profile a, firm i earns
z_i(x, a)'theta and a private shock. If all play the probabilities P, then

    Q(a | x) = prod_i P_i(x)^a_i (1 - P_i(x))^(1 - a_i)      F(s', a | x) = T(s, s') Q(a | x)
    V_i      = (I - discount F)^-1 [E_Q z_i'theta + e(P_i)]
    index_i  = sum_a dQ(a | x)/dP_i [z_i(x, a)'theta + discount E V_i(s', a)]

and the best response Psi(theta, P) is the shock's distribution function at that index. A Markov
perfect equilibrium is a fixed point of Psi. Given P the index is linear in theta.

State number s 2^N + b has size s and incumbents b, written in binary with the first firm
leading. Probabilities are (states, firms). The last of the `terms` of anything linear in theta
is the part that theta does not multiply.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.shocks import SHOCKS, ShockName, Shocks

EDGE = 1e-12
"""Probabilities stay this far from 0 and 1, so that one can be divided out of a product."""


@cache
def action_profiles(firms: int) -> Array:
    """(2^firms, firms): who is active in each profile."""
    return (np.arange(2**firms)[:, None] >> np.arange(firms)[::-1]) & 1


def state_table(sizes: int, firms: int) -> tuple[Array, Array]:
    """Each state's size number (states,) and incumbents (states, firms)."""
    return np.repeat(np.arange(sizes), 2**firms), np.tile(action_profiles(firms), (sizes, 1))


def at(terms: Array, theta: Array) -> Array:
    """The value at theta of something linear in it."""
    return terms[..., :-1] @ theta + terms[..., -1]


@dataclass(frozen=True, eq=False)
class Game:
    """The payoff z_i(x, a) is `own[a_i, x, i] + rivalry[a, i]`."""

    names: tuple[str, ...]
    own: Array  # (2, states, firms, terms)
    rivalry: Array  # (profiles, firms, terms)
    size_transition: Array
    discount: float
    shock_name: ShockName = "logit"

    @property
    def shocks(self) -> Shocks:
        return SHOCKS[self.shock_name]

    @property
    def shape(self) -> tuple[int, int]:
        """States and firms."""
        return self.own.shape[1], self.own.shape[2]

    @cached_property
    def own_gain(self) -> Array:
        return self.own[1] - self.own[0]

    def continuation(self, values: Array) -> Array:
        """(sizes, profiles, firms, columns): next period's values, expected and discounted."""
        sizes = len(self.size_transition)
        expected = self.discount * self.size_transition @ values.reshape(sizes, -1)
        return expected.reshape(sizes, len(self.rivalry), self.shape[1], -1)


class Play:
    """A game in which every firm follows given probabilities, and what that is worth to each."""

    def __init__(self, game: Game, probabilities: Array) -> None:
        self.game = game
        self.probabilities = np.minimum(np.maximum(probabilities, EDGE), 1 - EDGE)
        active = action_profiles(game.shape[1]).T
        # Each firm's probability of its part in each profile, with a minus sign if inactive.
        self.signed = self.probabilities[:, :, None] - (1.0 - active)
        self.profiles = np.abs(self.signed.prod(axis=1))  # Q: (states, profiles)
        self.slopes = self.profiles[:, None, :] / self.signed  # dQ/dP: (states, firms, profiles)

    @classmethod
    def of_index(cls, game: Game, index: Array) -> "Play":
        return cls(game, game.shocks.probability(index))

    @cached_property
    def transition(self) -> Array:
        """F: (states, states)."""
        states, profiles = self.profiles.shape
        size = np.repeat(self.game.size_transition, profiles, axis=0)
        return (size[:, :, None] * self.profiles[:, None, :]).reshape(states, states)

    @cached_property
    def chain(self) -> MarkovChain:
        return MarkovChain(self.transition, self.game.discount)

    @cached_property
    def flow(self) -> Array:
        """(states, firms, terms): the expected payoff, shock included."""
        idle = self.game.own[0]
        rivalry = self.profiles @ self.game.rivalry.reshape(len(self.game.rivalry), -1)
        flow = (
            idle + self.probabilities[:, :, None] * self.game.own_gain + rivalry.reshape(idle.shape)
        )
        flow[:, :, -1] += self.game.shocks.expected(self.probabilities)
        return flow

    @cached_property
    def values(self) -> Array:
        """V: (states, firms, terms)."""
        return self.chain.present_value(self.flow)

    def gain(self, outcomes: Array) -> Array:
        """What being active adds to a firm's expectation of `outcomes`.

        From (sizes or 1, profiles, firms, columns) to (states, firms, columns).
        """
        states, firms, profiles = self.slopes.shape
        slopes = self.slopes.reshape(-1, profiles, firms, profiles).swapaxes(1, 2)
        return (slopes @ outcomes.swapaxes(1, 2)).swapaxes(1, 2).reshape(states, firms, -1)

    @cached_property
    def flow_gain(self) -> Array:
        """(states, firms, terms): what being active adds to this period's expected payoff."""
        return self.game.own_gain + self.gain(self.game.rivalry[None])

    @cached_property
    def regressors(self) -> Array:
        """(states, firms, terms): the best response's index."""
        outcomes = self.game.rivalry + self.game.continuation(self.values)
        return self.game.own_gain + self.gain(outcomes)

    def best_response(self, theta: Array) -> Array:
        """Psi(theta, P)."""
        return self.game.shocks.probability(at(self.regressors, theta))

    @cached_property
    def steady_state(self) -> Array:
        """The long-run distribution of states.

        It is the limit from a uniform start, which exists even if some sizes are never left.
        """
        return self.chain.steady_state()

    @property
    def activity(self) -> Array:
        """(firms,): the long-run share of periods in which each firm is active."""
        return self.steady_state @ self.probabilities
