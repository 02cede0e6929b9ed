from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from iolab.dgp.choice.probit import MultinomialProbit
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.integration import normal_draws, uniform_draws
from iolab.estimators.choice.frequency import Frequency, count_wins
from iolab.estimators.choice.ghk import GHK, contributions, ghk, groups_of
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.probit_model import ProbitModel

SAMPLE = MultinomialProbit().simulate(np.random.default_rng(0))
THETA = np.array([-0.8, 0.4, 0.3, 0.2, -0.4, 0.5, -0.1])


@pytest.fixture
def model(ragged):
    return ProbitModel.of(Choices.of(ragged(MultinomialProbit(n=40, alternatives=4))))


def test_ghk_matches_the_normal_distribution_function():
    rng = np.random.default_rng(0)
    root, gaps = np.array([[1, 0, 0], [0.6, 0.9, 0], [-0.5, 0.4, 1.2]]), rng.normal(size=(3, 4))
    values, _, _ = ghk(gaps, root, np.log(uniform_draws("sobol", 4, 2048, 2, rng).T))
    exact = multivariate_normal(cov=root @ root.T, seed=0).cdf(gaps.T)
    assert_allclose(np.exp(values), exact, atol=1e-4)


def test_the_ghk_score_with_ragged_choice_sets(model):
    groups = groups_of(model, np.random.default_rng(0).random((40, 5, 2)))
    slopes = jacobian(lambda at: contributions(model, groups, at)[0], THETA)
    assert_allclose(contributions(model, groups, THETA)[1], slopes, atol=1e-7)
    far = THETA * [300, 300, 1, 1, 1, 1, 1]
    assert all(np.isfinite(part).all() for part in contributions(model, groups, far))


def test_the_frequency_kernel_against_a_plain_version_and_ghk(model):
    rng, choices, (beta, factor) = np.random.default_rng(0), model.choices, model.unpack(THETA)
    draws = normal_draws("sobol", 40, 4096, 3, rng).swapaxes(1, 2).copy()
    utilities = choices.utilities(beta)
    wins = count_wins(utilities, model.alternative, choices.chosen, factor, draws)
    best = (utilities[..., None] + factor[model.alternative] @ draws).argmax(axis=1)
    assert (wins == (best == choices.chosen[:, None]).sum(axis=1)).all()
    values, _ = contributions(
        model, groups_of(model, uniform_draws("sobol", 40, 512, 2, rng)), THETA
    )
    assert_allclose(wins / 4096, np.exp(values), atol=0.01)


def test_with_two_alternatives_ghk_is_the_binary_probit(fit):
    data = SAMPLE.data[SAMPLE.data["alternative"] != "c"]
    data = data[data.groupby("chooser")["choice"].transform("sum") == 1]
    x = np.diff(data[["price", "quality"]].to_numpy(), axis=0)[::2]
    peer = sm.Probit(data["choice"].to_numpy()[1::2], x).fit(disp=0)
    assert_allclose(fit(GHK(1), replace(SAMPLE, data=data)), [peer.params, peer.bse], rtol=1e-6)


def test_with_many_draws_the_frequency_estimates_are_ghks(fit):
    values, std_errors = fit(GHK(32), SAMPLE)
    assert (abs(fit(Frequency(1024), SAMPLE)[0] - values) < std_errors / 2).all()


def test_an_unidentified_covariance_is_named(fit):
    last = (SAMPLE.data["alternative"] == "c") & (SAMPLE.data["chooser"] % 2 == 0)
    data = SAMPLE.data.assign(alternative=SAMPLE.data["alternative"].mask(last, "d"))
    with pytest.raises(DataError, match="covariance of 'c' and 'd' is not identified"):
        fit(GHK(), replace(SAMPLE, data=data))
