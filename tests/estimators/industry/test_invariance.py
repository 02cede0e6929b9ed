"""Other units and other codings change the estimates only as theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iolab

FACTORS = st.sampled_from([1e3, 1e-3, 37.0])
LADDER = ("investment_cost", "scrap_value", "entry_cost", "firm_value", "entry_paid")


def scaled(factor, *columns):
    return lambda data: data.assign(**{name: factor * data[name] for name in columns})


def assert_scaled(before, after, factors, rtol=1e-4, without=()):
    assert list(after.index) == list(before.index) and len(before)
    parameters = before.index.get_level_values("parameter")
    expected = before.mul([factors.get(name, 1.0) for name in parameters], axis=0)
    expected["std_error"] = expected["std_error"].abs()
    kept = ~parameters.isin(without)
    assert_allclose(after[kept], expected[kept], rtol=rtol, atol=1e-12)


@pytest.mark.parametrize("study", ["quality_ladder", "oblivious"])
@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_unit_of_investment_moves_only_its_cost_and_efficiency(refit, study, factor):
    before, after = refit(study, scaled(factor, "investment"))
    assert_scaled(before, after, dict.fromkeys(["investment_cost", "efficiency"], 1 / factor))


@pytest.mark.parametrize(("study", "consumers"), [("quality_ladder", 5), ("oblivious", 3)])
@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_ladders_costs_are_in_the_unit_of_profit(refit, study, consumers, factor):
    before, after = refit(study, lambda data: data, after=[f"known.consumers={consumers * factor}"])
    assert_scaled(before, after, dict.fromkeys(LADDER, factor))


@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_unit_of_market_size_moves_only_its_coefficient(refit, factor):
    before, after = refit("continuous_time", scaled(factor, "size"))
    assert_scaled(before, after, {"market_size": 1 / factor})


@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_unit_of_time_moves_the_flows_and_not_the_entry_cost(refit, factor):
    rates = [f"known.discount_rate={0.05 / factor}", f"known.move_rate={1 / factor}"]
    before, after = refit("continuous_time", scaled(factor, "time"), after=rates)
    flows = set(before.index.get_level_values("parameter")) - {"entry_cost", "mean_firms"}
    assert_scaled(before, after, dict.fromkeys(flows, 1 / factor))


@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_movers_costs_are_in_the_unit_of_profit(refit, factor):
    sizes = [factor * size for size in iolab.draw("random_mover", "dgp.n=1").known["sizes"]]
    before, after = refit("random_mover", lambda data: data, after=[f"known.sizes={sizes}"])
    money = set(before.index.get_level_values("parameter")) - {"ban_effect"}
    assert_scaled(before, after, dict.fromkeys(money, factor))


@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_cartels_patience_does_not_depend_on_the_currency(refit, factor):
    before, after = refit("cartel", scaled(factor, "price", "cost"))
    money = dict.fromkeys(["incentive", *(f"cost_gap_{firm}" for firm in "1234")], factor)
    assert_scaled(before, after, money | {"beta_price": 1 / factor}, rtol=1e-3)


@settings(max_examples=2)
@given(factor=FACTORS)
def test_the_unit_of_fuel_moves_only_its_coefficient(refit, factor):
    before, after = refit("capacity", scaled(factor, "fuel"), "only=[bbl_exact,static]")
    assert_scaled(before, after, {"beta_fuel": 1 / factor})


def test_the_capacity_games_costs_are_in_the_currency_of_prices(refit):
    before, after = refit("capacity", scaled(1e3, "price"), "only=[bbl_exact,static]")
    money = set(before.index.get_level_values("parameter")) - {"elasticity", "threshold"}
    assert_scaled(before, after, dict.fromkeys(money, 1e3), without=["demand_intercept"])


@pytest.mark.parametrize(
    ("study", "shifter", "time", "words"),
    [
        ("cartel", "income", "period", ()),
        ("capacity", "fuel", "year", ("only=[bbl_exact,static]",)),
    ],
)
def test_recoding_a_dummy_turns_its_coefficient_round(refit, study, shifter, time, words):
    def with_dummy(flipped):
        def change(data):
            return data.assign(odd=np.where(data[time] % 2 == flipped, 0, 1))

        return refit(study, change, *words, after=[f"columns.shifters=[{shifter},odd]"])[1]

    before, after = with_dummy(0), with_dummy(1)
    assert_scaled(before, after, {"beta_odd": -1.0}, rtol=1e-3, without=["beta_constant"])
    for name, table in after["estimate"].unstack().iterrows():
        if "beta_constant" in table:
            moved = before["estimate"][name][["beta_constant", "beta_odd"]].sum()
            assert table["beta_constant"] == pytest.approx(moved)
