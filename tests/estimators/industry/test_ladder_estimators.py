from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.errors import DataError
from iolab.dgp.industry.quality_ladder.panel import ManyFirms, QualityLadder
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.industry.quality_ladder import bbl as ladder_bbl
from iolab.estimators.industry.quality_ladder import oblivious as ladder_oblivious
from iolab.estimators.industry.quality_ladder.bbl import BBL, Deviations
from iolab.estimators.industry.quality_ladder.euler import NAMES, Euler, EulerValuation
from iolab.estimators.industry.quality_ladder.myopic import Myopic
from iolab.estimators.industry.quality_ladder.oblivious import ObliviousMoments
from iolab.estimators.industry.quality_ladder.shared import first_stage as ladder_first_stage
from iolab.estimators.industry.quality_ladder.shared.first_stage import LadderPlay
from iolab.estimators.industry.quality_ladder.shared.forward import LadderSimulator
from iolab.estimators.industry.quality_ladder.shared.markets import (
    LadderMarkets,
    fit_technology,
    move_likelihood,
)
from iolab.estimators.industry.quality_ladder.shared.one_period import OnePeriod

LADDER, MANY = (
    QualityLadder(investment_cost=0.9),
    ManyFirms(solver="oblivious", investment_cost=0.9),
)


def rng():
    return np.random.default_rng(0)


def population(dgp, size=1.0):
    seen, active = size * dgp.occupancy.ravel(), dgp.policy.active.ravel()
    technology, investment = np.array([dgp.efficiency, dgp.depreciation]), dgp.policy.investment
    return LadderPlay(dgp.industry, technology, seen, seen * active, active, investment.ravel())


def truth(dgp):
    return [dgp.truth[name] for name in NAMES[:5]]


@pytest.fixture(scope="module")
def sample():
    return LADDER.simulate(rng())


# The last has enough cells for sparse matrices.
@pytest.mark.parametrize("changes", [{}, {"shock": "own"}, {"firms": 1}, {"firms": 4, "rungs": 7}])
def test_euler_and_bbl_recover_the_costs_from_the_population(changes):
    dgp = replace(LADDER, **changes)
    assert_allclose(EulerValuation(population(dgp), 1.0).solve(), truth(dgp), rtol=1e-6)
    # Finitely many inequalities hold on a set as wide as the smallest perturbation.
    for lasting in (False, True):
        estimator = BBL(None, perturbations=2, scale=0.01, spread=100, lasting=lasting)
        found = estimator.second_stage(population(dgp), rng())
        assert_allclose([found.values[name] for name in NAMES[:5]], truth(dgp), rtol=2e-3)


def test_myopic_recovers_the_costs_of_firms_that_look_one_period_ahead():
    dgp = replace(LADDER, investment_cost=0.1, scrap_value=0.5, entry_cost=2.0)
    play, profit = population(dgp), dgp.industry.profit.ravel()
    for _ in range(60):
        outlook = play.motion.expected(profit, np.arange(len(profit)))
        reply = dgp.ladder.best_reply(play.own, profit, *outlook)
        play = replace(play, active=reply.active, investment=reply.investment)
    play = replace(play, stayed=play.seen * play.active)
    assert_allclose(EulerValuation(play, Myopic.foresight).solve()[:3], [0.1, 0.5, 2.0], rtol=1e-6)


def test_oblivious_recovers_the_costs_from_an_oblivious_population():
    shares, policy = MANY.occupancy / MANY.firms, MANY.policy
    stayers = shares * policy.active
    events = (
        (stayers * policy.investment).sum(),
        (shares - stayers)[:, 1:].sum(),
        stayers[:, 0].sum(),
    )
    facts = np.array([MANY.efficiency, MANY.depreciation, *events, *shares.sum(axis=0)])
    values, slope = ladder_oblivious.match(MANY.industry, facts)
    assert_allclose(values, truth(MANY), rtol=1e-6)
    direction = facts * rng().normal(size=len(facts))
    numerical = jacobian(
        lambda t: ladder_oblivious.match(MANY.industry, facts + t * direction)[0], np.zeros(1), 1e-4
    )
    assert_allclose(slope @ direction, numerical[:, 0], rtol=2e-3)


