"""Standard errors by auction from influence functions, with the share that a reserve hides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.base import Estimate


@dataclass(frozen=True)
class Targets:
    """Estimates, and for some each auction's share of the estimation error."""

    values: dict[str, float] = field(default_factory=dict)
    influence: dict[str, Array] = field(default_factory=dict)

    def estimate(self) -> Estimate:
        errors = {name: float(np.sqrt(terms @ terms)) for name, terms in self.influence.items()}
        return Estimate(self.values, errors)

    def allowing_for(
        self, recompute: Callable[[float], Mapping[str, float]], at: float, influence: Array
    ) -> "Targets":
        """Add the error of a positive first-step estimate, by secants one standard error wide."""
        step = min(float(np.sqrt(influence @ influence)), at / 2)
        if not step:
            return self
        below, above, totals = recompute(at - step), recompute(at + step), {}
        for name, terms in self.influence.items():
            width = step * ((name in below) + (name in above))
            change = above.get(name, self.values[name]) - below.get(name, self.values[name])
            if width:
                totals[name] = terms + change / width * influence
        return Targets(self.values, totals)


def hidden_share(bids: Bids) -> tuple[float, Array]:
    """F(reserve), and its influence, from the numbers of bidders who stayed away.

    The number of bids is binomial, given that it is not zero; matching its mean is the MLE.
    """
    from scipy.optimize import brentq

    if bids.reserve is None:
        return 0.0, np.zeros(len(bids.sizes))

    def expected(share: float) -> Array:
        return bids.sizes * (1 - share) / (1 - share**bids.sizes)

    if expected(0.99).sum() >= bids.active.sum():
        raise DataError("nearly every auction has one bid: the reserve hides almost all bidders")
    share = brentq(lambda p: (expected(p) - bids.active).sum(), 0.0, 0.99, xtol=1e-14)
    slope = (expected(share + 1e-7) - expected(share)).sum() / 1e-7
    return share, (bids.active - expected(share)) / slope
