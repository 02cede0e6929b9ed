"""Bertrand-Nash prices under logit, nested logit or mixed logit demand.

With O_jk the weight that product j's seller puts on product k's profit, prices solve

    s_j + sum_k O_jk (p_k - c_k) ds_k/dp_j = 0.

Write ds/dp = diag(Lambda) - Gamma. Morrow and Skerlos (2011) iterate on the zeta-markup,

    p_j <- c_j + (sum_k O_jk (p_k - c_k) Gamma_kj - s_j) / (O_jj Lambda_j),

which converges where iterating on the first-order conditions themselves can cycle. For
consumers i with weights w, price coefficients a and choice probabilities P,

    Lambda_j = sum_i w_i a_i P_ij / (1 - rho),
    Gamma_kj = sum_i w_i a_i P_ij (P_ik + rho / (1 - rho) P_ik|nest [j and k share a nest]).

Where utility is curved in the price, a is its slope at today's prices: the equilibrium of that
tangent is solved for, and the tangent drawn again, until prices stay put.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from iolab.dgp.base import Array
from iolab.dgp.demand.kernels import all_choices, zeta_iteration
from iolab.dgp.demand.price_terms import Priced, row_slopes
from iolab.dgp.demand.products import market_starts
from iolab.dgp.errors import NotConverged


@dataclass(frozen=True)
class Demand:
    """Demand in many markets at given prices. Rows are products, sorted by market.

    The outside good has utility zero, and a product with utility -inf is not on sale.
    """

    market: Array  # (rows,) codes 0, 1, ...
    prices: Array  # (rows,)
    utilities: Array  # (rows, consumers) at those prices, without the logit shock
    slopes: Array  # (markets, consumers): price coefficients, negative
    weights: Array  # (markets, consumers)
    nests: Array | None = None  # (rows,) codes 0, 1, ...
    rho: float = 0.0
    terms: tuple[Priced, ...] = ()  # what the price does to utility besides

    @classmethod
    def logit(
        cls,
        market: Array,
        prices: Array,
        utilities: Array,
        slope: float,
        nests: Array | None = None,
        rho: float = 0.0,
    ) -> "Demand":
        """Consumers who differ only in their logit shocks; `utilities` is (rows,)."""
        ones = np.ones((market[-1] + 1, 1))
        return cls(market, prices, utilities[:, None], slope * ones, ones, nests, rho)

    def at(self, prices: Array) -> "Demand":
        """The same consumers, facing other prices."""
        change = (prices - self.prices)[:, None] * self.slopes[self.market]
        for term, coefficients in self.terms:
            moved = term.values(prices) - term.values(self.prices)
            change += moved[:, None] * coefficients[self.market]
        return replace(self, prices=prices, utilities=self.utilities + change)

    @cached_property
    def row_slopes(self) -> Array:
        return row_slopes(self.slopes, self.terms, self.prices, self.market)

    @property
    def row_curvatures(self) -> Array:
        """The derivative of `row_slopes`."""
        bends = (term.curvature(self.prices)[:, None] * b[self.market] for term, b in self.terms)
        return sum(bends, np.zeros(self.utilities.shape))

    @cached_property
    def choices(self) -> tuple[Array, Array, Array]:
        """Probabilities P and P|nest (rows, consumers); inclusive values (markets, consumers)."""
        starts = market_starts(self.market)
        return all_choices(_floats(self.utilities), _nests(self), float(self.rho), starts)

    @cached_property
    def shares(self) -> Array:
        return np.einsum("ji,ji->j", self.choices[0], self.weights[self.market])

    @property
    def surplus(self) -> Array:
        """(markets,): in money a potential consumer (Small and Rosen 1981), without `terms`."""
        assert not self.terms, "money has no one marginal utility"
        return (self.weights * self.choices[2] / -self.slopes).sum(axis=1)


def ownership_of(market: Array, firm: Array) -> Array:
    """(rows, most products): 1 where a row's firm also sells the k-th product of its market."""
    starts = market_starts(market)
    rows = starts[market, None] + np.arange(np.diff(starts).max())
    same = firm[np.minimum(rows, len(firm) - 1)] == firm[:, None]
    return (same & (rows < starts[market + 1, None])).astype(float)


def equilibrium(demand: Demand, costs: Array, ownership: Array) -> Demand:
    """Demand at equilibrium prices, searched for from `demand.prices`.

    `ownership` is each market's matrix O, stacked as by `ownership_of`; any weights will do.
    """
    if not demand.terms:
        return demand.at(_tangent_prices(demand, costs, ownership, demand.slopes, demand.market))
    rows = np.arange(len(costs))
    for _ in range(500):
        step = _tangent_prices(demand, costs, ownership, demand.row_slopes, rows) - demand.prices
        if np.abs(step).max() <= 1e-11 * np.abs(demand.prices).max():
            return demand.at(demand.prices + step)
        # A markup is about -1 / a, so it drifts with the price. Step ahead of that, within reason.
        buyers = demand.weights[demand.market] * demand.choices[0] + 1e-300
        slope, bend = (
            np.average(each, axis=1, weights=buyers)
            for each in (demand.row_slopes, demand.row_curvatures)
        )
        ahead, most = step / (1 - np.minimum(bend / slope**2, 0.85)) - step, abs(demand.prices) / 4
        demand = demand.at(demand.prices + step + np.clip(ahead, -most, most))
    raise NotConverged("no equilibrium prices were found; there are none if demand is inelastic")


def _tangent_prices(
    demand: Demand, costs: Array, ownership: Array, slopes: Array, place: Array
) -> Array:
    """The equilibrium if utility is linear in the price, with `slopes[place[j]]` for row j."""
    prices = _floats(demand.prices).copy()
    failed = zeta_iteration(
        prices,
        _floats(costs),
        _floats(ownership),
        _floats(demand.utilities).copy(),
        _floats(slopes),
        np.require(place, np.int64, ["C", "W"]),
        _floats(demand.weights),
        _nests(demand),
        float(demand.rho),
        market_starts(demand.market),
    )
    if failed:
        cause = (
            f"the search can cycle with nests as strong as rho={demand.rho:g}"
            if demand.rho and (slopes < 0).all()
            else "there may be none if some consumers do not dislike higher prices"
        )
        raise NotConverged(
            f"no equilibrium prices were found in {failed} of {len(demand.slopes)} markets; {cause}"
        )
    return prices


def logit_equilibrium(
    qualities: Array, slope: float, costs: ArrayLike, ownership: ArrayLike
) -> tuple[Array, Array]:
    """Prices and shares, (markets, products), where utility is quality + slope * price.

    `ownership` is (products, products), or one such matrix a market. A product of quality
    -inf is not on sale: its share is zero and its price is its cost.
    """
    markets, products = shape = qualities.shape
    flat = np.broadcast_to(costs, shape).ravel()
    market = np.repeat(np.arange(markets), products)
    stacked = np.broadcast_to(ownership, (*shape, products)).reshape(-1, products)
    at_cost = Demand.logit(market, flat, qualities.ravel() + slope * flat, slope)
    solved = equilibrium(at_cost, flat, stacked)
    return solved.prices.reshape(shape), solved.shares.reshape(shape)


def _floats(values: Array) -> Array:
    """One array type, so that each kernel compiles once."""
    return np.require(values, float, ["C", "W"])


def _nests(demand: Demand) -> Array:
    if demand.nests is None:
        return np.zeros(len(demand.market), dtype=np.int64)
    return np.require(demand.nests, np.int64, ["C", "W"])
