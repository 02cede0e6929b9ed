"""Three ways to predict firms' long-run activity once a policy has changed theta by d.

All start from the same estimate, converged `epl`, and differ in the equilibrium that they pick:

    resolve    damped best responses at theta + d from random probabilities, ignoring the data's
    taylor     P + dP/dtheta d, along the estimated equilibrium (Aguirregabiria 2012)
    homotopy   that equilibrium itself, followed from theta to theta + d

Standard errors are by the delta method, and take the choice of equilibrium as right.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform
from iolab.dgp.errors import NotConverged, unknown
from iolab.dgp.games.equilibrium import (
    follow_change,
    iterate_best_responses,
    newton_equilibrium,
)
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Play
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.games.epl import EfficientPseudoLikelihood
from iolab.estimators.games.shared.first_stage import Method
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import equilibrium_covariance, fragility_note


def taylor_step(play: Play, theta: Array, change: Array) -> Play:
    linear = Linearisation(play, theta)
    slope = linear.density * linear.solve(play.regressors[:, :, :-1] @ change[:, None])
    probabilities = play.probabilities + slope[:, :, 0]
    if probabilities.min() < 0 or probabilities.max() > 1:
        raise NotConverged("the Taylor step takes a probability outside [0, 1]")
    return Play(play.game, probabilities)


def policy_change(sample: Sample, names: tuple[str, ...]) -> Array:
    if (parameter := sample.known.get("policy_parameter")) not in names:
        raise unknown("known.policy_parameter", parameter, names)
    size = conform("known.policy_change", sample.known.get("policy_change"), float)
    return size * (np.array(names) == parameter)


@dataclass(frozen=True)
class Counterfactual:
    """The firms' long-run activity under a policy, from the efficient pseudo-likelihood."""

    method: Literal["resolve", "taylor", "homotopy"] = option(
        "homotopy", "how the equilibrium after the policy is picked"
    )
    starts: int = option(1, "starts of the estimator; the highest likelihood wins", (1, inf))
    first_stage: Method = option("frequency", "how the estimator's first beliefs are estimated")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        problem = GameProblem.of(sample)
        game, change = problem.game, policy_change(sample, problem.game.names)
        epl = EfficientPseudoLikelihood(starts=self.starts, first_stage=self.first_stage)
        last = epl.search(problem, rng)[0]
        theta, before = last.theta, newton_equilibrium(game, last.theta, last.fitted)
        if self.method == "homotopy":
            after = follow_change(before, theta, change)
        elif self.method == "resolve":
            after = iterate_best_responses(game, theta + change, rng.random(game.shape), 0.5, 1e-5)

        def activity(near: Array) -> Array:
            if self.method == "taylor":
                estimated = newton_equilibrium(game, near, before.probabilities)
                return taylor_step(estimated, near, change).activity
            return newton_equilibrium(game, near + change, after.probabilities).activity

        names = [f"activity_{firm}" for firm in problem.firms]
        notes = fragility_note(before, theta)
        if problem.departures is not None:
            # Estimated size transitions also move the counterfactual: leave that to the bootstrap.
            estimate = problem.report(theta, None, before.probabilities)
            return estimate.plus(Estimate.of(names, activity(theta), notes=notes))
        covariance = equilibrium_covariance(problem, before, theta, efficient=True)
        estimate = problem.report(theta, covariance, before.probabilities)
        return estimate.plus(
            Estimate.of(names, *delta_method(activity, theta, covariance), notes=notes)
        )
