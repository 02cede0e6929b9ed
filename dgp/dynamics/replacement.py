"""The replacement problem when the shock is normal, or is correlated from month to month.

Replacing is worth `index` more than keeping, plus a shock. The shock's rank r, the chance of a
draw more in favour of replacing, is uniform, so the engine is replaced if r < F(index). The rank
lies in one of some narrow cells, which move as a Gaussian AR(1) does, and is uniform within its
cell. So the shock has the law F at any correlation. The manager knows this month's cell c:

    index(x, c) = u(x, 1) - u(x, 0) + discount E[W(x', c') | replace, c] - (the same, keeping)
    W(x, c)     = u(x, 0) + discount E[W(x', c') | keep, c] + E[max(0, index + shock) | c]
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.paths import draw
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.numerics.shocks import Shocks

CUTS = np.linspace(-5, 5, 41)
"""Where the cells meet, in standard deviations. A new engine's replacement is a far tail event."""


@dataclass(frozen=True)
class RankChain:
    edges: Array  # (cells + 1,), from 0 to 1
    moves: Array  # (cells, cells)

    @classmethod
    def of(cls, correlation: float) -> "RankChain":
        if not correlation:
            return cls(np.array([0.0, 1.0]), np.ones((1, 1)))
        # Two months' normals are independent given a common factor, which is integrated out.
        cuts, factor = np.r_[-np.inf, CUTS, np.inf], np.linspace(-9, 9, 721)[:, None]
        given = np.diff(ndtr((cuts - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)))
        joint = given.T @ (given * np.exp(-(factor**2) / 2))
        return cls(ndtr(cuts), joint / joint.sum(axis=1, keepdims=True))

    def ranks(self, uniforms: Array) -> tuple[Array, Array]:
        """Ranks and their cells (buses, months). With no correlation they are the uniforms."""
        below = np.column_stack([np.zeros(len(self.moves)), self.moves.cumsum(axis=1)])
        ranks, cells = np.empty(uniforms.shape), np.empty(uniforms.shape, dtype=int)
        buses = np.arange(len(uniforms))
        ladder = np.tile(self.edges, (len(buses), 1))
        for month, uniform in enumerate(uniforms.T):
            cell = cells[:, month] = draw(ladder[:, 1:], uniform)
            low, high = ladder[buses, cell], ladder[buses, cell + 1]
            ranks[:, month] = (uniform - low) / (high - low)
            ladder = below[cell]
        return self.edges[cells] + ranks * np.diff(self.edges)[cells], cells


@dataclass(frozen=True)
class ReplacementRule:
    """The engine is replaced if the shock's rank is below `cutoffs` (states, cells)."""

    chain: RankChain
    cutoffs: Array

    @property
    def hazard(self) -> Array:
        """(states, cells): the probability of replacing."""
        edges = self.chain.edges
        return np.clip((self.cutoffs - edges[:-1]) / np.diff(edges), 0, 1)

    def follow(
        self, transitions: Transitions, start: Array, uniforms: Array
    ) -> tuple[Array, Array]:
        """As `paths.follow`, in which a high uniform replaces."""
        ranks, cells = self.chain.ranks(1 - uniforms[:, :, 0])
        ladder = transitions.probabilities[0, 0].cumsum()
        steps = draw(ladder, uniforms[:, :, 1].ravel()).reshape(ranks.shape)
        states, choices = np.empty((2, *ranks.shape), dtype=int)
        state = start
        for month in range(ranks.shape[1]):
            states[:, month] = state
            choices[:, month] = ranks[:, month] < self.cutoffs[state, cells[:, month]]
            state = transitions.destinations[state, choices[:, month], steps[:, month]]
        return states, choices


def _worth(model: Model, rule: ReplacementRule, flows: Array) -> Array:
    """W of a rule. From the last state down, it is linear in the worth of a new engine."""
    destinations, chances = model.transitions.destinations, model.transitions.probabilities[0, 0]
    ahead, (states, cells) = model.discount * rule.chain.moves, flows.shape
    terms = np.zeros((states, cells, cells + 1))
    for state, hazard in reversed(list(enumerate(rule.hazard[:, :, None]))):
        kept, reached = (1 - hazard) * ahead, destinations[state, 0]
        right = np.column_stack([hazard * ahead, flows[state]])
        right += kept @ np.tensordot(chances, terms[reached], axes=1)  # its own are still zero
        staying = chances[reached == state].sum()
        terms[state] = np.linalg.solve(np.eye(cells) - staying * kept, right)
    new = np.tensordot(chances, terms[destinations[0, 1]], axes=1)
    return terms @ np.append(np.linalg.solve(np.eye(cells) - new[:, :-1], new[:, -1]), 1.0)


def best_rule(model: Model, utility: Array, shocks: Shocks, correlation: float) -> ReplacementRule:
    """By policy iteration, for a `bus_model`. `utility` is in the units of `shocks`."""
    chain = RankChain.of(correlation)
    low, high = chain.edges[:-1], chain.edges[1:]
    require_memory(16.0 * len(utility) * len(high) ** 2, f"{len(utility):,} states")
    keep, gain = utility[:, :1], utility[:, 1:] - utility[:, :1]
    index = np.tile(gain, len(high))
    for _ in range(200):
        rule = ReplacementRule(chain, shocks.probability(index))
        luck = shocks.expected(np.clip(rule.cutoffs, low, high)) - shocks.expected(low)
        worth = _worth(model, rule, keep + rule.hazard * gain + luck / (high - low))
        future = model.discount * model.transitions.expect(worth @ chain.moves.T)
        before, index = index, gain + future[:, 1] - future[:, 0]
        if np.abs(index - before).max() < 1e-9 * (1 + np.abs(worth).max()):
            return ReplacementRule(chain, shocks.probability(index))
    raise NotConverged("the replacement rule did not settle in 200 improvements")
