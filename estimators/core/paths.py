"""Forward simulation whose noise vanishes faster than a sample's.

Paths from every state give discounted visits N, and so values V = N f. With T the discounted
transition, a guess V is off by the present value of its Bellman residual. Each batch of paths
therefore simulates only that, and the batches before it serve as its control variate:

    V <- V + N_batch (f + T V - V)                sequential Monte Carlo

Every step is unbiased, but for the horizon. A batch of m paths multiplies the largest variance by
about 1 / (m (1 - discount^2)) at most, so the noise falls geometrically in the number of batches.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, log, log10
from typing import Any, Literal

from iolab.dgp.base import Array

PathCount = int | Literal["auto"] | None
"""Paths from each start: a number, as many as the sample calls for, or their limit."""

_BATCH = 2.5  # paths, for each period of 1 / (1 - discount)
_LEFT_TO_LATER = 0.05  # the discount at which a path ends, where later batches make up the rest


@dataclass(frozen=True)
class PathBatches:
    """The paths in each batch, and their length. `precise` is whether the noise is negligible."""

    sizes: tuple[int, ...]
    horizon: int
    discount: float
    precise: bool

    @classmethod
    def of(
        cls,
        paths: int | Literal["auto"],
        horizon: int | None,
        control: bool,
        discount: float,
        observations: float,
        whole_horizon: int,
    ) -> "PathBatches":
        """`auto` takes a batch for each digit of the `observations`. Without `control` there is
        one batch, of four times their root, and by default its paths last `whole_horizon`."""
        size, needed = round(_BATCH / (1 - discount)), max(ceil(log10(observations)), 3)
        if paths == "auto":
            paths = size * needed if control else ceil(4 * observations**0.5)
        count = max(paths // size, 1) if control else 1
        short = ceil(log(_LEFT_TO_LATER) / log(discount))
        horizon = horizon or max(short, ceil(whole_horizon / count))
        sizes = tuple((paths + batch) // count for batch in range(count))
        return cls(sizes, horizon, discount, count >= needed and horizon >= short)

    @property
    def notes(self) -> tuple[str, ...]:
        left = self.discount ** (self.horizon * len(self.sizes))
        note = (
            f"paths of {self.horizon} periods leave out up to {left:.0%} of a firm's value, "
            "which biases the costs down; set horizon=null"
        )
        return (note,) if left > 0.02 else ()


def simulated_values(
    flows: Array, transition: Any, batches: Iterable[Array]
) -> tuple[Array, Array]:
    """The present values of `flows`, and the mean of the batches' visits (starts, states)."""
    values: Array = 0 * flows
    total: Any = 0.0
    count = 0
    for visits in batches:
        values = values + visits @ (flows + transition @ values - values)
        total, count = total + visits, count + 1
    return values, total / count
