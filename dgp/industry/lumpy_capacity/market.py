"""The product market of Ryan (2012): Cournot competition with soft capacity constraints.

    log Q = intercept - elasticity log P + e
    cost of q = c q + capacity_cost max(q - threshold k, 0)^2        k is the firm's capacity

e and c are normal, common to a market's firms, and new each year.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged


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
        active, bend = capacities > 0, 2 * self.capacity_cost
        kink, level = self.threshold * capacities, (self.intercept + shock)[:, None]
        cost, elasticity = cost[:, None], self.elasticity
        # Unconstrained Cournot bounds the price from below.
        low = np.log(cost / (1 - 1 / (elasticity * active.sum(axis=1, keepdims=True))))
        high = np.full_like(low, np.inf)
        at = np.maximum(low, (level - np.log(kink.sum(axis=1, keepdims=True))) / elasticity)
        for _ in range(200):
            price, total = np.exp(at), np.exp(level - elasticity * at)
            steep = bend * ((price - cost) * elasticity * total > price * kink)
            slope = price / elasticity + steep * total
            shares = active * (price - cost + steep * kink) / slope
            excess = shares.sum(axis=1, keepdims=True) - 1
            if (settled := np.abs(excess) < 1e-12).all():
                return price[:, 0], shares * total
            rise = (price - shares * (price / elasticity - elasticity * steep * total)) / slope
            low, high = np.where(excess < 0, at, low), np.where(excess > 0, at, high)
            step = at - np.clip(excess / (active * rise).sum(axis=1, keepdims=True), -1, 1)
            inside = (low < step) & (step < high)
            at = np.where(settled, at, np.where(inside, step, (low + high) / 2))
        raise NotConverged("the Cournot equilibrium was not found in 200 steps")

    def expected(self, capacities: Array, nodes: int = 5) -> tuple[Array, Array]:
        """Each firm's profit (markets, firms) and consumer surplus, averaged over e and c."""
        points, weights = hermegauss(nodes)
        weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
        served = capacities.any(axis=1)
        plants = np.repeat(capacities[served], nodes**2, axis=0)
        shock = np.tile(np.repeat(self.demand_sd * points, nodes), served.sum())
        cost = np.tile(self.cost + self.cost_sd * points, nodes * served.sum())
        price, output = self.cournot(plants, shock, cost)
        strain = np.maximum(output - self.threshold * plants, 0)
        profit = (price - cost)[:, None] * output - self.capacity_cost * strain**2
        surplus = price * output.sum(axis=1) / (self.elasticity - 1)
        means = np.zeros((len(capacities), capacities.shape[1] + 1))
        outcomes = np.column_stack([profit, surplus]).reshape(served.sum(), nodes**2, -1)
        means[served] = weights @ outcomes
        return means[:, :-1], means[:, -1]
