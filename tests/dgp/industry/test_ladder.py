from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import weibull_min

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.industry.quality_ladder import exact as ladder_exact
from iolab.dgp.industry.quality_ladder import figures as ladder_figures
from iolab.dgp.industry.quality_ladder.exact import gauss_jacobi, gauss_seidel
from iolab.dgp.industry.quality_ladder.game import success_chance
from iolab.dgp.industry.quality_ladder.motion import Motion
from iolab.dgp.industry.quality_ladder.oblivious import oblivious, profit_against
from iolab.dgp.industry.quality_ladder.panel import ManyFirms, QualityLadder
from iolab.dgp.industry.quality_ladder.states import sorted_states
from iolab.dgp.industry.quality_ladder.stochastic import stochastic


class Labelled:
    """The game with named firms and no use of symmetry. Tables are (states, firms)."""

    def __init__(self, dgp):
        self.dgp = dgp
        self.rungs = np.array(list(product(range(dgp.rungs + 1), repeat=dgp.firms)))
        self.inside, self.profit = self.rungs > 0, dgp.industry.profits(self.rungs)

    def transition(self, active, success):
        dgp, total = self.dgp, 0
        start = np.where(self.inside, self.rungs, dgp.entry_rung)
        unit, shared = np.eye(dgp.rungs + 1), dgp.shock == "common"
        for falls in product((0, 1), repeat=1 if shared else dgp.firms):
            weight = np.prod(np.where(falls, dgp.depreciation, 1 - dgp.depreciation))
            low, high = (unit[np.clip(start - falls + won, 1, dgp.rungs)] for won in (0, 1))
            each = active[..., None] * (low + success[..., None] * (high - low))
            each[..., 0] = 1 - active
            joint = np.ones((len(start), 1))
            for i in range(dgp.firms):
                joint = (joint[:, :, None] * each[:, None, i]).reshape(len(start), -1)
            total = total + weight * joint
        return total

    def outlook(self, i, value, active, investment):
        """Firm i's expected values after a failure and after a success."""
        active, success = active.copy(), success_chance(self.dgp.efficiency, investment)
        active[:, i], found = 1, []
        for won in (0, 1):
            success[:, i] = won
            found.append(self.transition(active, success) @ value)
        return found

    def solve(self):
        value, active, investment = np.zeros((3, *self.rungs.shape))
        value += np.arange(self.dgp.firms) * self.inside  # an asymmetric start
        for _ in range(1000):
            before = value.copy()
            for i in range(self.dgp.firms):
                outlook = self.outlook(i, value[:, i], active, investment)
                reply = self.dgp.ladder.best_reply(self.rungs[:, i], self.profit[:, i], *outlook)
                value[:, i], active[:, i] = reply.value, reply.active
                investment[:, i] = reply.investment
            if np.abs(value - before).max() < 1e-9:
                return value, active, investment
        raise AssertionError("the plain solver did not converge")

    def spread(self, policy):
        cells = self.dgp.industry.states.cells(self.rungs)
        return [table.take(cells) for table in (policy.value, policy.active, policy.investment)]


def test_every_sorted_tuple_has_one_number_whatever_its_order():
    states = sorted_states(4, 3)
    assert sorted(map(tuple, states.structures)) == list(combinations_with_replacement(range(4), 4))
    shuffled = np.random.default_rng(0).permuted(states.structures, axis=1)
    assert (states.number(shuffled) == np.arange(35)).all()


