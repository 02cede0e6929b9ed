"""Cost estimators on exact data, on Christensen and Greene's utilities, and on faulty files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from iolab.dgp.base import Sample
from iolab.dgp.cost.oligopoly import Oligopoly
from iolab.dgp.cost.translog import PRICES, SHARES, TranslogFirms
from iolab.dgp.errors import DataError
from iolab.estimators.cost.accounting import Accounting
from iolab.estimators.cost.cobb_douglas import CobbDouglas
from iolab.estimators.cost.revealed import Revealed
from iolab.estimators.cost.translog_ols import TranslogOLS
from iolab.estimators.cost.translog_sur import TranslogSUR


def draw(dgp):
    return dgp.simulate(np.random.default_rng(0))


@pytest.mark.parametrize("estimator", [TranslogOLS(), TranslogSUR()])
def test_translogs_are_recovered(estimator):
    firms = TranslogFirms(n=2000, share_range=0.001, noise_sd=0.001)
    fit = estimator.fit(draw(firms), None)
    assert fit.values.keys() == firms.truth.keys()
    for name, value in firms.truth.items():
        if name.startswith(("beta", "gamma")):
            assert fit.values[name] == pytest.approx(value, abs=1.5e-3)


def test_cobb_douglas_reports_only_what_it_estimates():
    sample = draw(TranslogFirms())
    data = sample.data.eval("cost = 3 * output**0.8 * labor**0.2 * capital**0.3 * fuel**0.5")
    data["cost"] *= 1 + 1e-7 * np.random.default_rng(1).standard_normal(len(data))
    fit = CobbDouglas().fit(replace(sample, data=data), None)
    assert [fit.values[f"beta_{name}"] for name in PRICES] == pytest.approx([0.2, 0.3, 0.5])
    assert fit.values["returns_to_scale"] == pytest.approx(1.25)
    assert not any(name.startswith(("gamma", "substitution")) for name in fit.values)


def test_iterated_sur_ignores_the_numeraire_and_the_units():
    sample = draw(TranslogFirms())
    other = Sample(
        sample.data.eval("labor = 8000 * labor\noutput = output / 1e6"),
        columns={"prices": PRICES[1:] + PRICES[:1], "shares": SHARES[1:] + SHARES[:1]},
    )
    first, second = (TranslogSUR().fit(each, None) for each in (sample, other))
    for name in ("gamma_labor_labor", "substitution_capital_fuel", "scale_economies[1]"):
        assert second.values[name] == pytest.approx(first.values[name])
        assert second.std_errors[name] == pytest.approx(first.std_errors[name], rel=1e-5)


def test_electric_utilities(real_data):
    data = pd.read_csv(real_data / "electricity_costs.csv")[:123]
    fit = TranslogSUR().fit(Sample(data, columns=TranslogFirms.columns), None)
    systemfit = {
        "beta_output": 0.582427,
        "gamma_output_output": 0.050152,
        "beta_capital": 0.229659,
        "beta_labor": -0.135647,
        "gamma_capital_capital": 0.116026,
        "gamma_labor_labor": 0.078009,
        "gamma_labor_capital": -0.012004,
    }
    assert {name: fit.values[name] for name in systemfit} == pytest.approx(systemfit, abs=1e-6)
    assert "do not sum to 1" in fit.notes[0]


@pytest.mark.parametrize("conduct", ["cournot", "competitive", "collusive"])
def test_the_right_conduct_reveals_each_firms_cost(conduct):
    sample = draw(Oligopoly(conduct=conduct, demand_range=0))
    table = Revealed(conduct).fit(sample, None).details["marginal_cost"]()
    assert table["marginal_cost"].to_numpy() == pytest.approx(sample.latent["marginal_cost"])


def test_accounts_without_overhead_give_half_the_slope():
    fit = Accounting().fit(draw(Oligopoly(overhead=0, accounting_range=0, cost_range=0)), None)
    assert [fit.values["beta_wage"], fit.values["beta_quantity"]] == pytest.approx([2, 0.25])


def test_errors_allow_for_the_demand_estimate():
    sample = draw(Oligopoly(n=120, demand_range=1.5))
    rests = (replace(sample, data=sample.data[sample.data["market"] != m]) for m in range(1, 121))
    jackknife = [list(Revealed().fit(rest, None).values.values()) for rest in rests]
    errors = list(Revealed().fit(sample, None).std_errors.values())
    assert errors == pytest.approx(np.sqrt(119) * np.std(jackknife, axis=0), rel=0.06)


@pytest.mark.parametrize(
    ("estimator", "dgp", "spoil", "message"),
    [
        (TranslogOLS(), TranslogFirms(), "cost = log(cost)", "'cost' must be positive"),
        (TranslogOLS(), TranslogFirms(), "capital = 2 * fuel", "'capital'"),
        (TranslogSUR(), TranslogFirms(), "laborshare = 100 * laborshare", "must lie in"),
        (Revealed(), Oligopoly(), "price = price + firm", "market 1 has more than one price"),
        (Accounting(), Oligopoly(), "quantity = quantity * (firm > 1)", "must be positive"),
        (Revealed(), Oligopoly(), "wage = 1", "'wage' is constant"),
    ],
)
def test_bad_data_is_named(estimator, dgp, spoil, message):
    sample = draw(dgp)
    with pytest.raises(DataError, match=message):
        estimator.fit(replace(sample, data=sample.data.eval(spoil)), None)


@pytest.mark.parametrize(
    ("options", "words"), [({"n": 12}, "too small"), ({"output_range": 0.001}, "may be zero")]
)
def test_standard_errors_that_mislead_are_noted(options, words):
    assert any(
        words in note for note in TranslogOLS().fit(draw(TranslogFirms(**options)), None).notes
    )
    assert not TranslogOLS().fit(draw(TranslogFirms()), None).notes
