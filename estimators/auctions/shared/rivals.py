"""The bid distributions of unlike bidders who meet in the same auctions."""

from collections.abc import Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.auctions.shared.distribution import smoothing
from iolab.estimators.core.kernel import density


def rival_hazards(cells: Sequence[Array], factor: float) -> list[tuple[Array, Array]]:
    """For each cell of rising bids, every cell's G and g / G at those bids: (cells, bids) each.

    All cells share the ends of the support, where the kernel is corrected. Half a bid is the
    least that G can hold, and that a kernel's window can, so that every hazard is finite.
    """
    pooled = np.concatenate(cells)
    order = np.argsort(pooled, kind="stable")
    at = pooled[order]
    cdfs, hazards = np.empty((2, len(cells), len(pooled)))
    for cdf, hazard, bids in zip(cdfs, hazards, cells, strict=True):
        width, count = smoothing(bids, factor), len(bids)
        below = np.searchsorted(bids, at, "left") + np.searchsorted(bids, at, "right")
        heights = np.maximum(
            density(bids, at, width, support=(at[0], at[-1])), 0.25 / (count * width)
        )
        cdf[order] = below / (2 * count)
        hazard[order] = heights * 2 * count / np.maximum(below, 1)
    cuts = np.cumsum([len(bids) for bids in cells])[:-1]
    return list(zip(np.split(cdfs, cuts, axis=1), np.split(hazards, cuts, axis=1), strict=True))
