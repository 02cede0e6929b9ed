"""Nested fixed point with the discount factor as one more parameter.

The likelihood is often nearly flat in it and may have several peaks, so the payoffs are profiled
out on a grid over [0, 0.9999], and each peak is found as a root of the profile's slope. By the
envelope theorem that slope is the score, with dv/d discount = A(F_j V) (`Model.accumulate`).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.dynamics.shared.reading import DynamicEstimator
from iolab.estimators.markov.nfxp import NestedLikelihood
from iolab.estimators.markov.shared.inference import (
    FLAT,
    cross,
    is_flat,
    policy_shifts,
    report,
    transition_effect,
    with_likelihood,
)
from iolab.estimators.markov.shared.problem import Problem

GRID = (0.0, 0.4, 0.7, 0.9, 0.99, 0.9999)


def with_edge(fit: Estimate) -> Estimate:
    """Says so if the discount factor ended on a bound."""
    if GRID[0] < (discount := fit.values["discount"]) < GRID[-1]:
        return fit
    note = f"The discount factor is at its bound of {discount:g}, where intervals are unreliable."
    return replace(fit, notes=(*fit.notes, note), boundary=("discount",))


@dataclass(frozen=True)
class Profile:
    """The likelihood maximised over the payoffs, at one discount factor."""

    theta: Array
    log_likelihood: float
    policy: Array
    slopes: Array  # dv / d (theta, discount)
    score: float

    @classmethod
    def of(cls, problem: Problem, discount: float, *warm: Array) -> "Profile":
        problem = problem.at_discount(discount)
        model, likelihood = problem.agent, NestedLikelihood(problem.agent, problem.counts)
        found = likelihood.peak(problem, *warm)
        policy, values = likelihood.solution.probabilities, likelihood.solution.values
        if found.failure:
            raise NotConverged(f"at a discount factor of {discount:g}, {found.failure}")
        slope = model.accumulate(policy, model.transitions.expect(values))
        slopes = np.dstack([likelihood.slopes, slope])
        score = float((problem.counts * model.law.scores(policy, slopes)[:, :, -1]).sum())
        return cls(found.theta, found.height(problem), policy, slopes, score)


@dataclass(frozen=True)
class JointNFXP(DynamicEstimator):
    """Maximum likelihood of the payoffs and the discount factor together."""

    @property
    def assumed_discount(self) -> float:
        return 0.0

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        profiles = dict[float, Profile]()

        def score(discount: float) -> float:
            if discount not in profiles:
                near = min(profiles, key=lambda other: abs(other - discount), default=None)
                warm = () if near is None else (profiles[near].theta,)
                profiles[discount] = Profile.of(problem, discount, *warm)
            return profiles[discount].score

        peaks = [GRID[0], GRID[-1]]
        for low, high in pairwise(GRID):
            if score(low) > 0 >= score(high):
                peaks.append(brentq(score, low, high, xtol=1e-8))
        for peak in peaks:
            score(peak)
        discount = max(peaks, key=lambda peak: profiles[peak].log_likelihood)

        best, fitted = profiles[discount], problem.at_discount(discount)
        names, theta = (*problem.model.names, "discount"), np.append(best.theta, discount)
        # The payoffs have a maximum at each discount factor, which need not have one itself.
        if is_flat(problem.counts, problem.model.available, best.policy, best.slopes, names):
            return Estimate.of(names, theta, failure=FLAT)
        scores = problem.model.law.scores(best.policy, best.slopes)
        covariance = invert_information(cross(problem.counts, scores, scores), names)
        shifts = policy_shifts(fitted, fitted.model.play(best.policy), best.theta)
        effect = transition_effect(fitted, best.policy, best.slopes, shifts)
        fit = with_edge(report(fitted, theta, covariance, effect, names))
        return with_likelihood(fit, problem, best.log_likelihood)
