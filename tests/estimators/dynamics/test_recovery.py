"""On a model's exact choice probabilities, each estimator returns the truth."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.dynamics.bus import Buses, bus_model
from iolab.dgp.dynamics.bus_types import TypedBuses
from iolab.dgp.dynamics.entry_exit import Monopolies
from iolab.dgp.dynamics.outlook import Outlooks
from iolab.dgp.dynamics.patents import Patents
from iolab.dgp.errors import DataError
from iolab.dgp.markov.transitions import Transitions
from iolab.estimators.dynamics.exclusion import Exclusion
from iolab.estimators.dynamics.nfxp_joint import JointNFXP
from iolab.estimators.dynamics.single_agent import (
    MPEC,
    NFXP,
    FiniteDependence,
    ForwardSimulation,
    MinimumDistance,
    Myopic,
    NestedPseudoLikelihood,
    PseudoLikelihood,
)
from iolab.estimators.dynamics.two_types import EMCCP, MixtureNFXP
from iolab.estimators.markov.hmss import simulated_futures
from iolab.estimators.markov.shared.problem import Problem

BUS = bus_model(30, np.array([0.3, 0.5, 0.2]), 0.95), np.array([4.0, 30.0])
MODELS = {
    "bus": BUS,
    "entry": (Monopolies().model, Monopolies().theta),
    "patents": (Patents().model, Patents().theta),
}
EXACT = [
    NFXP(),
    NFXP(solver="policy_iteration"),
    NFXP(solver="value_iteration"),
    NFXP(solver="random_grid", grid_points=100),
    MPEC(),
    PseudoLikelihood(first_stage="frequency"),
    PseudoLikelihood(first_stage="kernel", bandwidth=1e-3),
    NestedPseudoLikelihood(degree=0),
    MinimumDistance(first_stage="frequency"),
    FiniteDependence(first_stage="frequency"),
]


def values(fit):
    assert not fit.status, fit.message
    return np.array(list(fit.values.values()))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("estimator", EXACT, ids=lambda e: type(e).__name__)
def test_population(population, rng, name, estimator):
    model, theta = MODELS[name]
    assert_allclose(values(estimator.estimate(population(model, theta, 1e7), rng)), theta, 1e-4)


def test_renewals_replacement_cost_carries_the_sieves_error(population, rng):
    model, theta = BUS
    problem = population(model, theta)
    low, high, other = (
        abs(values(estimator.estimate(problem, rng))[0] - theta[0])
        for estimator in (
            FiniteDependence(degree=2),
            FiniteDependence(degree=8),
            PseudoLikelihood(degree=2),
        )
    )
    assert low > 0.01 and max(high, other) < low / 10


def expected_fleet(dgp, buses):
    """The counts that so many new buses are expected to give."""
    policy, moves = dgp.solution.probabilities, dgp.model.transitions
    shares, counts = np.eye(dgp.states)[0], 0
    for _ in range(dgp.periods):
        counts = counts + buses * (cells := shares[:, None] * policy)
        flows = cells[:, :, None] * moves.probabilities
        shares = np.bincount(moves.destinations.ravel(), flows.ravel(), dgp.states)
    seen = np.nonzero(counts > 1e-3)
    return Problem(dgp.model, *seen, weights=counts[seen])


def test_renewals_error_is_the_first_stages_at_a_new_engine(rng):
    dgp, estimator = Buses(), FiniteDependence(degree=2)
    problem, hazard = expected_fleet(dgp, 1e5), dgp.solution.probabilities[:5, 1]
    missed = np.log(estimator.first(problem).probabilities[:5, 1] / hazard) @ dgp.increments
    error = estimator.estimate(problem, rng).values["replacement_cost"] - dgp.replacement_cost
    assert error > 0.1 and error == pytest.approx(-dgp.discount * missed, abs=0.01)


@pytest.mark.parametrize(
    ("estimator", "replacement_cost", "low", "high"),
    [
        (FiniteDependence(), 11.7257, 0.0, 0.25),
        (PseudoLikelihood(), 11.7257, 0.49, 0.51),
        (FiniteDependence(), 4.0, 0.4, 0.5),
    ],
)
def test_renewal_loses_the_root_n_rate_where_new_engines_are_never_replaced(
    rng, estimator, replacement_cost, low, high
):
    dgp, errors = Buses(replacement_cost=replacement_cost), []
    for buses in (400, 102_400):
        fit, name = estimator.estimate(expected_fleet(dgp, buses), rng), "replacement_cost"
        errors.append(np.hypot(fit.values[name] - replacement_cost, fit.std_errors[name]))
    assert low < np.log(errors[0] / errors[1]) / np.log(256) < high


def test_myopic_is_right_only_for_a_myopic_agent(population, rng):
    model, theta = BUS
    static = population(replace(model, discount=0.0), theta)
    assert_allclose(values(Myopic().estimate(static, rng)), theta, 1e-6)
    assert values(Myopic().estimate(population(model, theta), rng))[1] > 2 * theta[1]


@pytest.mark.parametrize("name", MODELS)
def test_forward_simulation(population, rng, name):
    model, theta = MODELS[name]
    estimator = ForwardSimulation(first_stage="frequency", draws=0.01)
    assert_allclose(values(estimator.estimate(population(model, theta, 4e5), rng)), theta, 0.03)


def test_simulated_paths_average_to_the_matrix_inverse(population, rng):
    model, theta = BUS
    policy = model.solve(theta).probabilities
    problem = population(model, theta, 1.0)
    simulated = simulated_futures(problem, policy, 2e4, rng).mean(axis=0)
    regressors, offset = model.linear_values(policy)
    exact = np.dstack([regressors - model.features, offset])
    assert_allclose(np.diff(simulated, axis=1)[3:], np.diff(exact, axis=1)[3:], 0.1, 0.03)


def test_approximate_solvers_improve_with_size(population):
    model, theta = BUS
    problem = population(model, theta, 1e4)

    def error(**options):
        fits = [NFXP(**options).estimate(problem, np.random.default_rng(i)) for i in range(3)]
        return np.mean([np.abs(values(fit) / theta - 1).max() for fit in fits])

    assert error(solver="sieve", degree=12) < 1e-3 < error(solver="sieve", degree=2)
    assert (
        0 < error(solver="random_grid", grid_points=27) < error(solver="random_grid", grid_points=8)
    )


@pytest.mark.parametrize("estimator", [JointNFXP(), Exclusion()], ids=["joint", "exclusion"])
@pytest.mark.parametrize("discount", [0.3, 0.97])
def test_discount_factor(population, rng, estimator, discount):
    dgp = Outlooks(discount=discount)
    problem = population(dgp.model, dgp.theta, 1e8).at_discount(0.5)
    assert_allclose(values(estimator.estimate(problem, rng)), [*dgp.theta, discount], 1e-4)


def test_without_a_signal_every_discount_factor_fits(population, rng):
    dgp = Outlooks(signal=0.0)
    problem = population(dgp.model, dgp.theta, 1e4)
    fits = [NFXP(discount=discount).estimate(problem, rng) for discount in (0.0, 0.7, 0.99)]
    assert np.ptp([fit.statistics["log_likelihood"] for fit in fits]) < 1e-6
    with pytest.raises(DataError, match="'discount' is not identified"):
        Exclusion().estimate(problem, rng)


def test_methods_say_what_a_model_lacks(population, rng):
    model, theta = BUS
    with pytest.raises(DataError, match="payoff is known"):
        Exclusion().estimate(population(model, theta), rng)
    with pytest.raises(DataError, match="each row's unit"):
        MixtureNFXP().estimate(population(model, theta), rng)
    tangled = replace(model, transitions=Transitions.of(rng.dirichlet(np.ones(30), (2, 30))))
    with pytest.raises(DataError, match="renewal or terminal"):
        FiniteDependence().estimate(population(tangled, theta), rng)


@pytest.mark.parametrize("estimator", [MixtureNFXP(), EMCCP()], ids=["mixture", "em"])
@pytest.mark.parametrize("share", [0.25, 0.7])
def test_types_are_recovered_in_order(rng, estimator, share):
    dgp = TypedBuses(n=3000, share_high=share)
    fit = estimator.fit(dgp.simulate(rng), rng)
    assert not fit.status
    for name, truth in dgp.truth.items():
        assert abs(fit.values[name] - truth) < 4 * fit.std_errors[name] < 0.2 * truth, name


def test_em_warns_where_it_extrapolates_and_its_remedy_recovers_the_cost(rng):
    assert not EMCCP().fit(TypedBuses().simulate(rng), rng).warnings
    sample = TypedBuses(replacement_cost_high=20.0).simulate(rng)
    assert "update=model" in EMCCP().fit(sample, rng).warnings[0]
    fit, name = EMCCP(update="model").fit(sample, rng), "replacement_cost_high"
    assert not fit.warnings
    assert abs(fit.values[name] - 20) < 4 * fit.std_errors[name] < 6


def test_em_fails_where_a_type_never_replaces(rng):
    fit = EMCCP().fit(TypedBuses(replacement_cost_high=40.0).simulate(rng), rng)
    assert fit.status
    assert "never takes the renewal" in fit.message
