"""When `verify` looks at a run, and at what level a claim may then hold.

Each look is a chance for a false claim to hold. With these levels, a statistic on the very edge of
its range passes one of the looks under once in ten. Those before the stated number of replications
add next to nothing to that (Haybittle 1971), and cannot fail a claim.
"""

from dataclasses import dataclass
from itertools import count

EARLY_LEVEL, HOLDING_LEVEL, LATE_LEVEL = 0.001, 0.02, 0.01
_LATE = 4  # times the stated replications
_A_DOUBLING = 3  # looks; with one, the last step would waste a third of the fits
_FEWEST = 25
LOOKS = 1 + 6 * _A_DOUBLING
"""Those that can fail a claim, under the usual budget."""


@dataclass(frozen=True)
class Looks:
    stated: int
    budget: int

    @property
    def first(self) -> int:
        return max(self.stated // 4, _FEWEST)

    @property
    def last(self) -> int:
        return self.budget * self.stated

    def after(self, size: int) -> int:
        if size < self.stated:
            return min(2 * size, self.stated)
        sizes = (round(self.stated * 2 ** (step / _A_DOUBLING)) for step in count())
        return min(next(each for each in sizes if each > size), self.last)

    def level(self, size: int) -> float:
        if size < self.stated:
            return EARLY_LEVEL
        return HOLDING_LEVEL if size <= _LATE * self.stated else LATE_LEVEL
