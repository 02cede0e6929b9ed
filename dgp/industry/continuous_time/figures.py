"""Model figures of the continuous-time game."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from iolab.dgp.industry.continuous_time.panel import ContinuousTime
from iolab.dgp.plots import Layer, Panel


def time_aggregation(dgp: ContinuousTime) -> list[Panel]:
    """What snapshots miss, and what moving one at a time saves."""
    game, chain = dgp.game, dgp.equilibrium.chain
    coarse, history = min(2 / dgp.move_rate, dgp.span), []
    for kind, interval, label in (("step", 0.0, "Events"), ("points", coarse, "Snapshots")):
        data = replace(dgp, n=1, interval=interval).simulate(np.random.default_rng(0)).data
        active = data[list(game.firms)].sum(axis=1).to_numpy()
        history.append(Layer(kind, data["time"].to_numpy(), active, label))  # type: ignore[arg-type]

    intervals = np.linspace(0, 4, 17) / dgp.move_rate
    step, reached = expm(intervals[1] * chain.generator()), np.diag(dgp.steady_state)
    entered = game.active.sum(axis=1) - game.active @ game.active.T
    rate, seen = dgp.truth["entry_rate"], [1.0]
    for interval in intervals[1:]:
        reached = reached @ step
        seen.append((reached * entered).sum() / (interval * rate))

    firms = np.arange(2, 15)
    terms = [
        Layer("path", firms, len(dgp.sizes) * 2**firms, "Simultaneous moves"),
        Layer("path", firms, firms + 2, "One move at a time"),
    ]
    missed = [Layer("line", intervals, seen)]
    return [
        Panel("One market", "Time", "Active firms", history),
        Panel("Entries that snapshots show", "Sampling interval", "Share of all entries", missed),
        Panel("The size of an expectation", "Firms", "Successors of a state", terms, log_y=True),
    ]
