"""Log-normal, correlated and discrete tastes, and whether the draws are enough."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp

from iolab.dgp.base import Sample
from iolab.dgp.choice.mixing import NormalMixing
from iolab.dgp.choice.tastes import TasteDistributions
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.integration import gauss_hermite, uniform_draws
from iolab.estimators.choice import mixed_msl
from iolab.estimators.choice.latent_class import ClassLikelihood, LatentClass
from iolab.estimators.choice.mixed_msl import MixedLogitMSL
from iolab.estimators.choice.shared import mixed_likelihood
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood
from iolab.estimators.choice.shared.placement import placed

THREE = TasteDistributions(
    12, attributes=("price", "a", "b"), dummies=("b",), means=(-1, 1, 1), sds=(0.5, 0.5, 0.5)
)
SAMPLE = TasteDistributions(150).simulate(default_rng(0))


def plain_logs(choices, tastes):
    """(people, draws) log-likelihoods, from tastes (people, draws, columns)."""
    utilities = np.einsum("ijk,irk->ijr", choices.x, tastes[choices.person])
    logs = choices.at_choice(log_softmax(utilities + choices.offset[..., None], axis=1))
    return pd.DataFrame(logs).groupby(choices.person).sum().to_numpy()


def assert_derivatives(likelihood, theta, weights):
    _, scores, information = likelihood(theta)
    assert_allclose(scores, jacobian(lambda at: likelihood(at)[0], theta), atol=1e-6)
    assert_allclose(
        information, -jacobian(lambda at: weights @ likelihood(at)[1], theta), atol=1e-5
    )


def weighted(sample):
    data = sample.data.assign(w=1 + sample.data["person"] % 3)
    return replace(sample, data=data, columns={**sample.columns, "weights": "w"})


@pytest.mark.parametrize("wtp_space", [False, True])
@pytest.mark.parametrize(("random", "signs"), [([0, 1, 2], [1, -1, 0]), ([2, 0], [0, 0, -1])])
def test_the_kernel_against_a_plain_version(ragged, monkeypatch, random, signs, wtp_space):
    monkeypatch.setattr(mixed_likelihood, "BLOCK", 3)  # so that the draws come in unequal blocks
    choices, rng = Choices.of(weighted(ragged(THREE))), default_rng(0)
    mixing = NormalMixing(choices.names, random, np.array(signs, float), True, 1, wtp_space)
    theta, draws = rng.normal(size=3 + len(mixing.entries[0])) / 2, rng.normal(size=(12, 8, 3))
    draws = draws[..., : len(random)]
    likelihood = SimulatedLikelihood.of(choices, mixing, choices.person, draws)
    logs = plain_logs(choices, mixing.coefficients(theta, draws))
    assert_allclose(likelihood(theta)[0], logsumexp(logs, axis=1) - np.log(8), rtol=1e-12)
    assert_derivatives(likelihood, theta, (1 + np.arange(12) % 3) / 2)


def test_the_class_likelihood_against_a_plain_version(ragged):
    choices = Choices.of(weighted(ragged(THREE)))
    likelihood, theta = ClassLikelihood.of(choices, [2, 0], 3), default_rng(0).normal(size=9)
    tastes = np.column_stack([theta[2:7:2], np.full(3, theta[0]), theta[1:7:2]])
    logs = plain_logs(choices, np.tile(tastes, (12, 1, 1))) + log_softmax([0, *theta[7:]])
    assert_allclose(likelihood(theta)[0], logsumexp(logs, axis=1))
    assert_derivatives(likelihood, theta, (1 + np.arange(12) % 3) / 2)


@pytest.mark.parametrize(("count", "error"), [(128, 0.05), (2048, 0.004)])
def test_placed_draws_give_the_integral(ragged, count, error):
    choices, theta = Choices.of(ragged(TasteDistributions(12))), np.array([0, 1, 0.5, 0.2, 0.6])
    mixing = NormalMixing(choices.names, [0, 1], np.array([-1.0, 0]), True, 0, True)
    nodes, weights = gauss_hermite(50, 2)
    nodes = np.tile(nodes, (12, 1, 1))
    exact = logsumexp(plain_logs(choices, mixing.coefficients(theta, nodes)), axis=1, b=weights)
    likelihood = SimulatedLikelihood.of(choices, mixing, choices.person, nodes)
    evaluate = placed(
        likelihood, mixing, theta, uniform_draws("sobol", 12, count, 2, default_rng(0))
    )
    assert_allclose(evaluate(theta)[0], exact, atol=error)
    assert_derivatives(evaluate, theta, np.ones(12))


def shoppers(tastes, rng):
    """A simulator apart from the DGP: unbalanced, with an outside option and skewed prices."""
    person = np.arange(len(tastes)).repeat(rng.integers(3, 9, len(tastes)))
    shape = (len(person), 3)
    x = np.dstack([rng.exponential(2, shape), rng.uniform(0, 4, shape), rng.random(shape) < 0.3])
    x[:, 0] = 0
    best = (np.sum(x * tastes[person, None], axis=2) + rng.gumbel(size=shape)).argmax(axis=1)
    task, option = np.indices(shape).reshape(2, -1)
    data = pd.DataFrame(x.reshape(-1, 3), columns=["cost", "size", "green"]).assign(
        chooser=task, alternative=option, person=person[task], choice=1 * (best[task] == option)
    )
    return Sample(data, columns={"x": ("cost", "size", "green"), "price": "cost"})


@pytest.mark.parametrize("law", ["normal", "lognormal", "wtp", "classes"])
def test_recovery_away_from_home(fit, law):
    rng, levels = default_rng(3), (0.1, 0.9)
    u, v = rng.normal(size=(2, 100_000))
    cost, size = -np.exp(0.5 * u), 0.8 + 0.3 * u + 0.4 * v
    estimator = MixedLogitMSL(sequence="sobol", correlated=True, quantiles=levels)
    if law == "normal":
        cost = -1 + 0.35 * u
    elif law == "classes":
        cost, size = np.where(u > 0.5, -0.4, -1.5), np.where(u > 0.5, 1.0, 0.5)
        estimator = LatentClass(starts=3, quantiles=levels)
    else:
        estimator = replace(estimator, lognormal=("price",))
    tastes = np.column_stack([cost, size, np.full(len(u), 0.7)])
    if law == "wtp":
        tastes[:, 1:] *= -tastes[:, :1]
        estimator = replace(estimator, space="wtp")
    sample = shoppers(tastes[:1200], rng)
    values, errors = fit(
        estimator, replace(sample, columns={**sample.columns, "random": ("cost", "size")})
    )
    names = ["beta_cost", "beta_size", "beta_green", "sigma_cost", "sigma_size"]
    names += ["wtp_size[0.1]", "wtp_size[0.9]"]
    tails = np.quantile(-tastes[:, 1] / cost, levels)
    truth = [*tastes.mean(axis=0), *tastes.std(axis=0)[:2], *tails]
    assert (abs(values[names] - truth) < 3.5 * errors[names]).all()
    assert errors[names].max() < 0.2


def test_class_memberships_average_to_the_shares():
    found = LatentClass(starts=2).fit(SAMPLE, default_rng(0))
    assert found.details["classes"]()["class1"].mean() == pytest.approx(
        found.values["share_class1"]
    )
    assert found.values["beta_price_class1"] < found.values["beta_price_class2"]


def test_a_quantile_beside_a_step_is_doubted():
    sample = TasteDistributions(distribution="classes").simulate(default_rng(0))
    (warning,) = LatentClass(starts=2, quantiles=(0.1, 0.4)).fit(sample, default_rng(0)).warnings
    assert warning.startswith("wtp_quality[0.4]: ")


def test_a_random_price_taste_is_lognormal_in_willingness_to_pay_space():
    implied, stated = (
        MixedLogitMSL(50, lognormal=named, space="wtp").fit(SAMPLE, default_rng(0)).values
        for named in ((), ("price",))
    )
    assert implied == stated


def test_units_do_not_matter(fit):
    estimator = MixedLogitMSL(lognormal=("price",), correlated=True, space="wtp", quantiles=(0.9,))
    cents = replace(SAMPLE, data=SAMPLE.data.assign(price=SAMPLE.data["price"] * 1e4))
    names = ["beta_price", "wtp_quality[0.9]", "wtp_correlation_price_quality"]
    for plain, moved in zip(fit(estimator, SAMPLE), fit(estimator, cents), strict=True):
        assert_allclose(moved[names] * [1e4, 1e-4, 1], plain[names], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"lognormal": ("qualty",)}, {}, "did you mean 'quality'"),
        ({"lognormal": ("price",)}, {"random": ("quality",)}, "columns.random must list it"),
        ({"space": "wtp"}, {"x": ("quality",)}, "set columns.price"),
    ],
)
def test_a_law_that_cannot_be_fitted_is_refused(options, columns, message):
    with pytest.raises(DataError, match=message):
        sample = replace(SAMPLE, columns={**SAMPLE.columns, **columns})
        MixedLogitMSL(**options).fit(sample, default_rng(0))


def test_a_fit_says_whether_its_draws_are_enough(monkeypatch):
    few, many = (MixedLogitMSL(n).fit(SAMPLE, default_rng(0)).checked() for n in (3, 500))
    assert "3 draws are too few" in few.warnings[0]
    assert not many.warnings and "500 draws are enough" in many.notes[-1]
    monkeypatch.setattr(mixed_msl, "LADDER", (8, 32))
    monkeypatch.setattr(mixed_msl, "TOLERANCE", 1e-3)
    assert "had not settled" in MixedLogitMSL().fit(SAMPLE, default_rng(0)).message


def test_the_default_draws_are_enough_for_the_electricity_data(electricity):
    one, other = (MixedLogitMSL().fit(electricity, default_rng(seed)) for seed in (0, 1))
    assert not one.status and one.statistics["log_likelihood"] > -3881  # 600 plain draws: -3888
    gaps = (pd.Series(one.values) - pd.Series(other.values)) / pd.Series(one.std_errors)
    assert gaps.abs().max() < 0.25
