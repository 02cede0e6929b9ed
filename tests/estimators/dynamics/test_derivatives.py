"""Analytic derivatives, and the first-step terms of standard errors, against differences."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.dynamics.bus import bus_model
from iolab.dgp.dynamics.bus_types import TypedBuses
from iolab.dgp.dynamics.entry_exit import Monopolies, entry_model
from iolab.dgp.dynamics.outlook import SIZE, Outlooks
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.dynamics.exclusion import Exclusion
from iolab.estimators.dynamics.nfxp_joint import JointNFXP
from iolab.estimators.dynamics.shared.readers.entry_exit import subsidy_effect
from iolab.estimators.dynamics.shared.reading import READERS
from iolab.estimators.dynamics.single_agent import (
    NFXP,
    FiniteDependence,
    MinimumDistance,
    PseudoLikelihood,
)
from iolab.estimators.dynamics.two_types import two_types
from iolab.estimators.markov.mpec import BellmanProgram
from iolab.estimators.markov.nfxp import NestedLikelihood
from iolab.estimators.markov.shared.mixture import MixtureLikelihood
from iolab.estimators.markov.shared.problem import EstimatedTransitions

MODEL, THETA = bus_model(8, np.array([0.3, 0.5, 0.2]), 0.95), np.array([2.0, 100.0])


def test_nested_likelihood(population):
    likelihood = NestedLikelihood(MODEL, population(MODEL, THETA, 50).counts)
    at = THETA * [1.1, 0.9]
    _, gradient, hessian = likelihood(at)
    assert_allclose(gradient, jacobian(lambda theta: likelihood(theta)[0], at), 1e-5)
    assert_allclose(hessian, jacobian(lambda theta: likelihood(theta)[1], at), 1e-5)


def test_constrained_program(population, rng):
    program = BellmanProgram(population(MODEL, THETA, 50))
    z, multipliers = rng.normal(size=10), rng.normal(size=8)
    gradient, slopes, hessian = program.derivatives(z)

    def lagrangian_slope(z):
        gradient, slopes, _ = program.derivatives(z)
        return gradient + multipliers @ slopes

    assert_allclose(gradient, jacobian(lambda z: program.values(z)[0], z), atol=1e-6)
    assert_allclose(slopes.toarray(), jacobian(lambda z: program.values(z)[1], z), atol=1e-8)
    assert_allclose(hessian(multipliers).toarray(), jacobian(lagrangian_slope, z), atol=1e-6)


def test_mixture_scores(rng):
    problem = READERS["bus"](TypedBuses(n=20).simulate(rng))
    likelihood, z = MixtureLikelihood(problem, two_types(problem, 0)), np.array([3, 25, 5, 0.3])
    assert_allclose(likelihood(z)[1], jacobian(lambda z: likelihood(z)[0], z), atol=1e-5)

    def moved(step):
        model = bus_model(60, problem.first_step.estimates + step * [1, 0, -1], 0.9)
        return MixtureLikelihood(problem, two_types(replace(problem, model=model), 0))(z)[0]

    likelihood(z)
    analytic = likelihood.transition_scores(z) @ [1, 0, -1]
    assert_allclose(analytic, jacobian(moved, [0.0])[:, 0], atol=1e-5)


def test_subsidy_gradient(rng):
    dgp = Monopolies()
    problem = READERS["entry_exit"](dgp.simulate(rng))
    chain = problem.first_step.estimates.reshape(5, 5)
    tilt = chain * rng.normal(size=(5, 5))
    tilt -= chain * tilt.sum(axis=1, keepdims=True)

    def effect(x):
        model = entry_model(np.arange(1, 6), chain + x[3] * tilt, dgp.discount)
        return subsidy_effect(replace(problem, model=model), x[:3], 0.5)["subsidy_effect"]

    x = np.append(dgp.theta, 0.0)
    gradient = effect(x)[1]
    numerical = jacobian(lambda x: effect(x)[0], x)
    assert_allclose([*gradient[:3], gradient[3:] @ tilt.ravel()], numerical, atol=1e-7)


@pytest.mark.parametrize(
    "estimator",
    [
        NFXP(),
        PseudoLikelihood(first_stage="frequency"),
        MinimumDistance(first_stage="frequency"),
        MinimumDistance(degree=3),
        FiniteDependence(first_stage="frequency"),
        FiniteDependence(degree=3),
        FiniteDependence(first_stage="kernel", bandwidth=0.2),
        JointNFXP(),
        Exclusion(),
    ],
    ids=lambda e: type(e).__name__,
)
def test_standard_errors_are_the_delta_method(population, rng, estimator):
    """The estimator is differenced in the choice counts and in an uncertain transition."""
    dgp, size, variance = Outlooks(), 1e6, 1e-5
    chain = dgp.model.transitions.probabilities[::2, 0]
    tilt = np.outer([1, 0.5, -1, 0], [1, 1, -1, -1])
    cells = np.arange(16).reshape(4, 1, 4).repeat(2, axis=0)
    covariance = variance * np.outer(tilt, tilt)
    first_step = EstimatedTransitions(cells, chain.ravel(), covariance, 0.0)
    covariates = np.indices((2, 2, 2)).reshape(3, -1).T
    problem = population(dgp.model, dgp.theta, size, covariates=covariates, first_step=first_step)
    policy = dgp.solution.probabilities

    def estimates(x):
        weights = size * (policy + np.outer(x[:-1], [-1, 1])).ravel()
        model = entry_model(SIZE, chain + x[-1] * tilt, dgp.discount)
        moved = replace(problem, model=model, weights=weights)
        return list(estimator.estimate(moved, rng).values.values())

    slopes = jacobian(estimates, np.zeros(9), step=1e-3)
    expected = np.sqrt(slopes**2 @ np.append(policy.prod(axis=1) / size, variance))
    assert_allclose(list(estimator.estimate(problem, rng).std_errors.values()), expected, 0.01)
