from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.industry.continuous_time import chain as continuous_chain
from iolab.dgp.industry.continuous_time import game as continuous_game
from iolab.dgp.industry.continuous_time.figures import time_aggregation
from iolab.dgp.industry.continuous_time.panel import ContinuousTime
from iolab.dgp.industry.continuous_time.solver import find_root
from iolab.dgp.numerics.derivatives import jacobian

DGP = ContinuousTime(competition=2.0, move_rate=1.5, growth_rate=0.3, discount_rate=0.2)


@pytest.mark.parametrize("firm", range(3))
def test_no_firm_gains_by_deviating(firm):
    """Value iteration, from event to event, on one firm's problem with its rivals' rates fixed."""
    game, chain = DGP.game, DGP.equilibrium.chain
    active, other = game.active[:, firm], np.arange(24) ^ 2**firm
    rivals = game.active.sum(axis=1) - active
    profit = np.repeat([1, 2, 3], 8) - 2.0 * np.log(1 + rivals) - DGP.theta[firm]
    rates = chain.generator() * (1 - np.eye(24))
    rates[np.arange(24), other] = 0
    value = np.zeros(24)
    for _ in range(1000):
        switch = value[other] - DGP.entry_cost * (1 - active)
        flow = active * profit + rates @ value + 1.5 * np.logaddexp(value, switch)
        value = flow / (0.2 + rates.sum(axis=1) + 1.5)
    assert_allclose(chain.rates[:, firm], 1.5 / (1 + np.exp(value - switch)), rtol=1e-9)


@pytest.mark.parametrize("dense", [100, 0])
@pytest.mark.parametrize("gaps", [[0.7], [0.01, 0.7, 30.0]])
def test_uniformisation_and_its_slopes_match_the_matrix_exponential(dense, gaps, monkeypatch):
    game, play = DGP.game, DGP.equilibrium
    start, end = np.divmod(np.arange(24, 576), 24)
    which = np.arange(len(start)) % len(gaps)

    def exact(theta):
        generator = game.solve(theta, play.unknowns).chain.generator()
        return np.array([expm(gap * generator) for gap in gaps])[which, start, end]

    expected, slopes = exact(DGP.theta), jacobian(exact, DGP.theta)
    for module in (continuous_chain, continuous_game):
        monkeypatch.setattr(module, "DENSE", dense)
    chain = game.solve(DGP.theta, play.unknowns + 0.1).chain
    found = chain.transitions(start, end, np.array(gaps)[which])
    assert_allclose(found[:, 0], expected, rtol=1e-7, atol=1e-15)
    assert_allclose(found[:, 1:], slopes, atol=1e-7)


def test_the_outcomes_slopes():
    def outcomes(theta):
        play = DGP.game.solve(theta, DGP.equilibrium.unknowns)
        return np.array(list(DGP.game.outcomes(DGP.game.solve, play).values()))

    slopes = jacobian(lambda theta: outcomes(theta)[:, 0], DGP.theta)
    assert_allclose(outcomes(DGP.theta)[:, 1:], slopes, atol=1e-7)


def test_simulated_events_have_the_long_run_outcomes():
    for dgp, rate in (
        (DGP, DGP.truth["entry_rate"]),
        (replace(DGP, entry_cost=0.0), DGP.truth["entry_rate"] + DGP.truth["free_entry_effect"]),
    ):
        data = replace(dgp, n=4000, interval=0.0).simulate(np.random.default_rng(0)).data
        firms = data[list(dgp.game.firms)].sum(axis=1).groupby(data["market"])
        entries = (firms.diff() > 0).groupby(data["market"]).sum() / dgp.span
        assert entries.mean() == pytest.approx(rate, abs=4 * entries.sem())
        last = firms.last()
        assert last.mean() == pytest.approx(dgp.truth["mean_firms"], abs=4 * last.sem())


def test_snapshots_are_the_events_seen_at_intervals():
    events, snapshots = (
        replace(DGP, n=5, interval=interval).simulate(np.random.default_rng(0)).data
        for interval in (0.0, 0.5)
    )
    assert len(snapshots) == 5 * 21
    for row in snapshots.to_numpy():
        latest = events[(events["market"] == row[0]) & (events["time"] <= row[1])].iloc[-1]
        assert list(latest.iloc[2:]) == list(row[2:])


def test_coarser_snapshots_show_fewer_entries():
    seen = np.array(time_aggregation(DGP)[1].layers[0].y)
    assert (np.diff(seen) < 0).all() and seen[1] > 0.85


def test_a_system_with_no_root_raises():
    with pytest.raises(NotConverged):
        find_root(lambda x: (1 + x**2, np.diag(2 * x), np.ones((1, 1))), np.array([0.3]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"firms": 11}, "states"),
        ({"fixed_costs": (1, 2)}, "one entry for each"),
        ({"sizes": (2, 1)}, "increasing"),
        ({"interval": 11}, "span"),
        ({"move_rate": 0}, "move_rate"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        ContinuousTime(**options)


def test_firms_that_almost_never_move_have_the_values_of_standing_still():
    dgp = replace(DGP, move_rate=1e-9)
    game, play = dgp.game, dgp.equilibrium
    discounting = game.discount_rate * np.eye(game.states) - play.chain.generator()
    values = np.linalg.solve(discounting, game.profits @ dgp.theta)
    assert_allclose(play.unknowns, values.ravel(), atol=1e-5)


def test_a_counterfactual_whose_equilibrium_vanishes_is_left_out():
    game = DGP.game

    def only_nearby(theta, guess):
        if theta[-3] < DGP.entry_cost / 2:
            raise NotConverged("no root")
        return game.solve(theta, guess)

    assert list(game.outcomes(only_nearby, DGP.equilibrium)) == ["mean_firms", "entry_rate"]
    assert DGP.no_truth == {}