def test_one_firm_solves_a_single_agent_problem():
    dgp = QualityLadder(firms=1)
    grid, profit = np.linspace(0, 4, 2001), dgp.industry.profit[0, 1:]
    success, fall = dgp.efficiency * grid / (1 + dgp.efficiency * grid), dgp.depreciation
    value = np.zeros(dgp.rungs)
    for _ in range(300):
        padded = np.pad(value, 1, mode="edge")[:, None]
        future = (1 - success) * fall * padded[:-2] + success * (1 - fall) * padded[2:]
        future += (success * fall + (1 - success) * (1 - fall)) * padded[1:-1]
        payoffs = dgp.discount * future - dgp.investment_cost * grid
        best = payoffs.max(axis=1)
        value = profit + best + dgp.scrap_value * np.exp(-best / dgp.scrap_value)
    assert_allclose(dgp.policy.value[0, 1:], value, rtol=1e-6)
    assert_allclose(dgp.policy.investment[0, 1:], grid[payoffs.argmax(axis=1)], atol=0.0011)
    alone = replace(dgp, shock="own", solver="oblivious").policy
    assert_allclose(alone.value, dgp.policy.value, rtol=1e-8)


@pytest.mark.parametrize("shock", ["common", "own"])
def test_two_firms_agree_with_a_solver_that_ignores_symmetry(shock):
    dgp = QualityLadder(firms=2, rungs=5, shock=shock)
    game = Labelled(dgp)
    expected = game.solve()
    for policy in (gauss_jacobi(dgp.ladder), gauss_seidel(dgp.ladder, damping=0.2)):
        assert_allclose(game.spread(policy), expected, atol=1e-6)


@pytest.mark.parametrize("dgp", [QualityLadder(), ManyFirms()], ids=["ladder", "many"])
def test_no_firm_gains_by_deviating_and_the_long_run_is_stationary(dgp):
    game = Labelled(dgp)
    value, active, investment = game.spread(dgp.policy)
    failure, success = game.outlook(0, value[:, 0], active, investment)
    inside = game.inside[:, 0]

    def payoff(x, out):
        stay = failure + success_chance(dgp.efficiency, x) * (success - failure)
        stay = dgp.discount * stay - dgp.investment_cost * x
        tail = out * (1 - np.log(out))  # E[e; e > t] of a unit exponential, where P(e > t) = out
        draw = np.where(inside, dgp.scrap_value * tail, dgp.entry_cost * (tail - 1))
        return game.profit[:, 0] + (1 - out) * stay + draw

    x, out = investment[:, 0], 1 - active[:, 0]
    played = payoff(x, out)
    assert_allclose(played[inside], value[inside, 0], atol=1e-7)
    for more, power in product((-0.3, -0.01, 0, 0.01, 0.3), (0.7, 0.99, 1, 1.01, 1.5)):
        assert (payoff(np.maximum(x + more, 0) * inside, out**power) <= played + 1e-10).all()

    structure = dgp.industry.states.number(game.rungs)
    shares = (dgp.long_run / np.bincount(structure))[structure]
    following = shares @ game.transition(active, success_chance(dgp.efficiency, investment))
    assert_allclose(following, shares, atol=1e-11)


@pytest.mark.parametrize(("shape", "convexity"), [(0.6, 0.0), (1.5, 0.5)])
def test_no_firm_gains_by_deviating_with_weibull_scrap_values_and_convex_costs(shape, convexity):
    dgp = QualityLadder(firms=2, rungs=4, scrap_shape=shape, convexity=convexity)
    game = Labelled(dgp)
    value, active, investment = game.spread(dgp.policy)
    failure, success = game.outlook(0, value[:, 0], active, investment)
    inside, x = game.inside[:, 0], np.linspace(0, 4, 8001)[:, None]
    staying = dgp.discount * (failure + success_chance(dgp.efficiency, x) * (success - failure))
    staying = (staying - dgp.investment_cost * (x + convexity * x**2 / 2))[:, inside]
    assert_allclose(investment[inside, 0], x[staying.argmax(axis=0), 0], atol=3e-4)
    scrap = weibull_min(shape, scale=dgp.scrap_value / weibull_min(shape).mean())
    best = staying.max(axis=0)
    assert_allclose(active[inside, 0], scrap.cdf(best), atol=1e-6)
    option = [quad(scrap.sf, each, np.inf)[0] for each in best[:4]]
    assert_allclose(value[inside, 0][:4], (game.profit[inside, 0] + best)[:4] + option, rtol=1e-6)
    entering = 1 - np.exp(-dgp.discount * failure / dgp.entry_cost)
    assert_allclose(active[~inside, 0], entering[~inside], atol=1e-8)
    spent = dgp.histories(4000, 5, np.random.default_rng(0))[1]
    paid = (spent + convexity * spent**2 / 2).sum() / spent.sum()
    assert dgp.truth["investment_cost"] == pytest.approx(paid, rel=0.003)


