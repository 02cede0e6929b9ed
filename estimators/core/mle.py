"""Maximum likelihood from each observation's log-likelihood and score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.optimize import Bounds, minimize, newton, remembering
from iolab.estimators.core.variance import invert_information, outer_product

Contributions = Callable[[Array], tuple[Array, Array]]
"""Parameters -> log-likelihoods (observations,) and scores (observations, parameters)."""

Errors = Literal["hessian", "bhhh", "sandwich"]


@dataclass(frozen=True)
class Likelihood:
    """A maximised likelihood. `weights` count how often each observation occurs."""

    estimates: Array
    log_likelihood: float
    failure: str
    scores: Array
    weights: Array
    information: Callable[[], Array]  # minus the Hessian; computed only if asked for

    def covariance(
        self,
        errors: Errors = "hessian",
        names: Sequence[str] | None = None,
        cluster: Array | None = None,
    ) -> Array:
        """Only the sandwich survives a wrong model, and only it uses `cluster`.

        A fit that failed has no covariance: it is NaN.
        """
        if self.failure:
            return np.full((len(self.estimates),) * 2, np.nan)
        outer = (self.scores * self.weights[:, None]).T @ self.scores
        bread = invert_information(outer if errors == "bhhh" else self.information(), names)
        if errors != "sandwich":
            return bread
        if cluster is not None:
            outer = outer_product(self.scores * self.weights[:, None], cluster)
        return bread @ outer @ bread

    def influence(self, names: Sequence[str] | None = None) -> Array:
        """(observations, parameters): one occurrence's share of the estimation error."""
        return self.scores @ self.covariance("hessian", names)


def maximize_likelihood(
    contributions: Contributions,
    start: Array,
    weights: Array | None = None,
    bounds: Bounds | None = None,
    tolerance: float = 1e-12,
) -> Likelihood:
    """Maximise by BHHH steps corrected by BFGS updates, or within bounds by L-BFGS-B.

    BHHH alone crawls where the model is wrong or the sample small, since the scores' outer
    product is then not the Hessian. It sets the scale, and secants mend it near the optimum.
    `tolerance` is that of `newton`, and so does not apply within bounds.
    """
    memory: list[tuple[Array, float, Array, Array]] = []
    contributions = remembering(contributions)

    def negative(theta: Array) -> tuple[float, Array, Array, Array]:
        values, scores = contributions(theta)
        counts = np.ones(len(values)) if weights is None else weights
        value = -float(counts @ values)
        return (value if np.isfinite(value) else np.inf), -counts @ scores, scores, counts

    def with_curvature(theta: Array) -> tuple[float, Array, Array]:
        value, gradient, scores, counts = negative(theta)
        curvature = (scores * counts[:, None]).T @ scores
        if memory and not value <= memory[0][1]:
            return value, gradient, curvature
        if memory and memory[0][1] - value < len(theta):
            before, _, old_gradient, old = memory[0]
            move, change = theta - before, gradient - old_gradient
            pushed = old @ move
            if change @ move > 0 and move @ pushed > 0:
                curvature = old + np.outer(change, change) / (change @ move)
                curvature -= np.outer(pushed, pushed) / (move @ pushed)
        memory[:] = [(theta, value, gradient, curvature)]
        return value, gradient, curvature

    def mean(theta: Array) -> tuple[float, Array]:
        value, gradient, _, counts = negative(theta)
        return value / counts.sum(), gradient / counts.sum()

    if bounds is None:
        found = newton(with_curvature, start, tolerance)
    else:
        found = minimize(mean, start, bounds)
    value, _, scores, counts = negative(found.x)

    @cache
    def information() -> Array:
        # A coefficient on a column in large units needs a small step; its score says how small.
        typical = np.sqrt(counts @ scores**2 / counts.sum())
        units = 1 / np.maximum(1 / np.maximum(np.abs(found.x), 1.0), typical / 10)
        hessian = jacobian(lambda move: negative(found.x + units * move)[1], 0 * units) / units
        return (hessian + hessian.T) / 2

    return Likelihood(found.x, -value, found.failure, scores, counts, information)
