"""Counts of firms by market and location, as the estimators of location choice read them."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import CONSTANT, Array, Sample
from iolab.dgp.checks import conform, require, require_memory
from iolab.dgp.entry.location import rival_bands
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import SortedRows


@dataclass(frozen=True)
class Sites:
    """Arrays by (market, location), padded to the largest market. Empty markets are left out."""

    sample: Sample
    rows: Array  # each location's row in the table
    offset: Array  # 0, or -inf where a market has no such location
    counts: Array
    x: Array
    names: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample) -> "Sites":
        key = SortedRows.of(sample, "market", "location")
        market, labels, order = key.codes[0], key.labels[0], key.order
        firms = sample.values("firms")
        if (firms < 0).any() or (firms % 1).any() or not firms.any():
            raise DataError(f"column '{sample.names('firms')[0]}' must hold counts, not all zero")
        market, sizes = market[order], np.bincount(market)
        rows = np.full((len(labels), sizes.max()), -1)
        rows[market, np.arange(len(order)) - (np.cumsum(sizes) - sizes)[market]] = order
        rows = rows[(firms[rows] * (rows >= 0)).any(axis=1)]
        there = rows >= 0
        kept = [k for k, name in enumerate(sample.names("x")) if name != CONSTANT]
        if not kept:
            raise DataError("columns.x must name a column that varies within markets")
        names = tuple(f"beta_{sample.names('x')[k]}" for k in kept)
        x = sample.matrix("x")[:, kept][rows] * there[..., None]
        return cls(sample, rows, np.where(there, 0.0, -np.inf), firms[rows] * there, x, names)

    @property
    def entrants(self) -> Array:
        return self.counts.sum(axis=1)

    def rivals(self) -> tuple[Array, list[str]]:
        """`rival_bands` for these markets, and the names of all the game's parameters."""
        bands = self.sample.known.get("bands")
        bands = conform("known.bands", [bands] if np.isscalar(bands) else bands, tuple[float, ...])
        rising = bands and bands[0] >= 0 and (np.diff(bands) > 0).all()
        require(rising, f"known.bands must list increasing distances, not {list(bands)}")
        require_memory(32 * self.rows.size * self.rows.shape[1] * len(bands), "the distances")
        places = np.dstack([self.sample.values(role)[self.rows] for role in ("east", "north")])
        there = self.rows >= 0
        within = rival_bands(places, self.entrants, np.array(bands))
        names = [*self.names, *(f"competition_{b + 1}" for b in range(len(bands)))]
        return within * (there[:, :, None] & there[:, None])[..., None], names

    def regressors(self, rivals: Array, chances: Array) -> Array:
        """x, and minus the expected rivals in each band: (markets, locations, parameters)."""
        return np.dstack([self.x, -(chances[:, None, None] @ rivals)[:, :, 0]])

    def misfit(self, chances: Array) -> bool:
        """Whether the counts plainly vary more about these chances than multinomial ones do."""
        squares = ((self.counts - self.entrants[:, None] * chances) ** 2).sum(axis=1)
        excess = squares - self.entrants * (1 - (chances**2).sum(axis=1))
        return bool(excess.sum() > 3.5 * np.sqrt(excess @ excess))

    def scores(self, chances: Array, slopes: Array) -> tuple[Array, Array]:
        """Each market's score and the information, if the values have these derivatives."""
        centered = slopes - chances[:, None] @ slopes
        expected = self.entrants[:, None] * chances
        flat = centered.reshape(-1, slopes.shape[2])
        information = (flat * expected.reshape(-1, 1)).T @ flat
        return ((self.counts - expected)[:, None] @ centered)[:, 0], information
