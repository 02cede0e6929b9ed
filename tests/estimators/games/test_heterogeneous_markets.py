from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2_contingency, kstest

from iolab.dgp.errors import DataError
from iolab.dgp.games.counterfactual import DuopolyPolicy
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.games.market_types import MarketTypes
from iolab.dgp.markov.equilibrium import follow_change
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.games.counterfactual import Counterfactual, taylor_step
from iolab.estimators.games.npl_mixture import MixtureNPL
from iolab.estimators.games.pooling import PoolingTests
from iolab.estimators.games.shared.chains import (
    StatePaths,
    meetings,
    permute_paths,
    redraw_paths,
    state_paths,
)
from iolab.estimators.games.shared.markets import read_markets
from iolab.estimators.games.shared.mixture import Mixture


def test_the_mixture_likelihood_and_its_derivatives():
    dgp = MarketTypes(n=30, periods=3, firms=2, type_shares=(0.3,))
    markets = read_markets(dgp.simulate(np.random.default_rng(0)))
    mixture, truth = Mixture(markets, 5, 2), np.r_[dgp.theta, 1.5, np.log(0.3 / 0.7)]
    value, scores, information, _ = mixture.evaluate(truth, dgp.equilibria)

    states, profiles, plain = markets.state.reshape(30, 3), markets.profile.reshape(30, 3), 0
    for share, play in zip((0.7, 0.3), dgp.equilibria, strict=True):
        first = play.steady_state[states[:, 0]] / 0.2  # each of the five sizes is as likely
        plain += share * first * play.profiles[states, profiles].prod(axis=1)
    assert value == pytest.approx(np.log(plain).sum())
    slope = jacobian(lambda at: mixture.evaluate(at, dgp.equilibria)[0], truth)
    np.testing.assert_allclose(scores.sum(axis=0), slope, atol=1e-5)
    bend = jacobian(lambda at: mixture.evaluate(at, dgp.equilibria)[1].sum(axis=0), truth)
    np.testing.assert_allclose(information, -bend, atol=1e-4)


def test_the_mixture_with_gaps_unequal_shares_and_estimated_transitions():
    dgp, rng = MarketTypes(n=4000, type_shares=(0.25,)), np.random.default_rng(1)
    sample = dgp.simulate(rng)
    sample = replace(sample, data=sample.data.query("period != 4"), known={"discount": 0.95})
    fit = MixtureNPL(starts=2).fit(sample, rng)
    assert all(abs(fit.values[k] - true) < 4 * fit.std_errors[k] for k, true in dgp.truth.items())
    assert fit.std_errors["competition"] < 0.2
    assert fit.details["market_types"]().type_2.mean() == pytest.approx(fit.values["type_share_2"])


def test_the_transition_tests_are_sums_of_contingency_tests():
    sample = Duopoly(n=3, periods=2000).simulate(np.random.default_rng(2))
    actions = sample.data.active.to_numpy().reshape(3, -1, 2) @ [2, 1]
    states = sample.data.incumbent.to_numpy().reshape(3, -1, 2) @ [2, 1]
    tables = np.zeros((4, 3, 4))
    np.add.at(tables, (states, np.arange(3)[:, None], actions), 1)
    found = PoolingTests(horizon=2).fit(sample, None).statistics
    for name, kind in (("transition_chi2", "pearson"), ("transition_lr", "log-likelihood")):
        peer = [chi2_contingency(table, lambda_=kind) for table in tables]
        assert found[name] == pytest.approx(sum(test.statistic for test in peer))
    chains = StatePaths(state_paths(read_markets(sample)), 4)
    assert chains.transition_freedom() == sum(test.dof for test in peer)


def test_the_variances_of_a_persistent_chain():
    rng, ladder = np.random.default_rng(3), np.array([[0.9, 1], [0.3, 1]])
    paths = np.zeros((400, 2000), dtype=int)
    chains = StatePaths(redraw_paths(paths, ladder, rng.random(paths.shape)), 2)
    np.testing.assert_allclose(chains.transition[:, 0], [0.9, 0.3], atol=0.005)
    assert chains.steady_variance()[0, 0] == pytest.approx(0.75 * 0.25 * 1.6 / 0.4, rel=0.03)

    short = np.zeros((500, 4), dtype=int)
    short[::3, 0] = 1
    paths = redraw_paths(short, ladder, rng.random((1000, *short.shape)))
    variance = np.mean([StatePaths(each, 2).conditional_variance(3)[0, 0] for each in paths[:50]])
    assert StatePaths(paths, 2).conditional_gap(3)[:, 0].var() == pytest.approx(variance, rel=0.15)


