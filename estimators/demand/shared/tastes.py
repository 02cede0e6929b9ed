"""Random coefficients: consumer i's utility from product j departs from the mean by

    mu_ij = sum_c x_jc (sigma_c nu_ic + sum_d pi_cd D_id) = sum_k theta_k x_jk v_ik,

where nu is unobserved and D are demographics. The second form gives each free parameter
theta_k its own characteristic x_k and consumer trait v_k.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import require_memory
from iolab.dgp.demand.products import Products, listed, market_starts
from iolab.dgp.errors import DataError, MissingColumn, unknown
from iolab.dgp.numerics.integration import gauss_hermite, normal_draws

Integration = Literal["gauss_hermite", "sobol", "monte_carlo"]
Terms = dict[str, tuple[str, str | None]]
"""Each free parameter's characteristic and its demographic, which is None for a sigma."""


@dataclass(frozen=True)
class Tastes:
    terms: Terms
    x: Array  # (rows, parameters)
    v: Array  # (markets, consumers, parameters)
    weights: Array  # (markets, consumers); zero pads a market with fewer consumers
    on_price: Array  # a mask of the parameters whose characteristic is the price
    rule: str  # the integration rule, or "agents"
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        products: Products,
        start: Mapping[str, float] | None,
        integration: Integration | None,
        size: int | None,
        rng: Generator,
    ) -> "Tastes":
        sample = products.sample
        terms = free_terms(sample, start)
        sigmas = sum(trait is None for _, trait in terms.values())
        rule = integration or ("agents" if "agents" in sample.tables else "gauss_hermite")
        if rule == "agents":
            v, weights = _agents(products, terms)
        elif sigmas < len(terms):
            raise DataError("demographics use the agents file's own nodes: leave integration unset")
        else:
            v, weights = _rule(rule, size, products, sigmas, rng)
        names = tuple(name for name, _ in terms.values())
        x = replace(sample, columns={"random": names}).matrix("random")
        on_price = np.array([name == products.price_name for name in names])
        notes: tuple[str, ...] = ()
        if np.abs(weights.sum(axis=1) - 1).max() > 1e-4:
            notes = ("the agents' weights do not sum to 1 in every market; they are used as given",)
        if rule == "agents" and size is not None:
            notes += ("nodes has no effect unless integration is set: the agents file has its own",)
        tastes = cls(terms, x, np.ascontiguousarray(v), weights, on_price, rule, notes)
        for name, spread in zip(terms, np.diag(tastes.gram()), strict=True):
            if not spread > 0:
                raise DataError(f"'{name}' is not identified: what it multiplies is always zero")
        return tastes

    @property
    def is_sigma(self) -> Array:
        return np.array([trait is None for _, trait in self.terms.values()])

    def gram(self) -> Array:
        """G such that theta' G theta is about the mean square of mu."""
        v, weights = self.v.reshape(self.weights.size, -1), self.weights.reshape(-1, 1)
        return (self.x.T @ self.x / len(self.x)) * (v.T @ (weights * v) / weights.sum())

    def at_prices(self, prices: Array) -> "Tastes":
        return replace(self, x=np.where(self.on_price, prices[:, None], self.x))


def free_terms(sample: Sample, start: Mapping[str, float] | None) -> Terms:
    """A sigma for each of `columns.random`; and the pi that `start` names, or else every pi."""
    random, traits = listed(sample, "random"), listed(sample, "demographics")
    terms: Terms = {f"sigma_{name}": (name, None) for name in random}
    if start is None:
        if traits:
            sample.table("agents")
        terms |= {f"pi_{name}_{trait}": (name, trait) for name in random for trait in traits}
    elif set(start) - set(terms):
        if any(name.startswith("pi_") for name in start) and not traits:
            taken = sample.names("market_ids") + sample.names("weights") + listed(sample, "nodes")
            traits = tuple(c for c in sample.table("agents").data if c not in taken)
        possible: Terms = {
            f"pi_{name}_{trait}": (name, trait)
            for name in random + listed(sample, "x")
            for trait in traits
        }
        for name in start:
            if name not in terms and name not in possible:
                raise DataError(str(unknown("start value", name, terms | possible)))
        terms |= {name: term for name, term in possible.items() if name in start}
    if not terms:
        raise MissingColumn("no characteristic has a random coefficient (set columns.random)")
    return terms


def _rule(
    rule: str, size: int | None, products: Products, dimensions: int, rng: Generator
) -> tuple[Array, Array]:
    """Standard normal nodes: the same in every market for quadrature, fresh for simulation."""
    markets, quadrature = len(products.labels), rule == "gauss_hermite"
    size = size or ({1: 15, 2: 9, 3: 9}.get(dimensions, 5) if quadrature else 256)
    count = size**dimensions if quadrature else size
    require_memory(80.0 * len(products.market) * count, f"{count:,} consumers in each market")
    if quadrature:
        nodes, weights = gauss_hermite(size, dimensions)
        return np.tile(nodes, (markets, 1, 1)), np.tile(weights, (markets, 1))
    draws = normal_draws("sobol" if rule == "sobol" else "random", markets, size, dimensions, rng)
    return draws, np.full((markets, size), 1 / size)


def _agents(products: Products, terms: Terms) -> tuple[Array, Array]:
    """Each market's consumers, from the agents file. The k-th sigma takes the k-th nodes."""
    agents = products.sample.table("agents")
    nodes, sigmas = listed(agents, "nodes"), sum(trait is None for _, trait in terms.values())
    if len(nodes) < sigmas:
        raise DataError(f"the agents file has {len(nodes)} columns of nodes, for {sigmas} sigmas")
    names = nodes[:sigmas] + tuple(trait for _, trait in terms.values() if trait)
    traits = replace(agents, columns={"demographics": names}).matrix("demographics")
    weight = agents.values("weights")
    if (weight < 0).any():
        raise DataError("the agents file has negative weights")

    market = pd.Index(products.labels).get_indexer(agents.series("market_ids"))
    rows = np.flatnonzero(market >= 0)
    rows = rows[np.argsort(market[rows], kind="stable")]
    market, count = market[rows], len(products.labels)
    total = np.bincount(market, weight[rows], minlength=count)
    if (short := total <= np.bincount(products.market, products.shares)).any():
        t = np.argmax(short)
        problem = "weights that sum to less than the shares" if total[t] else "no consumers"
        raise DataError(f"the agents file has {problem} in market {products.labels[t]}")
    place = np.arange(len(rows)) - market_starts(market)[market]
    weights = np.zeros((count, place.max() + 1))
    weights[market, place] = weight[rows]
    # Padding repeats a real consumer, so that its price coefficient is a possible one.
    v = np.repeat(traits[rows[place == 0], None], weights.shape[1], axis=1)
    v[market, place] = traits[rows]
    return v, weights
