"""Every method on declared models: population counts, the delta method, and the course's data."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import iolab
from iolab import DynamicModel, State
from iolab.dgp.dynamics.investment import Investment
from iolab.dgp.markov.equilibrium import solve_equilibrium
from iolab.dgp.markov.play import at
from iolab.dgp.markov.simulator import DeclaredMarkets
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.markov import (
    als,
    bbl,
    ccp_md,
    epl,
    finite_dependence,
    hmss,
    mpec,
    nfxp,
    npl,
    pml,
    pob,
)
from iolab.estimators.markov.shared.first_stage import shrunk, sieve
from iolab.estimators.markov.shared.likelihood import negative_log_likelihood
from iolab.estimators.markov.shared.moves import EstimatedMoves
from iolab.estimators.markov.shared.reader import read_declared

WEAR = np.array([[0.6, 0.4, 0.0], [0.0, 0.7, 0.3], [0.1, 0.0, 0.9]])
REPAIR = np.array([[0.9, 0.1, 0.0], [0.6, 0.4, 0.0], [0.0, 0.8, 0.2]])
RENEW = np.tile([0.75, 0.25, 0.0], (3, 1))
TRUTH = {"wear_cost": 0.7, "action_cost": 1.1, "rivalry": 0.3}


def payoff(me, rivals, market):
    terms = {
        "wear_cost": -me.wear * (me.action == 0),
        "action_cost": -me.action,
        "known": 0.1 * me.wear,
    }
    crowding = {"rivalry": -me.action * (rivals.action - rivals.wear).sum(-1)}
    return terms | (crowding if rivals.wear.shape[-1] else {})


MODELS = {
    "agent": {},
    "agent_normal": {"actions": [0, 1], "shocks": "normal"},
    "agent_finite": {"horizon": 3},
    "game": {"players": 2},
    "game_normal": {"players": 2, "actions": [0, 1], "shocks": "normal", "symmetric": False},
}
FREQUENCY = {"first_stage": "frequency"}
FOR_ALL = {
    "pml": pml.PseudoLikelihood(**FREQUENCY),
    "npl": npl.NestedPseudoLikelihood(tolerance=1e-9),
    "npl_2": npl.NestedPseudoLikelihood(steps=2, **FREQUENCY),
    "epl": epl.EfficientPseudoLikelihood(tolerance=1e-9),
    "als": als.AsymptoticLeastSquares(),
    "als_ridge": als.AsymptoticLeastSquares(ridge=20),
    "pob": pob.EntryExitMoments(**FREQUENCY),
}
FOR_AGENTS = {
    "nfxp": nfxp.NFXP(),
    "mpec": mpec.MPEC(),
    "ccp_md": ccp_md.MinimumDistance(**FREQUENCY),
    "renewal": finite_dependence.FiniteDependence(**FREQUENCY),
}
METHODS = FOR_ALL | FOR_AGENTS
PAIRS = [(m, e) for m in MODELS for e in METHODS if e in FOR_ALL or m.startswith("agent")]


@cache
def markets(kind, **options):
    parts = {"actions": [0, 1, 2], "discount": 0.8} | MODELS[kind]
    two = len(parts["actions"]) == 2
    own = {"wear": State([0, 1, 2], [WEAR, RENEW] if two else [WEAR, REPAIR, RENEW])}
    available = None if two else lambda me, market: (me.action != 1) | (me.wear > 0)
    model = DynamicModel(payoff=payoff, own=own, available=available, **parts)
    return DeclaredMarkets(model=model, truth={k: TRUTH[k] for k in model.names}, **options)


@cache
def population(kind, size=1e12):
    """Equal visits to every cell in which there is a choice; the moves count as estimated."""
    dgp = markets(kind)
    model, policy = dgp.declaration, solve_equilibrium(dgp.declaration.game(), dgp.theta).policy
    sample = markets(kind, n=50)
    problem = read_declared(sample.simulate(np.random.default_rng(0)))
    return problem.with_counts(size * policy * ~model.ended[model.space.market, None]), policy


def fitted(estimator, problem):
    fit = estimator.estimate(problem, np.random.default_rng(0))
    assert not fit.status, fit.message
    return fit


@pytest.mark.parametrize(("kind", "name"), PAIRS)
def test_recovery_and_errors_that_are_the_delta_method(kind, name):
    """The whole estimator is differenced, in each choice probability and in each move."""

    (problem, policy), dgp = population(kind), markets(kind)
    model, estimator = dgp.declaration, METHODS[name]
    exact = fitted(estimator, problem)
    assert_allclose(list(exact.values.values()), dgp.theta, atol=1e-6)

    def values(counts, game=problem.model):
        return np.array(
            list(
                fitted(estimator, replace(problem.with_counts(counts), model=game)).values.values()
            )
        )

    variance = 0
    for cell, action in np.argwhere((problem.counts > 0) & (policy < 1)):
        change = np.zeros(policy.shape)
        change[cell] = (
            1e-5 * problem.visits[cell] * (np.eye(policy.shape[1])[action] - policy[cell])
        )
        slope = (values(problem.counts + change) - dgp.theta) / 1e-5
        variance = variance + policy[cell, action] * slope**2 / problem.visits[cell]
    assert_allclose(np.square(list(exact.std_errors.values())), variance, rtol=0.02)

    if name == "renewal":  # frequencies would not renew exactly
        return
    moves = EstimatedMoves.of(model, {"wear": 1e8 * model.tables["wear"].matrix(3)})
    tilted = (model.game(None, moves.tilted(k)) for k in range(len(moves.free)))
    slopes = np.array([(values(problem.counts, game) - dgp.theta) / 1e-5 for game in tilted])
    found = fitted(estimator, replace(problem, first_step=moves)).std_errors
    assert_allclose(
        np.square(list(found.values())),
        variance + np.diag(slopes.T @ moves.covariance @ slopes),
        rtol=0.02,
    )


@pytest.mark.parametrize("kind", ["agent", "agent_normal", "agent_finite"])
def test_forward_simulation_is_within_its_errors(kind):
    fit = fitted(hmss.ForwardSimulation(**FREQUENCY), population(kind, 2e4)[0])
    errors = np.array(list(fit.std_errors.values()))
    assert (np.abs(list(fit.values.values()) - markets(kind).theta) < 3 * errors).all()
    least = fitted(nfxp.NFXP(), population(kind, 2e4)[0]).std_errors
    assert_allclose(errors, list(least.values()), rtol=0.25)


@pytest.mark.parametrize("kind", MODELS)
def test_bbl_recovers_the_truth(kind):
    problem, theta = population(kind, 1e4)[0], markets(kind).theta
    for exact, tolerance in ((True, 2e-3), (False, 0.05)):
        fit = fitted(bbl.ForwardSimulation(exact=exact, **FREQUENCY), problem)
        assert_allclose(list(fit.values.values()), theta, atol=tolerance)


@pytest.mark.parametrize("kind", ["game", "game_normal"])
def test_bbls_inequality_is_the_difference_of_two_values(kind):
    (problem, policy), rng, theta = population(kind), np.random.default_rng(1), markets(kind).theta
    game, play, kinds = problem.model, problem.model.play(policy), problem.model.space.kinds
    noise = rng.normal(size=(1, len(policy) // kinds, policy.shape[1] - 1))
    player, cases = kinds - 1, 4000
    moves, luck = bbl.departures(play, player, np.full(cases, 4), noise.repeat(cases, 0), 50, rng)
    values = bbl.simulated_values(play, np.full(len(policy), 4000), 50, rng)
    simulated = -np.vdot(moves.mean(axis=0), at(values, theta)[player::kinds]) - luck.mean()

    changed = game.values_behind(policy)
    changed[player::kinds, 1:] += noise[0]
    own, worth = game.choose(changed), np.zeros(len(policy))
    for _ in range(150):
        choices = at(play.payoffs, theta) + 0.8 * play.expect(worth[:, None])[:, :, 0]
        worth = (own * choices).sum(axis=1) + game.law.expected(own)
    exact = (play.worth_at(theta) - worth)[4 * kinds + player]
    assert exact > 0.1 and simulated == pytest.approx(exact, rel=0.05)


def test_the_compiled_likelihood_of_several_choices():
    rng = np.random.default_rng(0)
    terms, theta = rng.normal(size=(9, 3, 3)), rng.normal(size=2)
    barred = np.where(np.eye(9, 3), -np.inf, 0.0)
    counts = rng.integers(3, size=(9, 3)) * (barred == 0) * 1.0
    value, gradient, hessian = negative_log_likelihood(theta, terms, counts, barred, False)
    weights = np.exp(at(terms, theta) + barred)
    shares = weights / weights.sum(axis=1, keepdims=True)
    assert value == pytest.approx(-counts[counts > 0] @ np.log(shares[counts > 0]))
    for k, analytic in enumerate((gradient, hessian)):
        slopes = jacobian(
            lambda x, k=k: negative_log_likelihood(x, terms, counts, barred, False)[k], theta
        )
        assert_allclose(analytic, slopes, atol=1e-7)


def test_the_adaptive_first_stage_outgrows_a_sieve_that_is_wrong():
    (problem, policy), rng = population("game"), np.random.default_rng(0)

    def errors(size):
        counted = problem.with_counts(1.0 * rng.multinomial(size, policy))
        smooth = sieve(counted, 1)
        return [np.abs(p.probabilities - policy).max() for p in (smooth, shrunk(counted, smooth))]

    smooth, adaptive = errors(10**7)
    assert adaptive < 1e-3 < smooth / 3


def test_a_payoff_that_is_not_linear_gives_the_mle():
    def curved(me, rivals, market, theta):
        wear = theta["scale"] * (1 + me.wear) ** theta["power"]
        return -wear * (me.action == 0) - theta["cost"] * me.action

    truth, rng = {"scale": 0.5, "power": 1.6, "cost": 1.2}, np.random.default_rng(0)
    model = replace(
        markets("agent").declaration, payoff=curved, parameters=dict.fromkeys(truth, 1.0)
    )
    sample = DeclaredMarkets(model=model, truth=truth, n=5000).simulate(rng)
    fit, counts = nfxp.NFXP().fit(sample, rng), read_declared(sample).counts
    theta, errors = (np.array(list(each.values())) for each in (fit.values, fit.std_errors))

    def logs(theta):
        return model.game(theta).solve(theta).log_probabilities[counts > 0]

    scores = jacobian(logs, theta)
    assert np.abs(counts[counts > 0] @ scores * errors).max() < 1e-2
    assert_allclose(errors**2, np.diag(np.linalg.inv(scores.T * counts[counts > 0] @ scores)), 1e-3)
    for other in (*FOR_ALL.values(), hmss.ForwardSimulation(), bbl.ForwardSimulation()):
        found = list(other.fit(sample, rng).values.values())
        assert (np.abs(found - np.array(list(truth.values()))) < 5 * errors).all()


@pytest.mark.parametrize("kind", ["agent", "game"])
def test_a_policys_effect_is_the_change_in_the_long_run(kind):
    dgp = markets(kind, n=20_000, policy_parameter="action_cost", policy_change=-0.5)
    after = replace(
        dgp, truth=dgp.truth | {"action_cost": 0.6}, policy_parameter=None, policy_change=None
    )
    sample, later = (each.simulate(np.random.default_rng(0)) for each in (dgp, after))
    effect = dgp.further_truth["effect_on_wear"]
    assert later.data.wear.mean() - sample.data.wear.mean() == pytest.approx(effect, abs=0.006)
    known = sample.known | {"estimated_moves": ["wear"]}
    fit = npl.NestedPseudoLikelihood().fit(replace(sample, known=known), None)
    assert abs(fit.values["effect_on_wear"] - effect) < 4 * fit.std_errors["effect_on_wear"] < 0.01


def test_the_courses_firms(real_data):
    data = pd.read_csv(real_data / "investment_firms.csv")
    fits = iolab.fit("investment", data=data, only=["nfxp", "mpec", "npl"], full=True)
    for fit in fits.fits.values():
        assert_allclose(list(fit.estimate.values.values()), [0.523647, 3.064413], atol=1e-6)
        assert fit.estimate.statistics["log_likelihood"] == pytest.approx(-42656.177, abs=1e-3)
    policy = Investment().play.policy[:, 1]
    assert_allclose(policy, [0.177810, 0.199756, 0.169255, 0.123085, 0.047426], atol=1e-6)


def test_the_courses_game(real_data):
    data = pd.read_csv(real_data / "investment_game.csv")
    fit = iolab.fit("investment_game", data=data, only="npl", full=True).fits["npl"].estimate
    assert_allclose(list(fit.values.values()), [0.997811, 2.009892, 0.296731], atol=1e-6)
    assert fit.statistics["log_likelihood"] == pytest.approx(-149309.937, abs=1e-3)