def test_a_deviation_is_worth_what_forward_simulation_finds():
    play, draws, paths = population(LADDER), rng(), 20_000
    firm, industry = Deviations(play), LADDER.industry
    investment, cutoff = 1.5 * play.investment, 0.6 * play.cutoff
    rungs, alive, totals = np.tile([3, 4, 0], (paths, 1)), np.ones(paths), np.zeros((3, paths))
    exact = firm.incumbent(investment[firm.inside], cutoff[firm.inside])
    exact = exact[firm.inside[: industry.states.cells(rungs)[0, 0]].sum(), :3]
    for t in range(100):
        cells = industry.states.cells(rungs)
        x, scrap = play.investment[cells], draws.exponential(size=paths)
        active = draws.random(cells.shape) < play.active[cells]
        x[:, 0], active[:, 0] = investment[cells[:, 0]], scrap < cutoff[cells[:, 0]]
        flows = industry.profit.take(cells[:, 0]), -x[:, 0] * active[:, 0], scrap * ~active[:, 0]
        totals += LADDER.discount**t * alive * np.array(flows)
        won = draws.random(x.shape) * (1 + LADDER.efficiency * x) > 1
        fell = draws.random((paths, 1)) < LADDER.depreciation
        rungs, alive = active * industry.moved(rungs, 1 * won - fell), alive * active[:, 0]
    assert (np.abs(totals.mean(axis=1) - exact) < 4 * totals.std(axis=1) / np.sqrt(paths)).all()


@pytest.mark.parametrize("changes", [{}, {"shock": "own"}, {"firms": 1}])
def test_compiled_forward_simulation_converges_to_the_exact_values(changes):
    play, source = population(replace(LADDER, **changes)), rng()
    firm, simulator = Deviations(play), LadderSimulator(play, paths=1000, horizon=150)
    investment, cutoff = 1.5 * play.investment, 0.6 * play.cutoff
    exact = np.empty((len(cutoff), 4))
    exact[firm.inside] = firm.incumbent(investment[firm.inside], cutoff[firm.inside])
    exact[~firm.inside] = firm.entering @ exact[firm.inside]
    draws = [simulator.draw(source) for _ in range(16)]
    for start in (0, 3, len(cutoff) - 7, len(cutoff) - 1):
        found = np.array([simulator.value(start, investment, cutoff, each) for each in draws])
        assert (np.abs(found.mean(axis=0) - exact[start]) <= 5 * found.std(axis=0) / 4).all()
        assert_allclose(found.mean(axis=0), exact[start], rtol=0.05, atol=0.005)


def test_simulated_bbl_nears_the_costs_in_the_population():
    play = population(LADDER, 1e6)
    for estimator, rtol in ((BBL(), 1e-3), (BBL(2000, perturbations=60, lasting=True), 0.1)):
        found = estimator.second_stage(play, rng())
        assert_allclose([found.values[name] for name in NAMES[:5]], truth(LADDER), rtol=rtol)


def test_the_default_paths_add_little_noise_and_others_get_no_analytic_errors(sample):
    exact = BBL(None).fit(sample, rng())

    def noise(**changes):
        fit = BBL(**changes).fit(sample, rng())
        gaps = [abs(fit.values[k] - exact.values[k]) / exact.std_errors[k] for k in NAMES]
        return max(gaps), bool(fit.std_errors)

    (small, analytic), (large, plain) = noise(), noise(paths=165, control=False)
    assert small < 0.2 < large and analytic and not plain
    assert not BBL(None, scale=0.3).fit(sample, rng()).std_errors


def test_one_period_deviations_sum_to_a_lasting_one_to_first_order(sample):
    markets = LadderMarkets.of(sample)
    play = ladder_first_stage.LadderFirstStage.of(markets, fit_technology(markets)[0], 100).play
    brief, lasting = (BBL(None, lasting=each).second_stage(play, rng()) for each in (False, True))
    assert brief.values == pytest.approx(lasting.values, rel=1e-3)


def test_too_many_states_for_a_matrix_take_lasting_deviations(sample, monkeypatch):
    expected = BBL(50, perturbations=20, lasting=True).fit(sample, rng())
    monkeypatch.setattr(ladder_bbl, "MOST_CELLS", 100)
    assert BBL(50, perturbations=20).fit(sample, rng()) == expected


@pytest.mark.parametrize("changes", [{}, {"shock": "own"}, {"firms": 2}])
def test_the_slopes_behind_bbls_errors_are_the_estimates_own(changes):
    play, draws = population(replace(LADDER, **changes), 1e10), rng()

    def estimates(**tables):
        found = BBL(None).second_stage(replace(play, **tables), rng())
        return np.array([found.values[name] for name in NAMES[:5]])

    linear = OnePeriod(play, BBL(None).shocks(play, False, rng()), None)
    jacobian, _, _, slopes = linear.linearised(np.array(truth(replace(LADDER, **changes))))
    for name, slope in zip(("active", "investment", "technology"), slopes, strict=True):
        table = getattr(play, name)
        move = 1e-3 * table * (1 - table if name == "active" else 1) * draws.normal(size=len(table))
        found = (estimates(**{name: table + move}) - estimates(**{name: table - move})) / 2
        expected = -np.linalg.solve(jacobian, move @ slope)
        assert_allclose(found, expected, atol=0.02 * np.abs(found).max())


