"""View ranks: all that a shop may publish of search (Kim, Albuquerque and Bronnenberg 2010).

Consumers search as in `weitzman`. For each product j, the shop ranks the others by

    CI_jk = P(j and k searched) / sqrt(P(j searched) P(k searched))

plus normal noise. A product is searched if its reservation value z beats every rival's min(z, u)
and the outside option (Choi, Dai and Kim 2018), so each probability is an integral over one z.
Where tastes vary, each probability is first averaged over consumers' tastes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from math import inf, log
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.integration import gauss_hermite, gauss_legendre
from iolab.dgp.options import option
from iolab.dgp.search.clicks import ATTRIBUTES, RANDOM
from iolab.dgp.search.reservation import reservation_margin

NODES = 41  # of the simulator's integral over tastes: far more than an estimator's
_DEPTHS = np.linspace(1, 0, 24)  # of the grid of reservation values


def _mills(level: Array) -> Array:
    return np.exp(-(level**2) / 2) / (np.sqrt(2 * np.pi) * ndtr(level))


def passed_over(gap: Array, margin: float) -> Array:
    """P(z > t > u) at t = E z + gap: a bivariate normal mass, by Plackett's (1954) integral."""
    other = (gap + margin) / np.sqrt(2)
    mass, squares, cross = ndtr(-gap) * ndtr(other), (gap**2 + other**2) / 2, gap * other
    for angle, weight in zip(*gauss_legendre(6, 0, np.pi / 4), strict=True):
        mass -= (
            weight / (2 * np.pi) * np.exp((cross * np.sin(angle) - squares) / np.cos(angle) ** 2)
        )
    return np.maximum(mass, 0.0)


def viewed(utility: Array, margin: float, moves: Array | None = None) -> Array:
    """P(j and k searched), with P(j searched) on the diagonal, from mean utilities (markets,
    products). All lack one factor, which depends on the margin alone and cancels in the index.

    The result is (layers, markets, products, products). Given `moves` of the utilities
    (directions, markets, products), the layers after the first are its derivatives along each,
    and then in the margin.
    """
    mean = (utility + margin)[:, :, None]
    top = np.maximum(mean.max(axis=1, keepdims=True), 0.0)
    levels = top + 4.5 - (9 + max(margin, 0.0)) * _DEPTHS
    gap = levels - mean
    passed, density = passed_over(gap, margin), np.exp(-(gap**2) / 2) / np.sqrt(2 * np.pi)
    beaten = np.maximum(ndtr(gap) + passed, 1e-100)
    reached = ndtr(levels) * beaten.prod(axis=1, keepdims=True) * density / beaten
    share = passed / beaten
    second, alone = (reached @ share.swapaxes(1, 2))[None], reached.sum(axis=2)[None]
    if moves is not None:
        moves = np.concatenate([moves, np.ones((1, *utility.shape))])[..., None]
        lift = np.take_along_axis(moves, mean.argmax(axis=1)[None, :, None], 2) * (top > 0)
        lift = lift + np.zeros(len(_DEPTHS))  # the grid follows the best product and the margin
        lift[-1] -= (margin > 0) * _DEPTHS
        widening = lift - moves
        by_margin = np.exp(-((gap + margin) ** 2) / 4) * ndtr((margin - gap) / np.sqrt(2))
        by_margin /= np.sqrt(4 * np.pi) * beaten
        rise = widening * (by_margin - density * ndtr(margin) / beaten)  # of passed, over beaten
        rise[-1] += by_margin
        growth = rise + widening * (density / beaten)  # of log beaten
        everyone = growth.sum(axis=2, keepdims=True) + lift * _mills(levels)
        more = reached * (everyone - growth - widening * gap)
        slopes = more @ share.swapaxes(1, 2) + reached @ (rise - share * growth).swapaxes(2, 3)
        second, alone = np.concatenate([second, slopes]), np.concatenate([alone, more.sum(axis=3)])
    both, own = second + second.swapaxes(2, 3), np.arange(utility.shape[1])
    both[:, :, own, own] = alone
    return both


