"""The fast path for games of entry and exit, whose state is last period's profile of actions.

Each period N firms choose at once whether to be active (Aguirregabiria and Mira 2007). The state x
is the market's size s, which follows a Markov chain T, and the last profile. At profile a, firm i
earns z_i(x, a)'theta and a private shock. If all play the probabilities P, then

    Q(a | x) = prod_i P_i(x)^a_i (1 - P_i(x))^(1 - a_i)      F(s', a | x) = T(s, s') Q(a | x)
    V_i      = (I - discount F)^-1 [E_Q z_i'theta + e(P_i)]
    index_i  = sum_a dQ(a | x)/dP_i [z_i(x, a)'theta + discount E V_i(s', a)]

so one small factorisation serves every firm. State number s 2^N + b has size s and incumbents b,
written in binary with the first firm leading. Probabilities of being active are (states, firms).
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.markov import space as spaces
from iolab.dgp.markov.binary_paths import BATCH, discounted_visits
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.forward import MoveArrays
from iolab.dgp.markov.play import EDGE, MarkovGame, StrategicPlay, at
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.shocks import SHOCKS, ShockName, Shocks

MOST_STATES = 4096


@cache
def activity_profiles(firms: int) -> Array:
    """(2^firms, firms): who is active in each profile."""
    return spaces.action_profiles(firms)


def state_table(sizes: int, firms: int) -> tuple[Array, Array]:
    """Each state's size number (states,) and incumbents (states, firms)."""
    return np.repeat(np.arange(sizes), 2**firms), np.tile(activity_profiles(firms), (sizes, 1))


def as_policy(probabilities: Array) -> Array:
    """From (states, firms) to (cells, actions)."""
    active = probabilities.reshape(-1, 1)
    return with_first(active, 1 - active[:, 0])


@dataclass(frozen=True, eq=False)
class BinaryGame(MarkovGame):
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

    @property
    def space(self) -> spaces.StateSpace:
        return spaces.state_space(len(self.size_transition), 2, self.shape[1], False)

    @property
    def available(self) -> Array:
        return np.broadcast_to(True, (self.shape[0] * self.shape[1], 2))

    @property
    def motion(self) -> MoveArrays:
        return self._motion

    @cached_property
    def _motion(self) -> MoveArrays:
        to = np.broadcast_to(np.arange(2)[:, None], (*self.available.shape, 1))
        return MoveArrays.of(self.space, to, np.ones(to.shape), self.size_transition)

    def play(self, policy: Array) -> "BinaryPlay":
        return BinaryPlay(self, policy[:, 1].reshape(self.shape))

    @cached_property
    def own_gain(self) -> Array:
        return self.own[1] - self.own[0]

    def continuation(self, values: Array) -> Array:
        """(sizes, profiles, firms, columns): next period's values, expected and discounted."""
        sizes = len(self.size_transition)
        expected = self.discount * self.size_transition @ values.reshape(sizes, -1)
        return expected.reshape(sizes, len(self.rivalry), self.shape[1], -1)


