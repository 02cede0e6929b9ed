"""Where a product's lost sales go when only neighbours compete, beside the logit's answer."""

import numpy as np

from iolab.dgp.demand.hotelling import HotellingMarkets
from iolab.dgp.demand.neighbors import Row
from iolab.dgp.demand.vertical import VerticalMarkets
from iolab.dgp.plots import Layer, Panel


def _diversion(row: Row, order: str) -> list[Panel]:
    """From the second product on sale in one market, or from its only one."""
    shares, j = np.append(1 - row.shares.sum(), row.shares), min(2, len(row.shares))
    links, true = np.append(0, row.link), np.zeros(len(shares) + 1)
    true[[j - 1, j + 1]] = links[[j - 1, j]]
    true[0] = row.leak[j - 1]
    true, others = true / true.sum(), np.delete(np.arange(len(shares)), j)
    layers = [
        Layer("bars", others, true[others], "True"),
        Layer("points", others, shares[others] / max(1 - shares[j], 1e-300), "Logit"),
    ]
    x_label = f"Product, by {order} (0 is the outside good)"
    return [Panel(f"Where product {j}'s lost sales go", x_label, "Diversion ratio", layers)]


def vertical_diversion(dgp: VerticalMarkets) -> list[Panel]:
    return _diversion(dgp.row(dgp.markets(1, np.random.default_rng(0)))[0], "quality")


def hotelling_diversion(dgp: HotellingMarkets) -> list[Panel]:
    return _diversion(dgp.row(dgp.markets(1, np.random.default_rng(0)))[0], "location")
