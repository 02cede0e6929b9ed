"""What a demand system implies: elasticities, diversion, markups and the effects of a merger.

    elasticity_j = (p_j / s_j) ds_j/dp_j
    diversion_j  = -(ds_0/dp_j) / (ds_j/dp_j)       the share of lost sales that leaves the market
    markups      = -(ds/dp)^-1 s                    among the products of one firm; p - c

The compensating variation of a price change is the fall in sum_i w_i log(1 + sum_j exp u_ij) /
-a_i (Small and Rosen 1981), in money per potential consumer.
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.bertrand import Demand, equilibrium, ownership_of
from iolab.dgp.demand.products import group_codes, market_starts
from iolab.dgp.errors import NotConverged


@dataclass(frozen=True)
class Ownership:
    """Who sells what. Firms of equal size are stacked, so that their systems solve at once."""

    codes: Array  # (rows,), different in every market
    blocks: tuple[Array, ...]  # for each size of firm, the rows (firms, products)

    @classmethod
    def of(cls, market: Array, firm: Array) -> "Ownership":
        codes = group_codes(market, firm)
        order = np.argsort(codes, kind="stable")
        sizes = np.bincount(codes)[codes[order]]
        return cls(codes, tuple(order[sizes == n].reshape(-1, n) for n in np.unique(sizes)))

    def changed_by(self, after: "Ownership") -> Array:
        """The rows whose seller gains or loses a product."""
        both = group_codes(self.codes, after.codes)
        kept, old, new = (np.bincount(codes)[codes] for codes in (both, self.codes, after.codes))
        return (kept != old) | (kept != new)


def _responses(demand: Demand) -> Array:
    """w_i a_i P_ij, (rows, consumers)."""
    return (demand.weights * demand.slopes)[demand.market] * demand.choices[0]


def own_derivatives(demand: Demand) -> Array:
    """ds_j/dp_j."""
    chosen, within, _ = demand.choices
    kept = (1 - demand.rho * within) / (1 - demand.rho) if demand.rho else 1.0
    return np.einsum("ji,ji->j", _responses(demand), kept - chosen)


def price_derivatives(demand: Demand, firms: Ownership) -> list[Array]:
    """The symmetric ds_j/dp_k within each firm: (firms, products, products) for each block."""
    chosen, within, _ = demand.choices
    responses, matrices = _responses(demand), []
    own = responses.sum(axis=1) / (1 - demand.rho)
    for rows in firms.blocks:
        matrix = -responses[rows] @ chosen[rows].mT
        if demand.nests is not None:
            same = demand.nests[rows][:, :, None] == demand.nests[rows][:, None, :]
            matrix -= demand.rho / (1 - demand.rho) * same * (responses[rows] @ within[rows].mT)
        diagonal = np.arange(rows.shape[1])
        matrix[:, diagonal, diagonal] += own[rows]
        matrices.append(matrix)
    return matrices


def markups(demand: Demand, firms: Ownership) -> Array:
    """The p - c at which the prices are a Bertrand-Nash equilibrium."""
    result = np.empty(len(demand.prices))
    for rows, matrix in zip(firms.blocks, price_derivatives(demand, firms), strict=True):
        try:
            result[rows] = -np.linalg.solve(matrix, demand.shares[rows, None])[..., 0]
        except np.linalg.LinAlgError:
            raise NotConverged("demand does not respond to price, so it has no markups") from None
    return result


def product_outcomes(demand: Demand, firms: Ownership | None) -> dict[str, Array]:
    """Each product's elasticity and diversion and, given its firm, its markup and cost."""
    own = own_derivatives(demand)
    leaving = np.exp(-demand.choices[2])[demand.market]
    outcomes = {
        "elasticity": own * demand.prices / demand.shares,
        "diversion": np.einsum("ji,ji->j", _responses(demand), leaving) / own,
    }
    if firms is not None:
        outcomes["markup"] = markups(demand, firms)
        outcomes["cost"] = demand.prices - outcomes["markup"]
    return outcomes


def merger_outcomes(
    demand: Demand, costs: Array, after: Ownership, profit_weight: float = 0.0
) -> dict[str, Array]:
    """Each product's price change, and its market's compensating variation, at unchanged costs."""
    ownership = np.maximum(ownership_of(demand.market, after.codes), profit_weight)
    merged = equilibrium(demand, costs, ownership)
    loss = demand.weights * (demand.choices[2] - merged.choices[2]) / -demand.slopes
    return {
        "price_change": merged.prices - demand.prices,
        "compensating_variation": loss.sum(axis=1)[demand.market],
    }


def averages(
    outcomes: dict[str, Array], market: Array, parties: Array | None
) -> dict[str, tuple[Array, Array]]:
    """Each target as values by row, and the weights, summing to one, that average them."""
    equal = np.full(len(market), 1 / len(market))
    targets = {
        f"mean_{name}": (outcomes[name], equal)
        for name in ("elasticity", "diversion", "markup", "cost", "price_change")
        if name in outcomes
    }
    if parties is not None and "price_change" in outcomes:
        sizes = np.diff(market_starts(market))
        by_market = 1 / (len(sizes) * sizes[market])
        targets["party_price_change"] = (outcomes["price_change"], parties / parties.sum())
        targets["compensating_variation"] = (outcomes["compensating_variation"], by_market)
    return targets
