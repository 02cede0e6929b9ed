"""Log-normal tastes, weights, availability and willingness-to-pay space, on xlogit's own draws."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from xlogit import MixedLogit, MultinomialLogit

from iolab.dgp.choice.tastes import TasteDistributions
from iolab.estimators.choice import mixed_msl
from iolab.estimators.choice.conditional_logit import ConditionalLogit

PEOPLE, DRAWS = 120, 100  # with fewer, the two searches can end at sigmas of opposite signs
SAMPLE = TasteDistributions(PEOPLE, periods=5).simulate(np.random.default_rng(2))
DATA = SAMPLE.data.assign(
    cheapness=-SAMPLE.data["price"],  # xlogit's log-normal tastes are positive
    w=(1 + SAMPLE.data["person"] % 3) / 2,
    stocked=SAMPLE.data["choice"] | (np.random.default_rng(0).random(len(SAMPLE.data)) > 0.2),
).astype({"stocked": int})
ROLES = {"weights": ("weights", "w"), "available": ("avail", "stocked")}


def both(peer, estimator, x, roles, columns=None, **options):
    theirs = {ROLES[role][0]: DATA[ROLES[role][1]] for role in roles} | options
    exact = {"tol_opts": {"ftol": 1e-14, "gtol": 1e-7}, "num_hess": True, "verbose": 0}
    peer.fit(DATA[x], DATA["choice"], x, DATA["alternative"], DATA["chooser"], **exact, **theirs)
    ours = {**SAMPLE.columns, **{role: ROLES[role][1] for role in roles}, **(columns or {})}
    found = estimator.fit(replace(SAMPLE, data=DATA, columns=ours), np.random.default_rng(0))
    assert found.statistics["log_likelihood"] == pytest.approx(peer.loglikelihood, abs=1e-6)
    return found


@pytest.fixture
def peer(monkeypatch):
    peer = MixedLogit()

    def draws(*_):
        return peer._generate_draws(PEOPLE, DRAWS, halton=True).swapaxes(1, 2)

    monkeypatch.setattr(mixed_msl, "normal_draws", draws)
    return peer


@pytest.mark.parametrize("roles", [[], ["available"], ["weights"], ["weights", "available"]])
def test_a_lognormal_price_coefficient(peer, roles):
    laws, estimator = {"cheapness": "ln", "quality": "n"}, mixed_msl.MixedLogitMSL(DRAWS)
    options = {"randvars": laws, "panels": DATA["person"], "n_draws": DRAWS}
    options["init_coeff"] = np.array([0, 1, 0.5, 0.5])  # from its own start xlogit overflows
    found = both(peer, replace(estimator, lognormal=("price",)), list(laws), roles, **options)
    names = ["log_mean_price", "beta_quality", "log_sd_price", "sigma_quality"]
    assert_allclose([found.values[name] for name in names], peer.coeff_, atol=1e-4)
    if "weights" not in roles:  # with them ours are a sandwich: see test_survey.py
        assert_allclose([found.std_errors[name] for name in names], peer.stderr, rtol=2e-3)


def test_willingness_to_pay_space_with_a_fixed_price_coefficient(peer):
    options = {"randvars": {"quality": "n"}, "panels": DATA["person"], "n_draws": DRAWS}
    estimator, columns = mixed_msl.MixedLogitMSL(DRAWS, space="wtp"), {"random": ("quality",)}
    found = both(peer, estimator, ["quality"], [], columns, scale_factor=DATA["price"], **options)
    ours = [found.values[name] for name in ("wtp_mean_quality", "wtp_sd_quality", "beta_price")]
    assert_allclose(np.multiply(ours, [1, 1, -1]), peer.coeff_, atol=1e-4)


def test_the_logit_with_weights_and_availability():
    peer = MultinomialLogit()
    found = both(peer, ConditionalLogit(), ["price", "quality"], list(ROLES))
    assert_allclose(list(found.values.values()), peer.coeff_, atol=1e-5)
