"""Buses of two permanent, unobserved types, after Arcidiacono and Miller (2011).

The types differ in their replacement cost. All start new, so the first state says nothing of
the type, but later the buses that reach a high mileage are those that are dear to overhaul.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.dynamics.bus import (
    LAYOUT,
    bus_model,
    bus_table,
    check_increments,
    increment_truth,
    last_increment,
)
from iolab.dgp.markov.agent import MOST_PATIENT, Model, Solution
from iolab.dgp.markov.paths import follow
from iolab.dgp.options import option


@dataclass(frozen=True)
class TypedBuses:
    """Buses of two unobserved types, which differ in their replacement cost."""

    n: int = option(200, "buses", (2, inf))
    periods: int = option(120, "months that each bus is seen, from new", (2, inf))
    states: int = option(60, "mileage bins; mileage stops rising at the last", (2, inf))
    discount: float = option(0.9, "monthly discount factor", (0, MOST_PATIENT))
    replacement_cost_low: float = option(
        3.5, "cost of a new engine for the cheap type", (-inf, inf)
    )
    replacement_cost_high: float = option(
        6.0, "cost of a new engine for the dear type", (-inf, inf)
    )
    share_high: float = option(0.5, "probability that a bus is of the dear type", (0, 1))
    maintenance_cost: float = option(
        30.0, "monthly cost of keeping an engine, per 1,000 bins", (-inf, inf)
    )
    increments: tuple[float, ...] = option(
        (0.35, 0.6, 0.05), "probabilities of travelling 0, 1, ... bins in a month", (0, 1)
    )

    layout: ClassVar[Layout] = LAYOUT

    def __post_init__(self) -> None:
        check_options(self)
        check_increments(self.increments)
        require(
            self.replacement_cost_low <= self.replacement_cost_high,
            "replacement_cost_low must not exceed replacement_cost_high",
        )

    @cached_property
    def model(self) -> Model:
        return bus_model(self.states, np.array(self.increments), self.discount)

    @cached_property
    def solutions(self) -> list[Solution]:
        costs = (self.replacement_cost_low, self.replacement_cost_high)
        return [self.model.solve(np.array([cost, self.maintenance_cost])) for cost in costs]

    @property
    def rows(self) -> int:
        return self.n * self.periods

    @property
    def truth(self) -> dict[str, float]:
        low, high = self.replacement_cost_low, self.replacement_cost_high
        return {
            "replacement_cost": low + self.share_high * (high - low),
            "maintenance_cost": self.maintenance_cost,
            "replacement_cost_low": low,
            "replacement_cost_high": high,
            "share_high": self.share_high,
            **increment_truth(self.increments),
        }

    @property
    def no_truth(self) -> dict[str, str]:
        return last_increment(self.increments)

    @property
    def known(self) -> dict[str, Any]:
        return {"discount": self.discount, "states": self.states, "varies": "replacement_cost"}

    def simulate(self, rng: Generator) -> Sample:
        uniforms = rng.random((self.n, 1 + self.periods, 2))
        high = uniforms[:, 0, 0] < self.share_high
        states, choices = np.empty((2, self.n, self.periods), dtype=int)
        for buses, solution in zip((~high, high), self.solutions, strict=True):
            new = np.zeros(buses.sum(), dtype=int)
            states[buses], choices[buses] = follow(
                self.model.transitions, solution.probabilities, new, uniforms[buses, 1:]
            )
        data = bus_table(states, choices, np.full(self.n, self.periods))
        return Sample(data, known=self.known, layout=self.layout)
