"""Rust's (1987) bus engines, by default on the design of Su and Judd (2012).

The state x is mileage since the last replacement, in bins. Each month

    keep      pays -0.001 maintenance_cost x,   and x' = min(x + increment, states - 1)
    replace   pays -replacement_cost,           and x' = increment
"""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require, require_memory
from iolab.dgp.dynamics.model import MOST_PATIENT, Model, Solution
from iolab.dgp.dynamics.paths import follow
from iolab.dgp.dynamics.transitions import Transitions
from iolab.dgp.options import option

COST_SCALE = 0.001

LAYOUT = Layout(
    roles={
        "bus": Role("the bus", "label"),
        "period": Role("the month, counted in steps of 1", "integer"),
        "state": Role("mileage since replacement, in bins 0, 1, ...", "integer", support="state"),
        "replace": Role("1 if the engine is replaced this month", "binary"),
        "increment": Role("bins travelled in a month", "integer", optional=True, blanks=True),
    },
    key=("bus", "period"),
    unit="bus",
    period="period",
)


def bus_model(states: int, increments: Array, discount: float) -> Model:
    """Choice 0 keeps and 1 replaces; `increments[m]` is the probability of travelling m bins."""
    require_memory(200.0 * states * len(increments), f"{states:,} states")
    mileage = np.arange(states)
    origins = np.column_stack([mileage, np.zeros_like(mileage)])
    destinations = np.minimum(origins[:, :, None] + np.arange(len(increments)), states - 1)
    features = np.zeros((states, 2, 2))
    features[:, 1, 0], features[:, 0, 1] = -1.0, -COST_SCALE * mileage
    transitions = Transitions(destinations, increments)
    return Model(("replacement_cost", "maintenance_cost"), features, transitions, discount)


def bus_table(states: Array, choices: Array, months: Array) -> pd.DataFrame:
    """The panel, from arrays (buses, periods) and the months for which each bus is seen."""
    bus, period = seen = np.nonzero(np.arange(states.shape[1]) < months[:, None])
    return pd.DataFrame(
        {"bus": bus, "period": period, "state": states[seen], "replace": choices[seen]}
    )


def check_increments(increments: tuple[float, ...]) -> None:
    require(abs(sum(increments) - 1) < 1e-8, "increments are probabilities and must sum to 1")


def increment_truth(increments: tuple[float, ...]) -> dict[str, float]:
    """All but the last, which is the remainder and which many samples never show."""
    return named(map(str, range(len(increments) - 1)), increments[:-1], "transition_")


def last_increment(increments: Sized) -> dict[str, str]:
    """Why `increment_truth` leaves it out."""
    reason = "it is the remainder, and is estimated only in the samples that show it"
    return {f"transition_{len(increments) - 1}": reason}


@dataclass(frozen=True)
class Buses:
    """A fleet of buses whose manager chooses each month whether to replace each engine."""

    n: int = option(50, "buses", (1, inf))
    periods: int | tuple[int, ...] = option(
        120, "months that a bus is seen; a list splits the fleet equally", (1, inf)
    )
    first_state: int | tuple[int, ...] = option(
        0, "first mileage bin; a list splits the fleet equally", (0, inf)
    )
    states: int = option(175, "mileage bins; mileage stops rising at the last", (2, inf))
    discount: float = option(0.975, "monthly discount factor", (0, MOST_PATIENT))
    replacement_cost: float = option(11.7257, "cost of a new engine", (-inf, inf))
    maintenance_cost: float = option(
        2.4569, "monthly cost of keeping an engine, per 1,000 bins", (-inf, inf)
    )
    increments: tuple[float, ...] = option(
        (0.0937, 0.4475, 0.4459, 0.0127, 0.0002),
        "probabilities of travelling 0, 1, ... bins in a month",
        (0, 1),
    )

    layout: ClassVar[Layout] = LAYOUT

    def __post_init__(self) -> None:
        check_options(self)
        check_increments(self.increments)
        require(self.periods != () and self.first_state != (), "a list of buses is empty")
        require(np.max(self.periods) >= 2, "periods must be at least 2")
        require(np.max(self.first_state) < self.states, "first_state must be below states")

    @cached_property
    def model(self) -> Model:
        return bus_model(self.states, np.array(self.increments), self.discount)

    @cached_property
    def solution(self) -> Solution:
        return self.model.solve(np.array([self.replacement_cost, self.maintenance_cost]))

    @property
    def rows(self) -> int:
        return self.n * int(np.max(self.periods))

    @property
    def truth(self) -> dict[str, float]:
        return {
            "replacement_cost": self.replacement_cost,
            "maintenance_cost": self.maintenance_cost,
            **increment_truth(self.increments),
        }

    @property
    def no_truth(self) -> dict[str, str]:
        return last_increment(self.increments)

    @property
    def known(self) -> dict[str, float]:
        return {"discount": self.discount, "states": self.states}

    def simulate(self, rng: Generator) -> Sample:
        months, first = (
            np.atleast_1d(given)[np.arange(self.n) * np.size(given) // self.n]
            for given in (self.periods, self.first_state)
        )
        uniforms = rng.random((self.n, months.max(), 2))
        paths = follow(self.model.transitions, self.solution.probabilities, first, uniforms)
        return Sample(bus_table(*paths, months), known=self.known, layout=self.layout)
