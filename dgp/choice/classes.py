"""Tastes that take a few values (Kamakura and Russell 1989), and what they imply."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, curve, named


@dataclass(frozen=True)
class TasteClasses:
    names: Sequence[str]
    random: Sequence[int]  # the columns whose coefficient differs by class
    tastes: Array  # (classes, columns)
    shares: Array
    price: int | None = None  # where it is set, the targets include willingness to pay

    @property
    def order(self) -> Array:
        """The classes by rising price coefficient, or failing that by the first that differs."""
        first = self.price if self.price in self.random else self.random[0]
        return np.argsort(self.tastes[:, first], kind="stable")

    def willingness(self) -> dict[int, Array]:
        """Each class's willingness to pay, for each column but the price."""
        valued = (k for k in range(len(self.names)) if self.price not in (None, k))
        return {k: -self.tastes[:, k] / self.tastes[:, self.price] for k in valued}

    def _moments(self, values: Array) -> tuple[Array, Array]:
        mean = self.shares @ values
        return mean, np.sqrt(self.shares @ (values - mean) ** 2)

    def targets(self, levels: Sequence[float]) -> dict[str, float]:
        """Moments across people, each class's own numbers, and quantiles of willingness to pay."""
        names, (mean, sd) = self.names, self._moments(self.tastes)
        found = named(names, mean, "beta_") | {f"sigma_{names[k]}": sd[k] for k in self.random}
        for number, c in enumerate(self.order, 1):
            found[f"share_class{number}"] = self.shares[c]
            found |= {f"beta_{names[k]}_class{number}": self.tastes[c, k] for k in self.random}
        for k, willingness in self.willingness().items():
            found[f"wtp_mean_{names[k]}"], spread = self._moments(willingness)
            if k in self.random or self.price in self.random:
                found[f"wtp_sd_{names[k]}"] = spread
            rising = np.argsort(willingness)
            at = np.searchsorted(np.cumsum(self.shares[rising])[:-1], levels)
            found |= curve(f"wtp_{names[k]}", levels, willingness[rising[at]])
        return {name: float(value) for name, value in found.items()}
