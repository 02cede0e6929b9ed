"""One firm's problem given its rivals' play, as a single-agent model, and the deviation check."""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.binary import BinaryPlay, activity_profiles
from iolab.dgp.markov.transitions import Transitions


def firm_problem(play: BinaryPlay, firm: int) -> Model:
    """Choice 0 is to be inactive. The model's own solvers assume logit shocks."""
    game, matrices, payoffs = play.game, [], []
    states, firms = game.shape
    size_moves = np.repeat(game.size_transition, 2**firms, axis=0)
    for action in (0, 1):
        chances = np.abs(play.slopes[:, firm]) * (activity_profiles(firms)[:, firm] == action)
        matrices.append((size_moves[:, :, None] * chances[:, None, :]).reshape(states, states))
        payoffs.append(game.own[action, :, firm] + chances @ game.rivalry[:, firm])
    terms = np.stack(payoffs, axis=1)
    return Model(
        game.names, terms[..., :-1], Transitions.of(matrices), game.discount, terms[..., -1]
    )


def deviation_gain(play: BinaryPlay, theta: Array) -> float:
    """The most that any firm could gain in any state by its best policy: zero in equilibrium."""
    firms = range(play.game.shape[1])
    return max(float(_gain(play, firm, theta).max()) for firm in firms)


def _gain(play: BinaryPlay, firm: int, theta: Array) -> Array:
    """By policy iteration, which suits either kind of shock."""
    model, shocks = firm_problem(play, firm), play.game.shocks
    utility = model.utility(theta)

    def worth(active: Array) -> Array:
        flows = utility + shocks.expected(active)[:, None]
        relative, gain = model.valuation(np.column_stack([1 - active, active]), flows)
        return relative + gain / (1 - model.discount)

    values = conforming = worth(play.probabilities[:, firm])
    for _ in range(100):
        inactive, active = model.choice_values(utility, values).T
        before, values = values, worth(shocks.probability(active - inactive))
        if np.abs(values - before).max() < 1e-10 * (1 + np.abs(values).max()):
            return values - conforming
    raise NotConverged("a firm's best policy was not found in 100 improvements")
