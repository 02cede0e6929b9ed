from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.conduct.merger import MergerMarkets
from iolab.dgp.demand.bertrand import Demand, equilibrium, logit_equilibrium, ownership_of
from iolab.dgp.demand.blp import BLPMarkets
from iolab.dgp.demand.consumers import ConsumerMarkets
from iolab.dgp.demand.instruments import characteristic_sums, close_neighbors, differentiation
from iolab.dgp.demand.logit import LogitMarkets
from iolab.dgp.demand.nested import NestedMarkets
from iolab.dgp.demand.outcomes import Ownership, markups, merger_outcomes, product_outcomes
from iolab.dgp.demand.sampled import SampledMarkets
from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.logit import logit

DESIGNS = [LogitMarkets(), NestedMarkets(rho=0.8), BLPMarkets(firms=(2, 3)), MergerMarkets()]
DESIGNS += [SampledMarkets(firms=(2, 3), consumers=50, sigma_prices=0.2, rho=0.5)]


def random_demand(rng, rho=0.0, scale=1.0):
    market = np.repeat([0, 1], [4, 3])
    nests = np.array([0, 1, 1, 0, 2, 2, 0]) if rho else None
    utilities, slopes = scale * rng.normal(size=(7, 5)), -rng.uniform(0.8, 1.5, (2, 5))
    return Demand(market, rng.random(7), utilities, slopes, np.full((2, 5), 0.2), nests, rho)


@pytest.mark.parametrize(("rho", "scale"), [(0, 1), (0, 900), (0.6, 1), (0.6, 900)])
def test_compiled_probabilities_are_the_plain_ones(rho, scale):
    demand = random_demand(np.random.default_rng(0), rho, scale)
    utilities, nests = demand.utilities[:4], np.array([0, 1, 1, 0])
    inner = [logit(utilities[nests == g] / (1 - rho), axis=0) for g in (0, 1)]
    outer, inclusive = logit((1 - rho) * np.array([v for _, v in inner]), axis=0, outside=True)
    for g in (0, 1):
        assert np.allclose(demand.choices[0][:4][nests == g], inner[g][0] * outer[g])
    assert np.allclose(demand.choices[2][0], inclusive)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_no_seller_gains_by_deviating_under_any_ownership(rho):
    rng = np.random.default_rng(1)
    demand, costs = random_demand(rng, rho), rng.random(7)
    weights = np.where(np.eye(7), 1.0, rng.random((7, 7)))
    stacked = np.vstack([weights[:4, :4], np.pad(weights[4:, 4:], ((0, 0), (0, 1)))])
    solved = equilibrium(demand, costs, stacked)

    def objectives(prices):
        return weights @ ((prices - costs) * solved.at(prices).shares)

    assert np.abs(np.diag(jacobian(objectives, solved.prices))).max() < 1e-9
    for j in range(7):
        for move in (-0.5, -0.01, 0.01, 2):
            deviation = solved.prices + move * np.eye(7)[j]
            assert objectives(deviation)[j] < objectives(solved.prices)[j]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda d: type(d).__name__)
def test_each_design_is_an_equilibrium_at_its_own_costs(design):
    design = replace(design, omega_sd=0, **({"brand_cost": 0} if design is DESIGNS[0] else {}))
    rng = np.random.default_rng(2)
    draw = design.draw(3, rng)
    demand, data = draw.demand, draw.columns
    costs = design.gamma_constant + design.gamma_x * data["x"] + design.gamma_w * data["w"]
    firms = Ownership.of(demand.market, data["firm_ids"])
    assert np.allclose(markups(demand, firms), demand.prices - costs, atol=1e-10)
    for firm in range(firms.codes.max() + 1):
        own = firms.codes == firm
        for size in (0.01, 1.0):
            prices = demand.prices + own * size * rng.normal(size=len(own))
            deviation = (prices - costs) * demand.at(prices).shares
            assert deviation[own].sum() < ((demand.prices - costs) * demand.shares)[own].sum()


@pytest.mark.parametrize("rho", [0, 0.6])
def test_elasticities_and_diversion_match_differences(rho):
    demand = random_demand(np.random.default_rng(3), rho)
    slopes = jacobian(lambda prices: demand.at(prices).shares, demand.prices)
    outcomes = product_outcomes(demand, None)
    assert np.allclose(outcomes["elasticity"], np.diag(slopes) * demand.prices / demand.shares)
    assert np.allclose(outcomes["diversion"], slopes.sum(axis=0) / np.diag(slopes))


