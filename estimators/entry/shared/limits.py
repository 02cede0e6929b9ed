"""Parameters that live within limits: a probability, or an effect that cannot be negative."""

from collections.abc import Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.mle import Contributions, Likelihood, maximize_likelihood


def maximize_within(
    contributions: Contributions, start: Array, bounds: Array, weights: Array | None = None
) -> Likelihood:
    """Maximum likelihood within `bounds`, (parameters, 2).

    BHHH steps, with any parameter that crosses a limit held there, do the work quickly. The
    slower search within bounds then confirms the end, or frees a parameter held wrongly.
    """

    def held(theta: Array) -> tuple[Array, Array]:
        inside = np.clip(theta, *bounds.T)
        values, scores = contributions(inside)
        return values, scores * (inside == theta)

    theta = np.clip(maximize_likelihood(held, start, weights).estimates, *bounds.T)
    return maximize_likelihood(contributions, theta, weights, bounds.tolist())


def on_edge(names: Sequence[str], theta: Array, bounds: Array) -> tuple[str, ...]:
    """The parameters whose estimates are on a limit of their range."""
    return tuple(
        n for n, value, limits in zip(names, theta, bounds, strict=True) if value in limits
    )


def edge_notes(names: Sequence[str], theta: Array, bounds: Array) -> tuple[str, ...]:
    """A warning for each of them."""
    return tuple(
        f"{name} is at a limit of its range, where normal intervals are only a guide"
        for name in on_edge(names, theta, bounds)
    )
