"""Buses with a hidden state that changes over time (Arcidiacono and Miller 2011).

A bus's `route` is hard (0) or easy (1). The manager sees it and the researcher does not, and it
changes by a Markov chain of its own. Each month

    keep      pays route_effect route - maintenance_cost mileage,   and mileage rises
    replace   pays -replacement_cost,                               and mileage starts afresh

All buses start new, and are as likely to be on either route.
"""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from iolab.dgp.base import Array, named
from iolab.dgp.dynamics.bus import check_increments
from iolab.dgp.markov.agent import MOST_PATIENT
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.simulator import ModelPanel
from iolab.dgp.markov.variables import State, Traits
from iolab.dgp.options import option


def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
    kept = 1 - me.action
    return {
        "replacement_cost": -me.action,
        "maintenance_cost": -kept * me.mileage,
        "route_effect": kept * me.route,
    }


@dataclass(frozen=True, kw_only=True)
class RoutedBuses(ModelPanel):
    """Buses that move between a hard route and an easy one, which the researcher cannot see."""

    n: int = option(200, "buses", (10, inf))
    periods: int | None = option(60, "months that each bus is seen", (3, inf))
    equilibrium: int = field(default=1, init=False)
    policy_parameter: None = field(default=None, init=False)
    policy_change: None = field(default=None, init=False)
    states: int = option(26, "mileage bins; mileage stops rising at the last", (3, 10_000))
    increments: tuple[float, ...] = option(
        (0.2, 0.4, 0.3, 0.1), "probabilities of travelling 0, 1, ... bins in a month", (0, 1)
    )
    discount: float = option(0.9, "monthly discount factor", (0, MOST_PATIENT))
    replacement_cost: float = option(1.0, "cost of a new engine", (-inf, inf))
    maintenance_cost: float = option(
        0.15, "monthly cost of keeping an engine, per bin", (-inf, inf)
    )
    route_effect: float = option(2.5, "what the easy route saves if the engine is kept", (0, inf))
    switching: float = option(0.05, "monthly probability that a bus changes route", (0, 1))

    def __post_init__(self) -> None:
        check_increments(self.increments)
        super().__post_init__()

    @cached_property
    def declaration(self) -> DynamicModel:
        def moves(me: Traits, market: Traits) -> list[tuple[Array, float]]:
            origin, steps = me.mileage * (1 - me.action), enumerate(self.increments)
            return [(np.minimum(origin + step, self.states - 1), chance) for step, chance in steps]

        routes = np.where(np.eye(2), 1 - self.switching, self.switching)
        own = {
            "mileage": State(range(self.states), moves, first=0),
            "route": State([0, 1], routes, hidden=True),
        }
        return DynamicModel(actions=[0, 1], payoff=payoff, discount=self.discount, own=own)

    @property
    def theta(self) -> Array:
        return np.array([self.replacement_cost, self.maintenance_cost, self.route_effect])

    @property
    def truth(self) -> dict[str, float]:
        return named(self.declaration.names, self.theta)