def test_compensating_variation_is_the_area_under_demand():
    demand = random_demand(np.random.default_rng(4), 0.5)
    costs, market = demand.prices, demand.market
    before = equilibrium(demand, costs, ownership_of(market, np.arange(7)))
    outcomes = merger_outcomes(before, costs, Ownership.of(market, np.array([0, 0, 0, 1, 0, 0, 1])))
    rise, path = outcomes["price_change"], (np.arange(200) + 0.5) / 200
    area = np.mean([before.at(before.prices + t * rise).shares * rise for t in path], axis=0)
    assert np.allclose(outcomes["compensating_variation"], np.bincount(market, area)[market])


def test_logit_markups_have_their_closed_form_and_absent_products_sell_nothing():
    qualities = np.array([[1, 2, -np.inf], [300, 3, 4]])
    prices, shares = logit_equilibrium(qualities, -2.0, 1.0, np.eye(3))
    on_sale = np.isfinite(qualities)
    assert np.allclose((prices - 1)[on_sale], (1 / (2 * (1 - shares)))[on_sale])
    assert (prices[0, 2], shares[0, 2]) == (1, 0)


def test_rising_demand_has_no_equilibrium():
    with pytest.raises(NotConverged, match="no equilibrium"):
        logit_equilibrium(np.zeros((1, 2)), 0.5, 1.0, np.eye(2))
    with pytest.raises(InputError, match="beta_prices"):
        LogitMarkets(beta_prices=0.5)


def test_a_search_that_strong_nests_defeat_names_them():
    design = ConsumerMarkets(firms=(4, 5, 6), sigma_x=3.0, rho=0.95, nests=2, specialisation=0.8)
    with pytest.raises(NotConverged, match="nests as strong as rho"):
        design.draw(100, np.random.default_rng(0))


def test_instruments_are_the_sums_they_are_said_to_be():
    x = np.random.default_rng(5).normal(size=6)
    market, firm = np.array([0, 0, 0, 0, 1, 1]), np.array([0, 0, 1, 1, 2, 3])
    own = (firm[:, None] == firm) & ~np.eye(6, dtype=bool)
    rival = (market[:, None] == market) & (firm[:, None] != firm)
    built = characteristic_sums({"x": x}, market, firm) | differentiation({"x": x}, market, firm)
    for name, mask in (("own", own), ("rival", rival)):
        assert np.allclose(built[f"{name} x"], mask @ x)
        assert np.allclose(built[f"{name} distance x"], (mask * (x[:, None] - x) ** 2).sum(axis=1))


def test_local_instruments_count_the_products_within_a_standard_deviation():
    x, firm = 100 + 3 * np.random.default_rng(5).normal(size=40), np.arange(40) // 3
    market, gaps = firm // 5, x[:, None] - x
    pairs = (market[:, None] == market) & ~np.eye(40, dtype=bool)
    close, same = pairs & (np.abs(gaps) < gaps[pairs].std()), firm[:, None] == firm
    built = close_neighbors({"x": x, "season": 0.1 * market}, market, firm)
    assert list(built) == ["own close x", "rival close x"]
    assert np.array_equal(built["own close x"], (close & same).sum(axis=1))
    assert np.array_equal(built["rival close x"], (close & ~same).sum(axis=1))


@pytest.mark.parametrize("rho", [0, 0.6])
@pytest.mark.parametrize("start", [1e-4, 0.01, 3.0])
def test_short_steps_and_long_ones_reach_the_prices_that_the_markups_imply(rho, start):
    rng, firm = np.random.default_rng(2), np.array([0, 0, 1, 2, 0, 1, 1])
    demand, costs = random_demand(rng, rho), rng.random(7)
    ownership = ownership_of(demand.market, firm)
    solved = equilibrium(demand, costs, ownership)
    again = equilibrium(solved.at(solved.prices + start), costs, ownership)
    implied = markups(again, Ownership.of(demand.market, firm))
    assert np.abs(again.prices - costs - implied).max() < 1e-11
