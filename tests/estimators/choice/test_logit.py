from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from statsmodels.discrete.conditional_models import ConditionalLogit as PeerLogit

from iolab.dgp.base import Sample
from iolab.dgp.choice.multinomial import MultinomialLogit
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.choice.conditional_logit import ConditionalLogit
from iolab.estimators.choice.nlls import NonlinearLeastSquares
from iolab.estimators.choice.share_ols import ShareRegression

SAMPLE = MultinomialLogit(n=1500).simulate(np.random.default_rng(0))
ROUTES = [ConditionalLogit(), NonlinearLeastSquares(), ShareRegression()]


def test_greenes_travel_modes(travel):
    found = ConditionalLogit().fit(travel, None)
    printed = [5.207443, 3.869043, 3.163194, -0.015502, -0.096125, 0.013287]
    assert_allclose(list(found.values.values()), printed, atol=1.5e-6)
    assert found.statistics["log_likelihood"] == pytest.approx(-199.128369, abs=1e-6)


def test_trains_electricity_choices(electricity):
    found = ConditionalLogit().fit(electricity, None)
    printed = [-0.625228, -0.108299, 1.442244, 0.995505, -5.462758, -5.840031]
    assert_allclose(list(found.values.values()), printed, atol=2e-6)
    assert found.statistics["log_likelihood"] == pytest.approx(-4958.649119, abs=1e-6)


@pytest.mark.filterwarnings("ignore:Dropped")
def test_differing_choice_sets_match_statsmodels(fit, ragged):
    sample = ragged(MultinomialLogit(n=80))
    data, (values, std_errors) = sample.data, fit(ConditionalLogit(), sample)
    peer = PeerLogit(data["choice"], data[["price", "quality"]], groups=data["chooser"])
    peer = peer.fit(method="newton", disp=0)
    assert_allclose(values, peer.params, rtol=1e-6)
    assert_allclose(std_errors, peer.bse, rtol=1e-6)


@pytest.mark.parametrize("estimator", ROUTES)
def test_population_shares_give_the_truth(fit, estimator):
    """With beta = log 2, the shares are proportional to 2 ** price."""
    rows = [
        (f"{market} {chosen} {copy}", market, j, int(j == chosen), price)
        for market, prices in {"north": (0, 1, 3), "south": (2, 0)}.items()
        for chosen, paid in enumerate(prices)
        for copy in range(2**paid)
        for j, price in enumerate(prices)
    ]
    data = pd.DataFrame(rows, columns=["chooser", "market", "alternative", "choice", "price"])
    values, _ = fit(estimator, Sample(data, columns={"x": ("price",)}))
    assert values["beta_price"] == pytest.approx(np.log(2), abs=1e-6)


def test_nlls_matches_a_plain_least_squares(fit, ragged):
    sample = ragged(MultinomialLogit(n=150))
    data, (values, std_errors) = sample.data, fit(NonlinearLeastSquares(), sample)

    def residuals(beta):
        odds = np.exp(data[["price", "quality"]] @ beta)
        return data["choice"] - odds / odds.groupby(data["chooser"]).transform("sum")

    plain = least_squares(residuals, np.zeros(2), "3-point", xtol=1e-12, ftol=1e-14)
    assert_allclose(values[:2], plain.x, atol=1e-5)
    options = {"groups": data["chooser"].to_numpy(), "use_correction": False}
    assert_allclose(
        std_errors[:2], sm.OLS(plain.fun, plain.jac).fit("qr", "cluster", options).bse, rtol=1e-5
    )


def test_share_ols_is_a_regression_with_market_dummies(fit):
    cells = SAMPLE.data.groupby(["market", "alternative"]).mean().reset_index()
    x = np.column_stack([cells[["price", "quality"]], np.eye(8)[cells["market"]]])
    peer = sm.OLS(np.log(cells["choice"]), x).fit()
    assert_allclose(fit(ShareRegression(), SAMPLE)[0][:2], peer.params[:2])


def test_share_ols_names_zero_shares_and_mixed_menus(fit):
    few = MultinomialLogit(n=40).simulate(np.random.default_rng(0))
    with pytest.raises(DataError, match="nobody chose"):
        fit(ShareRegression(), few)
    assert np.isfinite(fit(ShareRegression(pseudocount=0.5), few)[0]).all()
    with pytest.raises(DataError, match="market 'one' face different"):
        fit(ShareRegression(), replace(SAMPLE, data=SAMPLE.data.assign(market="one")))


@pytest.mark.parametrize("estimator", ROUTES)
def test_utilities_in_the_hundreds_and_any_units(fit, estimator):
    data = SAMPLE.data.assign(
        price=SAMPLE.data["price"] * 1e6, quality=SAMPLE.data["quality"] + 900
    )
    for plain, moved in zip(
        fit(estimator, SAMPLE), fit(estimator, replace(SAMPLE, data=data)), strict=True
    ):
        assert_allclose(moved * [1e6, 1, 1][: len(moved)], plain, rtol=1e-5)


def test_bad_tables_are_named(fit):
    def refused(data, message, error=DataError):
        with pytest.raises(error, match=message):
            fit(ConditionalLogit(), replace(SAMPLE, data=data))

    data = SAMPLE.data
    refused(data.assign(choice=data["choice"] * (data["chooser"] != 7)), "'7' has 0 choices")
    refused(
        pd.concat([data, data[:1]]), r"two rows have chooser 0, alternative a.*=\[person,task\]"
    )
    refused(data.assign(quality=data["chooser"]), "'quality' is not identified")
    refused(data.assign(quality=data["choice"]), "perfect separation: 'quality'", NotConverged)
