"""Firms 0 and 1 merge in every market, by default with no savings in cost (Nevo 2000).

Demand is random-coefficients logit: consumers who value x substitute among the products that
have it. The data show prices before the merger, who would own what after it (`merger_ids`),
and the two segments that an analyst might use as nests, x below and above one half.
"""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from iolab.dgp.base import Layout, Role
from iolab.dgp.demand.blp import BLP_ROLES, BLPMarkets, isolation_instruments
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.markets import ABOUT_SAVINGS, merger_columns, numbered
from iolab.dgp.demand.nested import nest_instruments
from iolab.dgp.demand.products import product_layout
from iolab.dgp.options import option


@dataclass(frozen=True)
class MergerMarkets(BLPMarkets):
    """Random-coefficients logit markets before a merger of two firms."""

    n: int = 100
    firms: tuple[int, ...] | int = option(
        (3, 4, 5),
        "firms before the merger: a number, or a list that each market draws from",
        (2, 100),
    )
    products: tuple[int, ...] | int = (1, 2, 3)
    beta_constant: float = -1.5
    beta_x: float = 3.0
    gamma_constant: float = 1.0
    gamma_w: float = 1.5
    xi_sd: float = 0.3
    omega_sd: float = 0.3
    sigma_x: float = 3.0
    _: KW_ONLY
    cost_savings: float = option(0.0, ABOUT_SAVINGS, (0, 0.9))

    layout: ClassVar[Layout] = product_layout(
        agents=True,
        firm_ids=Role("the firm that sets the price", "label"),
        merger_ids=Role("the firm after the merger", "label"),
        **{name: role for name, role in BLP_ROLES.items() if name != "supply_instruments"},
    )
    population: ClassVar[int] = 10_000

    @property
    def truth(self) -> dict[str, float]:
        return {name: v for name, v in super().truth.items() if not name.startswith("gamma_")}

    def further_columns(self, columns: Columns) -> Columns:
        nests = (columns["x"] > 0.5).astype(int)
        instruments = isolation_instruments(columns) | nest_instruments(columns, nests)
        labels = merger_columns(columns["firm_ids"], self.cost_savings) | {"nesting_ids": nests}
        return labels | numbered({"w": columns["w"]} | instruments)
