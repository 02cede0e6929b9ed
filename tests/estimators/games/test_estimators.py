from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import iolab
from iolab.dgp.base import Sample
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.games.payoffs import entry_model
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.play import at
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.discrete import log_probability
from iolab.estimators.games.entry_games import (
    AsymptoticLeastSquares,
    EfficientPseudoLikelihood,
    EntryExitMoments,
    NestedPseudoLikelihood,
    PseudoLikelihood,
)
from iolab.estimators.games.mle import ConstrainedLikelihood, EquilibriumProgram
from iolab.estimators.games.npl_relaxed import RelaxedNPL
from iolab.estimators.games.shared.figures import npl_paths
from iolab.estimators.games.shared.problem import read_game
from iolab.estimators.markov.epl import epl_steps, first_value
from iolab.estimators.markov.npl import npl_steps
from iolab.estimators.markov.shared.first_stage import frequencies, kernel, linear_logit
from iolab.estimators.markov.shared.likelihood import negative_log_likelihood
from iolab.estimators.markov.shared.moves import EstimatedMoves

SMALL = DynamicEntry(firms=2, sizes=(1, 2, 4), design=5)
EXACT = {
    "pml": PseudoLikelihood(),
    "als": AsymptoticLeastSquares(),
    "als_ridge": AsymptoticLeastSquares(ridge=20),
    "pob": EntryExitMoments(),
    "npl": NestedPseudoLikelihood(tolerance=1e-8),
    "npl_3": NestedPseudoLikelihood(steps=3, first_stage="frequency"),
    "relaxed": RelaxedNPL(tolerance=1e-8),
    "epl": EfficientPseudoLikelihood(tolerance=1e-8),
    "epl_1": EfficientPseudoLikelihood(steps=1, first_stage="frequency"),
    "mle": ConstrainedLikelihood(starts=1),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_recovery_from_population_counts(name, population, fit_counts):
    theta, _ = fit_counts(EXACT[name], population(SMALL, SMALL.equilibrium))
    np.testing.assert_allclose(theta, SMALL.theta, atol=1e-5)


@pytest.mark.parametrize("name", ["pml", "als", "als_ridge", "pob", "epl", "mle"])
def test_recovery_of_an_unstable_equilibrium(name, population, fit_counts):
    dgp, estimator = Duopoly(equilibrium=2), EXACT[name]
    if name == "epl":
        estimator = replace(estimator, first_stage="frequency")
    theta, _ = fit_counts(estimator, population(dgp, dgp.equilibria[0]))
    np.testing.assert_allclose(theta, dgp.theta, atol=1e-5)


@pytest.mark.parametrize(
    "name", ["pml", "logit", "als", "als_ridge", "pob", "npl", "npl_3", "epl_1"]
)
def test_standard_errors_are_the_delta_method_through_the_whole_estimator(
    name, population, fit_counts
):
    dgp = replace(SMALL, sizes=(1, 3))
    estimator, play = EXACT.get(name, PseudoLikelihood("logit")), dgp.equilibrium
    size = 1e12 if "als" in name else 1e9  # its search stops at 0.01 standard errors
    problem, departures = population(dgp, play, size), size * np.array([0.002, 0.003])
    seen = {"size": departures[:, None] * dgp.transition()}
    first_step = EstimatedMoves.of(entry_model(("1", "2"), dgp.sizes, "logit"), seen)

    def estimates(shift):
        game = replace(problem.model, size_transition=dgp.transition() + shift[:2, None] * [1, -1])
        counts = problem.counts + np.outer(problem.visits * shift[2:], [-1, 1])
        return fit_counts(estimator, replace(problem.with_counts(counts), model=game))[0]

    slopes = jacobian(estimates, np.zeros(2 + len(problem.counts)), step=1e-4)
    choices = play.policy.prod(axis=1) / problem.visits
    for step, moves in ((None, np.zeros(2)), (first_step, 0.16 / departures)):
        errors = fit_counts(estimator, replace(problem, first_step=step))[1]
        expected = np.sqrt(slopes**2 @ np.r_[moves, choices])
        # The logit first stage is slightly misspecified, which its variance ignores.
        np.testing.assert_allclose(errors, expected, rtol=0.05 if name == "logit" else 2e-3)


def test_an_epl_step_is_the_papers_newton_step_in_choice_values():
    problem = read_game(replace(SMALL, n=3000).simulate(np.random.default_rng(1)))
    game, start = problem.model, linear_logit(problem).probabilities

    def residual(theta, flat):
        values = flat.reshape(-1, 2)
        play, best = game.play(game.choose(values)), game.law.surplus(values)
        new = at(play.payoffs, theta) + game.discount * play.expect(best[:, None])[:, :, 0]
        return flat - new.ravel()

    first = next(npl_steps(problem, start))
    inactive = first_value(first.beliefs, first.beliefs.worth_at(first.theta), first.values)
    values, theta = (inactive[:, None] + first.values).ravel(), first.theta
    for step in islice(epl_steps(problem, start), 3):
        slope = jacobian(lambda flat, theta=theta: residual(theta, flat), values, 1e-6)
        values, theta = values - np.linalg.solve(slope, residual(step.theta, values)), step.theta
        np.testing.assert_allclose(np.diff(values.reshape(-1, 2)), step.values[:, 1:], atol=1e-5)


def test_converged_epl_is_maximum_likelihood():
    sample, rng = Duopoly().simulate(np.random.default_rng(2)), np.random.default_rng(0)
    epl = EfficientPseudoLikelihood(first_stage="frequency", starts=2).fit(sample, rng)
    assert epl.values == pytest.approx(ConstrainedLikelihood().fit(sample, rng).values, abs=1e-3)


def test_rough_solves_leave_epls_fixed_point_unchanged():
    sample = DynamicEntry(firms=4, design=5, n=2000).simulate(np.random.default_rng(2))
    rough = EfficientPseudoLikelihood().fit(sample, None)
    assert rough.values == pytest.approx(
        EfficientPseudoLikelihood(12).fit(sample, None).values, abs=1e-4
    )


def test_one_step_of_npl_is_pml():
    sample = SMALL.simulate(np.random.default_rng(3))
    one = NestedPseudoLikelihood(steps=1).fit(sample, None)
    assert one.values == PseudoLikelihood("logit").fit(sample, None).values


def test_relaxation_tames_a_negative_eigenvalue(population, fit_counts):
    dgp = DynamicEntry(firms=3, competition=4.0, market_size=2.0, fixed_costs=(1.0, 0.9, 0.8))
    problem = population(dgp, dgp.equilibrium)
    assert dgp.spectral_radius > 1
    np.testing.assert_allclose(fit_counts(RelaxedNPL(), problem)[0], dgp.theta, atol=1e-3)
    np.testing.assert_allclose(
        fit_counts(NestedPseudoLikelihood(), problem)[0], dgp.theta, atol=1e-3
    )
    undamped = npl_steps(problem, linear_logit(problem).probabilities)
    assert "no fixed point" in NestedPseudoLikelihood(max_iterations=100).run(undamped).failure


def test_npl_leaves_the_unstable_equilibria():
    ends = [layer.y[-1] for layer in npl_paths(Duopoly())[1].layers[:3]]
    np.testing.assert_allclose(ends, [2.4, 2.4 - 0.664, 2.4 - 0.681], atol=0.02)


def test_a_nearby_equilibrium_is_flagged():
    for number, flagged in ((1, False), (2, True)):
        sample = Duopoly(equilibrium=number, n=20_000).simulate(np.random.default_rng(4))
        notes = AsymptoticLeastSquares().fit(sample, None).notes
        assert any("eigenvalue near 1" in note for note in notes) == flagged


@pytest.mark.parametrize("shocks", ["logit", "normal"])
def test_the_constrained_programs_derivatives(shocks):
    dgp, rng = DynamicEntry(firms=3, sizes=(1, 2), shocks=shocks), np.random.default_rng(5)
    program = EquilibriumProgram(read_game(dgp.simulate(rng)))
    z, multipliers, along = (
        0.5 * rng.normal(size=102),
        rng.normal(size=96),
        rng.normal(size=(102, 2)),
    )
    gradient, slopes, hessian = program.derivatives(z)

    def stacked(move):
        gradient, slopes, _ = program.derivatives(z + along @ move)
        return np.hstack([*program.values(z + along @ move), gradient + multipliers @ slopes])

    analytic = np.vstack([gradient, slopes, hessian(multipliers)]) @ along
    np.testing.assert_allclose(analytic, jacobian(stacked, np.zeros(2)), atol=1e-6)


def test_further_starts_reach_a_higher_peak():
    sample = Duopoly(equilibrium=3).simulate(np.random.default_rng(7))
    one, several = (
        estimator.fit(sample, np.random.default_rng(0)).statistics["log_likelihood"]
        for estimator in (ConstrainedLikelihood(starts=1), ConstrainedLikelihood())
    )
    assert several > one + 0.1


def test_published_means_in_design_three():
    """Fixed cost 1, market size, competition and entry cost, from 400 markets."""
    dgp, rng = DynamicEntry(design=3), np.random.default_rng(8)
    samples = [dgp.simulate(rng) for _ in range(40)]
    fits = [list(PseudoLikelihood().fit(sample, rng).values.values()) for sample in samples]
    # Egesdal, Lai and Su (2015), Table 4, from 100 samples.
    means, spreads = np.array([[1.608, 0.433, 0.162, 1.174], [0.222, 0.093, 0.295, 0.141]])
    gaps = np.mean(fits, axis=0)[[0, 5, 6, 7]] - means
    assert (np.abs(gaps) < 3.5 * spreads * np.sqrt(1 / 40 + 1 / 100)).all()


def test_twenty_undamped_steps_fall_short_of_a_strong_competition_effect(population, fit_counts):
    """Past a spectral radius of 1, the textbook iteration cycles about too small an estimate."""
    dgp = DynamicEntry(competition=3.0)
    problem = population(dgp, dgp.equilibrium)
    assert fit_counts(NestedPseudoLikelihood(steps=20), problem)[0][6] < 2.8
    assert fit_counts(NestedPseudoLikelihood(), problem)[0][6] == pytest.approx(3, abs=0.01)


def test_an_early_stop_needs_a_first_stage():
    sample = SMALL.simulate(np.random.default_rng(9))
    data = sample.data.assign(active=sample.data.incumbent)
    with pytest.raises(NotConverged, match="first stage: perfect separation"):
        NestedPseudoLikelihood(steps=2).fit(replace(sample, data=data), None)


@pytest.mark.parametrize("shocks", ["logit", "normal"])
@pytest.mark.parametrize("spread", [1, 30])
def test_the_compiled_likelihood(shocks, spread):
    rng = np.random.default_rng(6)
    index, theta = rng.normal(size=(40, 1, 4)), spread * rng.normal(size=3)
    counts, terms = rng.integers(3, size=(40, 2)).astype(float), with_first(index)
    signed = at(index, theta) * [-1, 1]
    value, first, second = counts * log_probability(signed, shocks)
    found = negative_log_likelihood(theta, terms, counts, 0 * counts, shocks == "normal")
    slopes = index[:, 0, :3]
    assert found[0] == pytest.approx(-value.sum())
    np.testing.assert_allclose(found[1], (first[:, 0] - first[:, 1]) @ slopes, 1e-6)
    np.testing.assert_allclose(found[2], slopes.T * second.sum(axis=1) @ slopes, rtol=1e-3)


def test_the_kernel_beats_frequencies_in_a_thin_sample_and_joins_them_in_a_thick_one(population):
    dgp = DynamicEntry(firms=4)
    problem, truth = read_game(dgp.simulate(np.random.default_rng(7))), dgp.equilibrium.policy
    smooth, rough = (
        np.sum(problem.visits @ (first.probabilities - truth) ** 2)
        for first in (kernel(problem), frequencies(problem, "pooled"))
    )
    assert smooth < 0.7 * rough
    thick = kernel(population(SMALL, SMALL.equilibrium))
    np.testing.assert_allclose(thick.probabilities, SMALL.equilibrium.policy, atol=5e-3)


def test_wholesale_clubs(real_data):
    import pandas as pd

    sample = Sample(pd.read_csv(real_data / "wholesale_clubs.csv"), {"discount": 0.95})
    published = [0.18906, 0.12070, 0.12673, 0.10420, 0.14034, 8.86518]
    estimate = NestedPseudoLikelihood().fit(sample, None)
    assert list(estimate.values)[:3] == ["fixed_cost_bjs", "fixed_cost_costco", "fixed_cost_sams"]
    np.testing.assert_allclose(list(estimate.values.values()), published, atol=2e-5)


def test_least_squares_warns_where_a_rare_state_drags_it_away():
    design = ("dynamic_entry", "dgp.firms=3", "dgp.design=5", "dgp.n=4000")
    wild, usual = (iolab.replay(*design, only="als", seed=318457, replication=r) for r in (753, 1))
    assert abs(wild.values["entry_cost"] - 2) > 20 * wild.std_errors["entry_cost"]
    assert "on 108 degrees of freedom" in wild.warnings[0] and not usual.warnings
