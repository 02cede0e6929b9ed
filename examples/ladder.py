import numpy as np

import iolab

down, up = 0.1 * np.eye(5, k=-1), 0.6 * np.eye(5, k=1)
moves = [step + np.diag(1 - step.sum(axis=1)) for step in (down, down + up)]


def payoff(me, rivals, market):  # called with arrays; rivals' last axis runs over the rivals
    return {
        "level_return": np.log(me.level),
        "investment_cost": -me.action,
        "competition": -np.log(me.level) * np.log(rivals.level).sum(-1),
    }


model = iolab.DynamicModel(
    players=3,
    actions=[0, 1],
    payoff=payoff,
    discount=0.95,
    own={"level": iolab.State([1, 2, 3, 4, 5], moves=moves)},  # moves[action][from][to]
)
