"""Product data: one row for each product in each market, under pyblp's column names."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import SURVEY, Array, Layout, Role, Sample
from iolab.dgp.demand.price_terms import PriceTerm, holds_price, price_terms
from iolab.dgp.errors import DataError, MissingColumn

COVERED = 1e-12
"""An outside share this small is lost in the rounding of the others."""

ROLES = {
    "market_ids": Role("the market", "label"),
    "product_ids": Role("the product, the same in every market", "label", optional=True),
    "firm_ids": Role("the firm that sets the price", "label", optional=True),
    "shares": Role("the share of the potential market, outside good included", support="share"),
    "prices": Role("the price"),
    "x": Role("linear characteristics, prices and constant among them", many=True),
    "absorb": Role("fixed effects", "label", optional=True, many=True),
    "demand_instruments": Role(
        "excluded instruments", optional=True, many=True, prefix="demand_instruments"
    ),
    "clustering_ids": Role(
        "the cluster of standard errors; without it, the market", "label", optional=True
    ),
    "merger_ids": Role("the firm after a merger", "label", optional=True),
}

BERTRAND_ROLES = {
    "cost_savings": Role("the part of marginal cost that the merger saves", optional=True),
    "new_product": Role("1 for a product whose introduction is valued", "binary", optional=True),
}
"""For the estimators that solve for new Bertrand-Nash prices."""

POSITIVE_PRICES = Role("the price", support="positive")

AGENTS = Layout(
    roles={
        "market_ids": ROLES["market_ids"],
        "weights": Role("the consumer's integration weight"),
        "nodes": Role("unobserved tastes", optional=True, many=True, prefix="nodes"),
        "demographics": Role("observed traits of the consumer", optional=True, many=True),
    },
    unit="market_ids",
)


MICRO = Layout(
    roles={
        "moment": Role("what a survey averaged, as E[income * x | inside]", "label"),
        "value": Role("that average"),
        "observations": Role("the people in the whole survey"),
        "population": Role(
            "whom it samples, as `inside`; blank is everybody", "label", optional=True, blanks=True
        ),
        "survey": Role("tells surveys apart", "label", optional=True, blanks=True),
    },
)


def product_layout(*, agents: bool = False, **roles: Role) -> Layout:
    """The layout of product data, with a study's further `roles` and perhaps consumers' files."""
    if agents:  # whose file has taken the name `weights`
        roles["product_weights"] = SURVEY["weights"]
    return Layout(
        roles=ROLES | roles,
        key=("market_ids", "product_ids"),
        unit="market_ids",
        together=("market_ids",),  # a product left out would pass for the outside good
        tables={"agents": AGENTS, "micro": MICRO} if agents else {},
    )


def listed(sample: Sample, role: str) -> tuple[str, ...]:
    """The columns of an optional list, which is empty unless somebody has named them."""
    names, tables = sample.names(role), (sample.data, *sample.tables.values())
    return () if names == (role,) and not any(role in table for table in tables) else names


def instrument_columns(count: int, side: str = "demand") -> tuple[str, ...]:
    """`demand_instruments0`, `demand_instruments1`, ..."""
    return tuple(f"{side}_instruments{k}" for k in range(count))


def market_starts(market: Array) -> Array:
    """From sorted market codes: market t holds rows starts[t] to starts[t + 1]."""
    return np.concatenate([[0], np.cumsum(np.bincount(market))])


def group_codes(*codes: Array) -> Array:
    """One code 0, 1, ... for each combination, such as a firm in a market."""
    combined = np.zeros(len(codes[0]), dtype=np.int64)
    for each in codes:
        combined = combined * (each.max() + 1) + each
    return np.unique(combined, return_inverse=True)[1]


def local_codes(codes: Array, market: Array) -> Array:
    """`group_codes(market, ...)`, counted from zero in each market."""
    return codes - np.minimum.reduceat(codes, market_starts(market)[:-1])[market]


@dataclass(frozen=True)
class Products:
    """A sample sorted by market, whose shares can be inverted. Read columns from `sample`."""

    sample: Sample
    market: Array  # each row's code
    labels: Array  # each market's label
    shares: Array
    outside: Array  # the outside good's share in each row's market
    prices: Array

    @classmethod
    def of(cls, sample: Sample, may_cover: bool = False) -> "Products":
        """With `may_cover`, the shares of a market may leave nothing for the outside good."""
        market, labels = sample.codes("market_ids")
        if (np.diff(market) < 0).any():
            order = np.argsort(market, kind="stable")
            sample, market = replace(sample, data=sample.data.iloc[order]), market[order]
        shares = sample.values("shares")
        if (shares == 0).any():
            raise DataError(
                f"market {labels[market[np.argmax(shares == 0)]]} has a zero share, which has no "
                "logarithm; dropping it is selection: see experiment=zero_shares"
            )
        if (bad := (shares < 0) | (shares > 1 + COVERED if may_cover else shares >= 1)).any():
            row = np.argmax(bad)
            raise DataError(
                f"market {labels[market[row]]} has a share of {shares[row]:g}, outside (0, 1)"
            )
        inside = np.bincount(market, shares)
        if (full := inside > 1 + COVERED if may_cover else inside >= 1 - COVERED).any():
            raise DataError(
                f"the shares in market {labels[np.argmax(full)]} sum to "
                f"{inside[np.argmax(full)]:g}, which leaves nothing for the outside good"
            )
        outside = np.where(inside < 1 - COVERED, 1 - inside, 0.0)[market]
        return cls(sample, market, labels, shares, outside, sample.values("prices"))

    @property
    def covered(self) -> Array:
        """The rows of markets in which everybody buys."""
        return self.outside == 0

    @property
    def price_name(self) -> str:
        return self.sample.names("prices")[0]

    def holds_price(self, name: str) -> bool:
        return holds_price(self.sample, name)

    def price_terms(self, names: Iterable[str]) -> dict[str, PriceTerm]:
        return price_terms(self.sample, names, self.prices, self.market)

    def column(self, name: str) -> Array:
        """A column of numbers, whatever its role."""
        return replace(self.sample, columns={name: name}).values(name)

    @property
    def log_odds(self) -> Array:
        """log s_j - log s_0: the plain logit's mean utility (Berry 1994)."""
        return np.log(self.shares / self.outside)

    def within_market(self, role: str) -> Array:
        """Codes for a role's labels, such as firms or nests, that differ between markets."""
        return group_codes(self.market, self.sample.codes(role)[0])

    def effects(self) -> list[Array]:
        """The codes of each fixed effect in `columns.absorb`."""
        codes = []
        for name in listed(self.sample, "absorb"):
            if name not in self.sample.data:
                raise MissingColumn(f"the data have no '{name}' column (set columns.absorb)")
            codes.append(replace(self.sample, columns={"absorb": name}).codes("absorb")[0])
        return codes
