"""Ryan's (2012) game of entry, exit and lumpy investment, on a grid of capacities.

An incumbent earns its profit, sees a normal scrap value and may exit. If it stays, it sees a
normal fixed cost of adjustment and may pay it. It then sees a logit shock to the cost of each
other capacity k', and picks its target. Each empty slot has a short-lived potential entrant, who
sees a normal entry cost and then picks a target likewise. With v(k') the discounted value of
starting next year at k', and C the cost of buying or selling the difference,

    A = target_scale log sum_{k' != k} exp((v(k') - C(k, k')) / target_scale)
    U = E max(v(k), A - adjustment cost)
    V = profit + E max(U, scrap value)             an incumbent
    V = E max(0, A - entry cost)                   a potential entrant

Given the fixed cost this is an (S, s) rule: keep k within a band, otherwise jump to the target.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import root
from scipy.special import ndtr

from iolab.dgp.base import Array, named
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.lumpy_capacity.homotopy import trace
from iolab.dgp.industry.lumpy_capacity.market import ProductMarket
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.logit import logit
from iolab.dgp.numerics.normal import normal_density

SPREADS = ("target_scale", "adjustment_sd", "scrap_sd", "entry_sd")
MOST_TRACED = 4000
"""States times levels: the homotopy factors a dense matrix of that many rows at each step."""


class CapacityCosts(NamedTuple):
    """An incumbent's payoff is linear in the first seven."""

    investment_cost: float
    resale_price: float
    target_scale: float
    adjustment_cost: float
    adjustment_sd: float
    scrap_value: float
    scrap_sd: float
    entry_cost: float
    entry_sd: float


@dataclass(frozen=True)
class Rule:
    """A strategy: two probit indices for each state, and the target's distribution.

    To `move` is to adjust or, for an entrant, to enter. An entrant's `exit` is never used.
    """

    exit: Array
    move: Array
    target: Array  # (states, levels)

    def policy(self, states: CapacityStates) -> Array:
        leaving, moving = ndtr(self.exit) * (states.own > 0), ndtr(self.move)
        policy = ((1 - leaving) * moving)[:, None] * self.target
        policy[np.arange(len(policy)), states.own] += (1 - leaving) * (1 - moving)
        policy[:, 0] += leaving
        return policy


def trades(states: CapacityStates) -> tuple[Array, Array, Array]:
    """(states, levels): capacity bought and sold on the way to each target, and which exist."""
    change = states.capacities - states.plants[:, :1]
    return change.clip(0), (-change).clip(0), (change != 0) & (states.capacities > 0)


@dataclass(frozen=True)
class CapacityPlay:
    """A rule, the policy that it implies, and its values."""

    rule: Rule
    policy: Array
    values: Array  # of incumbents and of potential entrants


