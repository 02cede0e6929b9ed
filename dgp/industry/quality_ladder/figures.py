"""Model figures of the quality ladder, and of its oblivious approximation."""

from dataclasses import replace

import numpy as np

from iolab.dgp.industry.quality_ladder.oblivious import oblivious
from iolab.dgp.industry.quality_ladder.panel import ManyFirms, QualityLadder
from iolab.dgp.plots import Layer, Panel


def surfaces(dgp: QualityLadder) -> list[Panel]:
    """Value and investment against one rival, with any other slots empty."""
    theirs, own = np.arange(dgp.rungs + 1 if dgp.firms > 1 else 1), np.arange(1, dgp.rungs + 1)
    rivals = np.zeros((len(theirs), dgp.firms - 1), dtype=int)
    rivals[:, :1] = theirs[:, None]
    rows, axes = dgp.industry.states.number(rivals), ("Own rung", "Rival's rung (0: no rival)")
    return [
        Panel(title, *axes, [Layer("image", own, theirs, title, table[rows, 1:])])
        for title, table in (("Value", dgp.policy.value), ("Investment", dgp.policy.investment))
    ]


def history(dgp: QualityLadder) -> list[Panel]:
    rungs = dgp.histories(1, 100, np.random.default_rng(0))[0][0]
    periods, apart = np.arange(len(rungs)), np.linspace(-0.08, 0.08, dgp.firms)
    slots = [
        Layer("step", periods, rungs[:, j] + apart[j], f"Slot {j + 1}") for j in range(dgp.firms)
    ]
    return [Panel("One industry's history", "Period", "Rung (0: empty)", slots)]


def structures(dgp: QualityLadder) -> list[Panel]:
    """The long-run distribution of the number of firms, and of the two best rungs."""
    rungs, lanes = dgp.industry.states.structures, np.arange(dgp.rungs + 1)
    number = np.bincount((rungs > 0).sum(axis=1), dgp.long_run)
    best = np.zeros((len(lanes), len(lanes)))
    np.add.at(
        best, (rungs[:, -2] if dgp.firms > 1 else 0 * rungs[:, 0], rungs[:, -1]), dgp.long_run
    )
    bars = Layer("bars", np.arange(len(number)), number)
    image = Layer("image", lanes, lanes, "Share of periods", best)
    return [
        Panel("Firms in the long run", "Active firms", "Share of periods", [bars]),
        Panel("Leader and follower", "Leader's rung", "Follower's rung", [image]),
    ]


def approximation(dgp: ManyFirms) -> list[Panel]:
    """The error bound as firms grow many, and oblivious beside Markov perfect investment."""
    firms = 2 ** np.arange(1, 11)
    bounds = [replace(dgp, firms=int(count)).error_bound for count in firms]
    weights, own = dgp.occupancy[:, 1:], np.arange(1, dgp.rungs + 1)
    investment = dgp.policy.investment[:, 1:]
    mean = (weights * investment).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    policies = [
        Layer("points", np.tile(own, len(weights)), investment.ravel(), "Played, by rivals' state"),
        Layer("path", own, mean, "Played, long-run mean"),
        Layer("path", own, oblivious(dgp.ladder).policy.investment[1:], "Oblivious"),
    ]
    bound = [Layer("path", firms, bounds)]
    return [
        Panel("The error bound", "Firms", "Share of a firm's value", bound, log_x=True, log_y=True),
        Panel(f"Investment with {dgp.firms} firms", "Own rung", "Investment", policies),
    ]
