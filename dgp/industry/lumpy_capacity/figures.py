"""Model figures of the cement industry."""

import numpy as np
from scipy.special import ndtr

from iolab.dgp.industry.lumpy_capacity.panel import Cement
from iolab.dgp.plots import Layer, Panel


def industry(dgp: Cement) -> list[Panel]:
    """The (S, s) rule, market structure, and the regulation's effects year by year."""
    states, (before, after) = dgp.states, dgp.equilibria
    grid, firms = states.capacities[1:], np.arange(dgp.firms + 1)
    hazards = []
    for level in (1, (len(grid) + 1) // 2, len(grid)):
        facing = (states.own > 0) & (states.levels[:, 1:] == level).all(axis=1)
        label = f"Rivals at {grid[level - 1]:g}"
        hazards.append(Layer("path", grid, ndtr(before.rule.move[facing]), label))

    count = (states.levels > 0).sum(axis=1)
    structures = [
        Layer("path", firms, np.bincount(count, states.steady_state(play.policy)), label)
        for play, label in ((before, "Before"), (after, "Regulated"))
    ]
    years, moves = np.arange(41), states.transition(after.policy)
    path = [dgp.start]
    for _ in years[1:]:
        path.append(path[-1] @ moves)
    old, new = (np.column_stack([game.surplus, dgp.firms * game.profit]) for game in dgp.games)
    changes = np.array(path) @ new - dgp.start @ old
    effects = [
        Layer("reference", [0, years[-1]], [0, 0]),
        Layer("line", years, changes[:, 0], "Consumer surplus"),
        Layer("line", years, changes[:, 1], "Operating profit"),
    ]
    return [
        Panel("Lumpy investment", "Own capacity", "Probability of adjusting", hazards),
        Panel("Market structure in the long run", "Active firms", "Share of markets", structures),
        Panel("A static analysis sees year 0", "Years under regulation", "Change a year", effects),
    ]