def index_of(searched: Array) -> Array:
    """CI and its derivatives, from the layers of `viewed`."""
    each = np.diagonal(searched, axis1=2, axis2=3)
    root, growth = np.sqrt(each[0]), each[1:] / each[0] / 2
    index = searched / (root[:, :, None] * root[:, None])
    index[1:] -= index[0] * (growth[..., None] + growth[:, :, None])
    return index


def taste_rule(nodes: int, tastes: int) -> Iterable[tuple[Array, float]]:
    """A product rule's points and weights; with no random taste, one consumer."""
    return zip(*gauss_hermite(nodes, tastes), strict=True) if tastes else [(np.empty(0), 1.0)]


def commonality(
    utility: Array, margin: float, spreads: Array | None = None, nodes: int = 1
) -> Array:
    """CI as (markets, products, products).

    `spreads` is each random taste's sigma times its attribute, (markets, products, tastes). A
    product rule with `nodes` for each integrates over them.
    """
    spreads = np.empty((*utility.shape, 0)) if spreads is None else spreads
    rule = taste_rule(nodes, spreads.shape[2])
    by_type = (weight * viewed(utility + spreads @ taste, margin) for taste, weight in rule)
    return index_of(reduce(np.add, by_type))[0]


@dataclass(frozen=True)
class ViewRanks:
    """Lists of the products most viewed with each product, under sequential search."""

    n: int = option(40, "markets", (2, inf))
    products: int = option(8, "products in each market", (3, 50))
    beta_quality: float = option(1.0, "coefficient of quality in utility", (-inf, inf))
    beta_price: float = option(-0.5, "coefficient of price in utility", (-inf, inf))
    search_cost: float = option(0.05, "cost of viewing a product, in utility", (1e-4, 3))
    noise_sd: float = option(
        0.01, "standard deviation of the noise in the shop's commonality index", (1e-6, 1)
    )
    sigma_quality: float = option(0.0, "standard deviation of the taste for quality", (0, 2))

    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("a product category, or one date's lists", "label"),
            "product": Role("the product whose page shows the list", "label"),
            "viewed": Role("a product on that list", "label"),
            "rank": Role("its place on the list, 1 at the top", "integer", support="positive"),
            "x": Role(f"of `product`: {ATTRIBUTES.about}", many=True, level=("market", "product")),
            "random": replace(RANDOM, level=("market", "product")),
        },
        key=("market", "product", "viewed"),
        unit="market",
        together=("market",),
    )

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"x": ("quality", "price"), "random": ("quality",) * bool(self.sigma_quality)}

    @property
    def rows(self) -> int:
        return self.n * self.products * (self.products - 1)

    @property
    def truth(self) -> dict[str, float]:
        names = ("beta_quality", "beta_price", "search_cost", "noise_sd", "sigma_quality")
        return {k: getattr(self, k) for k in names} | {"log_search_cost": log(self.search_cost)}

    def simulate(self, rng: Generator) -> Sample:
        quality, price = rng.uniform(0, 3, (2, self.n, self.products))
        utility = self.beta_quality * quality + self.beta_price * price
        spreads = self.sigma_quality * quality[:, :, None] if self.sigma_quality else None
        index = commonality(utility, float(reservation_margin(self.search_cost)), spreads, NODES)
        others = ~np.eye(self.products, dtype=bool)
        index = np.where(others, index + self.noise_sd * rng.normal(size=index.shape), -np.inf)
        market, product, viewed = listed = np.nonzero(np.broadcast_to(others, index.shape))
        table = {
            "market": market + 1,
            "product": product + 1,
            "viewed": viewed + 1,
            "rank": 1 + (-index).argsort(axis=2).argsort(axis=2)[listed],
            "quality": quality[market, product],
            "price": price[market, product],
        }
        return Sample(pd.DataFrame(table), columns=self.columns, layout=self.layout)
