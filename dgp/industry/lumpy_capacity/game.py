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
from iolab.dgp.industry.lumpy_capacity.kernels import best_replies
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
    Several rules may be stacked on a leading axis.
    """

    exit: Array
    move: Array
    target: Array  # (states, levels)

    def policy(self, states: CapacityStates) -> Array:
        leaving, moving = ndtr(self.exit) * (states.own > 0), ndtr(self.move)
        policy = ((1 - leaving) * moving)[..., None] * self.target
        policy[..., np.arange(len(states.own)), states.own] += (1 - leaving) * (1 - moving)
        policy[..., 0] += leaving
        return policy

    def slopes(self, states: CapacityStates) -> tuple[Array, Array, Array]:
        """The policy's slopes (states, levels) in `exit`, in `move` and in the log `target`."""
        unit, inside = np.eye(self.target.shape[1]), states.own > 0
        kept, moving = 1 - ndtr(self.exit) * inside, ndtr(self.move)
        away = self.target - unit[states.own]
        staying = unit[states.own] + moving[:, None] * away
        return (
            (inside * normal_density(self.exit))[:, None] * (unit[0] - staying),
            (kept * normal_density(self.move))[:, None] * away,
            (kept * moving)[:, None] * self.target,
        )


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
        profit, surplus = market.by_state(states)
        return cls(states, profit, surplus, costs, discount)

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

    def replies(self, rule: Rule) -> Array:
        """(states, next level, level of v): how the best policy moves with its own row of v."""
        states, costs, unit = self.states, self.costs, np.eye(rule.target.shape[1])
        spread = np.where(states.own > 0, costs.adjustment_sd, costs.entry_sd)
        by_exit, by_move, by_target = (each[:, :, None] for each in rule.slopes(states))
        away = rule.target - unit[states.own]
        staying = unit[states.own] + ndtr(rule.move)[:, None] * away
        return (
            by_move * (away / spread[:, None])[:, None]
            + by_target * (unit - rule.target[:, None]) / costs.target_scale
            - by_exit * staying[:, None] / costs.scrap_sd
        )

    def slopes(self, worth: Array) -> Array:
        """The Jacobian of `residual`, with both flattened."""
        states, play, (count, levels) = self.states, self.respond(worth), worth.shape
        slopes, reply = np.zeros((count, levels, count, levels)), self.replies(play.rule)
        rivals, width = self.discount * states.rivals_next(play.policy), states.configurations
        for level in range(1, levels):  # by the envelope theorem, a value's slopes are its policy
            block = slice(level * width, (level + 1) * width)
            slopes[:, level, block, 1:] = rivals[:, :, None] * play.policy[block, 1:]
        ahead = self.discount * (play.values * (states.own > 0)).reshape(levels, -1)
        by_level = ahead @ states.rivals_slopes(play.policy).swapaxes(2, 3)
        for j, rival in enumerate(states.rivals.T):
            slopes[np.arange(count), :, rival] += by_level[:, j] @ reply[rival]
        return slopes.reshape(worth.size, -1) - np.eye(worth.size)

    def solve(
        self, policy: Array | None = None, values: Array | None = None, tolerance: float = 1e-9
    ) -> CapacityPlay:
        """A symmetric Markov perfect equilibrium: that of `iterate`, or else that of `narrow`.

        Both start from `policy` and `values`, or from firms that stand still for ever.
        """
        if policy is None:
            policy = np.eye(len(self.states.capacities))[self.states.own]
        if values is None:
            values = self.profit / (1 - self.discount)
        try:
            return self.iterate(policy, values, tolerance)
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

    def iterate(self, policy: Array, values: Array, tolerance: float = 1e-9) -> CapacityPlay:
        """The equilibrium that damped best responses lead to.

        If they crawl or cycle, Newton's method starts from their average; if it fails, they go on
        with shorter steps.
        """
        rounds, states = int(50 / (1 - self.discount)), self.states
        policy, values = np.array(policy, float, order="C"), np.array(values, float)
        tables = self.profit, self.outlay, states.rivals, states.sorting.argmax(axis=1)
        constants = tuple(map(float, (tolerance, self.discount, *self.costs[2:])))
        for weight in (0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.1, 0.1):
            settled, centre = best_replies(policy, values, *tables, constants, weight, rounds)
            if settled:
                return self.respond(centre)
            options = {"fatol": 1e-10 * np.abs(centre).max(), "maxiter": 15}
            if (found := root(self.residual, centre, method="krylov", options=options)).success:
                return self.respond(found.x)
        raise NotConverged("no equilibrium of the capacity game was found")

    def welfare(self, play: CapacityPlay, start: Array) -> Array:
        """Present values to consumers, today's incumbents and all entrants, for one market.

        `start` is the distribution of a slot's state.
        """
        return start @ self.welfare_by_state(play)

    def welfare_by_state(self, play: CapacityPlay) -> Array:
        """(states, 3), whose mean over a market's slots is that market's `welfare`."""
        states, inside = self.states, self.states.own > 0
        values = states.levels.shape[1] * play.values
        chain = MarkovChain(states.transition(play.policy), self.discount)
        flowing = chain.present_value(np.column_stack([self.surplus, values * ~inside]))
        return np.column_stack([flowing[:, 0], values * inside, flowing[:, 1]])


def welfare_changes(before: Array, after: Array) -> dict[str, float]:
    """The targets, from the present values to consumers, incumbents and entrants."""
    change = after - before
    return {
        "welfare_change": float(change.sum()),
        "consumer_change": float(change[0]),
        "incumbent_change": float(change[1]),
    }
