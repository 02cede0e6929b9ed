"""The starts of a search for the MLE, tried in turn until one leads to a true maximum."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.dynamics.shared.inference import likelihood_estimate, rough_start, separation
from iolab.estimators.dynamics.shared.problem import Problem


@dataclass(frozen=True)
class Peak:
    """Where a search ended. `slopes` are dv/dtheta there."""

    theta: Array
    log_policy: Array
    slopes: Array
    failure: str

    def height(self, problem: Problem) -> float:
        seen = problem.counts > 0
        return float(problem.counts[seen] @ self.log_policy[seen])

    def report(self, problem: Problem) -> Estimate:
        return likelihood_estimate(problem, self.theta, self.log_policy, self.slopes, self.failure)


def rough_policies(problem: Problem) -> Iterator[Array]:
    """The sample's pooled shares, each state's own shares, and even odds."""
    yield problem.pooled_shares
    for weights in (problem.counts + problem.pooled_shares, problem.model.available):
        yield weights / weights.sum(axis=1, keepdims=True)


def rough_starts(problem: Problem) -> Iterator[Array]:
    """A scoring step from each rough policy, and then no payoffs at all."""
    for policy in rough_policies(problem):
        yield rough_start(problem, policy)
    yield np.zeros(len(problem.model.names))


def climb(problem: Problem, search: Callable[[Array], Peak], starts: Iterable[Array]) -> Peak:
    """The first search that converges where the likelihood is curved, or the highest failure.

    A peak below a plateau on which an earlier search settled is only a local one.
    """
    failed, errors, plateau = [], [], -np.inf
    for start in starts:
        try:
            peak = search(start)
            flat = separation(problem, np.exp(peak.log_policy), peak.slopes, problem.model.names)
        except (NotConverged, DataError) as error:
            errors.append(error)
            continue
        if flat or peak.failure:
            failed.append(replace(peak, failure=flat or peak.failure))
            plateau = plateau if peak.failure else max(plateau, peak.height(problem))
        elif peak.height(problem) >= plateau:
            return peak
    if not failed:
        raise errors[0]
    return max(failed, key=lambda peak: peak.height(problem))
