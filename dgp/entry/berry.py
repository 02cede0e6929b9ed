"""Berry (1992): unlike firms enter in turn, in markets that share a shock.

    profit of firm j = intercept_j + x_j'beta - competition * log2(N) + e_j
    e_j = sqrt(correlation) u_market + sqrt(1 - correlation) u_j

N counts the active firms, so `competition` is the profit lost to the first rival; Berry's
delta is competition / ln 2, and his rho is sqrt(correlation). N does not depend on the order
of moves. In the subgame-perfect equilibrium a firm that could bear N rivals is active
whenever it moves, and the other places go to the earliest firms that can bear N - 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, sqrt
from typing import ClassVar, Literal

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.entry.data import firm_order, game_frame, game_layout, intercept_names
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.dgp.options import option

Order = Literal["profit", "incumbents"] | tuple[str | int, ...]
_UNROLLED = 10  # from so many firms on, one compiled loop serves any number


@njit(cache=True)
def _count_entry(
    index: Array,
    shocks: Array,
    loss: tuple[float, ...] | Array,
    correlation: float,
    priority: Array,
    sums: Array,
) -> None:
    """Add each draw's entrants to `sums` (markets, firms + 1), and its N squared last.

    As a tuple, `loss` tells the compiler how many firms there are.
    """
    markets, firms, draws = len(index), len(loss) - 1, shocks.shape[2]
    own, common = sqrt(1 - correlation), sqrt(correlation)
    profit, claim = np.empty(firms), np.empty(firms)
    for m in range(markets):
        for r in range(draws):
            for j in range(firms):
                profit[j] = index[m, j] + own * shocks[m, j, r] + common * shocks[m, firms, r]
            count = 0
            for n in range(firms):
                viable = 0
                for j in range(firms):
                    viable += profit[j] >= loss[n]
                count += viable > n
            if count == 0:
                continue
            sums[m, firms] += count * count
            for j in range(firms):
                tier = firms * (profit[j] >= loss[count]) + priority[m, j] + 1
                claim[j] = (profit[j] >= loss[count - 1]) * (1e4 * tier + profit[j])
            for j in range(firms):
                ahead = 0
                for k in range(firms):
                    ahead += claim[k] > claim[j]
                sums[m, j] += ahead < count


def sequential_entry(
    index: Array, shocks: Array, competition: float, correlation: float, priority: Array
) -> tuple[Array, Array]:
    """Means over draws of each firm's entry (markets, firms) and of N squared (markets,).

    `shocks` is (markets, firms + 1, draws), the market's own last. Firms of higher `priority`
    (markets, firms) move earlier, and among equals the more profitable.
    """
    sums = np.zeros(shocks.shape[:2])
    loss = competition * np.log2(np.arange(shocks.shape[1]) + 1)
    few = tuple(loss.tolist()) if len(loss) <= _UNROLLED else loss
    _count_entry(index, shocks, few, float(correlation), priority, sums)
    sums /= shocks.shape[2]
    return sums[:, :-1], sums[:, -1]


def priorities(
    order: Order, sample: Sample, firms: Sequence[str], wide: Callable[[Array], Array]
) -> Array:
    """`priority` under an order of moves. `wide` makes a column (markets, firms)."""
    if order == "incumbents":
        return wide(sample.values("incumbent") > 0).astype(float)
    priority = wide(np.zeros(len(sample.data)))
    if order != "profit":
        priority[:, firm_order(order, firms)] = np.arange(len(firms))[::-1]
    return priority


@dataclass(frozen=True)
class SequentialEntry:
    """Unlike firms that enter in turn, in markets that share a shock."""

    n: int = option(1000, "markets", (2, inf))
    intercepts: tuple[float, ...] = option(
        (0.6, 0.4, 0.2, 0.0),
        "each potential entrant's mean monopoly profit, one entry a firm",
        (-inf, inf),
    )
    beta_size: float = option(0.8, "effect of the market's size on profit", (-inf, inf))
    beta_presence: float = option(0.7, "effect of the firm's own presence on profit", (-inf, inf))
    beta_incumbent: float = option(
        0.3, "extra profit of an incumbent, as 40% of firms are", (-inf, inf)
    )
    competition: float = option(
        1.0, "profit lost each time that the number of firms doubles", (0, inf)
    )
    correlation: float = option(0.6, "correlation of two firms' shocks in one market", (0, 0.99))
    order: Literal["profit", "incumbents"] = option(
        "profit", "who moves first: the most profitable, or incumbents and then by profit"
    )
    shocks: ShockName = option("normal", "law of the profit shocks, in its standard scale")

    columns: ClassVar = {"x": ("size", "presence", "incumbent")}
    layout: ClassVar[Layout] = game_layout(
        incumbent=Role("1 if the firm moves before the others", "binary", optional=True)
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(len(self.intercepts) >= 2, "intercepts must list at least two firms")

    @property
    def rows(self) -> int:
        return self.n * len(self.intercepts)

    @property
    def known(self) -> dict[str, str]:
        return {"shocks": self.shocks}

    @property
    def truth(self) -> dict[str, float]:
        names = ("beta_size", "beta_presence", "beta_incumbent", "competition", "correlation")
        return intercept_names(self.intercepts) | {name: getattr(self, name) for name in names}

    def simulate(self, rng: Generator) -> Sample:
        shape = (self.n, len(self.intercepts))
        size, presence = rng.standard_normal((self.n, 1)), rng.standard_normal(shape)
        incumbent = (rng.random(shape) < 0.4).astype(int)
        index = np.array(self.intercepts) + self.beta_size * size + self.beta_presence * presence
        index += self.beta_incumbent * incumbent
        shocks = SHOCKS[self.shocks].draw((self.n, shape[1] + 1, 1), rng)
        priority = incumbent * float(self.order == "incumbents")
        active, _ = sequential_entry(index, shocks, self.competition, self.correlation, priority)
        frame = game_frame(active, size=size, presence=presence, incumbent=incumbent)
        return Sample(
            frame,
            self.known,
            self.columns,
            latent={"index": index, "shocks": shocks},
            layout=self.layout,
        )
