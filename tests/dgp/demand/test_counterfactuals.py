"""Terms in the price, pass-through, new products, cost savings and the survey."""

from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.conduct.merger import MergerMarkets
from iolab.dgp.demand.bertrand import equilibrium, ownership_of
from iolab.dgp.demand.consumers import ConsumerMarkets
from iolab.dgp.demand.logit import LogitMarkets
from iolab.dgp.demand.outcomes import Ownership, merger_outcomes, nest_diversion
from iolab.dgp.demand.substitution import pair_outcomes
from iolab.dgp.errors import InputError
from iolab.dgp.numerics.derivatives import jacobian

CURVED = {"beta_prices_x": 0.3, "beta_log_prices": -1.0}
NESTED = {"rho": 0.5, "nests": 2}
DESIGNS = {
    "curved": LogitMarkets(**CURVED),
    "log price": LogitMarkets(beta_prices=0, beta_log_prices=-3),
    "nested and curved": ConsumerMarkets(pi_x=1, pi_prices=0.2, **NESTED, **CURVED),
    "over income": ConsumerMarkets(price_taste="over_income", costs="log", gamma_constant=-1),
    "lognormal": ConsumerMarkets(price_taste="lognormal", taste_correlation=0.5, **NESTED),
}


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("design", DESIGNS)
def test_no_firm_gains_by_deviating(design):
    draw, random = DESIGNS[design].draw(2, rng()), rng()
    demand, firms = draw.demand, Ownership.of(draw.demand.market, draw.columns["firm_ids"]).codes

    def profits(prices):
        return np.bincount(firms, (prices - draw.costs) * demand.at(prices).shares)

    own = jacobian(profits, demand.prices)[firms, np.arange(len(firms))]
    assert np.abs(own).max() < 1e-8
    for firm in range(firms.max() + 1):
        for size in (0.01, 0.5):
            moved = demand.prices * np.exp((firms == firm) * size * random.normal(size=len(firms)))
            assert profits(moved)[firm] < profits(demand.prices)[firm]


@pytest.mark.parametrize("design", ["curved", "nested and curved", "lognormal"])
@pytest.mark.parametrize("weight", [0, 0.4])
def test_the_matrices_are_the_derivatives_of_shares_and_of_equilibrium_prices(design, weight):
    draw = replace(DESIGNS[design], firms=2, profit_weight=weight).draw(2, rng())
    demand, firm = draw.demand, draw.columns["firm_ids"]
    j, k, found = pair_outcomes(demand, Ownership.of(demand.market, firm), draw.costs, weight)
    ownership = np.maximum(ownership_of(demand.market, firm), weight)
    prices = jacobian(lambda costs: equilibrium(demand, costs, ownership).prices, draw.costs)
    assert np.allclose(found["pass_through"], prices[k, j], atol=1e-5)
    shares = jacobian(lambda at: demand.at(at).shares, demand.prices)
    assert np.allclose(found["elasticity"], shares[k, j] * demand.prices[j] / demand.shares[k])
    assert np.allclose(found["diversion"][j != k], (-shares[k, j] / shares[j, j])[j != k])
    assert np.allclose(np.bincount(j, found["diversion"]), 1)
    nests = Ownership.of(demand.market, firm)
    kept = found["diversion"] * (j != k) * (nests.codes[j] == nests.codes[k])
    assert np.allclose(nest_diversion(demand, nests), np.bincount(j, kept))


def test_a_monopolists_only_product_is_worth_all_of_the_surplus_and_profit():
    design = LogitMarkets(firms=1, products=1, beta_prices=-2, new_product=True)
    draw = design.draw(5, rng())
    found, shares = draw.targets(("consumer_surplus", "mean_pass_through")), draw.demand.shares
    assert found["new_product_surplus"] == pytest.approx(-np.log1p(-shares).mean() / 2)
    assert found["consumer_surplus"] == pytest.approx(found["new_product_surplus"])
    assert found["new_product_profit"] == pytest.approx((shares / (1 - shares)).mean() / 2)
    assert found["mean_pass_through"] == pytest.approx((1 - shares).mean())


def test_a_merger_that_saves_enough_lowers_prices():
    design = MergerMarkets(cost_savings=0.3)
    draw, plain = design.draw(20, rng()), replace(design, cost_savings=0).draw(20, rng())
    assert draw.targets()["party_price_change"] < 0 < plain.targets()["party_price_change"]
    costs = np.where(draw.columns["firm_ids"] < 2, 0.7, 1) * draw.costs
    after = Ownership.of(draw.demand.market, draw.columns["merger_ids"])
    expected = merger_outcomes(draw.demand, costs, after)["price_change"].mean()
    assert draw.targets()["mean_price_change"] == pytest.approx(expected)


def test_consumers_who_like_higher_prices_are_refused():
    with pytest.raises(InputError, match="pi_prices is too large"):
        ConsumerMarkets(pi_prices=1)
    with pytest.raises(InputError, match="outweigh"):
        LogitMarkets(beta_prices_x=2)