def test_simulated_industries_stay_in_the_long_run_distribution():
    dgp = QualityLadder()
    last = dgp.histories(20_000, 15, np.random.default_rng(0))[0][:, -1]
    found = np.bincount(dgp.industry.states.number(last), minlength=84) / len(last)
    assert (np.abs(found - dgp.long_run) < 4.5 * np.sqrt(dgp.long_run / len(last)) + 1e-4).all()


@pytest.mark.parametrize("shock", ["common", "own"])
def test_the_stochastic_algorithm_agrees_on_the_recurrent_states(shock):
    dgp = QualityLadder(shock=shock)
    policy, visits = stochastic(dgp.ladder, np.random.default_rng(0), tolerance=1e-3)
    assert np.abs(visits - dgp.occupancy / dgp.firms).sum() < 0.05
    often = visits > 1e-3
    assert visits[often].sum() > 0.9
    assert_allclose(policy.value[often], dgp.policy.value[often], rtol=0.03)
    assert_allclose(policy.active[often], dgp.policy.active[often], atol=0.01)
    assert (visits * np.abs(policy.investment - dgp.policy.investment)).sum() < 0.02


@pytest.mark.parametrize("base", [-20, 0, 4, 40])
def test_profit_against_whole_numbers_of_rivals_is_bertrand_profit(base):
    industry = ManyFirms(firms=5, base_quality=base, price_slope=-2, marginal_cost=1).industry
    counts = (industry.states.rivals[:, :, None] == np.arange(1, 4)).sum(axis=1)
    assert_allclose(profit_against(industry, counts), industry.profit, rtol=1e-8)


def test_oblivious_play_generates_its_beliefs_and_the_bound_covers_the_best_deviation():
    dgp = ManyFirms(firms=3, solver="oblivious")
    found, game = oblivious(dgp.ladder), Labelled(dgp)
    assert_allclose(dgp.occupancy.sum(axis=0) / 3, found.shares, atol=1e-9)
    _, active, investment = game.spread(dgp.policy)
    own, out = game.rungs[:, 0], 1 - active[:, 0]
    chain = game.transition(active, success_chance(dgp.efficiency, investment)) * (own > 0)
    flow = game.profit[:, 0] - dgp.investment_cost * investment[:, 0] * (1 - out)
    flow += dgp.scrap_value * out * (1 - np.log(out))
    obeying = np.linalg.solve(np.eye(len(own)) - dgp.discount * chain, flow)
    best, outlook = np.zeros(len(own)), game.outlook(0, np.eye(len(own)), active, investment)
    for _ in range(300):
        best = dgp.ladder.best_reply(own, game.profit[:, 0], *(outlook @ best)).value
    rivals = found.shares[game.rungs[:, 1:]].prod(axis=1)
    gains = np.bincount(own, rivals * (best - obeying))[1:]
    bounds = found.error_bounds(np.random.default_rng(0))
    assert (gains > 0.01).all() and (gains < bounds).all()

    # The bound itself, term by term.
    gaps = (game.profit[:, 0] - found.profit[own]).reshape(4, -1)
    for x in (1, 2, 3):
        reach = [gaps[max(x - k, 1) : x + k + 1].max(axis=0).clip(0) for k in range(400)]
        luck = dgp.discount ** np.arange(400) @ reach @ rivals[:16]
        error = found.policy.value[x] - (rivals * obeying)[own == x].sum()
        assert bounds[x - 1] == pytest.approx(luck + error, rel=1e-6)


