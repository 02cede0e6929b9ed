"""Each simulated choice is optimal, and the proxies are monotone."""

from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.numerics.integration import gauss_hermite
from iolab.dgp.production.acf_designs import ACFDesigns
from iolab.dgp.production.dynamic import DynamicFirms
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.gross import GrossOutput
from iolab.dgp.production.investment import DISCOUNT, breakdowns
from iolab.dgp.production.lumpy import LumpyFirms
from iolab.dgp.production.revenue import PriceSetters
from iolab.dgp.production.selection import ExitingFirms


def rng():
    return np.random.default_rng(5)


def test_no_other_labour_or_order_earns_more():
    firms = Firms()
    zeros = np.zeros(200_000)
    year = firms.produce(zeros, zeros, rng())
    wage, order = np.exp(year["wage"]), np.exp(year["materials"])

    def profit(labor, order):
        return np.minimum(labor**0.6, order) - wage * labor - firms.order_cost * order

    def best(order):
        return profit(np.minimum((0.6 / wage) ** 2.5, order ** (1 / 0.6)), order).mean()

    labor = np.exp(year["labor"])
    for move in (0.98, 1.02):
        assert (profit(labor * move, order) < profit(labor, order)).all()
        assert best(order * move) < profit(labor, order).mean()


def test_investment_solves_the_euler_equation_under_decreasing_returns():
    firms = Firms(beta_capital=0.25)
    problem, policy = firms.problem, firms.policy
    nodes, weights = gauss_hermite(15, 2)
    for k, omega in [(-1.0, -0.4), (0.0, 0.0), (0.8, 0.5)]:
        i = policy.invest(np.array([k]), np.array([omega]))
        shock = 0.25 * nodes[:, 0] - 0.25**2 / 2
        capital = policy.carry(k, i) + shock
        following = 0.7 * omega + 0.3 * np.sqrt(0.51) * nodes[:, 1]
        marginal = problem.curvature * np.exp((problem.curvature - 1) * capital + 2.5 * following)
        marginal += 0.8 * problem.cost * np.exp(policy.invest(capital, following))
        expected = DISCOUNT * weights @ (np.exp(shock) * marginal)
        assert problem.cost * np.exp(i[0]) == pytest.approx(expected, rel=1e-3)


def test_the_solver_and_the_closed_form_agree_under_constant_returns():
    omega = np.linspace(-0.9, 0.9, 7)
    closed = DynamicFirms(design="first_order").policy(omega / 0.3, np.zeros(7))
    assert Firms().policy.invest(np.zeros(7), omega) == pytest.approx(closed, abs=1e-3)


def test_a_solver_that_stops_short_raises():
    with pytest.raises(NotConverged):
        Firms().problem.solve(max_iterations=3)


@pytest.mark.parametrize("firms", [Firms(persistence=0.9), ExitingFirms()])
def test_investment_rises_with_productivity(firms):
    assert (np.diff(firms.policy.log_investment[40:100, 15:80], axis=1) > 0).all()


def test_no_other_exit_or_investment_rule_is_worth_more():
    firms = ExitingFirms()
    problem, policy = firms.problem, firms.policy
    assert (np.diff(policy.threshold[40:90]) < 0).all()

    def value(policy):
        draws, size = rng(), 8000
        capital, omega, weight, total = np.full(size, 0.3), np.zeros(size), np.ones(size), 0.0
        for _ in range(60):
            i = policy.invest(capital, omega)
            total += weight @ (np.exp(capital + 2.5 * omega) - problem.cost * np.exp(2 * i) / 2)
            stock = policy.carry(capital, i)
            omega = 0.7 * omega + 0.3 * np.sqrt(0.51) * draws.standard_normal(size)
            closes = policy.closes(stock, omega)
            total += DISCOUNT * weight @ (closes * (problem.scrap + problem.resale * np.exp(stock)))
            weight = DISCOUNT * weight * ~closes
            capital = stock + breakdowns(draws, (size,), 0.25)
        return total / size

    optimum = value(policy)
    for sign in (-1, 1):
        assert value(replace(policy, threshold=policy.threshold + 0.15 * sign)) < optimum
        assert value(replace(policy, log_investment=policy.log_investment + 0.2 * sign)) < optimum


def test_exit_marks_the_last_year_and_entrants_keep_the_industry_full():
    data = ExitingFirms(n=300).simulate(rng()).data
    assert (data.groupby("year").size() == 300).all()
    early, last = data["year"] < 5, ~data["firm"].duplicated(keep="last")
    assert data["exit"].any() and (data["exit"][early] == last[early]).all()


