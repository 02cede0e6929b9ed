"""An incumbent's value under a rule, as terms that multiply (theta, 1).

    V(start) = sum over states of discounted visits(start, state) x expected payoff(state)

Forward simulation counts the visits until the firm exits. Every start and every rule uses the
same draws. Without draws the visits solve a linear system, which is the simulation's limit.
Draws in several batches correct one another (`core/paths.py`).

The mean of the shocks that a rule collects is concave in its chances, so estimated chances
understate it. Given the rule's `variances`, the second-order shortfall is added back: half the
variance, times the density for a probit and times the chance for the target. For the target's
entropy that is the Miller-Madow correction.
"""

import numpy as np
from numba import njit
from scipy.special import entr, ndtr

from iolab.dgp.base import Array
from iolab.dgp.industry.lumpy_capacity.game import Rule, trades
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.normal import normal_density
from iolab.estimators.core.paths import simulated_values

_MOST_VARIANCE = 1.0  # of an index; where the data say less, a second-order expansion fails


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
        batches: int = 1,
        variances: Rule | None = None,
    ) -> None:
        self.states, self.rule, self.profit = states, rule, profit
        self.discount, self.draws, self.batches = discount, draws, batches
        noise = vars(variances).values() if variances else [0.0] * 3
        self.shortfall = Rule(*(np.minimum(each, _MOST_VARIANCE) / 2 for each in noise))
        self.bought, self.sold, _ = trades(states)
        self.inside = slice(states.configurations, None)
        self.rivals = discount * states.rivals_next(rule.policy(states))
        self.values, self.visits = self.valued(rule)
        ahead = self.values.reshape(-1, states.configurations, 8)
        self.worth = np.swapaxes(self.rivals @ ahead, 0, 1)  # v(k'): (all states, levels - 1, 8)
        self.conforming = self.once(rule)

    def valued(self, own: Rule) -> tuple[Array, Array]:
        """The values of following `own` for ever, and the visits that it pays."""
        states, inside, payoff = self.states, self.inside, self.payoff(own)
        moves = own.policy(states)[inside, 1:, None] * self.rivals[inside, None]
        moves = moves.reshape(len(moves), -1)
        if self.draws is None:
            visits = MarkovChain(moves).present_value(np.eye(len(moves)))
            return visits @ payoff, visits
        rules, views, starts = (own, self.rule), states.views, states.levels[inside]
        leaving = np.array([ndtr(rule.exit) * (states.own > 0) for rule in rules])
        odds = np.dstack([leaving, (1 - leaving) * ndtr([rule.move for rule in rules])])
        targets = np.array([rule.target.cumsum(axis=1) for rule in rules])
        batches = (
            simulate_visits(odds, targets, views, starts, draws, self.discount)[:, inside]
            for draws in np.array_split(self.draws, self.batches)
        )
        return simulated_values(payoff, moves, batches)

    def visiting(self, own: Rule) -> Array:
        return self.valued(own)[1]

    def reaching(self, target: Array) -> Array:
        """(all states, 3): the terms of buying, of selling and of the chosen target's shock."""
        terms = [
            -target * self.bought,
            target * self.sold,
            entr(target) + target * self.shortfall.target,
        ]
        return np.stack([term @ np.ones(target.shape[-1]) for term in terms], axis=-1)

    def payoff(self, own: Rule) -> Array:
        """This year's, averaged over the shocks. The rule may be a stack."""
        moving, leaving = ndtr(own.move), ndtr(own.exit)
        terms = np.empty((*moving.shape, 8))
        terms[..., :3] = moving[..., None] * self.reaching(own.target)
        terms[..., 3] = -moving
        terms[..., 4] = normal_density(own.move) * (1 + self.shortfall.move)
        terms[..., :5] *= (1 - leaving)[..., None]
        terms[..., 5], terms[..., 7] = leaving, self.profit
        terms[..., 6] = normal_density(own.exit) * (1 + self.shortfall.exit)
        return terms[..., self.inside, :]

    def once(self, own: Rule) -> Array:
        """The value of following `own` this year and the estimated rule afterwards."""
        later = own.policy(self.states)[..., self.inside, None, 1:] @ self.worth[self.inside]
        return self.payoff(own) + later[..., 0, :]

    def loss(self, own: Rule, lasting: bool) -> Array:
        """From following `own` for ever, or else from one year of it, summed along the paths."""
        if lasting:
            return self.values - self.valued(own)[0]
        return self.visits @ (self.conforming - self.once(own))

    @property
    def entry_terms(self) -> Array:
        """By entrants' state: the value of entering, before the entry cost."""
        target, count = self.rule.target, self.states.configurations
        terms = (target[:count, None, 1:] @ self.worth[:count])[:, 0]
        terms[:, :3] += self.reaching(target)[:count]
        return terms

    def entry_value(self, theta: Array) -> Array:
        return self.entry_terms @ np.r_[theta, 1]
