"""The inequality estimator of Bajari, Benkard and Levin (2007).

In equilibrium no player gains by another policy. For a player, a state and a perturbed policy P',

    g(theta) = V(state; estimated policies P) - V(state; the player's own replaced by P') >= 0
    theta    = argmin mean min(g, 0)^2

g is linear in theta, so it is simulated once. The difference of two simulated values would be
mostly noise where P' is near P, and that noise biases the estimates at any sample size. So g is
summed along the deviator's simulated path, as what each period's departure loses if P follows it:

    g = -E sum_t discount^t [(P' - P) . v + e(P') - e(P)](state_t)

with e the expected shock. The choice values v come from forward simulation too, on other draws.

A policy is a choice value for each action, and a perturbation adds to those a magnitude times

    shift           one normal draw, the same in all states
    state           an independent normal draw in each state
    coefficients    a random linear function of the covariates of the state

A large departure loses at any theta near the truth, and so bounds theta only to a set. Magnitudes
are therefore log-uniform, from `scale` down to well below the first stage's noise. The estimator is
consistent only as the first stage, the paths and the perturbations grow with the sample, and by
default all do. Its variance has no practical formula, so it is bootstrapped. The perturbations and
the deviators' draws only choose among valid inequalities, so they are the same in every fit: new
ones in each resample would add noise that the estimate does not have.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.forward import average_futures
from iolab.dgp.markov.play import Play
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.violations import least_violation
from iolab.estimators.markov.shared.first_stage import TwoStepEstimator
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.variance import game_report

FEWEST_PATHS = 20_000
PATHS_A_CHOICE = 4
"""With one, simulation is over a third of the variance in a game whose states persist."""
AT_ONCE = 1_000_000
"""The perturbed probabilities that are held at a time."""


def simulated_values(play: Play, paths: Array, periods: int, rng: Generator) -> Array:
    """`Play.terms`, from each cell's number of `paths`."""
    game, payoffs = play.game, play.payoffs
    flows = payoffs.copy()
    flows[:, :, -1] += game.law.shocks(play.policy)
    choose = play.policy.cumsum(axis=1)
    return payoffs + average_futures(game.motion, choose, flows, paths, game.discount, periods, rng)


def departures(
    play: Play, player: int, starts: Array, noise: Array, periods: int, rng: Generator
) -> tuple[Array, Array]:
    """The discounted sums of P' - P (cases, the player's cells, actions) and of e(P') - e(P).

    P' has the choice values of P plus `noise`, which is (cases, cells or one, actions - 1).
    """
    game, mine = play.game, slice(player, None, play.game.space.kinds)
    policy, actions = play.policy[mine], play.policy.shape[1]
    values = (game.values_behind(play.policy) + game.barred)[mine]
    moved = values + with_first(noise.reshape(-1, actions - 1)).reshape(len(noise), -1, actions)
    policies = game.law.probabilities(moved.reshape(-1, actions))
    luck = game.law.expected(policies).reshape(len(noise), -1) - game.law.expected(policy)
    policies = policies.reshape(moved.shape)
    visits = play.deviation_visits(player, starts, policies, periods, rng)
    return visits[:, :, None] * (policies - policy), np.einsum("pc,pc->p", visits, luck)


@dataclass(frozen=True)
class ForwardSimulation(TwoStepEstimator):
    """Least violation of simulated inequalities (Bajari, Benkard and Levin 2007)."""

    perturbations: int | None = option(
        None, "alternative policies, one inequality each; null grows with the sample", (20, inf)
    )
    perturbation: Literal["shift", "state", "coefficients"] = option(
        "coefficients", "how a perturbation varies across states"
    )
    scale: float = option(0.5, "largest magnitude of a perturbation", (1e-3, 100))
    paths: int | None = option(
        None,
        "simulated paths from each state; null grows with the sample",
        (1, inf),
        when={"exact": [False]},
    )
    horizon: int | None = option(
        None, "periods in a path; null runs until discounting reaches 0.0001", (1, inf)
    )
    exact: bool = option(False, "take the choice values from a linear solve, not from paths")

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        game, choices = problem.model, problem.visits.sum()
        play = game.play(self.first(problem).probabilities)
        periods = self.horizon or int(np.ceil(np.log(1e-4) / np.log(max(game.discount, 1e-4))))
        values = (
            play.terms
            if self.exact
            else simulated_values(play, self._paths(problem, play), periods, rng)
        )

        kinds, losses = game.space.kinds, []
        count = self.perturbations or 500 * int(2 + np.sqrt(choices) / 200)
        require_memory(100.0 * count * values.shape[2], f"{count:,} perturbations")
        smallest = min(0.01 * self.scale, 0.2 / np.sqrt(choices))
        design = np.random.default_rng(0)
        batches = -(-count * problem.counts.size // (AT_ONCE * kinds**2))
        for batch, cases in enumerate(np.array_split(np.arange(count), batches * kinds)):
            player, size = batch % kinds, len(cases)
            shares = problem.visits[player::kinds] / problem.visits[player::kinds].sum()
            magnitudes = self.scale * (smallest / self.scale) ** design.random((size, 1, 1))
            noise = magnitudes * self._noise(problem, player, shares, size, design)
            starts = design.choice(len(shares), size, p=shares)
            moves, luck = departures(play, player, starts, noise, periods, design)
            losses.append(-np.tensordot(moves, values[player::kinds]))
            losses[-1][:, -1] -= luck
        theta, violation = least_violation(np.vstack(losses), game.names)
        fitted = game.choose(values[:, :, :-1] @ theta + values[:, :, -1])
        return game_report(problem, theta, None, fitted, violation=violation)

    def _paths(self, problem: Problem, play: Play) -> Array:
        """A few for each choice in the data, shared out as the deviators will visit the cells."""
        if self.paths:
            return np.full(len(play.policy), self.paths)
        shares = problem.visits * (1 - (play.policy**2).sum(axis=1))
        shares = 0.8 * shares / shares.sum() + 0.2 / len(shares)
        total = max(PATHS_A_CHOICE * problem.visits.sum(), FEWEST_PATHS)
        return np.ceil(total * shares).astype(np.int64)

    def _noise(
        self, problem: Problem, player: int, shares: Array, size: int, rng: Generator
    ) -> Array:
        """(size, the player's cells or one, actions - 1), with variance one over the data."""
        later = problem.counts.shape[1] - 1
        if self.perturbation != "coefficients":
            return rng.standard_normal(
                (size, 1 if self.perturbation == "shift" else len(shares), later)
            )
        x = problem.coordinates[player :: problem.model.space.kinds]
        x = x - shares @ x
        x = np.column_stack([np.ones(len(x)), x / (np.sqrt(shares @ x**2) + 1e-12)])
        draws = rng.standard_normal((size, later, x.shape[1])) / np.sqrt(x.shape[1])
        return (draws.reshape(-1, x.shape[1]) @ x.T).reshape(size, later, -1).swapaxes(1, 2)
