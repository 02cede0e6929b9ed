"""Logit and probit likelihoods with an index linear in the parameters, by Newton's method.

They take counts and an offset, so they also serve as the pseudo-likelihood step of dynamic
models and games, where a row is a state.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.logit import logit
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.estimators.core.mle import Likelihood
from iolab.estimators.core.optimize import Optimum, first_success, newton
from iolab.estimators.core.separation import choice_differences, separating_direction
from iolab.estimators.core.variance import require_rank


def choice_probability(index: Array, shocks: ShockName) -> Array:
    """F(index)."""
    return SHOCKS[shocks].probability(index)


def log_probability(index: Array, shocks: ShockName) -> tuple[Array, Array, Array]:
    """log F(index), its derivative, and minus its second derivative."""
    return SHOCKS[shocks].log_probability(index)


def _maximize(
    evaluate: Callable[[Array], tuple[Array, Array, Array]],
    weights: Array,
    spread: Array,
    start: Array | None,
    names: Sequence[str] | None,
    variation: Array,
    differences: Callable[[], Array],
) -> Likelihood:
    """`evaluate` gives log-likelihoods, scores and information; `spread` is the design's.

    `variation` is each column's sum of squares about its mean: an intercept takes no blame.
    `differences` are those of `separating_direction`.
    """
    require_rank(spread, names, "is not identified: it is constant or collinear with others")
    root = np.linalg.inv(np.linalg.cholesky(spread))
    reach = 100 * np.sqrt(weights.sum())
    last: list[Array] = []

    def objective(theta: Array) -> tuple[float, Array, Array]:
        values, scores, information = evaluate(theta)
        last[:] = theta, scores, information
        gradient = -weights @ scores
        # Far from the optimum the information underflows. This ridge keeps a step to about 100
        # units of utility, and vanishes with the gradient.
        ridge = np.linalg.norm(root @ gradient) / reach
        return -float(weights @ values), gradient, information + ridge * spread

    def search(start: Array) -> Optimum:
        found = newton(objective, start)
        if not np.array_equal(last[0], found.x):
            objective(found.x)
        # Under separation the search ends far out, where the information along one direction
        # has vanished although the design varies along it.
        left, directions = np.linalg.eigh(root @ np.nan_to_num(last[2]) @ root.T)
        if left[0] >= 1e-10:
            return found
        if separating_direction(differences()) is None:
            return replace(found, failure="the search ended where the likelihood is flat")
        flat = directions[:, left < 1e-10]
        escape = root.T @ flat @ flat.T @ root @ spread @ found.x  # the part of b that ran away
        column = int(np.argmax(np.abs(escape) * np.sqrt(variation)))
        name = f"'{names[column]}'" if names else f"column {column + 1}"
        why = f"perfect separation: {name} predicts some choices exactly, so no MLE exists"
        return replace(found, failure=why)

    found = first_success(search, [*([] if start is None else [start]), np.zeros(len(spread))])
    _, scores, information = last if np.array_equal(last[0], found.x) else evaluate(found.x)
    return Likelihood(found.x, -found.value, found.failure, scores, weights, lambda: information)


def binary_mle(
    x: Array,
    successes: Array,
    trials: Array | float = 1.0,
    shocks: ShockName = "logit",
    offset: Array | float = 0.0,
    start: Array | None = None,
    names: Sequence[str] | None = None,
) -> Likelihood:
    """P(success) = F(x'b + offset). Scores follow the rows, a row's successes first."""
    counts = np.column_stack([successes, trials - successes])
    row, outcome = np.nonzero(counts > 0)
    sign, weights = 1.0 - 2 * outcome, counts[row, outcome].astype(float)
    signed, shift = x[row] * sign[:, None], np.broadcast_to(offset, len(x))[row] * sign

    def evaluate(theta: Array) -> tuple[Array, Array, Array]:
        value, slope, bend = log_probability(signed @ theta + shift, shocks)
        return value, signed * slope[:, None], (signed * (weights * bend)[:, None]).T @ signed

    spread = (signed * weights[:, None]).T @ signed
    variation = np.maximum(np.diag(spread) - ((weights * sign) @ signed) ** 2 / weights.sum(), 0)
    return _maximize(evaluate, weights, spread, start, names, variation, lambda: signed)


def logit_mle(
    x: Array,
    counts: Array,
    offset: Array | float = 0.0,
    start: Array | None = None,
    names: Sequence[str] | None = None,
) -> Likelihood:
    """McFadden's conditional logit, with utilities x'b + offset.

    x is (situations, alternatives, parameters) and `counts` (situations, alternatives). An
    offset of -inf marks an unavailable alternative. Scores follow `np.nonzero(counts)`.
    """
    chosen = np.nonzero(counts)
    weights, totals = counts[chosen].astype(float), counts.sum(axis=1)
    # Situations go on the last axis, since sums over a short last axis are slow.
    shift = np.broadcast_to(offset, counts.shape).T.copy()
    available, size = np.isfinite(shift), x.shape[2]
    # Differences from one available alternative make a column that never varies exactly zero.
    x = np.ascontiguousarray((x - x[np.arange(len(x)), available.argmax(axis=0)][:, None]).T)
    cells = chosen[1] * len(counts) + chosen[0]

    def deviations(probabilities: Array) -> tuple[Array, Array]:
        centred = (x - np.einsum("kji,ji->ki", x, probabilities)[:, None]).reshape(size, -1)
        return centred, (centred * (totals * probabilities).ravel()) @ centred.T

    def evaluate(theta: Array) -> tuple[Array, Array, Array]:
        utilities = (theta @ x.reshape(size, -1)).reshape(shift.shape) + shift
        probabilities, inclusive = logit(utilities, axis=0)
        centred, information = deviations(probabilities)
        values = utilities.take(cells) - inclusive[chosen[0]]
        return values, centred.take(cells, axis=1).T, information

    _, spread = deviations(available / available.sum(axis=0))
    return _maximize(
        evaluate,
        weights,
        spread,
        start,
        names,
        np.diag(spread),
        lambda: choice_differences(x.T, counts, available.T),
    )