def test_the_least_productive_firms_invest_nothing():
    sample = LumpyFirms(n=4000, zero_share=0.6).simulate(rng())
    zero, omega = sample.data["investment"].isna().to_numpy(), sample.latent["productivity"]
    assert zero.mean() == pytest.approx(0.6, abs=0.02)
    assert omega[zero].max() < omega[~zero].min() + 1e-3


def euler_errors(data, profit, cost):
    """cost I - discount (next year's profit per unit of capital + 0.8 cost I'), over cost I."""
    now, after = data["year"] < data["year"].max(), data["year"] > 1
    spent, capital = (
        cost * np.exp(data["investment"].to_numpy()),
        np.exp(data["capital"].to_numpy()),
    )
    stock = 0.8 * capital[now] + np.exp(data["investment"][now].to_numpy())
    return DISCOUNT * (profit[after] + 0.8 * spent[after] * capital[after]) / stock / spent[now] - 1


def test_investment_with_two_lags_solves_the_euler_equation():
    firms = DynamicFirms(n=5000, design="second_order")
    sample = firms.simulate(rng())
    omega = sample.latent["productivity"]
    errors = euler_errors(
        sample.data, np.exp(sample.data["capital"].to_numpy() + 2.5 * omega), firms.problem.cost
    )
    assert errors.mean() == pytest.approx(0, abs=0.007)
    for lagged in (omega.reshape(-1, 8)[:, 1:-1], omega.reshape(-1, 8)[:, :-2]):
        assert abs(np.corrcoef(errors.reshape(-1, 7)[:, 1:].ravel(), lagged.ravel())[0, 1]) < 0.02


@pytest.mark.parametrize("design", [1, 2, 3])
def test_acf_firms_invest_and_hire_optimally(design):
    firms = ACFDesigns(n=3000, design=design)
    sample = firms.simulate(rng())
    data, omega = sample.data, sample.latent["productivity"]
    output = np.exp(0.6 * data["labor"] + 0.4 * data["capital"] + omega).to_numpy()
    profit = output - np.exp(data["wage"] + data["labor"]).to_numpy()
    wage = data["wage"].to_numpy() / 0.1
    cost = np.exp(firms.investment(omega / 0.3, wage) - data["investment"].to_numpy())
    assert euler_errors(data, profit, cost).mean() == pytest.approx(0, abs=0.007)
    if design == 1:
        assert np.mean(output / (output - profit)) == pytest.approx(1 / 0.6, rel=0.005)


def test_gross_output_firms_meet_both_first_order_conditions():
    sample = GrossOutput(n=10_000).simulate(rng())
    data = sample.data
    planned = data.eval("0.2 * labor + 0.2 * capital + 0.5 * materials")
    planned += sample.latent["productivity"]
    assert np.allclose(np.exp(data["materials"] - planned), 0.5)
    assert np.exp(planned - data["wage"] - data["labor"]).mean() == pytest.approx(5, rel=0.005)


def test_price_setters_are_on_their_demand_curve_and_charge_the_markup():
    sample = PriceSetters(n=20_000, industries=1, markup=1.25, noise_sd=0).simulate(rng())
    data = sample.data
    price = data["revenue"] - data["output"]
    assert np.allclose(
        data["output"], data["industry_output"] - 5 * price + sample.latent["demand"]
    )
    assert np.allclose(0.6 * np.exp(data["revenue"] - data["wage"] - data["labor"]), 1.25)
    # Deflated revenues add up to the quantity index, up to its base.
    total = np.exp(data["revenue"] - data["industry_output"]).groupby(data["year"]).mean()
    assert np.log(total).std() < 0.015


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (Firms, {"beta_capital": 0.5}),
        (LumpyFirms, {"beta_capital": 0.3}),
        (DynamicFirms, {"beta_labor": 0.5}),
        (GrossOutput, {"beta_materials": 0.7}),
        (PriceSetters, {"beta_capital": 0.9}),
    ],
)
def test_returns_to_scale_without_an_optimum_are_refused(kind, options):
    with pytest.raises(InputError, match="must"):
        kind(**options)


def test_the_most_productive_firms_stay_where_their_investment_leaves_the_grid():
    sample = ExitingFirms(n=300, productivity_sd=1.15).simulate(np.random.default_rng(0))
    assert not sample.data["exit"][sample.latent["productivity"] > 1.15].any()
