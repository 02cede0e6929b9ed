import numpy as np
import pytest

from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.markov.binary_paths import discounted_visits
from iolab.estimators.games.entry_games import ForwardSimulation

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


@pytest.mark.parametrize("kind", ["coefficients", "state"])
def test_recovery_from_population_counts(kind, population, fit_counts):
    dgp = Duopoly()
    problem = population(dgp, dgp.equilibria[0], 2e5)
    theta, _ = fit_counts(ForwardSimulation(perturbation=kind), problem)
    np.testing.assert_allclose(theta, dgp.theta, atol=0.04)


def test_the_first_stage_grows_until_it_leaves_no_bias(population, fit_counts):
    """A logit that is linear in size stays wrong, however large the sample."""
    dgp = DynamicEntry()
    problem = population(dgp, dgp.equilibrium, 1e6)
    adaptive, logit = (
        np.abs(fit_counts(ForwardSimulation(first_stage=first, exact=True), problem)[0] - dgp.theta)
        for first in ("adaptive", "logit")
    )
    assert adaptive.max() < 0.01 and logit.max() > 0.1
