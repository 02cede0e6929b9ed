"""The inequality estimator of Bajari, Benkard and Levin (2007).

In equilibrium no firm gains by another policy. For a firm, a state and a perturbed policy,

    g(theta) = V(state; estimated policies) - V(state; the firm's policy perturbed) >= 0
    theta    = argmin mean min(g, 0)^2

Both values come from forward simulation on the same draws, once, since they are linear in theta.
A policy is a cutoff for the shock in each state. A perturbation adds to the cutoffs a magnitude,
log-uniform between `scale` / 100 and `scale`, times

    shift           one normal draw, the same in all states
    state           an independent normal draw in each state
    coefficients    a random linear function of size, own incumbency and incumbent rivals

Small magnitudes are needed because a large departure loses at any theta near the truth, and so
bounds theta only to a set. The estimator is consistent only as the paths and the perturbations
grow with the sample. Its variance has no practical formula, so `iolab fit` bootstraps it.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.games.model import Play
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.violations import least_violation
from iolab.estimators.games.shared.first_stage import (
    BeliefEstimate,
    TwoStepGameEstimator,
    state_features,
)
from iolab.estimators.games.shared.forward import discounted_visits
from iolab.estimators.games.shared.problem import GameProblem


def simulated_losses(
    play: Play, starts: Array, deviators: Array, policies: Array, uniforms: Array
) -> Array:
    """(cases, terms): g, what each deviator loses by its policy (cases, states)."""
    game, common = play.game, play.probabilities
    origins, origin = np.unique(starts, return_inverse=True)
    visits = discounted_visits(
        common,
        game.size_transition.cumsum(axis=1),
        game.discount,
        uniforms,
        np.r_[starts, origins],
        np.r_[deviators, np.zeros_like(origins)],
        np.vstack([policies, np.tile(common[:, 0], (len(origins), 1))]),
    )
    deviating, conforming = visits[: len(starts)], visits[len(starts) :][origin]
    losses = np.empty((len(starts), play.flow.shape[2]))
    for firm in range(game.shape[1]):
        its, own = deviators == firm, common[:, firm]
        losses[its] = (conforming[its] - deviating[its]) @ play.flow[:, firm]
        losses[its] -= (deviating[its] * (policies[its] - own)) @ play.flow_gain[:, firm]
        shocks = game.shocks.expected(policies[its]) - game.shocks.expected(own)
        losses[its, -1] -= (deviating[its] * shocks).sum(axis=1)
    return losses


@dataclass(frozen=True)
class ForwardSimulation(TwoStepGameEstimator):
    """Least violation of simulated inequalities (Bajari, Benkard and Levin 2007)."""

    perturbations: int = option(500, "alternative policies, one inequality each", (20, inf))
    perturbation: Literal["shift", "state", "coefficients"] = option(
        "coefficients", "how a perturbation of the cutoffs varies across states"
    )
    scale: float = option(0.5, "largest magnitude of a perturbation", (1e-3, 100))
    paths: int = option(200, "simulated paths for each value", (1, inf))
    horizon: int | None = option(
        None, "periods in a path; null runs until discounting reaches 0.001", (1, inf)
    )

    def second_step(self, problem: GameProblem, first: BeliefEstimate, rng: Generator) -> Estimate:
        game, (states, firms) = problem.game, problem.game.shape
        horizon = self.horizon or int(np.ceil(np.log(1e-3) / np.log(max(game.discount, 1e-3))))
        needed = 8 * self.paths * horizon * (firms + 1) + 100 * self.perturbations * states
        require_memory(needed, f"{self.paths:,} paths for {self.perturbations:,} perturbations")

        play = Play(game, first.probabilities)
        shares = problem.visits[:, 0] / problem.visits.sum()
        starts = rng.choice(states, self.perturbations, p=shares)
        deviators = np.arange(self.perturbations) % firms
        cutoffs = game.shocks.index(play.probabilities).T[deviators]
        magnitudes = self.scale * 0.01 ** rng.random((self.perturbations, 1))
        noise = magnitudes * self._noise(problem, deviators, rng)
        policies = game.shocks.probability(cutoffs + noise)
        uniforms = rng.random((self.paths, horizon, firms + 1))
        losses = simulated_losses(play, starts, deviators, policies, uniforms)
        theta, violation = least_violation(losses, game.names)
        return problem.report(theta, None, play.best_response(theta), violation=violation)

    def _noise(self, problem: GameProblem, deviators: Array, rng: Generator) -> Array:
        """(perturbations, states), with variance one on average over the observed states."""
        if self.perturbation != "coefficients":
            width = 1 if self.perturbation == "shift" else problem.game.shape[0]
            return rng.standard_normal((len(deviators), width))
        features = state_features(problem)[0][:, :, len(problem.firms) :]
        shares = problem.visits[:, 0] / problem.visits.sum()
        features = features - np.tensordot(shares, features, axes=1)
        features /= np.sqrt(np.tensordot(shares, features**2, axes=1)) + 1e-12
        draws = rng.standard_normal((len(deviators), features.shape[2] + 1))
        noise = draws[:, :1] + np.einsum("xpf,pf->px", features[:, deviators], draws[:, 1:])
        return noise / np.sqrt(draws.shape[1])
