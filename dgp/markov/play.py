"""What every solver and estimator asks of a dynamic model, with one player or several.

A policy P (cells, actions) gives everyone's choice probabilities (see `space` for cells). When all
follow it, a player expects the payoffs u_a and moves by F_a after its action a, so

    V   = (I - discount sum_a P_a F_a)^-1 sum_a P_a (u_a + E[shock | a])
    v_a = u_a + discount F_a V

and its best response Psi(theta, P) is the choice probability at v. An equilibrium, or a single
agent's optimum, is a fixed point of Psi. Given P, all of these are linear in theta: the last of
their `terms` is the part that theta does not multiply.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.markov.choices import ChoiceLaw, differences
from iolab.dgp.markov.forward import MoveArrays, deviators_visits
from iolab.dgp.markov.space import StateSpace
from iolab.dgp.numerics.shocks import ShockName

EDGE = 1e-12
"""How near to 0 or 1 a probability may come where it must be divided by or inverted."""


def at(terms: Array, theta: Array) -> Array:
    """The value at theta of something linear in it."""
    flat = terms.reshape(-1, terms.shape[-1])
    return (flat[:, :-1] @ theta + flat[:, -1]).reshape(terms.shape[:-1])


class MarkovGame(ABC):
    """Payoffs that are linear in the parameters `names`, and how the state moves."""

    names: tuple[str, ...]
    discount: float
    shock_name: ShockName

    @property
    @abstractmethod
    def space(self) -> StateSpace: ...

    @property
    @abstractmethod
    def available(self) -> Array:
        """(cells, actions)."""

    @property
    @abstractmethod
    def motion(self) -> MoveArrays: ...

    @abstractmethod
    def play(self, policy: Array) -> "Play": ...

    @property
    def players(self) -> int:
        return self.space.players

    @property
    def law(self) -> ChoiceLaw:
        return ChoiceLaw(self.shock_name)

    @cached_property
    def barred(self) -> Array:
        """Added to choice values, it rules out the actions that a cell lacks."""
        return np.where(self.available, 0.0, -np.inf)

    @property
    def even_odds(self) -> Array:
        return self.available / self.available.sum(axis=1, keepdims=True)

    def choose(self, values: Array) -> Array:
        """The policy at these choice values."""
        return self.law.probabilities(values + self.barred)

    def values_behind(self, policy: Array) -> Array:
        """Finite choice values at which `policy` is chosen, up to a constant in each cell."""
        return self.law.values(np.maximum(policy, EDGE * self.available))


class Play(ABC):
    """A game in which all follow a policy, and what that is worth to each.

    Values and flows are (cells, columns). Values may lack a constant, on which no choice depends.
    """

    game: MarkovGame
    policy: Array

    @property
    @abstractmethod
    def payoffs(self) -> Array:
        """u: (cells, actions, terms), and zero for an action that a cell lacks."""

    @abstractmethod
    def expect(self, values: Array) -> Array:
        """F_a values: (cells, actions, columns)."""

    @abstractmethod
    def present_value(self, flows: Array) -> Array: ...

    @abstractmethod
    def long_run(self, start: Array) -> Array:
        """Where a distribution over the cells ends up."""

    @cached_property
    def worth(self) -> Array:
        """V: (cells, terms)."""
        flow = (self.policy[:, None, :] @ self.payoffs)[:, 0]
        flow[:, -1] += self.game.law.expected(self.policy)
        return self.present_value(flow)

    @cached_property
    def terms(self) -> Array:
        """v: (cells, actions, terms), up to a constant in each cell."""
        return self.payoffs + self.game.discount * self.expect(self.worth)

    def worth_at(self, theta: Array) -> Array:
        return at(self.worth, theta)

    def best_response(self, theta: Array) -> Array:
        """Psi(theta, P)."""
        return self.game.choose(at(self.terms, theta))

    def accumulate(self, flows: Array) -> Array:
        """Each action's flow (cells, actions, columns) today, and those that follow it."""
        values = self.present_value((self.policy[:, None, :] @ flows)[:, 0])
        return flows + self.game.discount * self.expect(values)

    def future_gain(self, values: Array) -> Array:
        """What each later action adds to the first's discounted expectation of values."""
        return self.game.discount * differences(self.expect(values))

    def deviation_visits(
        self, player: int, starts: Array, policies: Array, periods: int, rng: np.random.Generator
    ) -> Array:
        """(cases, the player's cells): simulated discounted visits from each of `starts`.

        In each case the player follows a policy of its own, (the player's cells, actions).
        """
        game = self.game
        uses = (game.space.kinds, player, starts, policies.cumsum(axis=2), game.discount, periods)
        return deviators_visits(game.motion, self.policy.cumsum(axis=1), *uses, rng)


class StrategicPlay(Play):
    """With rivals, whose probabilities move a player's values (see `linearisation`)."""

    @abstractmethod
    def effects(self, theta: Array, values: Array) -> Array:
        """(cells, actions, players, actions - 1), with tomorrow's `values` (cells,) held fixed.

        The last two axes move one player's probability from its first action to a later one. The
        second has the effect on today's value, and then on the index. One's own moves have none.
        """

    @abstractmethod
    def visits(self, start: Array) -> Array:
        """The transpose of `present_value`."""

    @abstractmethod
    def pull_back(self, weights: Array) -> Array:
        """The transpose of `future_gain`."""
