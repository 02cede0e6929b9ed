"""Each market's matrices of elasticities, diversion and pass-through.

With D_jk = ds_k/dp_j, margins m = p - c and ownership O, the first-order conditions are
F = s + (O * D) m = 0. So the pass-through of costs to equilibrium prices is

    dp/dc = (dF/dp)^-1 (O * D),

which needs the second derivatives of demand. Markets of equal size are stacked, as by `Ownership`.
"""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.outcomes import Ownership, price_derivatives


def pair_outcomes(
    demand: Demand, firms: Ownership | None, costs: Array | None, profit_weight: float = 0.0
) -> tuple[Array, Array, dict[str, Array]]:
    """The rows j and k of every pair in a market, and what a change at j does to k.

    `elasticity` is that of k's share in j's price, and `pass_through` is dp_k/dc_j. `diversion` is
    the part of j's lost sales that goes to k, or to the outside good where k is j.
    """
    markets, bends = Ownership.of(demand.market, demand.market), demand.row_curvatures
    found: dict[str, list[Array]] = {}
    for rows, slope in zip(markets.blocks, price_derivatives(demand, markets), strict=True):
        j, k = np.broadcast_arrays(rows[:, :, None], rows[:, None, :])
        gained = np.where(j == k, slope.sum(axis=2, keepdims=True), -slope)
        block = {
            "j": j,
            "k": k,
            "elasticity": slope * demand.prices[j] / demand.shares[k],
            "diversion": gained / np.einsum("tjj->tj", slope)[..., None],
        }
        if firms is not None and costs is not None:
            owned = np.maximum(firms.codes[j] == firms.codes[k], profit_weight)
            margins = owned * (demand.prices - costs)[k]
            response = slope.mT + owned * slope + _second_derivatives(demand, bends, rows, margins)
            block["pass_through"] = np.linalg.solve(response, owned * slope).mT
        for name, values in block.items():
            found.setdefault(name, []).append(values.ravel())
    flat = {name: np.concatenate(parts) for name, parts in found.items()}
    order = np.argsort(flat["j"], kind="stable")
    return flat.pop("j")[order], flat.pop("k")[order], {n: v[order] for n, v in flat.items()}


def _second_derivatives(demand: Demand, bends: Array, rows: Array, margins: Array) -> Array:
    """sum_k margins_jk d2s_k / dp_j dp_l, as (markets, j, l).

    That is the derivative of sum_i w_i a_ij P_ij gain_ij, where, with Q the choice within a nest,
    gain_ij = m_j / (1 - rho) - sum_k m_k (P_ik + rho / (1 - rho) Q_ik [k is in j's nest]).
    """
    chosen, within, slopes = (each[rows] for each in (*demand.choices[:2], demand.row_slopes))
    weighted = demand.weights[demand.market[rows]] * chosen
    responses, moved = weighted * slopes, (slopes * chosen).mT
    sharp = 1 / (1 - demand.rho)
    profit = margins @ chosen
    gain = sharp * np.einsum("tjj->tj", margins)[..., None] - profit
    result = -sharp * margins * (responses @ moved)
    if demand.nests is not None:
        nests, pull, moved_within = demand.nests[rows], demand.rho * sharp, (slopes * within).mT
        same = nests[:, :, None] == nests[:, None, :]
        nest_profit = (same * margins) @ within
        gain -= pull * nest_profit
        inside = (responses * (sharp * nest_profit - gain)) @ moved_within
        result += pull * same * (inside - sharp * margins * (responses @ moved_within))
        for nest in np.unique(nests):
            member = (nests == nest)[:, None, :]
            result += pull * member * ((responses * ((member * margins) @ within)) @ moved)
    result += (responses * (profit - gain)) @ moved
    bend = sharp * slopes**2 + bends[rows]
    diagonal = np.arange(rows.shape[1])
    result[:, diagonal, diagonal] += (weighted * bend * gain).sum(axis=2)
    return result
