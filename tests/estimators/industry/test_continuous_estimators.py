from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import iolab
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.industry.continuous_time.panel import ContinuousTime
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.industry.continuous_time.ccp import (
    BeliefValuation,
    TwoStep,
    covariance,
    first_step,
    second_step,
)
from iolab.estimators.industry.continuous_time.discrete import DiscreteGame, DiscreteTime
from iolab.estimators.industry.continuous_time.mle import FullSolution
from iolab.estimators.industry.continuous_time.shared.record import Record, read_record
from iolab.estimators.industry.continuous_time.shared.solution import full_solution, report

DGP = ContinuousTime(n=100, firms=2, competition=2.0, growth_rate=0.3, move_rate=1.5)
GAME, CHAIN = DGP.game, DGP.equilibrium.chain


def snapshots(gap):
    start, end = np.divmod(np.arange(144), 12)
    count = 1e4 * (DGP.steady_state[:, None] * expm(gap * CHAIN.generator())).ravel()
    return Record(GAME, start, end, np.full(144, gap), count, None)


def events():
    """The likelihood is linear in a spell's length, so each may have its state's mean."""
    start, move = np.nonzero(CHAIN.rates)
    count, gap = 1e4 * DGP.steady_state[start] * CHAIN.rates[start, move], 1 / CHAIN.rates.sum(1)
    return Record(GAME, start, GAME.to[start, move], gap[start], count, move)


@pytest.mark.parametrize("record", [snapshots(1.0), events()], ids=["snapshots", "events"])
def test_both_recover_the_truth_from_the_population(record):
    start = GAME.indifferent(record.drift())
    found = full_solution(record, GAME.solve, record.contributions, start)
    assert found.values == pytest.approx(DGP.truth, abs=1e-5)
    terms, first, _ = first_step(record, "saturated")
    payoffs, _ = second_step(record, terms, first)
    assert_allclose(np.r_[payoffs, first[-2:]], DGP.theta, atol=1e-5)


def test_two_step_errors_match_the_sandwich_of_both_steps_scores():
    record = snapshots(1.0)
    terms, first, _ = first_step(record, "saturated")
    payoffs, valuation = second_step(record, terms, first)

    def replies(at):
        slope, offset = BeliefValuation.of(GAME, terms, at).replies()
        return slope @ (payoffs + 0.3) + offset

    assert_allclose(valuation.sensitivity(payoffs + 0.3), jacobian(replies, first), atol=1e-6)

    def scores(both):
        early, late = both[: len(first)], both[len(first) :]
        slope, offset = BeliefValuation.of(GAME, terms, early).replies()
        chains = (
            GAME.chain(terms @ early, terms, early[-2:]),
            GAME.chain(slope @ late + offset, slope, early[-2:], drift_last=False),
        )
        return np.hstack([record.contributions(chain)[1] for chain in chains])

    both = np.r_[first, payoffs]
    bread = np.linalg.inv(jacobian(lambda at: record.count @ scores(at), both))
    stacked = bread @ (scores(both).T * record.count) @ scores(both) @ bread.T
    order = np.r_[len(first) : len(both), len(first) - 2, len(first) - 1]
    found = covariance(record, terms, first, payoffs, valuation)
    assert_allclose(found, stacked[np.ix_(order, order)], rtol=1e-3, atol=1e-8)


def test_the_discrete_game_has_right_slopes_and_tends_to_the_continuous_one():
    game, theta = ContinuousTime().game, ContinuousTime().theta
    solve = DiscreteGame(game, 0.8, 0.6).solve
    play = solve(theta, np.zeros(144))
    assert_allclose(0.8 * play.chain.rates.sum(axis=1), 1)
    slopes = jacobian(lambda at: solve(at, play.unknowns).chain.rates, theta)
    assert_allclose(play.chain.slopes, slopes, atol=1e-7)
    fine = DiscreteGame(GAME, 1e-4, -np.expm1(-1.5e-4))
    index = GAME.own_gain(DGP.equilibrium.unknowns.reshape(12, 2)) - 2.0 * (1 - GAME.active)
    limit = fine.solve(DGP.theta, np.r_[DGP.equilibrium.unknowns, index.ravel()]).chain
    assert_allclose(limit.generator(), CHAIN.generator(), atol=1e-3)


def test_the_discrete_game_is_an_equilibrium():
    """Firm 1's best reply by value iteration, against firm 2's probabilities."""
    index = DiscreteGame(GAME, 2.0, 0.7).solve(DGP.theta, np.zeros(48)).unknowns[24:]
    chances, state = 0.7 / (1 + np.exp(-index.reshape(12, 2))), np.arange(12)
    sizes = expm(2.0 * np.array([[-0.3, 0.3, 0], [0.2, -0.5, 0.3], [0, 0.2, -0.2]]))
    discount, value = np.exp(-0.1), np.zeros(12)
    profit = (GAME.profits @ DGP.theta)[:, 0] * (1 - discount) / 0.05
    for _ in range(400):
        later = discount * (sizes @ value.reshape(3, 4)).ravel()
        stay, switch = (
            (1 - chances[:, 1]) * later[k] + chances[:, 1] * later[k ^ 2]
            for k in (state, state ^ 1)
        )
        switch -= 2.0 * (1 - state % 2)
        value = profit + 0.3 * stay + 0.7 * np.logaddexp(stay, switch)
    assert_allclose(index[::2], switch - stay, atol=1e-9)


