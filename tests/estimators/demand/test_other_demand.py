"""One good, CES, and the two models in which only neighbours compete."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from iolab.dgp.base import Sample
from iolab.dgp.demand.ces import CESMarkets, ces_prices
from iolab.dgp.demand.hotelling import HotellingMarkets
from iolab.dgp.demand.neighbors import Row
from iolab.dgp.demand.simultaneous import CompetitiveMarkets
from iolab.dgp.demand.vertical import VerticalMarkets
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.demand.ces import CESIV, CESOLS
from iolab.estimators.demand.curve import CurveOLS, CurveTSLS
from iolab.estimators.demand.hotelling import Hotelling, invert
from iolab.estimators.demand.shared.lined_up import LinedUp
from iolab.estimators.demand.vertical import Vertical

RNG = np.random.default_rng(0)


def draw(dgp):
    return dgp.simulate(np.random.default_rng(5))


@pytest.mark.parametrize("form", ["linear", "loglinear"])
@pytest.mark.parametrize("estimator", [CurveOLS(), CurveTSLS()])
def test_the_curve_matches_linearmodels(form, estimator):
    peer = pytest.importorskip("linearmodels").IV2SLS
    sample = draw(CompetitiveMarkets(form=form))
    data = sample.data.assign(constant=1.0)
    if form == "loglinear":
        data[["prices", "quantities"]] = np.log(data[["prices", "quantities"]])
    if isinstance(estimator, CurveOLS):
        model = peer(data.quantities, data[["constant", "income", "prices"]], None, None)
    else:
        exogenous = data[["constant", "income"]]
        model = peer(data.quantities, exogenous, data.prices, data.demand_instruments0)
    theirs, ours = model.fit(), estimator.fit(sample, RNG)
    for name in theirs.params.index:
        assert ours.values[f"beta_{name}"] == pytest.approx(theirs.params[name])
        assert ours.std_errors[f"beta_{name}"] == pytest.approx(theirs.std_errors[name])
    ratio = data.prices.mean() / data.quantities.mean() if form == "linear" else 1
    assert ours.values["elasticity"] == pytest.approx(theirs.params["prices"] * ratio)


@pytest.mark.parametrize(
    ("dgp", "estimator", "key"),
    [
        (CESMarkets(n=30, quality_sd=0), CESOLS(), "substitution_elasticity"),
        (CESMarkets(n=30, quality_sd=0), CESIV(steps=1), "substitution_elasticity"),
        (VerticalMarkets(n=30, quality_range=0), Vertical(), "taste_sd"),
        (HotellingMarkets(n=30, quality_range=0), Hotelling(steps=1), "transport_cost"),
    ],
)
def test_exact_recovery_of_parameters_and_costs_without_unobserved_quality(dgp, estimator, key):
    sample = draw(dgp)
    data = sample.data.assign(market_ids="m" + sample.data.market_ids.astype(str))
    fit = estimator.fit(replace(sample, data=data.sample(frac=1, random_state=0)), RNG)
    assert fit.values[key] == pytest.approx(getattr(dgp, key), rel=1e-4)
    assert fit.values["beta_x"] == pytest.approx(1, rel=1e-4)
    table = fit.details["products"]().merge(data.assign(true=sample.latent["costs"].ravel()))
    assert len(table) == len(data)
    assert np.allclose(table.cost, table.true, atol=1e-4)


def test_ces_merger_prices_are_the_merged_equilibrium():
    sample = draw(CESMarkets(n=10, quality_sd=0))
    data = sample.data.assign(merger_ids=sample.data.firm_ids.clip(1))
    table = CESIV(steps=1).fit(replace(sample, data=data), RNG).details["products"]()
    market, after = data.market_ids.to_numpy(), (3 * data.market_ids + data.merger_ids).to_numpy()
    qualities, costs = (sample.latent[name].ravel() for name in ("qualities", "costs"))
    assert np.allclose(table.post_merger_price, ces_prices(qualities, costs, 4, market, after))
    assert (table.post_merger_price > table.prices).all()


def test_the_vertical_search_is_not_thrown_by_a_large_outside_good():
    """With every cutoff above the median taste, a wider spread shrinks every residual."""
    dgp, rng = VerticalMarkets(), np.random.default_rng(1)
    x, wage = 1 + np.arange(4) + rng.uniform(-0.1, 0.1, (200, 4)), rng.uniform(size=(200, 1))
    qualities = x + rng.uniform(-0.1, 0.1, x.shape)
    prices = (1 + wage) * (qualities + 0.1 * qualities**2)
    columns = {"shares": dgp.demand(qualities, prices).shares, "prices": prices, "x": x}
    columns |= {"market_ids": np.repeat(np.arange(200), 4), "z": np.repeat(wage, 4)}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    fit = Vertical().fit(Sample(data, columns={"x": ("x",), "demand_instruments": ("z",)}), RNG)
    assert fit.values["taste_sd"] == pytest.approx(0.4, abs=0.01)
    assert any("firm_ids" in note for note in fit.notes)


def line_shares(surplus, locations):
    """Exact shares on [0, 1] with a transport cost of one, from the definition."""
    shares = []
    for j, (value, place) in enumerate(zip(surplus, locations, strict=True)):
        low, high = max(0, place - value**0.5), min(1, place + value**0.5)
        for k in np.delete(np.arange(len(surplus)), j):
            tie = (place + locations[k]) / 2 + (value - surplus[k]) / (2 * (locations[k] - place))
            low, high = (max(low, tie), high) if k < j else (low, min(high, tie))
        shares.append(high - low)
    return np.array(shares)


@pytest.mark.parametrize(
    ("locations", "surplus"),
    [
        ([0.3, 0.4, 0.55], [0.02, 0.016, 0.03]),
        ([0.2, 0.3, 0.8], [0.01, 0.012, 0.004]),
        ([0.05, 0.2, 0.6, 0.9, 0.97], [0.02, 0.015, 0.002, 0.01, 0.008]),
        ([0.0], [0.09]),
    ],
    ids=["one block", "a gap", "both ends covered", "a monopolist at the start"],
)
def test_the_hotelling_inversion_and_its_derivatives(locations, surplus):
    locations, surplus = np.array(locations), np.array(surplus)
    shares = line_shares(surplus, locations)
    one = pd.DataFrame({"shares": shares, "locations": locations, "prices": 1.0})
    data = pd.concat([one.assign(market_ids=market) for market in range(2)])
    found, row, _ = invert(LinedUp.by(Sample(data), "locations"), data.locations.to_numpy())
    assert np.allclose(found, np.tile(surplus, 2))
    slopes, count = -jacobian(lambda v: line_shares(v, locations), surplus, 1e-7), len(shares)
    assert np.allclose(row.loss[count:], -np.diag(slopes))
    assert np.allclose(row.leak[count:], -slopes.sum(axis=0), atol=1e-6)


def test_the_line_may_have_any_units():
    sample = draw(HotellingMarkets(n=30))
    data = sample.data.assign(locations=sample.data.locations * 50)
    plain = Hotelling().fit(sample, RNG).values
    miles = Hotelling().fit(replace(sample, data=data, known={"length": 50}), RNG).values
    assert miles["transport_cost"] == pytest.approx(plain["transport_cost"] / 2500)
    assert miles["mean_markup"] == pytest.approx(plain["mean_markup"])
    with pytest.raises(DataError, match="known.length"):
        Hotelling().fit(replace(sample, data=data), RNG)


def test_multiproduct_markups_solve_the_dense_system():
    row = Row(np.array([0.1, 0.2, 0.3, 0.1]), np.array([1.0, 2, 3, 0]), np.array([0.5, 0, 0, 0]))
    firm = np.array([0, 1, 1, 0])
    slopes = np.diag(row.link[:-1], 1) + np.diag(row.link[:-1], -1) - np.diag([1.5, 3, 5, 3])
    dense = np.linalg.solve(-slopes * (firm[:, None] == firm), row.shares)
    assert np.allclose(row.markups(firm), dense)


def test_tied_prices_are_named():
    sample = draw(VerticalMarkets(n=5))
    sample.data.loc[[8, 9], "prices"] = 1.0
    with pytest.raises(DataError, match="two products in market 2"):
        Vertical().fit(sample, RNG)


@pytest.mark.parametrize(
    ("dgp", "estimator", "key"),
    [
        (CESMarkets(30, 100, quality_sd=0), CESIV(steps=1), "substitution_elasticity"),
        (VerticalMarkets(30, 0.06, quality_range=0), Vertical(), "taste_sd"),
        (HotellingMarkets(30, 8, quality_range=0), Hotelling(steps=1), "transport_cost"),
    ],
)
def test_exact_recovery_where_everybody_buys(dgp, estimator, key):
    fit = estimator.fit(draw(dgp), RNG)
    assert fit.values[key] == pytest.approx(getattr(dgp, key), rel=1e-3)
    assert "beta_constant" not in fit.values and "everybody buys" in fit.notes[0]


@pytest.mark.parametrize("transport_cost", [35, 500])
def test_a_kink_in_demand_only_bounds_costs(transport_cost):
    sample = draw(HotellingMarkets(30, transport_cost, quality_range=0))
    fit, costs = Hotelling(steps=1).fit(sample, RNG), sample.latent["costs"].ravel()
    table = fit.details["products"]()
    assert (table.cost_lower - 1e-6 < costs).all() and (costs < table.cost_upper + 1e-6).all()
    assert (table.cost_upper - table.cost_lower).max() > 0.01
    low, high = fit.intervals["mean_cost"]
    assert low < costs.mean() < high and "mean_cost" not in fit.values


def test_inelastic_ces_demand_has_no_markups():
    sample = draw(CESMarkets(n=30))
    fit = CESOLS().fit(replace(sample, data=sample.data.assign(prices=1 / sample.data.prices)), RNG)
    assert fit.values["substitution_elasticity"] < 1 and "mean_markup" not in fit.values
