"""`pml_true` against the same estimator written out state by state, and the kernel off design."""

from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from iolab.dgp.errors import DataError
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.estimators.games.entry_games import TrueBeliefs
from iolab.estimators.games.shared.problem import read_game
from iolab.estimators.markov.shared.first_stage import kernel


def value_of_being_active(dgp, beliefs, firm):
    """By (size, incumbents): the terms in theta of one of two firms' index, then the rest."""
    states = list(product(dgp.sizes, product((0, 1), repeat=2)))
    flows, moves = np.zeros((2, len(states), 6)), np.zeros((2, len(states), len(states)))
    for (x, (size, before)), own, rival in product(enumerate(states), (0, 1), (0, 1)):
        chance = beliefs[x, 1 - firm] if rival else 1 - beliefs[x, 1 - firm]
        profit = [-(firm == 0), -(firm == 1), size, -np.log(1 + rival), before[firm] - 1, 0]
        flows[own, x] += chance * own * np.array(profit)
        after = (own, rival) if firm == 0 else (rival, own)
        for following, p in zip(dgp.sizes, dgp.size_transition[dgp.sizes.index(size)], strict=True):
            moves[own, x, states.index((following, after))] += chance * p
    policy = np.array([1 - beliefs[:, firm], beliefs[:, firm]])[:, :, None]
    expected = (policy * flows).sum(axis=0)
    expected[:, -1] -= (policy * np.log(policy)).sum(axis=0)[:, 0]
    values = np.linalg.solve(np.eye(len(states)) - dgp.discount * (policy * moves).sum(0), expected)
    index = flows[1] - flows[0] + dgp.discount * (moves[1] - moves[0]) @ values
    return dict(zip(states, index, strict=True))


def test_it_is_a_logit_on_values_at_the_true_beliefs():
    chain = ((0.7, 0.3, 0.0), (0.1, 0.6, 0.3), (0.2, 0.2, 0.6))
    dgp = DynamicEntry(n=1500, firms=2, design=5, sizes=(1, 2, 4), size_transition=chain)
    sample = dgp.simulate(np.random.default_rng(0))
    tables = [value_of_being_active(dgp, sample.latent["probabilities"], firm) for firm in (0, 1)]
    sizes, incumbents = (sample.data[c].to_numpy().reshape(-1, 2) for c in ("size", "incumbent"))
    rows = np.array(
        [t[s[0], tuple(i)] for s, i in zip(sizes, incumbents, strict=True) for t in tables]
    )
    peer = sm.Logit(sample.data["active"], rows[:, :-1], offset=rows[:, -1]).fit(disp=0)
    fit = TrueBeliefs().fit(sample, None)
    assert_allclose(list(fit.values.values()), peer.params, rtol=1e-6)
    assert_allclose(list(fit.std_errors.values()), peer.bse, rtol=1e-6)
    assert (np.abs(peer.params - dgp.theta) < 4 * peer.bse).all()


def test_markets_in_two_equilibria_have_no_true_beliefs():
    with pytest.raises(DataError, match="one equilibrium"):
        TrueBeliefs().fit(Duopoly(other_share=0.5).simulate(np.random.default_rng(0)), None)


@pytest.mark.parametrize("shape", ["bimodal", "skewed"])
def test_the_kernel_converges_to_any_beliefs(shape):
    rng, x = np.random.default_rng(1), np.linspace(0, 1, 12).repeat(4)[:, None]
    problem = read_game(DynamicEntry(firms=2, sizes=tuple(range(12))).simulate(rng))
    bumps = np.sin(2 * np.pi * x) ** 2 if shape == "bimodal" else 16 * x * np.exp(-6 * x)
    beliefs, shares = 0.05 + bumps * [0.8, 0.4], (0.2 + bumps[:, 0]) / (0.2 + bumps).sum()

    def error(size):
        visits = rng.multinomial(size, shares)[:, None]
        active = rng.binomial(visits, beliefs)
        counted = problem.with_counts(1.0 * np.dstack([visits - active, active]).reshape(-1, 2))
        found = kernel(counted).probabilities[:, 1].reshape(beliefs.shape)
        return np.sqrt(shares @ (found - beliefs) ** 2).max()

    small, middle, large = map(error, (10**3, 10**5, 10**7))
    assert middle < small / 3 and large < middle / 3 and large < 2e-3
