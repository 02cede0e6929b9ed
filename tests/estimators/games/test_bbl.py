import numpy as np
import pytest

from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.games.model import Play, at
from iolab.estimators.games.bbl import ForwardSimulation, simulated_losses
from iolab.estimators.games.shared.forward import discounted_visits

GAME = DynamicEntry(firms=3, sizes=(1, 2, 3), discount=0.8)


def cases(rng):
    starts, deviators = rng.integers(24, size=6), np.arange(6) % 3
    return starts, deviators, rng.random((6, 24))


def test_the_kernel_against_a_plain_loop():
    rng, chances = np.random.default_rng(0), GAME.equilibrium.probabilities
    (starts, deviators, policies), uniforms = cases(rng), rng.random((19, 7, 4))
    ladder, plain = GAME.transition().cumsum(axis=1), np.zeros((6, 24))
    for case in range(6):
        own = chances.copy()
        own[:, deviators[case]] = policies[case]
        for path in uniforms:
            state = starts[case]
            for period, draws in enumerate(path):
                plain[case, state] += 0.8**period / 19
                size = np.searchsorted(ladder[state // 8], draws[3])
                state = 8 * size + (draws[:3] < own[state]) @ [4, 2, 1]
    found = discounted_visits(chances, ladder, 0.8, uniforms, starts, deviators, policies)
    np.testing.assert_allclose(found, plain, atol=1e-13)


def test_simulated_losses_approach_the_exact_ones():
    rng, play = np.random.default_rng(1), GAME.equilibrium
    starts, deviators, policies = cases(rng)
    losses = simulated_losses(play, starts, deviators, policies, rng.random((20_000, 40, 4)))
    for loss, start, firm, policy in zip(losses, starts, deviators, policies, strict=True):
        chances = play.probabilities.copy()
        chances[:, firm] = policy
        exact = (play.values - Play(play.game, chances).values)[start, firm]
        np.testing.assert_allclose(loss, exact, atol=0.05)
        assert at(exact, GAME.theta) > 0


@pytest.mark.parametrize("kind", ["coefficients", "state"])
def test_recovery_from_population_counts_with_many_paths(kind, population, fit_counts):
    dgp = Duopoly()
    estimator = ForwardSimulation(perturbation=kind, paths=3000)
    theta, _ = fit_counts(estimator, population(dgp, dgp.equilibria[0]), seed=2)
    np.testing.assert_allclose(theta, dgp.theta, atol=0.08)
