"""How the capacity game's estimates move with the data, to first order.

Each step asks how k of its results move with v, the value of each next capacity, and passes that
*pull* back to what v rests on (the adjoint method), so the first stage's many coefficients cost no
more than a few. A firm's own policy is optimal, and so does not move its value:

    dv = discount (dR V + R dV),      dV = d profit + policy . dv,      R the rivals' next levels

The end is a table of slopes (states, levels + 2, k) for each regime: in the count of each move,
then in the state's profit and in its consumer surplus. The results' axis is always the last.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import ndtr

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.lumpy_capacity.game import CapacityCosts, CapacityGame, CapacityPlay, Rule
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.dgp.numerics.chains import MarkovChain
from iolab.estimators.industry.lumpy_capacity.shared.policies import FittedRule

PROFIT = -2  # its column in a table of slopes


class CapacityAdjoint:
    """All firms follow `policy`, and `values` are the incumbents'."""

    def __init__(
        self, states: CapacityStates, policy: Array, values: Array, discount: float
    ) -> None:
        count, self.width = len(policy), states.configurations
        self.policy, self.ahead = policy, values.reshape(-1, self.width)
        self.rivals = discount * states.rivals_next(policy)
        self.chain = MarkovChain(states.transition(policy)[self.width :, self.width :], discount)
        self.tilts = discount * states.rivals_slopes(policy).reshape(count, -1, self.width)
        self.tilted = self.tilts @ self.ahead.T
        seats = states.rivals.ravel()
        self.seating = sparse.csr_array((np.ones(len(seats)), (seats, np.arange(len(seats)))))

    def through_rivals(self, pulls: Array) -> Array:
        """From a pull (states, rivals x levels, k) on each rival's next level, that on `policy`."""
        gathered = self.seating @ pulls.reshape(self.seating.shape[1], -1)
        return gathered.reshape(*self.policy.shape, -1)

    def back(self, on_worth: Array, on_values: Array | float = 0.0) -> tuple[Array, Array]:
        """From pulls on v and on incumbents' values, those on the policy and on each payoff."""
        count, _, k = on_worth.shape
        on_worth, on_payoff = on_worth[:, 1:].copy(), np.zeros((count, k))
        later = (self.rivals.T @ on_worth.reshape(count, -1)).reshape(self.width, -1, k)
        on_payoff[self.width :] = self.chain.visits(later.swapaxes(0, 1).reshape(-1, k) + on_values)
        on_worth += self.policy[:, 1:, None] * on_payoff[:, None]
        return self.through_rivals(self.tilted @ on_worth), on_payoff


def inequality_pulls(
    states: CapacityStates, rule: Rule, others: Rule, weights: Array, spreads: Array
) -> tuple[Array, list[Array]]:
    """The pulls on v and on the rule's three indices, of sums of one-year losses from `others`.

    `weights` are (others, states, k), and `spreads` those of the exit, band and target shocks.
    At the optimum a change of policy earns what it costs in shocks, and that cost moves with each
    index by its spread.
    """

    def summed(changes: Array) -> Array:
        return changes.reshape(*weights.shape[:2], -1).transpose(1, 2, 0) @ weights.swapaxes(0, 1)

    staying, moving = ndtr(-rule.exit)[:, None], ndtr(rule.move)[:, None]
    on_rule = [
        spreads[0] * summed(ndtr(others.exit) - ndtr(rule.exit))[:, 0],
        spreads[1] * staying * summed(ndtr(others.move) - ndtr(rule.move))[:, 0],
        spreads[2] * (staying * moving)[:, None] * summed(others.target - rule.target),
    ]
    return -summed(others.policy(states) - rule.policy(states)), on_rule


def data_slopes(
    states: CapacityStates,
    rule: FittedRule,
    adjoint: CapacityAdjoint,
    on_worth: Array,
    on_rule: list[Array],
) -> Array:
    """The table of slopes, from pulls on v and on the rule's own indices."""
    on_policy, on_payoff = adjoint.back(on_worth)
    by_exit, by_move, by_target = (each[:, :, None] * on_policy for each in rule.slopes(states))
    on_counts = rule.influence(
        on_rule[0] + by_exit.sum(axis=1), on_rule[1] + by_move.sum(axis=1), on_rule[2] + by_target
    )
    return np.concatenate([on_counts, on_payoff[:, None], 0 * on_payoff[:, None]], axis=1)


def welfare_slopes(game: CapacityGame, play: CapacityPlay, start: Array) -> tuple[Array, Array]:
    """The slopes of `game.welfare`, as the equilibrium moves: (9, 3) in the costs, and (states,
    3, 3) in each state's share of `start`, its profit and its surplus."""
    states, policy, discount = game.states, play.policy, game.discount
    width, firms, outside = states.configurations, states.levels.shape[1], states.own == 0
    adjoint = CapacityAdjoint(states, policy, play.values[width:], discount)
    chain = MarkovChain(states.transition(policy), discount)
    visits, levels = chain.visits(start), game.welfare_by_state(play)

    # Consumers and entrants collect their flows wherever the market goes.
    ahead = (levels * [1, 0, 1]).reshape(-1, width, 3)
    own = (adjoint.rivals @ ahead).swapaxes(0, 1)
    theirs = adjoint.tilts @ (policy @ ahead.reshape(len(ahead), -1)).reshape(-1, width, 3)
    direct = visits[:, None, None] * own + adjoint.through_rivals(visits[:, None, None] * theirs)
    on_entrants = np.outer(firms * visits * outside, [0, 0, 1])
    on_incumbents = np.outer(firms * start[width:], [0, 1, 0])
    first, on_payoff = adjoint.back(policy[:, :, None] * on_entrants[:, None], on_incumbents)

    # A pull on the policy is one on the v that it replies to, and so on the rivals' policy.
    replies = game.replies(play.rule).swapaxes(1, 2)

    def unreflected(pull: Array) -> Array:
        return pull - adjoint.back(replies @ pull.reshape(direct.shape))[0].ravel()

    operator = LinearOperator((direct.size,) * 2, unreflected, dtype=float)
    found, failed = gmres(operator, (direct + first).ravel(), rtol=1e-3, restart=100, maxiter=5)
    if failed:
        raise NotConverged("the equilibrium at the estimates is not locally unique")
    on_policy = found.reshape(direct.shape)
    on_payoff += adjoint.back(replies @ on_policy)[1] + on_entrants

    worth, step = game.worth(policy, play.values), 1e-6 * game.costs.target_scale
    base, by_costs = game.respond(worth), []
    for moved in game.costs + step * np.eye(len(game.costs)):
        other = replace(game, costs=CapacityCosts(*moved)).respond(worth)
        change = np.tensordot(other.policy - base.policy, on_policy)
        by_costs.append((change + (other.values - base.values) @ on_payoff) / step)
    by_state = levels, on_payoff * ~outside[:, None], np.outer(visits, [1, 0, 0])
    return np.array(by_costs), np.stack(by_state, axis=1)
