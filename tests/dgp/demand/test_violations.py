from dataclasses import replace
from inspect import signature

import numpy as np
import pytest
from numpy.random import default_rng

from iolab.dgp.conduct.merger import MergerMarkets
from iolab.dgp.demand.blp import BLPMarkets
from iolab.dgp.demand.logit import LogitMarkets
from iolab.dgp.demand.nested import NestedMarkets
from iolab.dgp.demand.outcomes import Ownership, merger_outcomes
from iolab.dgp.demand.recording import sampled_shares
from iolab.dgp.demand.tastes import taste_nodes
from iolab.dgp.numerics.derivatives import jacobian


def marginal_gains(demand, costs, firm, weight):
    """The slope of each product's seller's objective in that product's price."""
    weights = np.where(firm[:, None] == firm, 1.0, weight)
    return np.diag(jacobian(lambda p: weights @ ((p - costs) * demand.at(p).shares), demand.prices))


@pytest.mark.parametrize(
    "design",
    [LogitMarkets(sigma_x=2), NestedMarkets(), BLPMarkets(firms=3, bimodality=0.9)],
    ids=lambda d: type(d).__name__,
)
def test_prices_are_an_equilibrium_under_every_violation_at_once(design):
    draw = replace(design, profit_weight=0.4, beta_w=0.5).draw(2, default_rng(0))
    demand, firm = draw.demand, draw.columns["firm_ids"]
    assert np.abs(marginal_gains(demand, draw.costs, firm, 0.4)).max() < 1e-8
    assert np.abs(marginal_gains(demand, draw.costs, firm, 0.0)).max() > 1e-5
    assert draw.targets()["mean_markup"] == pytest.approx(np.mean(demand.prices - draw.costs))


def test_a_merger_keeps_the_conduct_and_changes_nothing_in_a_cartel():
    draw = MergerMarkets(profit_weight=0.4).draw(2, default_rng(0))
    demand, owner = draw.demand, draw.columns["merger_ids"]
    after = Ownership.of(demand.market, owner)
    rise = merger_outcomes(demand, draw.costs, after, 0.4)["price_change"]
    merged = demand.at(demand.prices + rise)
    assert np.abs(marginal_gains(merged, draw.costs, owner, 0.4)).max() < 1e-8
    assert draw.targets()["mean_price_change"] == pytest.approx(rise.mean())
    cartel = MergerMarkets(profit_weight=1).draw(2, default_rng(0)).targets()
    assert abs(cartel["party_price_change"]) < 1e-9


def test_an_invalid_shifter_moves_utility_by_its_coefficient():
    valid, invalid = (LogitMarkets(beta_w=b).draw(3, default_rng(0)) for b in (0, 0.5))
    change = invalid.demand.at(valid.demand.prices).utilities - valid.demand.utilities
    assert np.allclose(change[:, 0], 0.5 * (valid.columns["w"] - 0.5))


def test_a_wrong_size_scales_the_shares_and_keeps_the_total_harm(monkeypatch):
    monkeypatch.setattr(MergerMarkets, "population", 500)
    right = MergerMarkets(n=3, sigma_x=1.01)
    wrong = replace(right, assumed_size=2)
    true, recorded = (design.simulate(default_rng(0)).data for design in (right, wrong))
    assert recorded.equals(true.assign(shares=true.shares / 2))
    harm = right.truth["compensating_variation"]
    assert wrong.truth == right.truth | {"compensating_variation": harm / 2}


def test_sampled_shares_are_multinomial():
    shares, markets = np.array([0.5, 0.02, 0.3]), 5000
    market = np.repeat(np.arange(markets), 3)
    drawn = sampled_shares(np.tile(shares, markets), market, 40, default_rng(0)).reshape(-1, 3)
    assert np.allclose(drawn.mean(axis=0), shares, atol=0.004)
    assert np.allclose(40 * np.cov(drawn.T), np.diag(shares) - np.outer(shares, shares), atol=0.015)


def test_products_that_nobody_sampled_buys_leave_no_row():
    design = LogitMarkets(n=5)
    every = design.simulate(default_rng(0)).data
    sold = replace(design, sampling_error=0.2).simulate(default_rng(0)).data
    assert 0 < len(sold) < len(every) and sold.shares.min() == 1 / 25
    assert len(sold.drop(columns="shares").merge(every)) == len(sold)


@pytest.mark.parametrize("bimodality", [0, 0.5, 1])
def test_bimodal_tastes_keep_their_mean_and_variance(bimodality):
    nodes, weights = taste_nodes(3, bimodality)
    moments = [weights @ nodes**power for power in (0, 1, 2, 4)]
    assert moments == pytest.approx([1, 0, 1, 3 - 2 * bimodality**2])


def test_a_subclass_keeps_the_places_of_its_arguments():
    assert list(signature(BLPMarkets).parameters)[12:14] == ["sigma_x", "common_cost_sd"]
