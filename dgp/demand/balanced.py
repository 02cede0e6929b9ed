"""What simulators share whose markets all have the same products."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.options import option


def product_table(firms: ArrayLike, **columns: Array) -> pd.DataFrame:
    """One row a product and market, from each product's firm and (markets, products) arrays."""
    shape = next(iter(columns.values())).shape
    market, product = np.indices(shape)
    every = {"market_ids": market, "product_ids": product, "firm_ids": firms, **columns}
    return pd.DataFrame({k: np.broadcast_to(v, shape).flatten() for k, v in every.items()})


@dataclass(frozen=True)
class BalancedMarkets(ABC):
    """`n` markets, drawn as (markets, products) columns, `costs` and `qualities` among them."""

    n: int = option(100, "markets", (5, inf))

    layout: ClassVar[Layout]
    columns: ClassVar[dict[str, tuple[str, ...]]]
    known: ClassVar[dict[str, float]] = {}

    @property
    @abstractmethod
    def firms(self) -> Array:
        """Each product's firm."""

    @property
    @abstractmethod
    def coefficients(self) -> dict[str, float]: ...

    @abstractmethod
    def markets(self, size: int, rng: Generator) -> Columns: ...

    @abstractmethod
    def outcomes(self, markets: Columns, market: Array, firm: Array) -> Columns:
        """Each product's elasticity and so on, given the rows' `codes`."""

    @property
    def population(self) -> int:
        """Markets behind a true mean: its own error is a tenth of that of a sample of 200."""
        return 20_000

    @property
    def rows(self) -> int:
        return self.n * len(self.firms)

    @cached_property
    def truth(self) -> dict[str, float]:
        return self.coefficients | _mean_outcomes(replace(self, n=5))

    def simulate(self, rng: Generator) -> Sample:
        columns = self.markets(self.n, rng)
        latent = {name: columns.pop(name) for name in ("costs", "qualities")}
        table = product_table(self.firms, **columns)
        return Sample(table, self.known, self.columns, latent=latent, layout=self.layout)

    def codes(self, size: int) -> tuple[Array, Array]:
        """Each row's market, and a code for its firm that differs between markets."""
        market = np.repeat(np.arange(size), len(self.firms))
        return market, market * len(self.firms) + np.tile(self.firms, size)


@lru_cache(maxsize=64)
def _mean_outcomes(design: BalancedMarkets) -> dict[str, float]:
    """The population is the same at every `n`, so a sweep over `n` simulates it once."""
    markets = design.markets(design.population, np.random.default_rng(0))
    outcomes = design.outcomes(markets, *design.codes(design.population))
    return {f"mean_{name}": float(values.mean()) for name, values in outcomes.items()}
