from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from scipy.special import ndtr

from iolab.dgp.choice.binary import BinaryChoice, ProbitChoice
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.choice.binary import BinaryLikelihood, LinearProbability
from iolab.estimators.choice.probit_likelihood import (
    ExactLikelihood,
    SimulatedProbit,
    simulated_likelihood,
)
from iolab.estimators.choice.probit_moments import ExactMoments, SimulatedMoments, frequency_root
from iolab.estimators.choice.shared.data import binary_data

SAMPLE = BinaryChoice(n=500, errors="contaminated").simulate(np.random.default_rng(0))
PROBIT = ProbitChoice(n=300).simulate(np.random.default_rng(0))
Y, X = SAMPLE.data["choice"], sm.add_constant(SAMPLE.data[["price", "quality"]])


@pytest.mark.parametrize(("errors", "kind"), [("hessian", "nonrobust"), ("sandwich", "HC0")])
@pytest.mark.parametrize(("shocks", "model"), [("logit", sm.Logit), ("normal", sm.Probit)])
def test_likelihoods_match_statsmodels(fit, shocks, model, errors, kind):
    values, std_errors = fit(BinaryLikelihood(shocks, errors), SAMPLE)
    peer = model(Y, X).fit(disp=0, cov_type=kind)
    assert_allclose(values[:3], peer.params, rtol=5e-7)
    assert_allclose(std_errors[:3], peer.bse, rtol=5e-7)
    effects = peer.get_margeff()
    assert_allclose(values[3:5], effects.margeff, rtol=5e-7)
    if errors == "hessian":  # statsmodels holds x fixed; the population's effect also samples it
        rows = np.outer(peer.model.pdf(X @ peer.params), peer.params[1:])
        variance = effects.margeff_se**2 + rows.var(axis=0) / len(rows)
        assert_allclose(std_errors[3:5] ** 2, variance, rtol=1e-6)


@pytest.mark.parametrize(("errors", "kind"), [("classical", "nonrobust"), ("sandwich", "HC0")])
def test_linear_probability_matches_statsmodels(fit, errors, kind):
    values, std_errors = fit(LinearProbability(errors), SAMPLE)
    peer = sm.OLS(Y, X).fit(cov_type=kind)
    assert_allclose(values[:3], peer.params)
    assert_allclose(std_errors[:5], [*peer.bse, *peer.bse[1:]])


def test_separation_blames_the_regressor_and_not_the_intercept():
    data = SAMPLE.data.assign(price=SAMPLE.data["price"] + 50, choice=SAMPLE.data["price"] < 0)
    for shocks in ("logit", "normal"):
        found = BinaryLikelihood(shocks).fit(replace(SAMPLE, data=data), None)
        assert "perfect separation: 'price'" in found.message


@pytest.mark.parametrize(
    ("change", "message"),
    [({"choice": 2}, "0 or 1"), ({"choice": 1}, "every row"), ({"quality": 3.0}, "'quality'")],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(DataError, match=message):
        BinaryLikelihood().fit(replace(SAMPLE, data=SAMPLE.data.assign(**change)), None)


def test_the_simulated_likelihood_has_the_right_derivatives():
    rng = np.random.default_rng(0)
    signed, draws, beta = rng.normal(size=(20, 2)), rng.normal(size=(3, 20)), np.array([0.3, -1])
    _, scores, information = simulated_likelihood(signed, draws, beta)
    slopes = jacobian(lambda b: simulated_likelihood(signed, draws, b)[0], beta)
    assert_allclose(scores, slopes, atol=1e-7)
    bend = jacobian(lambda b: simulated_likelihood(signed, draws, b)[1].sum(axis=0), beta)
    assert_allclose(information, -bend, rtol=1e-6)


def test_with_many_draws_the_simulated_estimators_are_the_exact_ones(fit):
    for exact, simulated in [
        (ExactLikelihood(), SimulatedProbit(1000)),
        (ExactMoments(), SimulatedMoments(200)),
    ]:
        assert_allclose(fit(simulated, PROBIT)[0], fit(exact, PROBIT)[0], atol=0.025)
    assert_allclose(
        fit(SimulatedMoments(200), PROBIT)[1], fit(ExactMoments(), PROBIT)[1], rtol=0.05
    )


def test_the_moment_estimators_solve_their_equations(fit):
    choice, x, _ = binary_data(PROBIT)
    assert_allclose(x.T @ (choice - ndtr(x @ fit(ExactMoments(), PROBIT)[0])), 0, atol=1e-4)
    errors = np.random.default_rng(0).normal(size=(len(x), 2))
    rows = np.repeat(x, 2, axis=0)
    whole = linprog(-errors.ravel(), A_eq=rows.T, b_eq=2 * x.T @ choice, bounds=(0, 1))
    for guess in (np.zeros(3), np.array([0.5, -1, 0.5]), np.full(3, 9.0)):
        beta = frequency_root(choice, x, errors, guess)
        assert_allclose(beta, whole.eqlin.marginals, atol=1e-8)
    # Three draws sit on the threshold, so the moments are within three half-steps of zero.
    moments = x.T @ (choice - ((x @ beta)[:, None] + errors > 0).mean(axis=1))
    assert (np.abs(moments) <= 1.5 * np.abs(x).max(axis=0)).all()
