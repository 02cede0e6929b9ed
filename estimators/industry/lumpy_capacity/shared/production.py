"""Demand and production costs, the static step of Ryan (2012).

    log Q = intercept - elasticity log P + e
    P (1 - share / elasticity) - 2 capacity_cost max(q - threshold k, 0)
        = marginal_cost + compliance_cost regulated + beta'(shifters - their mean) + u

Capacities were chosen a year before e and u were drawn, so they join the cost shifters as
instruments. Fitted price and fitted output make both equations just identified.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.lumpy_capacity.market import ProductMarket
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.regression import least_squares, two_stage_least_squares
from iolab.estimators.core.variance import first_dependent, group_sums, require_rank
from iolab.estimators.industry.lumpy_capacity.shared.plants import Plants


def product_market(estimates: Array, regulated: int) -> ProductMarket:
    """From `Production.estimates`."""
    demand_sd, cost_sd, intercept, elasticity, steepness, threshold, cost, change = estimates[:8]
    cost = cost + regulated * change
    return ProductMarket(intercept, elasticity, demand_sd, cost, cost_sd, steepness, threshold)


def _columns(*columns: Array) -> Array:
    """A long table in Fortran's order, in which work on whole columns is several times as fast."""
    return np.array(columns).T


@dataclass(frozen=True)
class Production:
    """`estimates` are the spreads of demand and cost, then those in `names`.

    `influence` has a row for each market.
    """

    names: list[str]
    estimates: Array
    influence: Array

    def through(self, function: Callable[[Array, int], Array]) -> Array:
        """The influence of `function(estimates, nodes)`, whose slopes need few quadrature nodes."""
        estimates, influence = self.estimates[:8], self.influence[:, :8]
        steps = 1e-3 * np.linalg.norm(influence, axis=0) + 1e-7 * np.abs(estimates)
        level = function(estimates, 3)
        changes = np.array([function(estimates + step, 3) - level for step in np.diag(steps)])
        return influence @ (changes / steps[:, None])

    @classmethod
    def of(cls, plants: Plants) -> "Production":
        served, markets = np.flatnonzero(plants.price), plants.market.max() + 1
        capacity, output = plants.capacity.take(served, 0), plants.output.take(served, 0)
        price, market, slots = plants.price[served], plants.market[served], np.ones(output.shape[1])
        total, ones, room = output @ slots, np.ones(len(price)), np.log(capacity @ slots)
        shifters = plants.shifters[served] - plants.shifters[served].mean(axis=0)
        labels = list(plants.sample.names("shifters"))
        controls = [ones, plants.regulated[served], *shifters.T]
        exogenous = ["constant", *plants.sample.names("regulated"), *labels, "total capacity"]
        demand = two_stage_least_squares(
            np.log(total),
            _columns(ones, -np.log(price)),
            _columns(*controls, room),
            ["constant", *plants.sample.names("price")],
            exogenous,
        )
        if (elasticity := demand.coefficients[1]) <= 1:
            raise DataError(
                f"the demand elasticity is estimated at {elasticity:.3g}; surplus is finite only "
                "if it exceeds 1"
            )

        plant = np.flatnonzero(capacity)
        row, k, q = plant // len(slots), capacity.take(plant), output.take(plant)
        x, around = _columns(*controls).T.take(row, axis=1).T, room[row]
        markdown = (price / total)[row] * q
        revenue = price[row] - markdown / elasticity
        predictors = _columns(*x.T, around, k, k * around, k**2)
        terms = [*exogenous, "capacity", "capacity x total capacity", "capacity squared"]
        fitted = q - least_squares(q, predictors, terms).residuals
        z = _columns(fitted, k, *x.T)
        gram = z.T @ z

        def strain(theta: Array) -> Array:
            return np.maximum(q - theta[1] * k, 0)

        def errors(theta: Array) -> Array:
            return revenue - 2 * theta[0] * strain(theta) - x @ theta[2:]

        def gradient(theta: Array, weights: Array) -> Array:
            """Of the sums of the errors, weighted by each column."""
            over = strain(theta)
            slopes = -2 * (over @ weights), 2 * theta[0] * ((k * (over > 0)) @ weights)
            return np.column_stack([*slopes, -(weights.T @ x)])

        def starts() -> Iterator[Array]:
            # The first treats every plant as beyond its threshold, which makes the equation linear.
            names = ["capacity_cost", "threshold", *exogenous[:-1]]
            instruments = [*plants.sample.names("quantity"), "capacity", *exogenous[:-1]]
            linear = _columns(2 * q, -2 * k, *x.T)
            require_rank(gram, instruments, "is constant or collinear with other instruments")
            cross = z.T @ linear
            require_rank(cross.T @ np.linalg.solve(gram, cross), names, "is not identified")
            start = np.linalg.solve(cross, revenue @ z)
            yield np.r_[start[0], start[1] / start[0], start[2:]]
            for threshold in np.quantile(q / k, [0.5, 0.8, 0.2]):
                over = np.maximum(q - threshold * k, 0)
                rest = np.linalg.lstsq(np.column_stack([2 * over, x]), revenue)[0]
                yield np.insert(rest, 1, threshold)

        for start in starts():
            found = gmm(
                lambda theta: z * errors(theta)[:, None],
                start,
                lambda theta: gradient(theta, z) / len(z),
                np.linalg.inv(gram),
                steps=1,
            )
            flat = first_dependent(found.slope.T @ found.weight @ found.slope) is not None
            if not (found.failure or flat) and found.estimates[:2].min() > 0:
                break
        else:
            raise NotConverged(
                "no positive capacity_cost and threshold fit the plants' output: costs show no "
                "sign of rising near capacity"
            )
        theta = found.estimates
        cost = errors(theta) + (shifters @ theta[4:])[row]
        demand_sd, cost_sd = np.sqrt(np.mean(demand.residuals**2)), np.sqrt(np.mean(cost**2))
        if theta[2] + min(theta[3], 0) <= 3 * cost_sd:
            raise DataError(
                f"the estimated costs cannot be a Cournot market's: capacity_cost {theta[0]:.3g}, "
                f"threshold {theta[1]:.3g}, marginal_cost {theta[2]:.3g} with spread {cost_sd:.3g}"
            )

        def by_market(rows: Array, codes: Array) -> Array:
            return group_sums(rows, codes, markets)

        # Each step inherits the errors of those before it.
        of_demand = by_market(demand.influence, market)
        of_revenue = of_demand[:, 1:] / elasticity**2  # times markdown, row by row
        scores = by_market(found.moments, market[row]) + of_revenue * (markdown @ z)
        of_costs = -np.linalg.solve(len(z) * found.slope, scores.T).T
        tilt = gradient(theta, cost[:, None])[0]
        tilt[4:] = 0
        of_cost_sd = (
            by_market(cost**2 - cost_sd**2, market[row]) / 2
            + of_costs @ tilt
            + of_revenue[:, 0] * (cost @ markdown)
        ) / (len(cost) * cost_sd)
        of_demand_sd = (
            by_market(demand.residuals**2 - demand_sd**2, market) / 2
            + of_demand[:, 1] * (demand.residuals @ np.log(price))
        ) / (len(price) * demand_sd)
        of_costs[:, 2] += by_market(shifters @ theta[4:], market) / len(price)
        names = ["demand_intercept", "elasticity", "capacity_cost", "threshold", "marginal_cost"]
        return cls(
            [*names, "compliance_cost", *(f"beta_{label}" for label in labels)],
            np.r_[demand_sd, cost_sd, demand.coefficients, theta],
            np.column_stack([of_demand_sd, of_cost_sd, of_demand, of_costs]),
        )
