"""Chernozhukov, Hong and Tamer's (2007) confidence set, {theta: Q(theta) - min Q <= c}.

c is the 95% point of the bootstrapped largest Q - min Q over the identified set, so that the
set holds all of it. The largest is taken over the extreme points of the estimate
{Q - min Q <= log n}, dropping at each the inequalities slack by over sqrt(log n); the bootstrap's
min Q is that of the inequalities linearised at the minimum. Each parameter's interval is the
set's projection.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.inequalities import InequalityCriterion, violation
from iolab.estimators.entry.shared.set_search import SetSearch

FAR = 20.0
"""A set that reaches this many standard deviations of the shock is reported as unbounded."""


def least_violation(excess: Array, slopes: Array, power: int) -> Array:
    """For each draw of g, the least Q of g + slopes h over h, by damped Newton steps.

    The draws step together, and one leaves once it has next to nothing left to gain.
    """
    size = slopes.shape[-1]
    flat = slopes.reshape(-1, size)
    products = (flat[:, :, None] * flat[:, None]).reshape(len(flat), -1)
    ridge = 1e-6 * np.diag((flat**2).sum(axis=0) + 1e-6)
    least, norms, raised = violation(excess, power)
    draws, length = np.arange(len(excess)), np.ones(len(excess))
    for _ in range(10):
        norms = np.maximum(norms, 1e-20)[:, None]
        pulls = raised * norms ** (1 - power)
        weights = pulls * norms / np.maximum(excess, 1e-20)
        tilts = (pulls.transpose(2, 0, 1) @ slopes.swapaxes(0, 1)).swapaxes(0, 1)
        curvature = (weights.reshape(len(draws), -1) @ products).reshape(-1, size, size)
        curvature = (power - 1) * curvature + ridge - (power - 2) * tilts.swapaxes(1, 2) @ tilts
        gradient = norms @ tilts
        step = np.linalg.solve(curvature, gradient.swapaxes(1, 2))[..., 0]
        trial = excess - ((length[:, None] * step) @ flat.T).reshape(excess.shape)
        value, trial_norms, trial_raised = violation(trial, power)
        worse = ~(value < least[draws])
        least[draws] = np.fmin(least[draws], value)
        for new, old in ((trial, excess), (trial_norms, norms[:, 0]), (trial_raised, raised)):
            new[worse] = old[worse]
        length = np.where(worse, length / 4, np.minimum(2 * length, 1))
        if not (going := (gradient[:, 0] * step).sum(axis=1) > 1e-3).any():
            break
        draws, length, excess = draws[going], length[going], trial[going]
        norms, raised = trial_norms[going], trial_raised[going]
    return least


def critical_values(
    criterion: InequalityCriterion, center: Array, extremes: Array, draws: int, rng: Generator
) -> tuple[float, float]:
    """The 95% points of the largest Q - min Q over the set, and of the largest Q itself."""
    cells = criterion.cells
    means, errors = cells.means(criterion.weights, cells.resample(draws, rng))
    noise = (means - criterion.observed) / errors
    slack = -np.sqrt(np.log(cells.counts.sum()))
    binding = np.array([criterion.excess(theta)[0] > slack for theta in extremes], dtype=float)
    powers = (violation(noise, criterion.power)[2] * noise).transpose(2, 0, 1)
    largest = ((powers @ binding.T) ** (2 / criterion.power)).sum(axis=0).max(axis=1)
    excess, slopes = criterion.linearize(center)
    least = least_violation(noise + np.minimum(excess, 0), slopes, criterion.power)
    return float(np.quantile(largest - least, 0.95)), float(np.quantile(largest, 0.95))


def confidence_set(
    criterion: InequalityCriterion,
    further: dict[str, tuple[float, float]],
    starts: Sequence[Array],
    draws: int,
    rng: Generator,
    cuts: Sequence[float] = (),
) -> Estimate:
    """Intervals for the coefficients and for the `further` parameters, given with their ranges.

    Where the set may fall apart along the last of them, it is sought between each pair of `cuts`.
    """
    kinds = criterion.cells.kinds
    names = [*kinds.names, *further]
    bounds = np.clip([(-FAR, FAR)] * len(kinds.names) + list(further.values()), -FAR, FAR)
    search = SetSearch(criterion, bounds, starts[0])
    for start in starts:
        search.descend(start)
    for low, high in pairwise(cuts):
        search.probe(search.lowest()[0], low, high)
    search.rescale(search.lowest()[0])
    for _ in range(10):
        center, least, _ = search.lowest()
        if search.descend(center) or least - search.lowest()[1] < 0.01:
            break
    else:
        raise NotConverged("the search for the criterion's minimum did not settle")

    units = kinds.to_units(len(names))
    directions = np.vstack([-units, units])
    estimate = search.lowest()[1] + np.log(criterion.cells.counts.sum())
    extremes = np.array([search.farthest(d, estimate, rough=True) for d in directions])
    center, least, _ = search.lowest()
    critical, fit_limit = critical_values(criterion, center, extremes, draws, rng)
    level = least + max(critical, 3.84)  # what one binding equality would need
    for direction in directions:
        search.farthest(direction, level)
    # One search may have passed another's end, which was then only a local one.
    inside = search.within(level + 1e-3 * (level - least))
    ends = inside[np.argmax(inside @ directions.T, axis=0)]
    reach = (ends * directions).sum(axis=1)
    stopped = np.isclose(np.abs(ends), FAR, atol=1e-3).any(axis=1)
    for k, (low, high) in enumerate(further.values(), len(kinds.names)):
        stopped[[k, k + len(names)]] &= np.isinf([low, high])
    intervals = np.where(stopped, np.inf, reach).reshape(2, -1).T * [-1, 1] + 0.0
    notes: tuple[str, ...] = (f"95% confidence set, from {len(criterion.cells.rows)} cells",)
    if least > fit_limit:
        notes += (
            f"the data reject the model (least criterion {least:.1f}, 5% limit {fit_limit:.1f}): "
            "the intervals hold the values that fit least badly, and need not cover any truth",
        )
    return Estimate(
        intervals={name: (a, b) for name, (a, b) in zip(names, intervals.tolist(), strict=True)},
        notes=notes,
        statistics={"criterion": least, "critical_value": level - least, "fit_limit": fit_limit},
    )
