"""Equilibrium when rivals see part of a firm's shock, or misjudge how often it is active.

A firm's shock is a private part plus a public one, xi_i = +/- sd sqrt(public_share), with even
odds and independent over firms and periods (after Grieco 2014). The private part shrinks so that
the sum keeps its variance. Each firm believes that a rival is active with (1 - belief_bias) times
its true probability, today and in every later period (Aguirregabiria and Magesan 2020). With
those beliefs B_i, and the symbols of `model`,

    V_i            = (I - discount E_xi F(B_i))^-1 E_xi[flow_i(B_i) + P_i xi_i]
    index_i(x, xi) = xi_i + sum_a dQ(a | x; B_i)/dP_i [z_i(x, a)'theta + discount E V_i(s', a)]

Each firm's policy is the best one given its beliefs.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.binary import BinaryGame, BinaryPlay, activity_profiles
from iolab.dgp.markov.play import at
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.shocks import ShockName

SHOCK_SD: dict[ShockName, float] = {"logit": np.pi / np.sqrt(3), "normal": 1.0}
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Conduct:
    """What firms do: `policies` is (signals, states, firms), for equally likely public signals."""

    game: BinaryGame
    policies: Array

    @property
    def probabilities(self) -> Array:
        """(states, firms): those that a researcher could measure."""
        return self.policies.mean(axis=0)

    @cached_property
    def steady_state(self) -> Array:
        moves = sum(BinaryPlay(self.game, policy).transition for policy in self.policies)
        return MarkovChain(moves / len(self.policies)).steady_state()


@dataclass(frozen=True, eq=False)
class Information:
    """What the firms of a game see and believe."""

    game: BinaryGame
    theta: Array
    public_share: float = 0.0
    belief_bias: float = 0.0

    @property
    def signals(self) -> Array:
        """(signals, firms): xi."""
        signs = 2.0 * activity_profiles(self.game.shape[1]) - 1
        size = SHOCK_SD[self.game.shock_name] * np.sqrt(self.public_share)
        return size * signs[: None if self.public_share else 1]

    def reply(self, index: Array) -> Array:
        """The best response to `index` (signals, states, firms), in units of the private shock."""
        policies, firms = self.game.shocks.probability(index), self.game.shape[1]
        if not self.belief_bias:
            return self._reply(policies)
        believed = 1 - self.belief_bias * (1 - np.eye(firms))
        return np.dstack([self._reply(policies * believed[i])[:, :, i] for i in range(firms)])

    def _reply(self, beliefs: Array) -> Array:
        game, scale = self.game, np.sqrt(1 - self.public_share)
        theta, signals = self.theta / scale, self.signals[:, None] / scale
        plays = [BinaryPlay(game, each) for each in beliefs]
        flow = np.mean([at(play.flow, theta) for play in plays] + beliefs * signals, axis=0)
        moves = sum(play.transition for play in plays) / len(plays)
        values = MarkovChain(moves, game.discount).present_value(flow)
        outcomes = at(game.rivalry, theta)[:, :, None] + game.continuation(values)
        gains = np.array([play.gain(outcomes)[:, :, 0] for play in plays])
        return signals + at(game.own_gain, theta) + gains

    def conduct(self, start: BinaryPlay) -> Conduct:
        """The equilibrium that damped best responses reach from that of the textbook game."""
        game, policies = self.game, np.tile(start.probabilities, (len(self.signals), 1, 1))
        if not (self.public_share or self.belief_bias):
            return Conduct(game, policies)
        from scipy.optimize import NoConvergence, newton_krylov

        states, firms = game.shape
        require_memory(8.0 * policies.size * (states + 3 * 2**firms), f"{firms} firms' signals")
        index = game.shocks.index(policies)
        for damping in (0.5, 0.2, 0.05):
            for _ in range(100):
                index = index + damping * (residual := self.reply(index) - index)
                if np.abs(residual).max() < 0.01:
                    break
            with suppress(NoConvergence, ValueError), np.errstate(all="ignore"):
                root = newton_krylov(
                    lambda x: self.reply(x) - x, index, f_tol=TOLERANCE, maxiter=25
                )
                return Conduct(game, game.shocks.probability(root))
        raise NotConverged("no equilibrium was found at this public_share and belief_bias")