@dataclass(frozen=True)
class CapacityGame:
    """`profit` is the firm's and `surplus` the consumers', by state."""

    states: CapacityStates
    profit: Array
    surplus: Array
    costs: CapacityCosts
    discount: float

    @classmethod
    def of(
        cls, states: CapacityStates, market: ProductMarket, costs: CapacityCosts, discount: float
    ) -> "CapacityGame":
        profits, surplus = market.expected(states.plants)
        return cls(states, profits[:, 0], surplus, costs, discount)

    @cached_property
    def outlay(self) -> Array:
        """(states, levels): C(k, k'), infinite where k' is no target."""
        bought, sold, possible = trades(self.states)
        cost = self.costs.investment_cost * bought - self.costs.resale_price * sold
        return np.where(possible, cost, np.inf)

    def worth(self, policy: Array, values: Array) -> Array:
        """(states, levels): v(k') when the rivals follow `policy`."""
        ahead = (values * (self.states.own > 0)).reshape(-1, self.states.configurations)
        return self.discount * self.states.rivals_next(policy) @ ahead.T

    def respond(self, worth: Array) -> CapacityPlay:
        """The best rule given v, and its value."""
        states, costs, inside = self.states, self.costs, self.states.own > 0
        fixed = np.where(inside, costs.adjustment_cost, costs.entry_cost)
        spread = np.where(inside, costs.adjustment_sd, costs.entry_sd)
        target, best = logit((worth - self.outlay) / costs.target_scale, axis=1)
        idle = worth[np.arange(len(worth)), states.own]
        move = (costs.target_scale * best - fixed - idle) / spread
        staying = idle + spread * (move * ndtr(move) + normal_density(move))
        leave = (costs.scrap_value - staying) / costs.scrap_sd
        option = costs.scrap_sd * (leave * ndtr(leave) + normal_density(leave))
        rule = Rule(leave, move, target)
        return CapacityPlay(rule, rule.policy(states), self.profit + staying + inside * option)

    def residual(self, worth: Array) -> Array:
        """The v that the best rule given v brings about, less v: zero in equilibrium."""
        play = self.respond(worth)
        return self.worth(play.policy, play.values) - worth

    def slopes(self, worth: Array) -> Array:
        """The Jacobian of `residual`, with both flattened."""
        states, costs, play = self.states, self.costs, self.respond(worth)
        (count, levels), rule, inside = worth.shape, play.rule, states.own > 0
        unit, every = np.eye(levels), np.arange(count)
        spread = np.where(inside, costs.adjustment_sd, costs.entry_sd)
        moving, away = ndtr(rule.move)[:, None], rule.target - unit[states.own]
        staying = unit[states.own] + moving * away

        def outer(weights: Array, rows: Array, columns: Array) -> Array:
            return weights[:, None, None] * rows[:, :, None] * columns[:, None]

        # (states, next level, level of v): a state's policy depends on its own row of v alone.
        kept = 1 - ndtr(rule.exit) * inside
        reply = outer(kept * normal_density(rule.move) / spread, away, away)
        aiming = kept * moving[:, 0] / costs.target_scale
        reply += aiming[:, None, None] * rule.target[:, :, None] * (unit - rule.target[:, None])
        leaving = inside * normal_density(rule.exit) / costs.scrap_sd
        reply += outer(leaving, staying - unit[0], staying)

        slopes = np.zeros((count, levels, count, levels))
        rivals, width = self.discount * states.rivals_next(play.policy), states.configurations
        for level in range(1, levels):  # by the envelope theorem, a value's slopes are its policy
            block = slice(level * width, (level + 1) * width)
            slopes[:, level, block, 1:] = rivals[:, :, None] * play.policy[block, 1:]
        ahead = self.discount * states.sorting @ (play.values * inside).reshape(levels, -1).T
        for j, rival in enumerate(states.rivals.T):
            others = np.ones((count, 1))
            for other in np.delete(states.rivals, j, axis=1).T:
                others = (others[:, :, None] * play.policy[other][:, None]).reshape(count, -1)
            by_level = others @ ahead.reshape(others.shape[1], -1)  # the rivals' order is free
            by_level = by_level.reshape(count, levels, levels).transpose(0, 2, 1)
            slopes[every, :, rival] += by_level @ reply[rival]
        return slopes.reshape(worth.size, -1) - np.eye(worth.size)

    def solve(self, policy: Array | None = None, values: Array | None = None) -> CapacityPlay:
        """A symmetric Markov perfect equilibrium: that of `iterate`, or else that of `narrow`.

        Both start from `policy` and `values`, or from firms that stand still for ever.
        """
        if policy is None:
            policy = np.eye(len(self.states.capacities))[self.states.own]
        if values is None:
            values = self.profit / (1 - self.discount)
        try:
            return self.iterate(policy, values)
        except NotConverged:
            if self.outlay.size > MOST_TRACED:
                raise
        return self.narrow(self.worth(policy, values))

    def narrow(self, prior: Array) -> CapacityPlay:
        """The equilibrium at the end of a homotopy, for shocks so narrow that play is nearly mixed.

        Firms put a weight w on the `prior` v, and their shocks are wider in proportion to w. At
        w = 1 there is one solution, so its path cannot come back, and goes on to w = 0.
        """
        unit = np.abs(prior).max()
        spreads = np.array([getattr(self.costs, name) for name in SPREADS])
        extra = np.maximum(unit / 20 - spreads, 0)
        pace = 1 + np.log1p(extra / spreads).max()  # so that the narrowest shrinks at an even rate

        def at(point: Array) -> tuple[CapacityGame, Array, float]:
            weight = np.expm1(pace * (1 - point[-1])) / np.expm1(pace)
            costs = self.costs._replace(**named(SPREADS, spreads + weight * extra))
            return replace(self, costs=costs), unit * point[:-1].reshape(prior.shape), weight

        def residual(point: Array) -> Array:
            game, worth, weight = at(point)
            return ((1 - weight) * game.residual(worth) + weight * (prior - worth)).ravel() / unit

        def jacobian(point: Array) -> Array:
            game, worth, weight = at(point)
            step = 1e-5 * np.eye(1, len(point), worth.size)[0]
            along = (residual(point + step) - residual(point - step)) / 2e-5
            return np.c_[(1 - weight) * game.slopes(worth) - weight * np.eye(worth.size), along]

        with np.errstate(all="ignore"):  # a wild trial step is shortened
            found = trace(residual, jacobian, prior.ravel() / unit)
        return self.respond(unit * found.reshape(prior.shape))

    def iterate(self, policy: Array, values: Array) -> CapacityPlay:
        """The equilibrium that damped best responses lead to.

        If they crawl or cycle, Newton's method starts from their average; if it fails, they go on
        with shorter steps.
        """
        rounds = int(50 / (1 - self.discount))
        for weight in (0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.1, 0.1):
            centre = self.worth(policy, values)
            for iteration in range(rounds):
                worth = self.worth(policy, values)
                play = self.respond(worth)
                change = np.abs(play.values - values).max() / np.abs(play.values).max()
                if max(change, np.abs(play.policy - policy).max()) < 1e-9:
                    return play
                policy, values = policy + weight * (play.policy - policy), play.values
                centre += (worth - centre) / max(iteration - rounds // 2, 1)
            options = {"fatol": 1e-10 * np.abs(centre).max(), "maxiter": 15}
            if (found := root(self.residual, centre, method="krylov", options=options)).success:
                return self.respond(found.x)
        raise NotConverged("no equilibrium of the capacity game was found")

    def welfare(self, play: CapacityPlay, start: Array) -> Array:
        """Present values to consumers, today's incumbents and all entrants, for one market.

        `start` is the distribution of a slot's state.
        """
        states, firms = self.states, self.states.levels.shape[1]
        visits = MarkovChain(states.transition(play.policy), self.discount).visits(start)
        inside = states.own > 0
        return np.array(
            [
                visits @ self.surplus,
                firms * start @ (play.values * inside),
                firms * visits @ (play.values * ~inside),
            ]
        )


def welfare_changes(before: Array, after: Array) -> dict[str, float]:
    """The targets, from the present values to consumers, incumbents and entrants."""
    change = after - before
    return {
        "welfare_change": float(change.sum()),
        "consumer_change": float(change[0]),
        "incumbent_change": float(change[1]),
    }
