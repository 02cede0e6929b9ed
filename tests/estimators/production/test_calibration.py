"""A calibrated panel is like the file, and the notes say where it is not."""

from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError, InputError
from iolab.dgp.production.calibrated import CalibratedFirms
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.shared.calibration import assumptions, calibrate, firm_options

MADE = CalibratedFirms(
    n=6000,
    labor=("staff",),
    capital=("plant",),
    wage=("pay",),
    proxies=("investment", "materials"),
    beta_labor=(0.5,),
    beta_capital=(0.3,),
    persistence=0.8,
    noise_sd=0.2,
    noise_persistence=0.5,
    state_covariance=((1.0, 0.2), (0.2, 0.25)),  # which the capital law keeps
    capital_rule=((0.75, 0.4),),
    capital_covariance=((0.2775,),),
    rules=((0.4, 0.6), (0.0, 0.3), (0.2, 1.0), (0.5, 1.5)),
    shock_covariance=((0.36, -0.1, 0, 0), (-0.1, 0.09, 0, 0), (0, 0, 0.16, 0), (0, 0, 0, 0)),
    shock_persistence=(0.4, 0.4, 0.0, 0.0),
    zero_share=0.0,
    spells=(".xxx", "xx.x", "xxxx"),
    spell_counts=(1000, 2000, 3000),
)


def calibrated(sample):
    return CalibratedFirms(**firm_options(sample, LevinsohnPetrin().fit(sample, None)))


def test_calibration_returns_the_options_that_made_the_sample():
    found = calibrated(MADE.simulate(np.random.default_rng(0)))
    for name in MADE.__annotations__.keys() - {"layout"}:
        made = np.array(getattr(MADE, name))
        if made.dtype == float:
            assert np.array(getattr(found, name)) == pytest.approx(made, abs=0.04), name
        else:
            assert getattr(found, name) == getattr(MADE, name)
    notes = " ".join(assumptions(found))
    assert "op's proxy is not valid" in notes and "iv is not valid" in notes


def test_optimising_firms_are_matched_and_keep_their_valid_instruments(firms):
    found = calibrate(firms, LevinsohnPetrin().fit(firms, None), None)
    assert not found.without
    assert not [note for note in found.notes if "not matched" in note or "not valid" in note]


def test_blank_investment_keeps_its_share(firms):
    investment = firms.data["investment"]
    sample = Sample(firms.data.assign(investment=investment.where(investment > -1.8)))
    share = calibrated(sample).simulate(np.random.default_rng(0)).data["investment"].isna().mean()
    assert share == pytest.approx((investment <= -1.8).mean(), abs=0.002) and share > 0.05


def test_capital_that_never_changes_falls_back_on_the_regression(firms):
    capital = firms.data.groupby("firm")["capital"].transform("mean")
    found = calibrated(Sample(firms.data.assign(capital=capital)))
    assert found.capital_rule[0] == pytest.approx((1, 0), abs=1e-6)


def test_chilean_plants(chile):
    found = calibrate(chile, LevinsohnPetrin().fit(chile, None), None)
    firms, rng = CalibratedFirms(**found.options), np.random.default_rng(1)
    observed = found.moments(chile)
    simulated = found.moments(replace(firms, n=5 * firms.n).simulate(rng))
    for name in ("rows", "consecutive pairs of years"):
        assert simulated[name] == 5 * observed[name]
    for name in observed:
        if name.startswith(("sd of", "correlation", "ols")) and "change in output" not in name:
            assert simulated[name] == pytest.approx(observed[name], rel=0.1), name
    assert found.without == ("iv",)
    assert any(note.startswith("not matched: fe's labour") for note in found.notes)


def test_what_cannot_be_simulated_is_named(firms):
    with pytest.raises(InputError, match="rules must have 4 by 2 entries"):
        replace(MADE, rules=((1.0, 2.0), (1.0,)))
    with pytest.raises(InputError, match="'year' cannot be simulated in two roles"):
        replace(MADE, capital=("year",))
    with pytest.raises(InputError, match="spells must be"):
        replace(MADE, spells=("xx", "x", "1"))
    with pytest.raises(DataError, match="years span"):
        calibrated(Sample(firms.data.replace({"year": {5: 5000}})))