def test_a_batch_of_draws_has_the_statistics_of_each():
    rng, paths = np.random.default_rng(7), np.tile([[0], [1], [1], [2], [1]], 6)
    paths[2, 3:] = paths[4, 2] = -1
    drawn = redraw_paths(paths, np.tile([0.5, 0.9, 1], (3, 1)), rng.random((4, *paths.shape)))

    def statistics(chains):
        return *chains.transition_statistics(), chains.steady_gaps(), chains.conditional_gap(4)

    for number, each in enumerate(drawn):
        for together, alone in zip(
            statistics(StatePaths(drawn, 3)), statistics(StatePaths(each, 3)), strict=True
        ):
            np.testing.assert_allclose(together[number], alone, atol=1e-12)


def test_the_bootstrap_keeps_gaps_and_detects_a_mixture():
    rng = np.random.default_rng(4)
    sample = Duopoly(n=30, periods=60, other_share=0.5).simulate(rng)
    sample = replace(sample, data=sample.data.query("(period + market) % 10 > 1"))
    paths = state_paths(read_markets(sample))
    drawn = redraw_paths(paths, np.tile([0.25, 0.5, 0.75, 1], (4, 1)), rng.random(paths.shape))
    assert (paths < 0).any() and ((drawn < 0) == (paths < 0)).all()
    assert PoolingTests(draws=99).fit(sample, rng).p_values["steady_state"] == 0.01


def test_a_permutation_keeps_the_moves_the_first_states_and_the_gaps():
    rng = np.random.default_rng(8)
    paths = np.where(rng.random((60, 6)) < 0.1, -1, rng.integers(3, size=(60, 6)))
    drawn = permute_paths(paths, meetings(paths), rng.random((5, *paths.shape)))
    assert (drawn != paths).mean() > 0.2
    assert (drawn[:, :, 0] == paths[:, 0]).all() and ((drawn < 0) == (paths < 0)).all()
    assert (StatePaths(drawn, 3).transition == StatePaths(paths, 3).transition).all()


def test_only_the_permutation_test_is_exact_where_moves_are_rare():
    rng, dgp = np.random.default_rng(9), DynamicEntry(n=100, firms=3, periods=6)
    exact = [PoolingTests(39, permute=True).fit(dgp.simulate(rng), rng) for _ in range(50)]
    for test in ("transition_chi2", "transition_lr", "steady_state"):
        assert kstest([fit.p_values[test] for fit in exact], "uniform").pvalue > 0.005
    simulated = PoolingTests(39).fit(dgp.simulate(rng), rng)
    assert simulated.p_values["transition_chi2"] < 0.05
    assert "only once" in simulated.notes[-1] and not exact[0].notes
    mixed = Duopoly(n=30, periods=60, other_share=0.5).simulate(rng)
    assert PoolingTests(99, permute=True).fit(mixed, rng).p_values["steady_state"] == 0.01


def test_a_cross_section_cannot_be_tested():
    with pytest.raises(DataError, match="consecutive"):
        PoolingTests().fit(Duopoly().simulate(np.random.default_rng(5)), None)


def test_the_taylor_steps_error_is_of_second_order():
    dgp = Duopoly()
    play, errors = dgp.equilibria[0], []
    for size in (0.02, 0.01):
        change = np.array([-size, 0, 0])
        exact = follow_change(play, dgp.theta, change).probabilities
        errors.append(np.abs(taylor_step(play, dgp.theta, change).probabilities - exact).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_solving_afresh_finds_the_datas_equilibrium_or_its_mirror():
    dgp = DuopolyPolicy(n=20_000)
    sample = dgp.simulate(np.random.default_rng(6))
    followed = Counterfactual().fit(sample, None).values
    assert followed == pytest.approx(dgp.truth, abs=0.05)
    fits = [Counterfactual("resolve").fit(sample, np.random.default_rng(seed)) for seed in range(8)]
    found = {round(fit.values["activity_1"], 5) for fit in fits}
    assert found == {round(followed["activity_1"], 5), round(followed["activity_2"], 5)}
