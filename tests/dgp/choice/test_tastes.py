"""Every law's targets against the tastes that it draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

from iolab.dgp.choice.mixing import NormalMixing
from iolab.dgp.choice.tastes import TasteDistributions
from iolab.dgp.choice.willingness import NormalRatio
from iolab.dgp.errors import InputError
from iolab.dgp.numerics.integration import normal_draws

NORMALS = normal_draws("sobol", 1, 2**16, 3, np.random.default_rng(0))[0]
LEVELS = (0.05, 0.5, 0.9)


@pytest.mark.parametrize(
    ("random", "signs", "wtp_space"),
    [
        ([0, 1, 2], [0, 0, 1], False),
        ([2, 0], [0, 0, -1], False),
        ([0, 1, 2], [-1, 0, -1], False),
        ([0, 2], [-1, 0, 0], False),
        ([1, 2], [0, 0, 1], False),
        ([0, 1, 2], [-1, 0, 1], True),
        ([0, 2], [-1, 0, 0], True),
        ([1, 2], [0, -1, 0], True),
    ],
)
def test_moments_and_quantiles_are_those_of_the_drawn_tastes(random, signs, wtp_space):
    mixing = NormalMixing("pab", random, np.array(signs, float), True, 0, wtp_space)
    theta = np.array([-0.7, 0.4, -0.3, 0.4, -0.2, 0.3, 0.1, 0.2, -0.35])
    theta = theta[: 3 + len(mixing.entries[0])]
    tastes = mixing.coefficients(theta, NORMALS[:, : len(random)])
    found, willingness = mixing.targets(theta), -tastes / tastes[:, :1]
    for k, name in enumerate("pab"):
        moments = [found[f"beta_{name}"], found.get(f"sigma_{name}", 0)]
        assert_allclose(moments, [tastes[:, k].mean(), tastes[:, k].std()], atol=2e-3)
    assert ("wtp_mean_a" in found) == (signs[0] != 0 or 0 not in random)
    for k, name in ((1, "a"), (2, "b")):
        quantiles = mixing.willingness(theta, k).quantiles(LEVELS)
        assert_allclose(quantiles, np.quantile(willingness[:, k], LEVELS), rtol=0.01, atol=2e-3)
        if "wtp_mean_a" in found:
            moments = [found[f"wtp_mean_{name}"], found.get(f"wtp_sd_{name}", 0)]
            assert_allclose(moments, [willingness[:, k].mean(), willingness[:, k].std()], atol=4e-3)


def test_a_ratio_of_normals_has_hinkleys_law():
    law, t = NormalRatio(1.0, 0.2, 0.5, 0, -1.0, 0.7, 0), 2.5
    loadings = np.array([[0.2 + t * 0.7, 0.5], [0.7, 0]])  # of b + t a, and of a
    mean, covariance = np.array([1 - t, -1]), loadings @ loadings.T
    both = multivariate_normal(mean, covariance).cdf([0, 0])
    exact = 2 * both + 1 - norm.cdf(-mean / np.sqrt(np.diag(covariance))).sum()
    assert law.cdf(np.array([t]))[0] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("own", [0.0, 0.5])
def test_nearby_quantiles_have_the_slope_of_the_true_ones(own):
    law = NormalRatio(1.0, 0.0, own, 0, -1.0, 0.4, 0)
    near, moved = law.nearby_quantiles(LEVELS), law._replace(mean=1.002, price_sd=0.401)
    true_move = moved.quantiles(LEVELS) - law.quantiles(LEVELS)
    assert_allclose(near(moved) - near(law), true_move, rtol=0.03)


def test_the_options_are_the_moments_and_a_correlation_keeps_its_sign():
    dgp = TasteDistributions(
        attributes=("fare", "time", "wifi"),
        dummies=("wifi",),
        means=(-2, -1, 0.5),
        sds=(1, 0.4, 0),
        lognormal=("time",),
        correlations=(0.6, 0, 0),
    )
    names = [f"{kind}_{name}" for kind in ("beta", "sigma") for name in dgp.attributes]
    assert_allclose([dgp.truth[name] for name in names], dgp.means + dgp.sds)
    assert dgp.truth["correlation_fare_time"] == pytest.approx(0.6)
    assert set(dgp.simulate(np.random.default_rng(0)).data["wifi"]) == {0, 1}
    mixing, theta = TasteDistributions(correlations=0.6)._continuous()
    assert np.corrcoef(mixing.coefficients(theta, NORMALS[:, :2]).T)[0, 1] > 0.5


def test_two_classes_by_hand():
    truth = TasteDistributions(distribution="classes").truth
    names = ["beta_price", "sigma_price", "share_class1", "wtp_quality[0.25]", "wtp_quality[0.5]"]
    assert_allclose([truth[name] for name in names], [-1, 0.24**0.5, 0.4, 0.375, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attributes": ("price", "a", "b")}, "each of the 3 attributes"),
        ({"attributes": ("price", "choice")}, "another meaning"),
        ({"lognormal": ("qualty",)}, "did you mean 'quality'"),
        ({"means": (1, 1)}, "must be negative"),
        ({"correlations": (0.1, 0.2)}, "a list of 1"),
        ({"distribution": "classes", "class_shares": (0.5, 0.4)}, "sum to 1"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        TasteDistributions(**options)
