from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp, softmax

from iolab.dgp.choice.mixed import MixedLogit
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.choice import mixed_msm
from iolab.estimators.choice.mixed_msl import MixedLogitMSL, maximize_simulated
from iolab.estimators.choice.mixed_msm import MixedLogitMSM, Moments
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood

SAMPLE = MixedLogit().simulate(np.random.default_rng(0))


def plain_utilities(choices, random, draws, theta):
    tastes = np.tile(theta[:2], (*draws.shape[:2], 1))
    tastes[..., random] += theta[2:] * draws
    return np.einsum("ijk,irk->ijr", choices.x, tastes) + choices.offset[..., None]


@pytest.mark.parametrize("scale", [1, 300])
@pytest.mark.parametrize("random", [[1], [1, 0]])
def test_the_kernel_against_a_plain_version(ragged, random, scale):
    choices = Choices.of(ragged(MixedLogit(n=12)))
    person = np.arange(len(choices)) ** 2 % 7 % 3  # unbalanced, and not in order
    draws = np.random.default_rng(0).normal(size=(3, 5, len(random)))
    theta = scale * np.array([-1, 0.5, 0.7, -0.4][: 2 + len(random)])
    likelihood = SimulatedLikelihood.of(choices, random, person, draws)
    values, scores, information = likelihood(theta)
    logs = log_softmax(plain_utilities(choices, random, draws[person], theta), axis=1)
    by_person = [choices.at_choice(logs)[person == i].sum(axis=0) for i in range(3)]
    assert_allclose(values, logsumexp(by_person, axis=1) - np.log(5))
    assert_allclose(scores, jacobian(lambda at: likelihood(at)[0], theta, 1e-6), atol=1e-5)
    bend = jacobian(lambda at: likelihood(at)[1].sum(axis=0), theta, 1e-6)
    assert_allclose(information, -bend, atol=1e-5)


def test_the_simulated_moments_and_their_slopes(ragged, monkeypatch):
    monkeypatch.setattr(mixed_msm, "BLOCK", 1)  # so that the draws come in unequal blocks
    choices, theta = Choices.of(ragged(MixedLogit(n=10))), np.array([-1, 0.5, 0.7])
    rng = np.random.default_rng(0)
    draws, z = rng.normal(size=(10, 5, 1))[choices.person], rng.normal(size=(40, 3, 3))
    moments = Moments(choices, [1], z.T, np.array([0.6]), draws.T)
    each = softmax(plain_utilities(choices, [1], draws, theta), axis=1)
    plain = np.einsum("ij,ijk->k", (choices.indicator - each.mean(axis=2))[:4], z[:4])
    for t, s in permutations(range(4), 2):
        plain[2] += 0.6 * z[t, choices.chosen[t], 1] * z[s, choices.chosen[s], 1]
        plain[2] -= 0.6 * np.mean((z[t, :, 1] @ each[t]) * (z[s, :, 1] @ each[s]))
    rows, slope = moments(theta)
    assert_allclose(rows[0], plain)
    assert_allclose(slope, jacobian(lambda at: moments(at)[0].mean(axis=0), theta), atol=1e-8)


def test_xlogits_likelihood_on_its_own_draws(electricity):
    from xlogit import MixedLogit as Peer

    choices = Choices.of(electricity)
    peer = Peer()
    peer._rvdist = ["n"] * 6
    draws = peer._generate_draws(361, 600, halton=True).swapaxes(1, 2)
    fit = maximize_simulated(choices, list(range(6)), choices.person, draws)
    assert not fit.failure
    assert fit.log_likelihood == pytest.approx(-3888.465, abs=1e-3)


def test_msm_recovers_the_truth_from_a_cross_section_with_one_draw(fit):
    dgp = MixedLogit(n=20_000, periods=1)
    values, std_errors = fit(MixedLogitMSM(draws=1), dgp.simulate(np.random.default_rng(0)))
    assert (abs(values - list(dgp.truth.values())) < 3.5 * std_errors).all()
    assert std_errors.max() < 0.08


def test_a_cross_section_is_a_panel_without_people(fit):
    anonymous = replace(SAMPLE, data=SAMPLE.data.drop(columns="person"))
    assert_allclose(fit(MixedLogitMSL(8, panel=False), SAMPLE), fit(MixedLogitMSL(8), anonymous))


@pytest.mark.parametrize("estimator", [MixedLogitMSL(8), MixedLogitMSM(8)])
def test_units_and_row_order_do_not_matter(fit, estimator):
    data = SAMPLE.data.assign(price=SAMPLE.data["price"] * 1e5).sample(frac=1, random_state=0)
    for plain, moved in zip(
        fit(estimator, SAMPLE), fit(estimator, replace(SAMPLE, data=data)), strict=True
    ):
        assert_allclose(moved * [1e5, 1, 1e5, 1], plain, rtol=1e-5)


def test_only_the_listed_tastes_are_random(fit):
    def with_random(name):
        return replace(SAMPLE, columns={**SAMPLE.columns, "random": (name,)})

    values, _ = fit(MixedLogitMSL(8), with_random("quality"))
    assert list(values.index) == ["beta_price", "beta_quality", "sigma_quality"]
    with pytest.raises(DataError, match="columns.x must list"):
        fit(MixedLogitMSL(8), with_random("person"))
