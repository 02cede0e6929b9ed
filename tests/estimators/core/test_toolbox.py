import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.cue import criterion, cue
from iolab.estimators.core.discrete import binary_mle, log_probability, logit_mle
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.mle import maximize_likelihood
from iolab.estimators.core.variance import leaving_out_clusters

rng = np.random.default_rng(0)
Z, SHOCK = rng.normal(size=(200, 6)), rng.normal(size=200)
X = Z[:, :2] + SHOCK[:, None] + rng.normal(size=(200, 2))
Y = X @ [1, -1] + SHOCK * (1 + Z[:, 0] ** 2)


def moments(beta):
    return Z * (Y - X @ beta)[:, None]


def test_the_cue_criterion_has_the_right_derivatives():
    def at(beta):
        return criterion(moments(beta), -Z[..., None] * X[:, None])

    beta = np.array([0.5, -0.2])
    assert_allclose(at(beta)[1], jacobian(lambda b: at(b)[0], beta), rtol=1e-6)
    assert_allclose(at(beta)[2], jacobian(lambda b: at(b)[1], beta), rtol=1e-6)


def test_the_cue_is_invariant_to_the_parameters_and_the_moments_scale():
    linear = cue(moments, np.array([1.0, -1.0]))
    bent = cue(lambda t: np.exp(t[1]) * moments([np.exp(t[0]), t[1]]), np.array([0.0, -1.0]))
    assert not linear.failure + bent.failure
    assert_allclose([np.exp(bent.estimates[0]), bent.estimates[1]], linear.estimates, atol=1e-5)


def test_a_cue_that_runs_away_has_failed():
    rows = np.array([[1.0, 1], [1, -1], [1, 1], [1, -1]])  # mean(a + b theta) is never zero
    assert "infinity" in cue(lambda t: rows[:, :1] + rows[:, 1:] * t, np.array([1.0])).failure


def test_iterated_gmm_reports_a_weight_that_has_not_settled():
    assert "settled" in gmm(moments, np.zeros(2), steps=3, must_settle=True).failure
    assert not gmm(moments, np.zeros(2), steps=200, must_settle=True).failure
    with pytest.raises(DataError, match="more moments"):
        _ = gmm(lambda beta: moments(beta)[:, :2], np.zeros(2)).j_p_value


def test_an_offset_in_the_hundreds_is_not_separation():
    x = np.column_stack([np.ones(200), Z[:, 0]])
    shares = expit(x @ [0.5, 1])
    binary = binary_mle(x, shares, offset=300.0)
    both = logit_mle(np.stack([x, 0 * x], 1), np.stack([shares, 1 - shares], 1), np.array([300, 0]))
    for fit in (binary, both):
        assert not fit.failure
        assert_allclose(fit.estimates, [-299.5, 1], atol=1e-6)


def test_the_numerical_hessian_suits_any_units():
    x, choice = X * [1e7, 1e-4], (Y > 0) * 1.0
    signed = x * (2 * choice - 1)[:, None]

    def contributions(beta):
        value, slope, _ = log_probability(signed @ beta, "logit")
        return value, signed * slope[:, None]

    found = maximize_likelihood(contributions, np.zeros(2))
    assert_allclose(found.covariance(), binary_mle(x, choice).covariance(), rtol=1e-5)


def test_leaving_out_clusters_is_the_jackknife_of_least_squares_refitted():
    rng = np.random.default_rng(0)
    x, y, cluster = rng.normal(size=(60, 3)), rng.normal(size=60), rng.integers(7, size=60)

    def beta(rows):
        return np.linalg.lstsq(x[rows], y[rows])[0]

    whole = beta(cluster >= 0)
    moves = np.array([beta(cluster != each) - whole for each in range(7)])
    scores = x * (y - x @ whole)[:, None]
    assert_allclose(leaving_out_clusters(scores, x, x, cluster), 6 / 7 * moves.T @ moves)

    x[:, 2] = cluster == 0  # which one cluster alone identifies
    scores = x * (y - x @ beta(cluster >= 0))[:, None]
    moves = np.array([beta(cluster != each) - beta(cluster >= 0) for each in range(7)])[:, :2]
    found = leaving_out_clusters(scores, x, x, cluster)
    assert_allclose(found[:2, :2], 6 / 7 * moves.T @ moves)
    assert 0 < found[2, 2] < 1
