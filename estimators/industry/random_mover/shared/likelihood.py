"""The likelihood of the random-mover game, in which nobody sees who had the move and let it pass.

    Pr(action a by one of m firms at a level) = rho m P_a
    Pr(nothing happens) = 1 - rho sum_firms (1 - P_idle)

The search runs over the weights (1, costs) / scale, in which payoffs are linear.
"""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.industry.random_mover.game import PARAMETERS, rescaled
from iolab.dgp.industry.random_mover.states import IDLE
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Contributions, maximize_likelihood
from iolab.estimators.industry.random_mover.shared.history import MoverHistory


def contributions(history: MoverHistory, myopic: bool) -> Contributions:
    game, states = history.game, history.game.states
    quiet = states.action[history.option] == IDLE
    state = states.state[states.owner[history.option[quiet]]]
    idle = history.period[quiet, None], states.option[state, :, IDLE, 0]
    turns = game.recognition * np.c_[np.ones(len(state)), states.counts[state]]  # 0 if no firm
    unused = np.maximum(1 - turns.sum(axis=1), 0)
    recognised = np.log(game.recognition * states.movers[history.option])

    def evaluate(weights: Array) -> tuple[Array, Array]:
        logs = game.solve(weights, myopic).log_probabilities
        rows, passed = logs[history.period, history.option], logs[idle]
        rows[:, 0] += recognised
        shares = turns * np.exp(passed[..., 0])
        total = unused + shares.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # the search rejects such a point
            rows[quiet] = np.einsum("cl,clk->ck", shares / total[:, None], passed)
            rows[quiet, 0] = np.log(total)
        return rows[:, 0], rows[:, 1:]

    return evaluate


def _unsound(weights: Array, errors: Array) -> str:
    """Why these weights give no costs in money, if they do not."""
    if errors[2:].max() > 1e3:  # sunk costs are in units of the shocks
        name = PARAMETERS[2 + errors[2:].argmax()]
        return f"the search ran away: the likelihood is flat in '{name}'"
    if weights[0] < -1.96 * errors[0]:
        return "firms appear to avoid profit, so shock_scale has no positive estimate"
    # Every cost is a ratio to this weight, so its confidence set is then unbounded (Fieller 1954).
    if weights[0] < 1.96 * errors[0]:
        return "profit has no detectable effect on firms' moves, so costs have no scale in money"
    return ""


def estimate(history: MoverHistory, myopic: bool) -> Estimate:
    """Costs in money and the effect of a merger ban, with errors from the scores' outer product.

    Each period's score has mean zero given the past, so one long industry needs no clusters.
    """
    game, start = history.game, np.zeros(len(PARAMETERS))
    found = maximize_likelihood(contributions(history, myopic), start, history.count)
    if found.failure and not myopic:
        start = maximize_likelihood(contributions(history, True), start, history.count).estimates
        found = maximize_likelihood(contributions(history, myopic), start, history.count)
    weights = found.estimates
    covariance = found.covariance("bhhh", PARAMETERS)
    if failure := found.failure or _unsound(weights, np.sqrt(covariance.diagonal())):
        return Estimate.of((), np.zeros(0), failure=failure)

    money = rescaled(weights)
    slopes = np.c_[-money, np.eye(len(money))[:, 1:]] / weights[0]
    rows = dict(zip(PARAMETERS, np.c_[money, slopes], strict=True))
    play, banned = game.solve(weights, myopic), game.without_mergers.solve(weights, myopic)
    rows["ban_effect"] = game.ban_effect(play, banned, *history.beginnings)
    if not myopic and game.states.counts[history.beginnings[1]].any():
        rows["firm_value"] = game.firm_value(play, weights, *history.beginnings)
    table = np.array(list(rows.values()))
    return Estimate.of(
        list(rows),
        table[:, 0],
        table[:, 1:] @ covariance @ table[:, 1:].T,
        statistics={"log_likelihood": found.log_likelihood},
    )