def test_bbls_standard_errors_are_the_spread_of_its_estimates():
    draws = rng()
    fits = [BBL(None).fit(LADDER.simulate(draws), draws) for _ in range(40)]
    errors = pd.DataFrame([fit.values for fit in fits]) - pd.Series(LADDER.truth)
    scores = errors / pd.DataFrame([fit.std_errors for fit in fits])
    assert scores.pow(2).mean(skipna=False).pow(0.5).between(0.6, 1.5).all()


@pytest.mark.parametrize("dgp", [LADDER, MANY], ids=["common", "own"])
def test_the_likelihood_of_moves_has_its_scores_and_finds_the_technology(dgp):
    markets = LadderMarkets.of(replace(dgp, n=1000).simulate(rng()))
    likelihood, at = move_likelihood(markets), np.array([0.3, -0.4])
    assert_allclose(likelihood(at)[1], jacobian(lambda x: likelihood(x)[0], at), atol=1e-7)
    found, influence = fit_technology(markets)
    errors = np.linalg.norm(influence, axis=0)
    assert (np.abs(found - [dgp.efficiency, dgp.depreciation]) < 4 * errors).all()
    assert (errors < 0.07 * found).all()


@pytest.mark.parametrize("foresight", [1.0, 0.0])
def test_the_adjoint_gives_the_slopes_in_the_first_stage(foresight):
    play, draws = population(LADDER), rng()
    theta = EulerValuation(play, foresight).solve()
    names = ("active", "investment", "technology")
    for name, slope in zip(names, EulerValuation(play, foresight).slopes(theta), strict=True):
        table = getattr(play, name)
        direction = table * draws.normal(size=len(table))
        up, down = (
            EulerValuation(replace(play, **{name: table + step * direction}), foresight).sums(theta)
            for step in (1e-6, -1e-6)
        )
        assert_allclose(direction @ slope, (up - down) / 2e-6, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(
    ("dgp", "estimates"), [(LADDER, Euler().estimates), (MANY, ladder_oblivious.estimates)]
)
def test_influence_is_what_leaving_a_market_out_changes(dgp, estimates):
    whole = replace(dgp, n=400, periods=15).simulate(rng())
    whole.data["investment"] *= rng().uniform(0.8, 1.2, len(whole.data))  # measured with error
    values, influence = estimates(LadderMarkets.of(whole))[:2]
    changes = [
        values
        - estimates(LadderMarkets.of(replace(whole, data=whole.data.query(f"market != {m}"))))[0]
        for m in range(1, 6)
    ]
    misses = np.linalg.norm(changes - influence[:5], axis=0) / np.linalg.norm(changes, axis=0)
    assert (misses < 0.1).all(), misses


def test_labels_order_and_rows_of_idle_entrants_do_not_matter(sample):
    data = sample.data.query("period != 7 and (market > 20 or period < 12)")
    expected = Euler().fit(replace(sample, data=data), rng())
    idle = (data["quality"] == 0) & (data["next_quality"] == 0) & (data["firm"] > 1)
    data = data[~idle].sample(frac=1, random_state=0).rename(columns={"investment": "rd"})
    data["market"] = "town " + data["market"].astype(str)
    data["rd"] = data["rd"].where(data["next_quality"] > 0)
    found = Euler().fit(replace(sample, data=data, columns={"investment": "rd"}), rng())
    assert found.values == pytest.approx(expected.values, rel=1e-6)
    assert found.std_errors == pytest.approx(expected.std_errors, rel=1e-4)


@pytest.mark.parametrize(
    "estimator", [Euler(), BBL(paths=50, perturbations=20), ObliviousMoments()]
)
def test_the_unit_of_money_does_not_matter(estimator):
    sample = MANY.simulate(rng())
    data = sample.data.assign(investment=1e6 * sample.data["investment"])
    known = {**sample.known, "consumers": 1e6 * MANY.consumers}
    small, large = (
        estimator.fit(each, rng()).values
        for each in (sample, replace(sample, data=data, known=known))
    )
    assert large["investment_cost"] == pytest.approx(small["investment_cost"], rel=1e-4)
    assert large["entry_cost"] == pytest.approx(1e6 * small["entry_cost"], rel=1e-4)


def test_one_long_market_has_standard_errors():
    dgp = replace(LADDER, n=1, periods=3000)
    found = Euler().fit(dgp.simulate(rng()), rng())
    assert "20 stretches" in found.notes[0]
    assert abs(found.values["scrap_value"] - 6) < 4 * found.std_errors["scrap_value"] < 6


def test_oblivious_needs_no_state_space():
    sample = MANY.simulate(rng())
    data = sample.data.assign(market=(sample.data["market"] - 1) // 50)
    known = {**sample.known, "firms": 200, "consumers": 200.0}
    found = ObliviousMoments().fit(replace(sample, data=data, known=known), rng())
    assert 0 < found.values["error_bound"] < MANY.error_bound / 2
    with pytest.raises(DataError, match=f"{ladder_first_stage.MOST_CELLS:,} states"):
        Euler().fit(replace(sample, data=data, known=known), rng())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, 7, 0.0, 7)], "from 0 to 6"),
        ([(1, 2, -1.0, 2)], "blank or negative"),
        ([(1, 2, 1.0, 3), (1, 4, 1.0, 3)], "known.shock=own"),
        ([(1, 2, 1.0, 2)] * 4, "known.firms=3"),
        ([(1, 2, 1.0, 3), (2, 2, 1.0, 2)], "row missing"),
    ],
)
def test_moves_that_the_model_cannot_make_are_named(sample, rows, message):
    extra = pd.DataFrame(rows, columns=["period", "quality", "investment", "next_quality"])
    data = pd.concat([sample.data, extra.assign(market=999, firm=range(len(rows)))])
    with pytest.raises(DataError, match=f"market 999, period 1: .*{message}"):
        LadderMarkets.of(replace(sample, data=data))


