"""Model figures of the random-mover game."""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.industry.random_mover.game import MoverGame, MoverPlay, rescaled
from iolab.dgp.industry.random_mover.panel import RandomMover
from iolab.dgp.industry.random_mover.states import INNOVATE, INNOVATE_MERGE
from iolab.dgp.plots import Layer, Panel


def expected_counts(game: MoverGame, play: MoverPlay, initial: tuple[int, ...]) -> Array:
    """(periods, levels): the mean number of firms, by following consumers' position forward."""
    states, path = game.states, []
    rival, decay, size = states.rival, states.decay, len(states.state)
    shares = 1.0 * (np.arange(size) == states.position[states.find(np.array(initial)), -1])
    for logs in play.log_probabilities[..., 0]:
        path.append(shares @ states.counts[states.state])
        flow = game.recognition * shares[rival.row] * rival.weight * np.exp(logs[rival.option])
        shares = shares + np.bincount(rival.to, flow, size) - np.bincount(rival.row, flow, size)
        shares = np.bincount(decay.to, shares[decay.row] * decay.weight, size)
    return np.array(path)


def consolidation(dgp: RandomMover) -> list[Panel]:
    """The industry's life with and without mergers, and innovation against competition."""
    game, periods = dgp.game, np.arange(1, dgp.horizon + 1)
    states, ban = game.states, game.without_mergers
    firms, levels = [], []
    for label, rules in (("Mergers allowed", game), ("Mergers banned", ban)):
        counts = expected_counts(rules, rules.solve(rescaled(dgp.theta)), dgp.initial)
        mean_level = counts @ np.arange(1, counts.shape[1] + 1) / counts.sum(axis=1)
        firms.append(Layer("line", periods, counts.sum(axis=1), label))
        levels.append(Layer("line", periods, mean_level, label))

    number, curves = np.arange(1, game.max_firms + 1), []
    innovates = np.isin(states.action, (INNOVATE, INNOVATE_MERGE))
    chances = np.bincount(states.owner, np.exp(dgp.play.log_probabilities[0, :, 0]) * innovates)
    for level, one in enumerate(np.eye(len(dgp.initial), dtype=int)[:-1], 1):
        alike = states.position[states.find(np.outer(number, one)), level]
        curves.append(Layer("path", number, chances[alike], f"All at level {level}"))
    return [
        Panel("Consolidation", "Period", "Expected number of firms", firms),
        Panel("Productivity", "Period", "Mean level", levels),
        Panel("Innovation in period 1", "Firms", "Probability that the mover innovates", curves),
    ]
