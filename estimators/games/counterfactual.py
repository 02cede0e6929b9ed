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
from iolab.dgp.markov.binary import BinaryPlay, as_policy
from iolab.dgp.markov.equilibrium import (
    follow_change,
    iterate_best_responses,
    newton_equilibrium,
)
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.games.entry_games import EfficientPseudoLikelihood
from iolab.estimators.games.shared.markets import read_markets
from iolab.estimators.games.shared.problem import binary_game, read_game
from iolab.estimators.markov.shared.first_stage import FirstStage
from iolab.estimators.markov.shared.variance import equilibrium_noise, fragility_note, game_report


def taylor_step(play: BinaryPlay, theta: Array, change: Array) -> BinaryPlay:
    values = Linearisation(play, theta).solve(play.terms[:, :, :-1] @ change[:, None])
    policy = play.policy + play.game.law.moves(play.policy, values)[:, :, 0]
    if policy.min() < 0:
        raise NotConverged("the Taylor step takes a probability outside [0, 1]")
    return play.game.play(policy)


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
    first_stage: FirstStage = option("frequency", "how the estimator's first beliefs are estimated")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        problem = read_game(sample, markets := read_markets(sample))
        game, change = binary_game(problem), policy_change(sample, problem.model.names)
        epl = EfficientPseudoLikelihood(starts=self.starts, first_stage=self.first_stage)
        if (last := epl.search(problem, rng)).failure:
            return last.report(problem)
        theta, before = last.theta, newton_equilibrium(game, last.theta, last.policy)
        if self.method == "homotopy":
            after = follow_change(before, theta, change)
        elif self.method == "resolve":
            start = as_policy(rng.random(game.shape))
            after = iterate_best_responses(game, theta + change, start, 0.5, 1e-5)

        def activity(near: Array) -> Array:
            if self.method == "taylor":
                estimated = newton_equilibrium(game, near, before.policy)
                return taylor_step(estimated, near, change).activity
            return newton_equilibrium(game, near + change, after.policy).activity

        names = [f"activity_{firm}" for firm in markets.firms]
        notes = fragility_note(before, theta)
        if problem.first_step is not None:
            # Estimated size transitions also move the counterfactual: leave that to the bootstrap.
            estimate = game_report(problem, theta, None, before.policy)
            return estimate.plus(Estimate.of(names, activity(theta), notes=notes))
        noise = equilibrium_noise(problem, before, theta, efficient=True)
        return game_report(problem, theta, noise, before.policy).plus(
            Estimate.of(names, *delta_method(activity, theta, noise.covariance), notes=notes)
        )
