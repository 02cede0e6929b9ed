"""Firms minimise cost, and markets are in equilibrium."""

import numpy as np
import pytest

from iolab.dgp.cost.oligopoly import Oligopoly
from iolab.dgp.cost.translog import PRICES, SHARES, TranslogFirms
from iolab.dgp.errors import InputError
from iolab.dgp.numerics.derivatives import jacobian


def test_shares_and_substitution_are_the_cost_functions_derivatives():
    firms = TranslogFirms()
    function, z = firms.function, np.array([1.0, 0.2, -0.3, 0.1])
    assert function.elasticities(z) == pytest.approx(jacobian(function.log_cost, z))
    assert function.log_cost(z + [0, 1, 1, 1]) == pytest.approx(function.log_cost(z) + 1)

    def demands(prices):
        return jacobian(lambda p: np.exp(function.log_cost(np.r_[0, np.log(p)])), prices, 1e-4)

    first, second = demands(np.ones(3)), jacobian(demands, np.ones(3), 1e-4)
    allen = second / np.outer(first, first)  # cost is 1 here
    assert firms.truth["substitution_labor_capital"] == pytest.approx(allen[0, 1], abs=1e-5)
    assert firms.truth["substitution_capital_fuel"] == pytest.approx(allen[1, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"), [({"gamma_own": (0.2, 0.1)}, "concave"), ({"share_range": 0.3}, "rise")]
)
def test_what_is_not_a_cost_function_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        TranslogFirms(**options)


def test_a_regulated_firm_pays_market_prices_for_inputs_that_are_cheapest_at_shadow_prices():
    plain, regulated = (
        TranslogFirms(n=50, capital_wedge=wedge).simulate(np.random.default_rng(0)).data
        for wedge in (0.0, 0.2)
    )
    prices = plain[list(PRICES)].to_numpy()
    shadow = prices * np.exp([0, -0.2, 0])
    best, used = (
        d[list(SHARES)].to_numpy() * d[["cost"]].to_numpy() / prices for d in (plain, regulated)
    )
    assert (used * prices).sum(axis=1) == pytest.approx(regulated["cost"].to_numpy())
    assert (((used - best) * prices).sum(axis=1) > 0).all()
    assert (((used - best) * shadow).sum(axis=1) < 0).all()


def test_the_truth_holds_where_output_is_endogenous_and_cost_is_cubic():
    firms = TranslogFirms(n=100_000, demand_elasticity=3, cubic=-0.02, share_range=0.001)
    data = np.log(firms.simulate(np.random.default_rng(0)).data)
    z = data[["output", *PRICES]].to_numpy()

    def log_cost(z):
        return firms.function.log_cost(z) - 0.02 * z[..., 0] ** 3 / 6

    noise = data["cost"] - log_cost(z)
    assert noise.std() == pytest.approx(0.1, rel=0.01)
    assert np.cov(noise, z[:, 0])[0, 1] == pytest.approx(-3 * 0.1**2, rel=0.06)
    slope = jacobian(log_cost, np.array([1.5 * z[:, 0].std(), 0, 0, 0]))[0]
    assert firms.truth["scale_economies[1.5]"] == pytest.approx(1 - slope, abs=2e-4)


@pytest.mark.parametrize("conduct", ["cournot", "competitive", "collusive"])
def test_no_deviation_pays(conduct):
    sample = Oligopoly(conduct=conduct).simulate(np.random.default_rng(0))
    q, price = (sample.data[name].to_numpy() for name in ("quantity", "price"))
    rivals = sample.data.groupby("market")["quantity"].transform("sum").to_numpy() - q
    for move in (-0.01, 0.01):
        fall = 0 if conduct == "competitive" else 0.5 * move
        gain = (price - fall) * (q + move) - price * q
        gain -= sample.latent["marginal_cost"] * move + 0.5 * move**2 / 2
        assert (gain - (conduct == "collusive") * fall * rivals < 0).all()


def test_the_truth_is_the_populations_mean():
    markets = Oligopoly(n=100_000, conduct="collusive")
    sample = markets.simulate(np.random.default_rng(0))
    cost = sample.latent["marginal_cost"].mean()
    assert cost == pytest.approx(markets.truth["marginal_cost"], rel=0.002)
    assert sample.data["price"].mean() / cost == pytest.approx(markets.truth["markup"], rel=0.002)


def test_a_corner_solution_is_refused():
    with pytest.raises(InputError, match="could produce nothing"):
        Oligopoly(cost_range=2)