class BinaryPlay(StrategicPlay):
    """Its own members are by state and firm. Probabilities are kept within `EDGE` of 0 and 1."""

    game: BinaryGame

    def __init__(self, game: BinaryGame, probabilities: Array) -> None:
        self.game = game
        self.probabilities = np.minimum(np.maximum(probabilities, EDGE), 1 - EDGE)
        self.policy = as_policy(self.probabilities)
        active = activity_profiles(game.shape[1]).T
        # Each firm's probability of its part in each profile, with a minus sign if inactive.
        self.signed = self.probabilities[:, :, None] - (1.0 - active)
        self.profiles = np.abs(self.signed.prod(axis=1))  # Q: (states, profiles)
        self.slopes = self.profiles[:, None, :] / self.signed  # dQ/dP: (states, firms, profiles)

    @classmethod
    def of_index(cls, game: BinaryGame, index: Array) -> "BinaryPlay":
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

    # What every play offers, by cell.

    def _by_firm(self, by_cell: Array) -> Array:
        return by_cell.reshape(*self.game.shape, -1)

    def _by_action(self, mean: Array, gain: Array) -> Array:
        """From a mean under the firm's own policy, and what being active adds."""
        idle = mean - self.probabilities[:, :, None] * gain
        return np.stack([idle, idle + gain], axis=2).reshape(*self.policy.shape, -1)

    @property
    def payoffs(self) -> Array:
        mean = self.flow.copy()
        mean[:, :, -1] -= self.game.shocks.expected(self.probabilities)
        return self._by_action(mean, self.flow_gain)

    @cached_property
    def worth(self) -> Array:
        return self.values.reshape(len(self.policy), -1)

    @cached_property
    def terms(self) -> Array:
        return with_first(self.regressors.reshape(len(self.policy), 1, -1))

    def expect(self, values: Array) -> Array:
        sizes, profiles = len(self.game.size_transition), self.profiles.shape[1]
        ahead = self.game.size_transition @ values.reshape(sizes, -1)
        mean = self.profiles.reshape(sizes, profiles, -1) @ ahead.reshape(sizes, profiles, -1)
        gain = self.gain(ahead.reshape(sizes, profiles, self.game.shape[1], -1))
        return self._by_action(self._by_firm(mean), gain)

    def future_gain(self, values: Array) -> Array:
        return self.gain(self.game.continuation(values)).reshape(len(values), 1, -1)

    def pull_back(self, weights: Array) -> Array:
        game, (_, firms, profiles) = self.game, self.slopes.shape
        slopes = self.slopes.reshape(-1, profiles, firms, profiles).transpose(0, 2, 3, 1)
        by_size = weights.reshape(len(slopes), profiles, firms, -1).swapaxes(1, 2)
        ahead = (slopes @ by_size).swapaxes(1, 2).reshape(len(slopes), -1)
        return (game.discount * game.size_transition.T @ ahead).reshape(len(weights), -1)

    def present_value(self, flows: Array) -> Array:
        return self.chain.present_value(self._by_firm(flows)).reshape(flows.shape)

    def visits(self, start: Array) -> Array:
        return self.chain.visits(self._by_firm(start)).reshape(start.shape)

    def long_run(self, start: Array) -> Array:
        firms = self.game.shape[1]
        return self.chain.limit(start.reshape(-1, firms).sum(axis=1)).repeat(firms) / firms

    def effects(self, theta: Array, values: Array) -> Array:
        """With g_i(x, a) the payoff and continuation value at a profile, these are
        sum_a dQ/dP_j g_i and sum_a d2Q/dP_i dP_j g_i."""
        game, (states, firms) = self.game, self.game.shape
        idle, active = at(game.own, theta)[..., None]
        by_size = at(game.rivalry, theta) + game.continuation(values)[..., 0]
        payoffs = np.where(activity_profiles(firms).T, active, idle)
        payoffs += np.repeat(by_size.swapaxes(1, 2), 2**firms, axis=0)
        effects = np.empty((states, firms, 2, firms))
        effects[:, :, 0] = payoffs @ self.slopes.swapaxes(1, 2)
        effects[:, :, 1] = (payoffs * self.slopes) @ (1 / self.signed).swapaxes(1, 2)
        effects[:, np.arange(firms), :, np.arange(firms)] = 0.0
        return effects.reshape(-1, 2, firms, 1)

    def deviation_visits(
        self, player: int, starts: Array, policies: Array, periods: int, rng: Generator
    ) -> Array:
        game, deviators = self.game, np.full(len(starts), player)
        uniforms, ladder = rng.random((BATCH, periods, game.shape[1] + 1)), game.size_transition
        cases = (starts, deviators, np.ascontiguousarray(policies[:, :, 1]))
        return discounted_visits(
            self.probabilities, ladder.cumsum(axis=1), game.discount, uniforms, *cases
        )
