"""Firms that break the proxy methods' assumptions still choose optimally."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from iolab.dgp.errors import InputError
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.general import GeneralFirms
from iolab.dgp.production.investment import DISCOUNT
from iolab.dgp.production.lumpy import LumpyFirms
from iolab.dgp.production.selection import ExitingFirms


def draw(firms):
    return firms.simulate(np.random.default_rng(5))


def world(firms):
    """What is recorded, and what only the firm knows."""
    sample = draw(firms)
    return sample.data.assign(**sample.latent)


def capacity(firms, data, labor):
    """Output, where materials do not limit it."""
    x = labor - data["capital"].to_numpy() - np.log(0.6) / 0.4
    known = (0.4 * data["capital"] + data["productivity"]).to_numpy()
    return np.exp(0.6 * labor + known) / np.cosh(x) ** firms.bend


def profit(firms, data, labor, order):
    bill = np.exp(data["wage"].to_numpy() + labor) + data["order_cost"].to_numpy() * order
    return np.minimum(capacity(firms, data, labor), order) - bill


def realised(firms, data):
    return profit(firms, data, data["labor"].to_numpy(), np.exp(data["materials"].to_numpy()))


def halves(values):
    return [values <= np.median(values), values > np.median(values)] if np.ptp(values) else []


def test_the_violations_vanish_with_their_levels():
    plain = draw(Firms(n=50)).data
    assert_frame_equal(draw(GeneralFirms(n=50)).data, plain, check_exact=True)
    slight = dict.fromkeys(["adjustment_sd", "price_sd", "year_price_sd", "effect_sd"], 1e-9)
    for options in ({**slight, "wage_seen": 1e-14}, {"bend": 1e-9}):
        assert_frame_equal(draw(GeneralFirms(n=50, **options)).data, plain, rtol=0, atol=1e-3)
    lumpy = draw(LumpyFirms(n=50, zero_share=0.4)).data
    assert_frame_equal(draw(GeneralFirms(n=50, zero_share=0.4)).data, lumpy)


@pytest.mark.parametrize(
    "options", [{"price_sd": 0.7, "year_price_sd": 0.5, "wage_seen": 0.5}, {"bend": 0.3}]
)
def test_no_other_labour_or_order_earns_more(options):
    firms = GeneralFirms(n=3000, **options)
    data = world(firms)
    labor, order = data["labor"].to_numpy(), np.exp(data["materials"].to_numpy())
    earned = realised(firms, data)
    signals = [data[name].to_numpy() for name in ("order_cost", "foreseen_wage", "productivity")]
    for move in (-0.1, 0.1):
        assert (profit(firms, data, labor + move / 10, order) < earned).all()
        other, best, step = order * np.exp(move), labor, 0.5
        for _ in range(14):  # hiring is chosen afresh for the other order
            tried = best + np.array([[-step], [0], [step]])
            best = np.choose(profit(firms, data, tried, other).argmax(axis=0), tried)
            step /= 2
        gain = (profit(firms, data, best, other) - earned) / order
        assert all(gain[half].mean() < 0 for each in signals for half in halves(each))


@pytest.mark.parametrize(
    ("lasting", "technology"),
    [({"adjustment_sd": 0.5, "effect_sd": 0.2}, {}), ({}, {"bend": 0.3})],
)
def test_investment_solves_each_firms_euler_equation(lasting, technology):
    firms = GeneralFirms(n=6000, **lasting, **technology)
    data = world(firms)
    # Money is in the expected profit of a firm with unit capital and productivity.
    zeros, rng = np.zeros((1, 100_000)), np.random.default_rng(0)
    columns, hidden = firms._year(zeros, zeros, rng, rng)
    typical = pd.DataFrame({k: v[0] for k, v in {**columns, **hidden}.items()}).assign(
        productivity=0
    )
    earned = realised(firms, data) / realised(firms, typical).mean()

    now, after = (data["year"] < 5).to_numpy(), (data["year"] > 1).to_numpy()
    capital, bought = np.exp(data[["capital", "investment"]].to_numpy().T)
    spent = firms.problem.cost * data["adjustment_cost"].to_numpy() * bought
    stock = 0.8 * capital[now] + bought[now]
    errors = DISCOUNT * (earned + 0.8 * spent * capital)[after] / stock / spent[now] - 1
    for name in ("productivity", "adjustment_cost"):
        for half in halves(data[name].to_numpy()[now]):
            assert errors[half].mean() == pytest.approx(0, abs=0.015)


def test_a_bent_technologys_truth_is_the_mean_elasticity():
    firms = GeneralFirms(n=6000, bend=0.3)
    data = world(firms)
    up, down = (capacity(firms, data, data["labor"].to_numpy() + h) for h in (1e-4, -1e-4))
    assert np.log(up / down).mean() / 2e-4 == pytest.approx(firms.truth["beta_labor"], abs=0.004)
    assert abs(firms.truth["beta_labor"] - 0.6) > 3 * 0.004


def test_exit_is_that_of_the_selection_study():
    ours, theirs = (world(kind(n=4000, scrap_value=16.0)) for kind in (GeneralFirms, ExitingFirms))
    for name, within in [("exit", 0.008), ("productivity", 0.015), ("capital", 0.05)]:
        assert ours[name].mean() == pytest.approx(theirs[name].mean(), abs=within)
    assert ours["exit"].mean() > 0.03


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bend": 0.1, "effect_sd": 0.1}, "cannot both"),
        ({"zero_share": 0.2, "beta_capital": 0.3}, "must be 1"),
        ({"price_sd": 1.0, "order_cost": 0.1}, "no materials"),
    ],
)
def test_violations_with_no_solved_model_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        GeneralFirms(**options)
