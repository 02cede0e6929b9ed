"""The chapter's model figures."""

from dataclasses import replace

import numpy as np

from iolab.dgp.dynamics.bus import Buses
from iolab.dgp.plots import Layer, Panel


def value_and_hazard(dgp: Buses) -> list[Panel]:
    """A patient manager replaces sooner, since wear today is also wear tomorrow."""
    mileage, values, hazards = np.arange(dgp.states), [], []
    for discount in sorted({0.0, 0.9, 0.9999, dgp.discount}):
        solution, label = replace(dgp, discount=discount).solution, rf"$\beta = {discount:g}$"
        values.append(Layer("line", mileage, solution.values, label))
        hazards.append(Layer("line", mileage, solution.probabilities[:, 1], label))
    under = ", if shocks were independent logit" if dgp.rule else ""
    return [
        Panel(f"Value function{under}", "Mileage state, $x$", "$V(x) - V(0)$", values),
        Panel(
            f"Replacement hazard{under}", "Mileage state, $x$", "Probability", hazards, log_y=True
        ),
    ]