def draw(interval):
    return replace(DGP, interval=interval).simulate(np.random.default_rng(2))


@pytest.mark.parametrize("interval", [0.0, 1.0])
def test_a_users_own_file_in_days(interval, tmp_path):
    sample = draw(interval)
    data = sample.data.sample(frac=0.9 if interval else 1.0, random_state=0)
    own = data.assign(market="town " + data["market"].astype(str), time=365 * data["time"] + 1e4)
    own.rename(columns={"firm1": "zed", "firm2": "abe"}).to_csv(tmp_path / "own.csv", index=False)
    known = {
        "discount_rate": 0.05 / 365,
        "move_rate": 1.5 / 365,
        "sampling": sample.known["sampling"],
    }
    words = ["experiment=continuous_time", "columns.active=[zed,abe]", f"data={tmp_path}/own.csv"]
    table = iolab.fit([*words, *(f"known.{name}={fact}" for name, fact in known.items())])
    assert ("discrete" in set(table["estimator"])) == bool(interval)
    table = table.set_index(["estimator", "parameter"])
    for name, estimator in {"mle": FullSolution(), "ccp": TwoStep()}.items():
        expected = estimator.fit(replace(sample, data=data), None)
        for column, found in (("estimate", expected.values), ("std_error", expected.std_errors)):
            cells = table.loc[name, column]
            assert cells["entry_cost"] == pytest.approx(found["entry_cost"], rel=1e-4)
            assert 365 * cells["fixed_cost_zed"] == pytest.approx(found["fixed_cost_firm1"], 1e-4)


@pytest.mark.parametrize(
    ("interval", "columns", "known", "message"),
    [
        (1.0, {}, {"sampling": "events"}, "an event changes one firm"),
        (0.0, {}, {"sampling": "snapshots"}, "set known.sampling=events"),
        (1.0, {}, {"move_rate": 365}, "unit of the times"),
        (1.0, {}, {"move_rate": None}, "needs known.move_rate"),
        (1.0, {"firm2": 1}, {}, "'firm2' never enters or exits"),
        (1.0, {"firm2": 2}, {}, "only 0 and 1"),
        (1.0, {"size": 1}, {}, "two or more sizes"),
        (1.0, {"size": np.arange(1100)}, {}, "few bins"),
        (1.0, {"size": np.arange(1100) % 11}, {}, "never falls"),
        (1.0, {"time": 0}, {}, "two rows"),
        (1.0, {"market": np.arange(1100)}, {}, "seen twice"),
    ],
)
def test_impossible_records_are_named(interval, columns, known, message):
    sample = draw(interval)
    with pytest.raises(DataError, match=message):
        read_record(replace(sample, data=sample.data.assign(**columns), known=sample.known | known))


def test_what_is_left_out_is_said():
    sample = draw(0.0)
    assert not read_record(sample).notes
    unclosed = replace(sample, data=sample.data[sample.data["time"] < 10])
    assert "end on an event" in FullSolution().fit(unclosed, None).notes[0]
    sample = draw(1.0)
    gapped = replace(sample, data=sample.data[sample.data["time"] != 5])
    assert DiscreteTime().fit(gapped, None).notes[0].startswith("left out 100 of 900 spells")
    uneven = replace(sample, data=sample.data.assign(time=sample.data["time"] ** 1.1))
    with pytest.raises(MissingColumn, match="one interval"):
        DiscreteTime().fit(uneven, None)


def test_a_first_stage_that_runs_away_gives_way_to_a_simpler_one():
    dgp = ContinuousTime(n=100, market_size=2.5)  # nearly every firm is always active
    fit = TwoStep().fit(
        iolab.draw("continuous_time", "dgp.n=100", "dgp.market_size=2.5", seed=0), None
    )
    assert fit.status == 0 and "linear" in fit.notes[0]
    for name in ("market_size", "entry_cost"):
        assert abs(fit.values[name] - dgp.truth[name]) < 3 * fit.std_errors[name] < 2


def test_a_flat_likelihood_is_no_estimate():
    variances = np.where(np.array(GAME.names) == "entry_cost", 1e12, 0.01)
    fit = report(GAME, GAME.solve, DGP.theta, DGP.equilibrium.unknowns, np.diag(variances))
    assert fit.status != 0 and "flat in 'entry_cost'" in fit.message
