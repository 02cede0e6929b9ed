"""An incumbent's value under a rule, as terms that multiply (theta, 1).

    V(start) = sum over states of discounted visits(start, state) x expected payoff(state)

Forward simulation counts the visits until the firm exits. Every start and every rule uses the
same draws. Without draws the visits solve a linear system, which is the simulation's limit.
"""

import numpy as np
from numba import njit
from scipy.special import entr, ndtr

from iolab.dgp.base import Array
from iolab.dgp.industry.lumpy_capacity.game import Rule, trades
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.normal import normal_density


@njit(cache=True)
def simulate_visits(
    odds: Array, targets: Array, views: Array, starts: Array, draws: Array, discount: float
) -> Array:
    """(starts, states): slot 0's mean discounted visits, from each slot's level in `starts`.

    `odds` (2, states, 2) holds the chances of exit and of a move, and `targets` (2, states,
    levels) the target's cumulative distribution: first for slot 0, then for its rivals. `views`
    gives each slot's state from all levels read as one number. One draw decides a firm's year:
    low for exit and high for a move, so that paths from different starts stay in step.
    """
    paths, horizon, firms = draws.shape
    count = targets.shape[2]
    visits, levels = np.zeros((len(starts), odds.shape[1])), np.empty(firms, np.int64)
    for start in range(len(starts)):
        for path in range(paths):
            code, weight = 0, 1 / paths
            for firm in range(firms):
                levels[firm] = starts[start, firm]
                code = code * count + levels[firm]
            for year in range(horizon):
                visits[start, views[code, 0]] += weight
                following = 0
                for firm in range(firms):
                    who, state, draw = min(firm, 1), views[code, firm], draws[path, year, firm]
                    if draw < odds[who, state, 0]:
                        levels[firm] = 0
                    elif 1 - draw < odds[who, state, 1]:
                        rank, level = (1 - draw) / odds[who, state, 1], 1
                        while level < count - 1 and rank > targets[who, state, level]:
                            level += 1
                        levels[firm] = level
                    following = following * count + levels[firm]
                if levels[0] == 0:
                    break
                code, weight = following, weight * discount
    return visits


class RuleValuation:
    """Rivals follow `rule`. `draws` are uniform, (paths, horizon, firms), or None.

    Rows are the incumbents' states, and the last axis the eight terms.
    """

    def __init__(
        self,
        states: CapacityStates,
        rule: Rule,
        profit: Array,
        discount: float,
        draws: Array | None,
    ) -> None:
        self.states, self.rule, self.profit = states, rule, profit
        self.discount, self.draws = discount, draws
        self.bought, self.sold, _ = trades(states)
        self.inside = slice(states.configurations, None)
        self.visits = self.visiting(rule)
        self.values = self.visits @ self.payoff(rule)
        ahead = self.values.reshape(-1, states.configurations, 8)
        rivals = discount * states.rivals_next(rule.policy(states))
        self.worth = np.swapaxes(rivals @ ahead, 0, 1)  # v(k'): (all states, levels - 1, 8)
        self.conforming = self.once(rule)

    def visiting(self, own: Rule) -> Array:
        states, inside = self.states, self.inside
        if self.draws is None:
            rivals = self.discount * states.rivals_next(self.rule.policy(states))[inside, None]
            moves = (own.policy(states)[inside, 1:, None] * rivals).reshape(len(rivals), -1)
            return MarkovChain(moves).present_value(np.eye(len(moves)))
        rules, firms = (own, self.rule), states.levels.shape[1]
        leaving = np.array([ndtr(rule.exit) * (states.own > 0) for rule in rules])
        odds = np.dstack([leaving, (1 - leaving) * ndtr([rule.move for rule in rules])])
        targets = np.array([rule.target.cumsum(axis=1) for rule in rules])
        ordered = np.indices((len(states.capacities),) * firms).reshape(firms, -1).T
        views, starts = np.ascontiguousarray(states.index(ordered)), states.levels[inside]
        return simulate_visits(odds, targets, views, starts, self.draws, self.discount)[:, inside]

    def reaching(self, target: Array) -> Array:
        """(all states, 3): the terms of buying, of selling and of the chosen target's shock."""
        terms = [-target * self.bought, target * self.sold, entr(target)]
        return np.column_stack([term.sum(axis=1) for term in terms])

    def payoff(self, own: Rule) -> Array:
        """This year's, averaged over the shocks."""
        moving, leaving = ndtr(own.move), ndtr(own.exit)
        staying = [moving[:, None] * self.reaching(own.target), -moving, normal_density(own.move)]
        terms = [
            (1 - leaving)[:, None] * np.column_stack(staying),
            leaving,
            normal_density(own.exit),
        ]
        return np.column_stack([*terms, self.profit])[self.inside]

    def once(self, own: Rule) -> Array:
        """The value of following `own` this year and the estimated rule afterwards."""
        later = own.policy(self.states)[self.inside, None, 1:] @ self.worth[self.inside]
        return self.payoff(own) + later[:, 0]

    def loss(self, own: Rule, lasting: bool) -> Array:
        """From following `own` for ever, or else from one year of it, summed along the paths."""
        if lasting:
            return self.values - self.visiting(own) @ self.payoff(own)
        return self.visits @ (self.conforming - self.once(own))

    def entry_value(self, theta: Array) -> Array:
        """By entrants' state, before the entry cost."""
        target, count = self.rule.target, self.states.configurations
        worth = (target[:, 1:] * (self.worth @ np.r_[theta, 1])).sum(axis=1)
        return (worth + self.reaching(target) @ theta[:3])[:count]
