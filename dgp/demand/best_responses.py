"""Bertrand prices in a row of products, where first-order conditions are not enough.

A firm's demand has a kink wherever its marginal buyer's second choice changes, and its best price
may lie on one. So firms take turns, from marginal cost upwards, each moving to where its marginal
profit changes sign. On Hotelling's line two firms whose territories just touch have a continuum
of equilibria, and this order of moves picks one.

Offering a product has a vanishingly small cost, paid before prices are set. So every product on
sale has buyers, and no other would have any in the prices that followed its entry.
"""

from math import erfc, exp, inf, log, pi, sqrt

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged

LINE, LADDER = range(2)
PRECISION = 1e-14  # of a price, relative to the market's highest
LEAST_MARGIN = 1e-9  # below it, a firm is at its cost

Market = tuple[int, float, Array, Array, Array]
"""The model, its parameter, and the products' qualities, positions and costs."""

_compiled = njit(cache=True, error_model="numpy")
_inlined = njit(cache=True, error_model="numpy", forceinline=True)


def entry_prices(
    model: int, parameter: float, qualities: Array, positions: Array, costs: Array
) -> Array:
    """Equilibrium prices, (markets, products), with NaN for a product that is not offered.

    On a `LINE` the parameter is the transport cost, and on a `LADDER` the spread of log tastes.
    """
    prices = np.empty(costs.shape)
    qualities, positions, costs = map(np.ascontiguousarray, (qualities, positions, costs))
    if failed := _solve_markets(model, float(parameter), qualities, positions, costs, prices):
        raise NotConverged(f"no equilibrium prices were found in {failed} of {len(costs)} markets")
    return prices


@_inlined
def _line_demand(market: Market, prices: Array, j: int, price: float) -> tuple[float, float]:
    """Product j's share, and the rate at which that falls with its price."""
    transport, qualities, places = market[1:4]
    surplus = qualities[j] - price
    if surplus <= 0:
        return 0.0, 0.0
    reach = sqrt(surplus / transport)
    left, right = max(places[j] - reach, 0.0), min(places[j] + reach, 1.0)
    leak = 1 / (2 * transport * reach)
    left_loss, right_loss = leak * (left > 0), leak * (right < 1)
    for k in range(len(prices)):
        if k != j and not np.isnan(prices[k]):
            link = 1 / (2 * transport * (places[k] - places[j]))
            tie = (places[j] + places[k]) / 2 + (surplus - qualities[k] + prices[k]) * link
            if link > 0 and tie < right:
                right, right_loss = tie, link
            elif link < 0 and tie > left:
                left, left_loss = tie, -link
    return right - left, left_loss + right_loss


@_inlined
def _ladder_demand(market: Market, prices: Array, j: int, price: float) -> tuple[float, float]:
    """The same, from the lowest and highest tastes that buy j."""
    spread, qualities = market[1:3]
    low, high, below, above = price / qualities[j], inf, qualities[j], inf
    for k in range(len(prices)):
        if k != j and not np.isnan(prices[k]):
            gain = qualities[k] - qualities[j]
            tie = (prices[k] - price) / gain
            if gain > 0 and tie < high:
                high, above = tie, gain
            elif gain < 0 and tie > low:
                low, below = tie, -gain
    if high <= low:
        return 0.0, 0.0
    a, b = log(low) / (spread * sqrt(2)), log(high) / (spread * sqrt(2))
    share = (erfc(a) - erfc(b) if a > 0 else erfc(-b) - erfc(-a)) / 2  # from the nearer tail
    loss = exp(-a * a) / (low * below) + exp(-b * b) / (high * above)
    return share, loss / (spread * sqrt(2 * pi))


@_inlined
def _would_raise(market: Market, prices: Array, j: int, price: float) -> bool:
    """Whether firm j's marginal profit is positive; below its cost, it always would."""
    margin = price - market[4][j]
    if margin < 0:
        return True
    if market[0] == LINE:
        share, loss = _line_demand(market, prices, j, price)
    else:
        share, loss = _ladder_demand(market, prices, j, price)
    return share > 1e-200 and share > margin * loss


@_compiled
def _best_response(market: Market, prices: Array, j: int, step: float, tolerance: float) -> float:
    """Walk from today's price until marginal profit changes sign, and then bisect."""
    near = prices[j]
    rising = _would_raise(market, prices, j, near)
    step = step if rising else -step
    while _would_raise(market, prices, j, near + step) == rising:
        near, step = near + step, 2 * step
    while abs(step) > tolerance and near + step / 2 != near:
        step /= 2
        if _would_raise(market, prices, j, near + step) == rising:
            near += step
    return near


@_compiled
def _solve_prices(market: Market, offered: Array, prices: Array) -> bool:
    """Fill in the prices of the `offered` products. One that cannot sell stays at its cost."""
    for j in range(len(prices)):
        prices[j] = market[4][j] if offered[j] else np.nan
    step = 1.0  # how far prices are still expected to move, which sets the care that each gets
    for turn in range(5000):
        floor, largest = PRECISION * np.nanmax(prices), 0.0
        tolerance = max(step / 64, floor)
        for j in range(len(prices)):
            if offered[j]:
                move = _best_response(market, prices, j, max(step, floor), tolerance) - prices[j]
                prices[j] += move if turn < 100 else move / 2  # whole steps can cycle round kinks
                largest = max(largest, abs(move))
        if tolerance == floor and largest <= 4 * floor:
            return True
        step = max(largest, step / 16)
    return False


@_compiled
def _all_sell(market: Market, offered: Array, prices: Array) -> bool:
    """Withdraw products that sell nothing, the least efficient first, and price the rest."""
    qualities, costs = market[2], market[4]
    while _solve_prices(market, offered, prices):
        worst, least = -1, inf
        for j in range(len(prices)):
            if prices[j] - costs[j] < LEAST_MARGIN and qualities[j] - costs[j] < least:
                worst, least = j, qualities[j] - costs[j]
        if worst < 0:
            return True
        offered[worst] = False
    return False


@_compiled
def _solve_market(market: Market, prices: Array) -> bool:
    """Withdraw and enter products until no firm would do either."""
    costs, offered, trial = market[4], np.ones(len(prices), np.bool_), np.empty(len(prices))
    for _ in range(4 * len(prices)):
        if not _all_sell(market, offered, prices):
            return False
        for j in range(len(prices)):
            # Entry only lowers rivals' prices, so it needs buyers at today's.
            if not offered[j] and _would_raise(market, prices, j, costs[j]):
                offered[j] = True
                if not _solve_prices(market, offered, trial):
                    return False
                if trial[j] - costs[j] >= LEAST_MARGIN:
                    break
                offered[j] = False
        else:
            return True
    return False


@_compiled
def _solve_markets(
    model: int, parameter: float, qualities: Array, positions: Array, costs: Array, prices: Array
) -> int:
    """Fill in `prices`, and count the markets that have no solution."""
    failed = 0
    for t in range(len(prices)):
        market = (model, parameter, qualities[t], positions[t], costs[t])
        failed += not _solve_market(market, prices[t])
    return failed
