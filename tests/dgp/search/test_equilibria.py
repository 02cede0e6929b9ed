"""Each simulator's prices against deviations, with demand rebuilt from consumers' behaviour."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaincinv, ndtr

from iolab.dgp.errors import InputError
from iolab.dgp.search import figures, funds, rob
from iolab.dgp.search.burdett_judd import BurdettJudd, shares_of
from iolab.dgp.search.mode import SearchMode
from iolab.dgp.search.reservation import index_rule
from iolab.dgp.search.view_ranks import commonality
from iolab.dgp.search.weitzman import Weitzman


def middles(size):
    return (np.arange(size) + 0.5) / size


@pytest.mark.parametrize(("sellers", "spread"), [(2, 1), (3, 1), (6, 1), (3, 0.1)])
def test_burdett_judd_sellers_are_indifferent_and_consumers_optimise(sellers, spread):
    dgp, z = BurdettJudd(sellers=sellers, log_cost_sd=spread), middles(50_000)
    prices, k = dgp.price(z), np.arange(1, sellers + 1)[:, None]
    wins = k * (1 - z) ** (k - 1)
    gains = -np.diff((wins * prices).mean(axis=1))
    below = ndtr(np.log(gains / dgp.search_cost) / dgp.log_cost_sd)
    shares = -np.diff([1, *below, 0])
    assert_allclose(shares, shares_of(dgp.odds), atol=1e-6)
    assert_allclose(gains[0], dgp.truth["cutoff_1"], rtol=1e-6)
    assert_allclose((prices - 50) * (shares @ wins), 50 * shares[0], rtol=1e-5)


def test_dear_search_leaves_only_diamonds_equilibrium():
    with pytest.raises(InputError, match=r"below 7\.26 .*valuation"):
        BurdettJudd(search_cost=100).simulate(np.random.default_rng(0))
    assert BurdettJudd(search_cost=7.25).truth["share_1"] < 0.9


@pytest.mark.parametrize("shape", [0.4, 0.5, 0.7])
def test_robs_sellers_are_indifferent_and_lose_above_the_top(shape):
    dgp, z = rob.Rob(cost_shape=shape), middles(20_000)
    prices = np.append(dgp.price(z), 1e4)
    below = np.append(z, 1.0)
    gains = np.append(0, np.cumsum(np.append((z[1:] + z[:-1]) / 2, 1) * np.diff(prices)))
    reservation = np.interp(dgp.cost_scale * gammaincinv(shape, z), gains, prices)
    visits = 1 / np.minimum(np.interp(reservation, prices, below) + (reservation > prices[-2]), 1)

    def profit(price):
        return (price - dgp.marginal_cost) * np.mean(visits * (reservation >= price))

    inside = [profit(price) for price in dgp.price(np.array([0.1, 0.4, 0.7, 1.0]))]
    assert_allclose(inside, inside[-1], rtol=3e-3)
    assert all(profit(prices[-2] + rise) < inside[-1] for rise in (1, 3, 10, 50))


def test_robs_density_is_the_slope_of_the_distribution():
    y = np.linspace(0.05, 0.95, 7)
    below, density = rob.distribution(y, 0.6)
    assert_allclose((rob.distribution(y + 1e-7, 0.6)[0] - below) / 1e-7, density, rtol=1e-5)
    assert_allclose(rob.quantile(below, 0.6), y)


def test_fund_shares_are_those_of_searching_investors():
    utility, rho = np.array([0.3, -0.5, 1.0, 0.1]), np.array([0.1, 0.4, 0.2, 0.3])
    costs = -0.7 * np.log(middles(100_000))
    accepted = rho * (costs[:, None] >= np.maximum(utility - utility[:, None], 0) @ rho)
    expected = (accepted / accepted.sum(axis=1, keepdims=True)).mean(axis=0)
    assert_allclose(funds.demand(utility[None], rho[None], 0.7)[0][0], expected, atol=1e-4)


def test_no_fund_gains_by_another_price():
    rng = np.random.default_rng(0)
    value, costs, rho = rng.normal(size=(1, 6)), rng.random((1, 6)), rng.dirichlet([3] * 6, 1)
    prices, moves = funds.equilibrium_prices(value, costs, rho, 1.0), np.linspace(-3, 3, 601)
    for j in range(6):
        tried = prices + np.outer(moves, np.eye(6)[j])
        shares, _ = funds.demand(value - tried, np.tile(rho, (601, 1)), 1.0)
        assert ((tried - costs) * shares)[:, j].argmax() == 300


def test_the_commonality_index_is_that_of_simulated_searchers():
    rng, utility = np.random.default_rng(0), np.array([1.5, 0.2, -0.5, 0.8])
    before = utility + rng.normal(size=(200_000, 4))
    found = before + rng.normal(size=before.shape)
    searched = 1.0 * (index_rule(before + 1.2, found, rng.normal(size=200_000))[0] > 0)
    both, others = searched.T @ searched, ~np.eye(4, dtype=bool)
    expected = both / np.sqrt(np.outer(np.diag(both), np.diag(both)))
    assert_allclose(commonality(utility[None], 1.2)[0][others], expected[others], atol=0.006)


def test_simultaneous_shoppers_gains_are_those_of_normal_minima():
    assert_allclose(SearchMode().gains[:2], np.array([1, 0.5]) / np.sqrt(np.pi))


def test_prices_fall_with_search_costs_in_the_model_figures():
    for dgp in BurdettJudd(), rob.Rob():
        means = [np.mean(layer.x) for layer in figures.price_distributions(dgp)[0].layers]
        assert means[0] > means[1] > means[2]
    assert (np.diff(figures.reservation_values(Weitzman())[0].layers[0].y) < 0).all()
