import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVGMM
from numpy.testing import assert_allclose

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.core.discrete import binary_mle, log_probability, logit_mle
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.mle import maximize_likelihood
from iolab.estimators.core.optimize import minimize, newton, simplex
from iolab.estimators.core.regression import absorb, least_squares, two_stage_least_squares
from iolab.estimators.inference.bootstrap import resample

rng = np.random.default_rng(0)
N = 400
Z = np.column_stack([np.ones(N), rng.normal(size=(N, 3))])
SHOCK = rng.normal(size=N) * (1 + Z[:, 1] ** 2) / 2
X = np.column_stack([np.ones(N), Z[:, 1:].sum(axis=1) + SHOCK + rng.normal(size=N)])
Y = X @ [1, 0.5] + SHOCK
CHOICE = (Y + rng.normal(size=N) > 1).astype(float)
GROUP = np.arange(N) // 8


def test_least_squares_matches_statsmodels():
    ours, peer = least_squares(Y, X), sm.OLS(Y, X)
    assert_allclose(ours.coefficients, peer.fit().params)
    assert_allclose(ours.classical_covariance(), peer.fit().cov_params())
    assert_allclose(ours.covariance(), peer.fit(cov_type="HC0").cov_params())
    options = {"groups": GROUP, "use_correction": False}
    assert_allclose(ours.covariance(GROUP), peer.fit("qr", "cluster", options).cov_params())


def test_iv_and_gmm_match_linearmodels():
    arguments = (Y, X[:, 0], X[:, 1], Z[:, 1:])
    ours, peer = two_stage_least_squares(Y, X, Z), IV2SLS(*arguments).fit()
    assert_allclose(ours.coefficients, peer.params)
    assert_allclose(ours.covariance(), peer.cov)
    ours = gmm(lambda b: Z * (Y - X @ b)[:, None], np.zeros(2), weight=np.linalg.inv(Z.T @ Z))
    peer = IVGMM(*arguments).fit()
    assert_allclose(ours.estimates, peer.params, rtol=1e-6)
    assert_allclose(ours.covariance(), peer.cov, rtol=1e-6)
    assert_allclose(ours.j_p_value, peer.j_stat.pval, rtol=1e-6)


def test_absorbing_equals_dummies():
    other = rng.integers(5, size=N)
    dummies = np.column_stack([np.eye(50)[GROUP], np.eye(5)[other][:, 1:]])
    assert_allclose(absorb(Y, GROUP, other), least_squares(Y, dummies).residuals, atol=1e-9)


def test_a_collinear_or_absorbed_column_is_named():
    with pytest.raises(DataError, match="'twice' is constant or collinear"):
        least_squares(Y, np.column_stack([X, 2 * X[:, 1]]), ["constant", "x", "twice"])
    with pytest.raises(DataError, match="'fixed'"):
        least_squares(Y, absorb(np.column_stack([Y, np.log(GROUP + 2)]), GROUP), ["y", "fixed"])


@pytest.mark.parametrize(("shocks", "model"), [("logit", sm.Logit), ("normal", sm.Probit)])
def test_binary_likelihoods_match_statsmodels(shocks, model):
    sign = 2 * CHOICE - 1

    def contributions(b):
        value, slope, _ = log_probability(sign * (X @ b), shocks)
        return value, X * (sign * slope)[:, None]

    peer = model(CHOICE, X).fit(disp=0)
    robust = model(CHOICE, X).fit(disp=0, cov_type="HC0")
    for ours in (
        binary_mle(X, CHOICE, shocks=shocks),
        maximize_likelihood(contributions, np.zeros(2)),
        maximize_likelihood(contributions, np.zeros(2), bounds=[(-9, 9)] * 2),
    ):
        assert not ours.failure
        assert_allclose(ours.estimates, peer.params, atol=1e-6)
        assert_allclose(ours.covariance(), peer.cov_params(), rtol=1e-4)
        assert_allclose(ours.covariance("sandwich"), robust.cov_params(), rtol=1e-4)


def test_conditional_logit_recovers_population_frequencies():
    x, offset = rng.normal(size=(30, 4, 2)), rng.normal(size=(30, 4)) + 500
    offset[::3, 0] = -np.inf
    weights = np.exp(x @ [1, -2] + offset - 500)
    fit = logit_mle(x, 100 * weights / weights.sum(axis=1, keepdims=True), offset)
    assert_allclose(fit.estimates, [1, -2], atol=1e-6)
    assert_allclose(fit.covariance(), fit.covariance("bhhh"), rtol=1e-5)


@pytest.mark.parametrize("shocks", ["logit", "normal"])
def test_separation_is_named(shocks):
    rare = CHOICE * (np.arange(N) < 20)
    fit = binary_mle(np.column_stack([X, rare]), CHOICE, shocks=shocks, names=["c", "x", "rare"])
    assert "perfect separation: 'rare'" in fit.failure


def test_minimisers_report_failure():
    def slide(x):
        return -x[0], np.array([-1.0])

    assert newton(lambda x: (*slide(x), np.eye(1)), np.zeros(1)).failure
    assert minimize(slide, np.zeros(1), max_iterations=5).failure
    assert simplex(lambda x: 1.0, np.zeros(2)).failure == "never left its start"
    stairs = simplex(lambda x: np.round(((x - 2) ** 2).sum(), 3), np.zeros(2))
    assert not stairs.failure
    assert_allclose(stairs.x, 2, atol=0.03)


def test_the_bootstrap_copies_whole_units():
    data = pd.DataFrame({"firm": list("abbccc"), "size": [1, 2, 2, 3, 3, 3]})
    drawn = resample(Sample(data, tables={"more": data}), "firm", np.random.default_rng(3))
    sizes = drawn.data.groupby("firm")["size"]
    assert sizes.count().tolist() == sizes.first().tolist()
    assert sizes.ngroups == 3
    assert drawn.tables["more"].equals(drawn.data)
