from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.industry.lumpy_capacity import game as capacity_game
from iolab.dgp.industry.lumpy_capacity.figures import industry
from iolab.dgp.industry.lumpy_capacity.homotopy import trace
from iolab.dgp.industry.lumpy_capacity.panel import Cement

DGP = Cement()


def test_no_firm_gains_by_another_output():
    market, rng = DGP.market(0), np.random.default_rng(0)
    plants = np.r_[DGP.states.plants[1:], [[9, 9, 0.1], [50, 50, 50]]]
    shock, cost = rng.normal(0, 0.5, len(plants)), rng.uniform(15, 50, len(plants))
    price, output = market.cournot(plants, shock, cost)

    def profit(own):
        total = output.sum(axis=1, keepdims=True) - output + own
        price = np.exp((9.4 + shock[:, None] - np.log(total)) / 2)
        return (price - cost[:, None]) * own - 100 * np.maximum(own - 0.85 * plants, 0) ** 2

    assert_allclose(np.log(output.sum(axis=1)), 9.4 + shock - 2 * np.log(price))
    assert np.array_equal(output > 0, plants > 0)
    for scale in (0.5, 0.9999, 1.0001, 2):
        assert (profit(scale * output) <= profit(output)).all()


def test_five_nodes_give_expected_profits_to_a_thousandth():
    coarse, fine = (DGP.market(0).expected(DGP.states.plants, nodes) for nodes in (5, 25))
    assert_allclose(coarse[0], fine[0], rtol=1e-3)
    assert_allclose(coarse[1], fine[1], rtol=1e-3)


@pytest.mark.parametrize("regime", [0, 1])
def test_no_firm_gains_by_another_strategy(regime):
    """Bellman's equation with the rivals enumerated by name and the shocks by quantile."""
    states, game, play = DGP.states, DGP.games[regime], DGP.equilibria[regime]
    costs, grid = game.costs, states.capacities
    number = {tuple(levels): state for state, levels in enumerate(states.levels.tolist())}
    draws = norm.ppf((np.arange(20_000) + 0.5) / 20_000)

    def state(own, *rivals):
        return number[(own, *sorted(rivals))]

    for (own, a, b), here in number.items():
        odds = np.outer(play.policy[state(a, own, b)], play.policy[state(b, own, a)]).ravel()
        later = [[state(k, *pair) for pair in product(range(6), repeat=2)] for k in range(1, 6)]
        worth = np.r_[0, 0.9 * play.values[later] @ odds]
        change = grid - grid[own]
        net = worth - np.where(change > 0, costs.investment_cost, costs.resale_price) * change
        weights = np.exp(net / costs.target_scale) * (change != 0) * (grid > 0)
        best = costs.target_scale * np.log(weights.sum())
        if own:
            moving = best - costs.adjustment_cost - costs.adjustment_sd * draws
            staying = np.maximum(moving, worth[own]).mean()
            scrap = costs.scrap_value + costs.scrap_sd * draws
            value, out = game.profit[here] + np.maximum(scrap, staying).mean(), scrap > staying
        else:
            moving = best - costs.entry_cost - costs.entry_sd * draws
            value, out = np.maximum(moving, 0).mean(), np.zeros(1)
        moves = (1 - out.mean()) * (moving > worth[own]).mean() * weights / weights.sum()
        moves[0] += out.mean()
        moves[own] += 1 - moves.sum()
        assert play.values[here] == pytest.approx(value, abs=5e-3)
        assert_allclose(play.policy[here], moves, atol=1e-4)


def test_simulated_markets_give_the_consumers_change():
    data = replace(DGP, n=1500, periods=40).simulate(np.random.default_rng(0)).data
    surplus = (data["price"].fillna(0) * data["quantity"]).to_numpy().reshape(1500, 2, 40, 3)
    change = (surplus[:, 1].sum(axis=2) - surplus[:, 0].sum(axis=2).mean(axis=1)[:, None]) @ (
        0.9 ** np.arange(40)
    )
    # The years after the fortieth hold 3% of the change.
    assert change.mean() == pytest.approx(0.97 * DGP.truth["consumer_change"], rel=0.08)