def test_the_bound_falls_with_the_root_of_the_number_of_firms():
    exact, *drawn = (ManyFirms(firms=firms).error_bound for firms in (40, 41, 164, 656))
    assert drawn[0] == pytest.approx(exact, rel=0.1)
    assert_allclose(np.divide(drawn[1:], drawn[:-1]), 0.5, atol=0.07)


def test_extrapolation_saves_sweeps_and_keeps_the_equilibrium(monkeypatch):
    ladder, sweep, calls = QualityLadder().ladder, ladder_exact.sweep, []
    monkeypatch.setattr(ladder_exact, "sweep", lambda *given: calls.append(1) or sweep(*given))
    fast, few = gauss_seidel(ladder), len(calls)
    monkeypatch.setattr(ladder_exact, "_extrapolate", lambda *tables: None)
    assert_allclose(fast.value, gauss_seidel(ladder).value, rtol=1e-7)
    assert few < len(calls) - few


def test_solvers_that_stop_short_raise():
    ladder = QualityLadder().ladder
    with pytest.raises(NotConverged, match="damping"):
        gauss_seidel(ladder, max_sweeps=5)
    with pytest.raises(NotConverged, match="beliefs"):
        stochastic(ladder, np.random.default_rng(0), max_periods=1)
    with pytest.raises(NotConverged, match="oblivious"):
        oblivious(ManyFirms().ladder, max_steps=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry_rung": 7}, "entry_rung"),
        ({"price_slope": 1}, "price_slope"),
        ({"solver": "oblivious"}, "shock=own"),
        ({"firms": 30, "rungs": 30}, "GB"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        _ = QualityLadder(**options).policy


@pytest.mark.parametrize("firms", [1, 3])
def test_the_figures_show_the_equilibrium(firms):
    dgp = QualityLadder(firms=firms)
    assert_allclose(ladder_figures.surfaces(dgp)[0].layers[0].z[0], dgp.policy.value[0, 1:])
    number, best = (panel.layers[0] for panel in ladder_figures.structures(dgp))
    assert number.x @ number.y == pytest.approx(dgp.occupancy[:, 1:].sum())
    assert best.z[0, 0] == pytest.approx(number.y[0])
    assert len(ladder_figures.history(dgp)[0].layers) == firms


@pytest.mark.parametrize(
    "dgp",
    [
        QualityLadder(discount=0.999),
        QualityLadder(discount=0.999, solver="gauss_jacobi"),
        QualityLadder(base_quality=50),
        QualityLadder(damping=0.99),
        ManyFirms(firms=3, discount=0.999),
    ],
    ids=["patient", "patient jacobi", "dominant", "damped", "many"],
)
def test_slow_and_cycling_best_replies_reach_an_equilibrium(dgp):
    game = Labelled(dgp)
    value, active, investment = game.spread(dgp.policy)
    outlook = game.outlook(0, value[:, 0], active, investment)
    reply = dgp.ladder.best_reply(game.rungs[:, 0], game.profit[:, 0], *outlook)
    assert_allclose(reply.value, value[:, 0], atol=1e-8 * value.max())
    assert_allclose(reply.investment, investment[:, 0], atol=1e-4)
    assert np.isfinite(list(dgp.truth.values())).all()


def test_patient_oblivious_play_generates_its_beliefs():
    dgp = ManyFirms(firms=3, discount=0.999, solver="oblivious")
    assert_allclose(dgp.occupancy.sum(axis=0) / 3, oblivious(dgp.ladder).shares, atol=1e-7)


def test_an_industry_too_slow_to_iterate_has_its_long_run():
    industry, rare = QualityLadder(firms=1).industry, 1e-7
    active = np.array([[rare] + [1 - 3 * rare] * 6])
    shares = Motion(industry, 0.5, active, np.full((1, 7), 0.5)).long_run()
    assert shares[0] == pytest.approx(3 / 4, rel=1e-6)
