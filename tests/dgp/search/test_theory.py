"""Each rule of search against brute force."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr

from iolab.dgp.search import theory
from iolab.dgp.search.reservation import index_rule, reservation_margin, search_gain
from iolab.dgp.search.simultaneous import consideration_sets
from iolab.dgp.search.weitzman import Weitzman

PRICES = np.array([1.0, 2.5, 3.0, 6.0])
CHANCES = np.array([0.1, 0.3, 0.2, 0.4])


def enumerated_minimum(rows):
    draws = np.array(list(product(range(len(PRICES)), repeat=len(rows))))
    return np.prod(np.array(rows)[np.arange(len(rows)), draws], axis=1) @ PRICES[draws].min(axis=1)


@pytest.mark.parametrize("cost", [0.05, 0.3, 1.0, 4.0])
def test_the_reservation_price_solves_the_bellman_equation(cost):
    go_on = 0.0
    for _ in range(500):
        go_on = cost + CHANCES @ np.minimum(PRICES, go_on)
    assert theory.reservation_price(PRICES, CHANCES, cost) == pytest.approx(go_on)


@pytest.mark.parametrize("cost", [0.2, 0.4, 0.7, 2.0])
def test_stiglers_sample_is_the_cheapest(cost):
    totals = [enumerated_minimum([CHANCES] * k) + cost * k for k in range(1, 8)]
    assert theory.sample_size(PRICES, CHANCES, cost) == 1 + np.argmin(totals)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["dominance", "prizes"])
def test_marginal_improvement_finds_the_best_set(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "dominance":
        chances = np.diff(np.cumsum(CHANCES) ** rng.uniform(0.5, 3, (5, 1)), prepend=0)
    else:
        chances = np.eye(4)[rng.integers(3, size=5)] * rng.random((5, 1))
        chances[:, -1] = 1 - chances.sum(axis=1)
    sets = [list(s) for k in range(1, 6) for s in combinations(range(5), k)]
    best = min(sets, key=lambda s: enumerated_minimum(chances[s]) + 0.2 * len(s))
    assert sorted(theory.marginal_improvement(PRICES, chances, 0.2)) == best


def test_the_index_rule_attains_the_value_of_the_dynamic_program():
    rng = np.random.default_rng(1)
    prizes, costs = rng.normal(1, 2, (4, 3)), rng.uniform(0.1, 0.6, 4)

    @cache
    def value(best, left):
        opened = [
            np.mean([value(max(best, prize), left - {j}) for prize in prizes[j]]) - costs[j]
            for j in left
        ]
        return max([best, *opened])

    index = [
        brentq(lambda z, j=j: np.maximum(prizes[j] - z, 0).mean() - costs[j], -20, 20)
        for j in range(4)
    ]
    worlds = np.array(list(product(*prizes)))
    order, bought = index_rule(np.tile(index, (81, 1)), worlds, np.zeros(81))
    payoffs = np.where(bought >= 0, worlds[np.arange(81), bought], 0) - (order > 0) @ costs
    assert payoffs.mean() == pytest.approx(value(0.0, frozenset(range(4))))


def test_the_reservation_margin_inverts_the_gain():
    costs = np.geomspace(1e-30, 1e3, 200)
    assert_allclose(search_gain(reservation_margin(costs)), costs, rtol=1e-9)
    gain = quad(lambda e: (e - 0.7) * np.exp(-e * e / 2) / np.sqrt(2 * np.pi), 0.7, 12)[0]
    assert reservation_margin(gain) == pytest.approx(0.7)


def test_consideration_sets_beat_every_other_set():
    rng = np.random.default_rng(2)
    expected, shocks = rng.normal(size=(6, 4)), 1.3 * rng.gumbel(size=(20_000, 4))
    sets = [list(s) for k in range(1, 5) for s in combinations(range(4), k)]
    for row, chosen in zip(
        expected, consideration_sets(expected, 1.3, np.full(6, 0.3)), strict=True
    ):
        worth = [(row + shocks)[:, s].max(axis=1).mean() - 0.3 * len(s) for s in sets]
        assert worth[sets.index(list(np.flatnonzero(chosen)))] > max(worth) - 0.02


def test_prices_creep_up_to_the_valuation_however_cheap_search_is():
    prices = theory.diamond_step(PRICES, CHANCES, 0.01, 10.0)
    while prices[0] < 10:
        before, prices = prices, theory.diamond_step(prices, CHANCES, 0.01, 10.0)
        # A visitor is indifferent between the higher price and searching on for the old one.
        assert_allclose(prices, np.minimum(before + 0.01, 10))
    assert_allclose(theory.diamond_step(prices, CHANCES, 0.01, 10.0), 10)


def test_no_seller_deviates_from_reinganums_prices():
    costs = np.array([1.0, 1.1, 1.3, 1.5])
    prices = theory.reinganum_prices(costs, CHANCES, 2.0, 0.02)
    go_on = 0.0
    for _ in range(500):
        go_on = CHANCES @ np.maximum(1 / prices, go_on) - 0.02  # surplus is 1 / p
    grid = np.linspace(1, 5, 40_001)
    profits = (grid - costs[:, None]) / grid**2 * (1 / grid >= go_on)
    assert_allclose(prices, grid[profits.argmax(axis=1)], atol=2e-4)
    assert prices[0] < prices[-2] == prices[-1]


def test_consumers_are_indifferent_at_their_reservation_values_under_every_departure():
    dgp = Weitzman(log_cost_sd=0.8, position_effect=0.3, match_sd=1.7)
    costs = dgp.costs(np.array([-1.0, 1.0]))
    assert np.log(costs).mean() == pytest.approx(dgp.truth["log_search_cost"])
    assert_allclose(np.diff(np.log(costs)), 0.3)
    for cost, margin in zip(costs.flat, dgp.margins(costs).flat, strict=True):
        gain = quad(lambda e, m=margin: (1.7 * e - m) * np.exp(-e * e / 2), margin / 1.7, 12)[0]
        assert gain / np.sqrt(2 * np.pi) == pytest.approx(cost)


def test_a_lone_brand_is_searched_and_bought_as_its_match_spread_implies():
    dgp = Weitzman(100_000, (-2.0,), match_sd=2.0)
    found = dgp.simulate(np.random.default_rng(0)).data[["searched", "bought"]].mean()
    least = -2 + dgp.margins(np.array(dgp.search_cost))  # searched if N(0, 2) is below this

    def buys(gap):
        return np.exp(-(gap**2) / 4) / np.sqrt(4 * np.pi) * ndtr((-2 - gap) / 2)

    assert_allclose(found, [ndtr(least / np.sqrt(2)), quad(buys, -12, least)[0]], atol=0.005)