@pytest.mark.parametrize("move", [(2, 1.0, 4), (2, 0.0, 3), (0, 0.0, 4)])
def test_a_rare_impossible_move_is_left_out(sample, move):
    extra = pd.DataFrame([move], columns=["quality", "investment", "next_quality"])
    data = pd.concat([extra.assign(market=0, period=1, firm=1), sample.data])
    found, clean = (Euler().fit(each, rng()) for each in (replace(sample, data=data), sample))
    assert found.values == clean.values and found.std_errors == clean.std_errors
    assert "left out 1 of" in found.notes[0] and "market 0, period 1" in found.notes[0]


def test_moves_that_belie_a_known_fact_are_not_taken_for_slips(sample):
    with pytest.raises(DataError, match="entry_rung=3"):
        LadderMarkets.of(replace(sample, known={**sample.known, "entry_rung": 3}))
    with pytest.raises(DataError, match="rises without investing"):
        LadderMarkets.of(replace(sample, data=sample.data.assign(investment=0.0)))
    apart = replace(LADDER, shock="own").simulate(rng())
    with pytest.raises(DataError, match=r"known\.shock=own"):
        LadderMarkets.of(replace(apart, known=sample.known))


def test_data_that_cannot_identify_the_costs_are_refused(sample):
    stayers = sample.data.query("period == 1 and next_quality > 0")
    with pytest.raises(DataError, match="no firm ever exits"):
        BBL().fit(replace(sample, data=stayers), rng())
    with pytest.raises(DataError, match="common shock"):
        ObliviousMoments().fit(sample, rng())


def test_paths_are_long_enough_for_patient_firms():
    dgp, rng = (
        QualityLadder(discount=0.99, scrap_value=30, entry_cost=200),
        np.random.default_rng(0),
    )
    policy, technology = dgp.policy, np.array([dgp.efficiency, dgp.depreciation])
    seen, active = dgp.occupancy.ravel(), policy.active.ravel()
    play = LadderPlay(
        dgp.industry, technology, seen, seen * active, active, policy.investment.ravel()
    )
    cell = policy.value.argmax()

    def value(periods):
        simulator = LadderSimulator(play, 2000, periods)
        terms = simulator.value(cell, play.investment, play.cutoff, simulator.draw(rng))
        return terms @ [1, dgp.investment_cost, dgp.scrap_value, 0]

    assert value(BBL().periods(dgp.discount)) == pytest.approx(policy.value.max(), rel=0.03)
    assert value(80) < 0.8 * policy.value.max()
    short = BBL(paths=50, perturbations=20, horizon=20).fit(QualityLadder().simulate(rng), rng)
    assert "21%" in short.notes[0]