def test_welfare_is_the_present_value_of_all_flows():
    """Firms' values, summed over today's incumbents and all entrants, count each payoff once."""
    states, game, play = DGP.states, DGP.games[1], DGP.equilibria[1]
    flow = play.values - (play.policy * game.worth(play.policy, play.values)).sum(axis=1)
    total, where, moves = 0.0, DGP.start, states.transition(play.policy)
    for year in range(250):
        total, where = total + 0.9**year * where @ (game.surplus + 3 * flow), where @ moves
    assert game.welfare(play, DGP.start).sum() == pytest.approx(total)


def test_best_responses_that_cycle_are_rescued_or_raise(monkeypatch):
    costs = capacity_game.CapacityCosts(122, 97, 11, 22, 14, 52, 129, 145, 50)
    game = replace(DGP.games[0], costs=costs)
    play = game.solve()
    again = game.respond(game.worth(play.policy, play.values))
    assert_allclose(again.policy, play.policy, atol=1e-7)

    noise = np.random.default_rng(0)
    monkeypatch.setattr(capacity_game, "best_replies", lambda policy, *_: (False, policy))
    monkeypatch.setattr(capacity_game, "normal_density", lambda x: noise.random(len(x)))
    monkeypatch.setattr(capacity_game, "root", lambda *_, **__: type("Root", (), {"success": 0}))
    with pytest.raises(NotConverged):
        replace(game, discount=0.01).solve()


def test_the_figures_path_sums_to_the_consumers_change():
    path = industry(DGP)[2].layers[1].y
    total = path @ 0.9 ** np.arange(41) + path[-1] * 0.9**41 / 0.1
    assert total == pytest.approx(DGP.truth["consumer_change"], rel=0.005)


def test_a_state_space_too_large_is_refused():
    with pytest.raises(InputError, match="states; the limit"):
        Cement(firms=6, capacities=tuple(range(1, 12)))


@pytest.mark.parametrize("firms", [2, 3])
def test_the_residuals_slopes_match_differences(firms):
    game = Cement(firms=firms, capacities=(0.5, 1, 2)).games[0]
    play = game.solve()
    worth = game.worth(play.policy, play.values)
    move = 1e-4 * np.random.default_rng(0).normal(size=worth.shape)
    change = (game.residual(worth + move) - game.residual(worth - move)) / 2
    assert_allclose(game.slopes(worth) @ move.ravel(), change.ravel(), atol=1e-10)


def test_a_path_is_followed_round_its_turns():
    """t = x^3 - 3 x^2 + 2.4 x rises, falls and rises again before it reaches one."""
    curve = np.polynomial.Polynomial([0, 2.4, -3, 1])
    found = trace(
        lambda point: curve(point[:1]) - point[1],
        lambda point: np.array([[curve.deriv()(point[0]), -1.0]]),
        np.zeros(1),
    )
    assert found[0] == pytest.approx((curve - 1).roots().real.max())


@pytest.mark.parametrize(
    "options",
    [{"capacities": (0.5, 1.5, 2.5)}, pytest.param({}, marks=pytest.mark.slow)],
    ids=["small", "whole"],
)
def test_narrow_shocks_leave_an_equilibrium_that_the_homotopy_finds(options):
    game = Cement(adjustment_sd=0.01, entry_sd=0.01, **options).games[0]
    still = np.eye(len(game.states.capacities))[game.states.own]
    play = game.narrow(game.worth(still, game.profit / 0.1))
    again = game.respond(game.worth(play.policy, play.values))
    assert_allclose(again.values, play.values, atol=1e-4)
    assert_allclose(again.policy, play.policy, atol=1e-3)
