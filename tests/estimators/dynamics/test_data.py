"""Users' files: their names, gaps and mistakes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from iolab.dgp.base import Sample
from iolab.dgp.dynamics.bus import Buses
from iolab.dgp.dynamics.entry_exit import Monopolies
from iolab.dgp.dynamics.patents import Patents
from iolab.dgp.errors import DataError, InputError
from iolab.estimators.dynamics.shared.readers.bus import product_limit
from iolab.estimators.dynamics.shared.reading import READERS
from iolab.estimators.dynamics.single_agent import (
    MPEC,
    NFXP,
    FiniteDependence,
    Myopic,
    NestedPseudoLikelihood,
    PseudoLikelihood,
)


def edited(sample, row, **values):
    data = sample.data.copy()
    for column, value in values.items():
        data.loc[row, column] = value
    return replace(sample, data=data)


def test_names_labels_order_gaps_and_units(rng):
    sample = Monopolies().simulate(rng)
    sample = replace(sample, data=sample.data.sample(frac=0.8, random_state=0).sort_index())
    theirs = sample.data.sample(frac=1, random_state=1).rename(columns={"market_size": "people"})
    theirs = theirs.assign(market="m" + theirs["market"].astype(str), people=theirs["people"] * 1e6)
    other = replace(sample, data=theirs, columns={"market_size": "people"})
    for method in (NFXP, MPEC, NestedPseudoLikelihood):
        ours, fit = (method("entry_exit").fit(each, rng).values for each in (sample, other))
        assert fit["beta_people"] * 1e6 == approx(ours["beta_market_size"], rel=1e-5)
        assert fit["subsidy_effect"] == approx(ours["subsidy_effect"], rel=1e-4)


def test_increments_cut_short_by_the_last_state_do_not_bias_transitions(rng):
    dgp = Buses(n=300, states=6, replacement_cost=2.0, increments=(0.2, 0.3, 0.5))
    sample = dgp.simulate(rng)
    assert (sample.data["state"] == 5).mean() > 0.3
    assert_allclose(READERS["bus"](sample).first_step.estimates, dgp.increments, atol=0.015)


def test_uncensored_increments_are_multinomial():
    shares = np.array([0.2, 0.0, 0.5, 0.3])
    fit = product_limit(np.repeat([0, 2, 3], [20, 50, 30]), np.zeros(100, dtype=bool))
    assert_allclose(fit.estimates, shares)
    assert_allclose(fit.covariance, (np.diag(shares) - np.outer(shares, shares)) / 100, atol=1e-15)


@pytest.mark.parametrize("method", ["frequency", "kernel", "sieve"])
def test_empty_and_unanimous_cells_stay_inside_the_unit_interval(rng, method):
    problem = READERS["bus"](Buses(n=5).simulate(rng))
    policy = PseudoLikelihood(first_stage=method).first(problem).probabilities
    assert (problem.visits == 0).any()
    assert (policy > 0).all() and (policy < 1).all()
    if method == "frequency":
        assert policy[-1, 1] == approx(problem.counts[:, 1].sum() / problem.visits.sum())


@pytest.mark.parametrize("method", [Myopic, NFXP, MPEC, NestedPseudoLikelihood])
def test_separation_is_a_failure(rng, method):
    state = np.tile([1, 2, 3, 4], 10)
    data = pd.DataFrame({"bus": 0, "period": np.arange(40), "state": state, "replace": state == 4})
    fit = method().fit(Sample(data, {"discount": 0.9, "states": 10}), rng)
    assert fit.status and "separation" in fit.message


def test_bad_bus_files(rng):
    sample = Buses(n=10).simulate(rng)
    for bad, message in [
        (edited(sample, 30, state=0), "state falls at bus 0, period 30"),
        (edited(sample, 30, period=29), "two rows have bus 0, period 29"),
        (edited(sample, 30, replace=2), "'replace' must hold"),
        (replace(sample, data=sample.data.assign(increment=-1)), "'increment' must hold"),
        (replace(sample, data=sample.data.query("period < 5")), "same choice"),
        (replace(sample, data=sample.data.query("period % 2 == 0")), "consecutive"),
        (replace(sample, known={"states": 175}), "known.discount"),
    ]:
        with pytest.raises(DataError, match=message):
            NFXP().fit(bad, rng)


def test_bad_market_and_patent_files(rng):
    markets, patents = Monopolies().simulate(rng), Patents().simulate(rng)
    continuous = markets.data.assign(market_size=rng.random(len(markets.data)))
    survivor = patents.data.index[patents.data["age"] == 2][0] - 1
    for model, bad, message in [
        ("entry_exit", edited(markets, 1, incumbent=1 - markets.data["active"][0]), "incumbency"),
        ("entry_exit", edited(markets, 9, market_size=7), "after market_size 7"),
        ("entry_exit", replace(markets, data=continuous), "group them"),
        ("finite_horizon", edited(patents, survivor, lapse=1), "lapsing is final"),
        ("finite_horizon", replace(patents, known={"discount": 0.9, "horizon": 5}), "horizon is 5"),
    ]:
        with pytest.raises(DataError, match=message):
            NFXP(model).fit(bad, rng)


def test_markets_that_never_change_size_have_no_long_run_share(rng):
    sample = Monopolies().simulate(rng)
    fixed = sample.data.assign(market_size=sample.data["market"] % 3)
    fit = NFXP("entry_exit").fit(replace(sample, data=fixed), rng)
    assert "subsidy_effect" not in fit.values and "No subsidy_effect" in fit.notes[0]


def test_unknown_models_are_refused():
    with pytest.raises(InputError, match="did you mean 'bus'"):
        NFXP(model="buss")
    with pytest.raises(InputError, match="cannot be imported"):
        NFXP(model="numpy.no_such_reader")


def test_finite_dependence_warns_when_it_extrapolates(rng):
    sample, estimator = Patents(n=5000).simulate(rng), FiniteDependence("finite_horizon")
    assert not estimator.fit(sample, rng).notes
    young = replace(sample, data=sample.data.query("age <= 4"))
    assert "extrapolation" in estimator.fit(young, rng).notes[0]


def test_a_misread_odometer_is_noted_and_a_late_replacement_refused(rng):
    sample = Buses(n=10).simulate(rng)
    fit = NFXP().fit(edited(sample, 30, state=sample.data["state"][29] - 2), rng)
    assert not fit.status and "1 slight falls" in fit.notes[-1]
    coarse = Buses(n=10, bin_width=70).simulate(rng)
    late = coarse.data.groupby("bus")["replace"].shift(fill_value=0)
    with pytest.raises(DataError, match="state falls"):
        NFXP().fit(replace(coarse, data=coarse.data.assign(replace=late)), rng)
