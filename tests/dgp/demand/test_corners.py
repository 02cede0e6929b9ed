"""Equilibria with gaps, kinks, covered markets and products that cannot sell."""

import numpy as np
import pytest
from scipy.special import ndtri

from iolab.dgp.demand.best_responses import LINE, entry_prices
from iolab.dgp.demand.ces import FIRMS, CESMarkets, budget_shares
from iolab.dgp.demand.hotelling import HotellingMarkets
from iolab.dgp.demand.vertical import VerticalMarkets

GRID = (np.arange(20_000) + 0.5) / 20_000


@pytest.mark.parametrize(
    "dgp",
    [
        *(HotellingMarkets(transport_cost=t) for t in (0.01, 3, 35, 500, 5000)),
        HotellingMarkets(quality_range=4),
        VerticalMarkets(taste_sd=0.05),
        VerticalMarkets(taste_sd=1.5, quality_range=1.4),
    ],
    ids=str,
)
def test_no_firm_gains_from_another_price_among_consumers_counted_one_by_one(dgp):
    markets = dgp.markets(8, np.random.default_rng(1))
    for t, (prices, costs) in enumerate(zip(markets["prices"], markets["costs"], strict=True)):
        if isinstance(dgp, VerticalMarkets):
            gross = np.outer(np.exp(dgp.taste_sd * ndtri(GRID)), markets["qualities"][t])
        else:
            travel = dgp.transport_cost * (GRID[:, None] - markets["locations"][t]) ** 2
            gross = markets["qualities"][t] - travel
        net = np.nan_to_num(gross - prices, nan=0.0)
        for j in np.flatnonzero(~np.isnan(prices)):
            willing = np.sort(gross[:, j] - np.delete(net, j, axis=1).max(axis=1).clip(0))[::-1]
            share, margin = markets["shares"][t, j], prices[j] - costs[j]
            assert share > 0
            assert (willing > prices[j]).mean() == pytest.approx(share, abs=2e-4)
            assert ((willing - costs[j]) * GRID).max() <= margin * (share + 2e-4)


@pytest.mark.parametrize(
    ("transport", "qualities", "expected"),
    [
        (1.0, [10, 10], [1.5, 1.5]),  # cost + t (l_2 - l_1), on a covered line
        (1000.0, [10, 4], [7, 3]),  # local monopolists keep two thirds of the surplus
        (1.0, [10, 5], [10 - 0.75**2, np.nan]),  # a monopolist leaves the farthest buyer nothing
    ],
)
def test_duopoly_prices_in_closed_form(transport, qualities, expected):
    places, costs = np.array([[0.25, 0.75]]), np.ones((1, 2))
    prices = entry_prices(LINE, transport, np.array([qualities], float), places, costs)
    np.testing.assert_allclose(prices[0], expected, rtol=1e-10)


def test_products_that_cannot_sell_leave_the_data_and_the_mean_elasticity_infinite():
    class Few(HotellingMarkets):
        population = 200

    dgp = Few(n=50, transport_cost=3)
    data = dgp.simulate(np.random.default_rng(0)).data
    assert len(data) < 250 and (data.shares > 0).all()
    assert "mean_elasticity" in dgp.no_truth and "mean_elasticity" not in dgp.truth
    assert Few().no_truth == {}


@pytest.mark.parametrize("sigma", [1.01, 30, 100])
def test_no_ces_firm_gains_from_scaling_its_prices(sigma):
    dgp = CESMarkets(substitution_elasticity=sigma, cost_spread=1)
    markets, market = dgp.markets(50, np.random.default_rng(0)), dgp.codes(50)[0]

    def profit(factor, own):
        prices = markets["prices"] * np.where(own, factor, 1)
        shares = budget_shares(markets["qualities"].ravel(), prices.ravel(), sigma, market)
        return ((1 - markets["costs"] / prices) * shares.reshape(prices.shape)) @ own

    for own in np.arange(3)[:, None] == FIRMS:
        for factor in (0.7, 0.999, 1.001, 1.5):
            assert (profit(factor, own) < profit(1, own)).all()
