"""The product market of Ryan (2012): Cournot competition with soft capacity constraints.

    log Q = intercept - elasticity log P + e
    cost of q = c q + capacity_cost max(q - threshold k, 0)^2        k is the firm's capacity

e and c are normal, common to a market's firms, and new each year.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.lumpy_capacity.kernels import clear_markets
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates


@cache
def _normal_grid(nodes: int) -> tuple[Array, Array]:
    """Gauss-Hermite points, and the weights of their pairs."""
    points, weights = hermegauss(nodes)
    return points, np.outer(weights, weights).ravel() / weights.sum() ** 2


@dataclass(frozen=True)
class ProductMarket:
    """`cost` and `cost_sd` are the mean and spread of c. The elasticity must exceed one."""

    intercept: float
    elasticity: float
    demand_sd: float
    cost: float
    cost_sd: float
    capacity_cost: float
    threshold: float

    def cournot(self, capacities: Array, shock: Array, cost: Array) -> tuple[Array, Array]:
        """Prices and outputs (markets, firms). Each market has a firm; capacity 0 is no firm.

        At price P a firm's condition is P - c - q P / (elasticity Q) = the slope of its capacity
        cost. The shares that solve it rise with P, and Newton's method, kept inside a bracket,
        finds the log price at which they sum to one.
        """
        kinks, levels = self.threshold * capacities, self.intercept + shock
        price, output = clear_markets(
            kinks, levels, cost.astype(float), float(self.elasticity), 2.0 * self.capacity_cost
        )
        if np.isnan(price).any():
            raise NotConverged("the Cournot equilibrium was not found in 200 steps")
        return price, output

    def expected(self, capacities: Array, nodes: int = 5) -> tuple[Array, Array]:
        """Each firm's profit (markets, firms) and consumer surplus, averaged over e and c."""
        points, weights = _normal_grid(nodes)
        served = capacities.any(axis=1)
        plants = np.repeat(capacities[served], nodes**2, axis=0)
        shock = np.tile(np.repeat(self.demand_sd * points, nodes), served.sum())
        cost = np.tile(self.cost + self.cost_sd * points, nodes * served.sum())
        price, output = self.cournot(plants, shock, cost)
        strain = np.maximum(output - self.threshold * plants, 0)
        profit = (price - cost)[:, None] * output - self.capacity_cost * strain**2
        surplus = price * (output @ np.ones(output.shape[1])) / (self.elasticity - 1)
        means = np.zeros((len(capacities), capacities.shape[1] + 1))
        outcomes = np.column_stack([profit, surplus]).reshape(served.sum(), nodes**2, -1)
        means[served] = weights @ outcomes
        return means[:, :-1], means[:, -1]

    def by_state(self, states: CapacityStates, nodes: int = 5) -> Array:
        """(2, states): the firm's expected profit, and the consumers' surplus."""
        structures, views = states.structures
        profits, surplus = self.expected(structures, nodes)
        found = np.empty((2, len(states.own)))
        found[0, views], found[1, views] = profits, surplus[:, None]
        return found
