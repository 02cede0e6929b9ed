"""Demand and production costs, the static step of Ryan (2012).

    log Q = intercept - elasticity log P + e
    P (1 - share / elasticity) - 2 capacity_cost max(q - threshold k, 0)
        = marginal_cost + compliance_cost regulated + beta'(shifters - their mean) + u

Capacities were chosen a year before e and u were drawn, so they join the cost shifters as
instruments. Fitted price and fitted output make both equations just identified.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.lumpy_capacity.market import ProductMarket
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.regression import least_squares, two_stage_least_squares
from iolab.estimators.core.variance import first_dependent, group_sums
from iolab.estimators.industry.lumpy_capacity.shared.plants import Plants


def product_market(estimates: Array, regulated: int) -> ProductMarket:
    """From `Production.estimates`."""
    demand_sd, cost_sd, intercept, elasticity, steepness, threshold, cost, change = estimates[:8]
    cost = cost + regulated * change
    return ProductMarket(intercept, elasticity, demand_sd, cost, cost_sd, steepness, threshold)


@dataclass(frozen=True)
class Production:
    """`estimates` are the spreads of demand and cost, then those in `names`.

    `influence` has a row for each market.
    """

    names: list[str]
    estimates: Array
    influence: Array

    @classmethod
    def of(cls, plants: Plants) -> "Production":
        served, markets = plants.capacity.any(axis=1), plants.market.max() + 1
        capacity, output = plants.capacity[served], plants.output[served]
        price, market = plants.price[served], plants.market[served]
        total, ones = output.sum(axis=1), np.ones(len(price))
        shifters = plants.shifters[served] - plants.shifters[served].mean(axis=0)
        labels = list(plants.sample.names("shifters"))
        controls = np.column_stack([ones, plants.regulated[served], shifters])
        room = np.log(capacity.sum(axis=1))
        exogenous = ["constant", *plants.sample.names("regulated"), *labels, "total capacity"]
        demand = two_stage_least_squares(
            np.log(total),
            np.column_stack([ones, -np.log(price)]),
            np.column_stack([controls, room]),
            ["constant", *plants.sample.names("price")],
            exogenous,
        )
        if (elasticity := demand.coefficients[1]) <= 1:
            raise DataError(
                f"the demand elasticity is estimated at {elasticity:.3g}; surplus is finite only "
                "if it exceeds 1"
            )

        row, slot = np.nonzero(capacity)
        k, q, x = capacity[row, slot], output[row, slot], controls[row]
        markdown = price[row] * q / total[row]
        revenue = price[row] - markdown / elasticity
        predictors = np.column_stack([x, room[row], k, k * room[row], k**2])
        terms = [*exogenous, "capacity", "capacity x total capacity", "capacity squared"]
        fitted = q - least_squares(q, predictors, terms).residuals
        z = np.column_stack([fitted, k, x])

        def strain(theta: Array) -> Array:
            return np.maximum(q - theta[1] * k, 0)

        def errors(theta: Array) -> Array:
            return revenue - 2 * theta[0] * strain(theta) - x @ theta[2:]

        def gradient(theta: Array) -> Array:
            over = strain(theta)
            return np.column_stack([-2 * over, 2 * theta[0] * k * (over > 0), -x])

        def starts() -> Iterator[Array]:
            # The first treats every plant as beyond its threshold, which makes the equation linear.
            names = ["capacity_cost", "threshold", *exogenous[:-1]]
            instruments = [*plants.sample.names("quantity"), "capacity", *exogenous[:-1]]
            linear = np.column_stack([2 * q, -2 * k, x])
            start = two_stage_least_squares(revenue, linear, z, names, instruments).coefficients
            yield np.r_[start[0], start[1] / start[0], start[2:]]
            for threshold in np.quantile(q / k, [0.5, 0.8, 0.2]):
                over = np.maximum(q - threshold * k, 0)
                rest = np.linalg.lstsq(np.column_stack([2 * over, x]), revenue)[0]
                yield np.insert(rest, 1, threshold)

        for start in starts():
            found = gmm(
                lambda theta: z * errors(theta)[:, None],
                start,
                lambda theta: z.T @ gradient(theta) / len(z),
                np.linalg.inv(z.T @ z),
                steps=1,
            )
            slopes = gradient(found.estimates)
            flat = first_dependent(slopes.T @ slopes) is not None
            if not (found.failure or flat) and found.estimates[:2].min() > 0:
                break
        else:
            raise NotConverged(
                "no positive capacity_cost and threshold fit the plants' output: costs show no "
                "sign of rising near capacity"
            )
        theta = found.estimates
        cost = errors(theta) + shifters[row] @ theta[4:]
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
        of_costs = -np.linalg.solve(z.T @ gradient(theta), scores.T).T
        tilt = cost @ gradient(theta)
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
