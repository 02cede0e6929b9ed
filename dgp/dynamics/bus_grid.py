"""One bus economy on grids of any fineness, for comparing solvers.

Mileage spans a fixed range, cut into `states` bins. A month's mileage is exponential with a
scale of 4% of the range, cut off at 16%, and maintenance costs `top_cost` at the top. So the
transitions' band widens with the grid, as it does whenever a continuous state is discretised.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.dynamics.bus import COST_SCALE, LAYOUT, Buses, last_increment
from iolab.dgp.markov.agent import MOST_PATIENT
from iolab.dgp.options import option


@dataclass(frozen=True)
class GriddedBuses:
    """One bus economy, with its mileage cut into any number of bins."""

    n: int = option(100, "buses", (1, inf))
    periods: int = option(60, "months that each bus is seen", (2, inf))
    states: int = option(150, "bins into which the fixed range of mileage is cut", (10, inf))
    discount: float = option(0.99, "monthly discount factor", (0, MOST_PATIENT))
    replacement_cost: float = option(6.0, "cost of a new engine", (-inf, inf))
    top_cost: float = option(1.0, "monthly maintenance cost at the top of the range", (-inf, inf))

    layout: ClassVar[Layout] = LAYOUT

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def increments(self) -> tuple[float, ...]:
        require_memory(32.0 * self.states**2, f"{self.states:,} states")
        density = np.exp(-np.arange(int(0.16 * self.states) + 1) / (0.04 * self.states))
        return tuple(density / density.sum())

    @cached_property
    def buses(self) -> Buses:
        buses = Buses(
            n=self.n,
            periods=self.periods,
            states=self.states,
            discount=self.discount,
            replacement_cost=self.replacement_cost,
            maintenance_cost=self.top_cost / (COST_SCALE * self.states),
            increments=self.increments,
        )
        _ = buses.solution  # solved here, once a design point
        return buses

    @property
    def rows(self) -> int:
        return self.n * self.periods

    @property
    def truth(self) -> dict[str, float]:
        return self.buses.truth

    @property
    def no_truth(self) -> dict[str, str]:
        return last_increment(self.increments)

    @property
    def known(self) -> dict[str, float]:
        return {"discount": self.discount, "states": self.states}

    def simulate(self, rng: Generator) -> Sample:
        return self.buses.simulate(rng)
