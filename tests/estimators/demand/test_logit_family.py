from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.demand.logit import LogitMarkets
from iolab.dgp.demand.nested import NestedMarkets
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.variance import sandwich
from iolab.estimators.demand.control_function import ControlFunction
from iolab.estimators.demand.logit import LogitIV, LogitOLS, logit_equation
from iolab.estimators.demand.nested import NestedIV, NestedOLS


def simulate(design):
    return design.simulate(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("design", "estimator"),
    [
        (LogitMarkets(n=10, xi_sd=0, brand_sd=0), LogitOLS()),
        (LogitMarkets(n=10, xi_sd=0), LogitOLS(product_effects=True)),
        (LogitMarkets(n=10, xi_sd=0, brand_sd=0), LogitIV(steps=1)),
        (NestedMarkets(n=10, xi_sd=0), NestedOLS()),
        (NestedMarkets(n=10, xi_sd=0), NestedIV(steps=1)),
    ],
)
def test_without_noise_coefficients_and_targets_are_exact(design, estimator):
    values = estimator.fit(simulate(design), None).values
    truth = vars(design) | design.draw(design.n, np.random.default_rng(0)).targets()
    assert values == pytest.approx({name: truth[name] for name in values})
    assert {"beta_prices", "mean_elasticity", "mean_diversion", "mean_markup"} <= set(values)


def test_the_control_function_is_2sls_with_the_stacked_standard_errors():
    sample = simulate(LogitMarkets(n=30))
    fit, two_stage = ControlFunction().fit(sample, None), LogitIV(steps=1).fit(sample, None)
    assert fit.values == pytest.approx(two_stage.values)
    data, x = sample.data, sample.matrix("x")
    z = np.column_stack([x[:, :2], sample.matrix("demand_instruments")])
    y = np.log(data.shares / (1 - data.groupby("market_ids").shares.transform("sum"))).to_numpy()

    def scores(theta):
        control = x[:, 2] - z @ theta[:4]
        design = np.column_stack([x, control])
        return np.hstack([z * control[:, None], design * (y - design @ theta[4:])[:, None]])

    second = [*list(fit.values.values())[:3], fit.statistics["control"]]
    theta = np.append(np.linalg.lstsq(z, x[:, 2])[0], second)
    covariance = sandwich(jacobian(lambda at: scores(at).sum(axis=0), theta), scores(theta))
    assert fit.std_errors["beta_prices"] == pytest.approx(covariance[6, 6] ** 0.5)
    assert fit.statistics["control_std_error"] == pytest.approx(covariance[7, 7] ** 0.5)


@pytest.mark.parametrize(
    ("share", "message"),
    [(0, "market m3 .*zero_shares"), (-0.1, "market m3 .*outside"), (0.999, "market m3 sum to")],
)
def test_bad_shares_name_their_market(share, message):
    sample = simulate(LogitMarkets(n=5))
    data = sample.data.assign(market_ids="m" + sample.data.market_ids.astype(str))
    data.loc[40, "shares"] = share
    with pytest.raises(DataError, match=message):
        LogitIV().fit(replace(sample, data=data), None)


@pytest.mark.parametrize("effects", [(), ("product_ids",)])
def test_weak_instruments_are_flagged_with_the_textbook_f_statistic(effects):
    sample = simulate(LogitMarkets(n=20, gamma_w=0.1))
    sample = replace(sample, columns=sample.columns | {"absorb": effects})
    inside = np.column_stack([sample.matrix("x")[:, :2], np.eye(12)[sample.data.product_ids]])
    inside, prices = inside if effects else inside[:, :2], sample.values("prices")
    designs = inside, np.hstack([inside, sample.matrix("demand_instruments")])
    without, left = (np.sum((prices - x @ np.linalg.lstsq(x, prices)[0]) ** 2) for x in designs)
    textbook = (without - left) / 2 / (left / (240 - np.linalg.matrix_rank(designs[1])))
    assert logit_equation(Products.of(sample)).first_stages() == pytest.approx({"prices": textbook})
    assert f"F = {textbook:.2g}" in LogitIV().fit(sample, None).notes[0]
    assert not LogitIV().fit(simulate(LogitMarkets(n=20)), None).notes


def test_a_collinear_instrument_is_named():
    sample = simulate(LogitMarkets(n=5))
    data = sample.data.assign(demand_instruments1=2 * sample.data.w - sample.data.x)
    with pytest.raises(DataError, match="'demand_instruments1' is collinear"):
        LogitIV().fit(replace(sample, data=data), None)


def test_without_firms_there_are_no_markups_and_a_note_says_so():
    sample = simulate(LogitMarkets(n=5))
    fit = LogitIV().fit(replace(sample, data=sample.data.drop(columns="firm_ids")), None)
    assert "mean_markup" not in fit.values and "mean_elasticity" in fit.values
    assert "without firm_ids" in fit.notes[-1]
    assert "markup" not in fit.details["products"]()
