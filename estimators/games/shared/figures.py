"""NPL's path near each of the duopoly's equilibria. It runs an estimator, so it is not in dgp."""

from itertools import islice

import numpy as np

from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.markov.binary import as_policy
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.plots import Layer, Panel
from iolab.estimators.markov.npl import npl_steps
from iolab.estimators.markov.shared.problem import Problem


def npl_paths(dgp: Duopoly) -> list[Panel]:
    """NPL on an infinite sample from each equilibrium, started slightly off the truth."""
    gaps, errors, rounds = [], [], np.arange(1, 41)
    # It must treat the firms differently: NPL would keep symmetric beliefs symmetric.
    nudge = 0.02 * np.array([[1, 0], [1, -1], [0, 1], [-1, 0]])
    for number, play in dgp.numbered():
        problem = Problem.of_counts(
            dgp.game, 1e4 * play.steady_state.repeat(2)[:, None] * play.policy
        )
        steps = list(islice(npl_steps(problem, as_policy(play.probabilities + nudge)), len(rounds)))
        radius = Linearisation(play, dgp.theta).spectral_radius
        label = f"Data from equilibrium {number} (radius {radius:.2f})"
        gap = [np.abs(step.beliefs.policy - play.policy).max() for step in steps]
        gaps.append(Layer("line", rounds, gap, label))
        errors.append(Layer("line", rounds, [step.theta[1] for step in steps], label))
    errors.append(Layer("reference", rounds[[0, -1]], [dgp.competition] * 2))
    return [
        Panel("NPL's beliefs", "Iteration", "Largest error in a probability", gaps, log_y=True),
        Panel("NPL's estimate", "Iteration", "Competition effect", errors),
    ]
