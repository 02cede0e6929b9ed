"""Searches reach the MLE where there is one, and blame the data only where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from iolab.dgp.dynamics.bus import Buses
from iolab.dgp.dynamics.bus_types import TypedBuses
from iolab.dgp.dynamics.entry_exit import Monopolies
from iolab.dgp.dynamics.outlook import Outlooks
from iolab.estimators.dynamics.exclusion import Exclusion
from iolab.estimators.dynamics.nfxp_joint import JointNFXP
from iolab.estimators.dynamics.shared.readers import entry_exit
from iolab.estimators.dynamics.single_agent import MPEC, NFXP, NestedPseudoLikelihood
from iolab.estimators.dynamics.two_types import MixtureNFXP
from iolab.estimators.markov.nfxp import NestedLikelihood
from iolab.estimators.markov.shared.inference import FLAT, separation

METHODS = (NFXP, MPEC, NestedPseudoLikelihood)
PLATEAU = np.array([8.6, 56.5, 26.6])


def agreed(model, sample):
    fits = [method(model).fit(sample, None) for method in METHODS]
    assert [fit.message for fit in fits] == [""] * 3
    for fit in fits[1:]:
        for name, error in fits[0].std_errors.items():
            assert fit.values[name] == approx(fits[0].values[name], abs=error / 100)
    return fits[0]


@pytest.mark.parametrize("options", [{"beta_market_size": 0.2}, {"fixed_cost": 3.6}])
def test_markets_that_are_seldom_served(rng, options):
    dgp = Monopolies(n=5000, **options)
    for _ in range(10):
        fit = agreed("entry_exit", dgp.simulate(rng))
        assert all(abs(fit.values[k] - v) < 4 * fit.std_errors[k] for k, v in dgp.truth.items())


@pytest.mark.parametrize("signal", [0.0, 0.6])
def test_a_wrong_or_free_discount_factor(rng, signal):
    dgp = Outlooks(signal=signal)
    for _ in range(5):
        sample = dgp.simulate(rng)
        fixed = agreed("entry_exit", replace(sample, known={"discount": 0.95}))
        free = JointNFXP("entry_exit").fit(sample, rng)
        assert free.statistics["log_likelihood"] >= fixed.statistics["log_likelihood"] - 1e-6


def test_npl_settles_where_its_plain_iteration_cycles():
    dgp = Buses(n=3, replacement_cost=-3.0)
    for seed in range(3):
        agreed("bus", dgp.simulate(np.random.default_rng(seed)))


def test_a_plateau_is_not_separation_and_another_start_leaves_it(rng):
    problem = entry_exit.read(Monopolies(beta_market_size=0.2).simulate(rng))
    likelihood = NestedLikelihood(problem.model, problem.counts)
    likelihood.solve(PLATEAU)
    policy, names = likelihood.solution.probabilities, problem.model.names
    assert separation(problem, policy, likelihood.slopes, names) == FLAT
    found, fit = likelihood.peak(problem, 10 * PLATEAU), MPEC().estimate(problem, rng)
    assert not found.failure
    assert found.theta == approx([fit.values[name] for name in names], abs=1e-5)


def test_a_type_that_never_replaces_has_no_finite_cost(rng):
    fit = MixtureNFXP().fit(TypedBuses(n=100, replacement_cost_high=40.0).simulate(rng), rng)
    assert fit.status and fit.message == FLAT


def test_the_parameter_that_varies_is_a_known_fact(rng):
    sample = TypedBuses(n=100).simulate(rng)
    told = replace(sample, known={**sample.known, "varies": "maintenance_cost"})
    assert "maintenance_cost_high" in MixtureNFXP().fit(told, rng).values
    assert "replacement_cost_high" in MixtureNFXP(varies="replacement_cost").fit(told, rng).values


def test_exclusion_notes_states_with_one_choice(rng):
    for dgp, noted in ((Outlooks(), False), (Outlooks(n=500, beta_market_size=5.0), True)):
        notes = Exclusion("entry_exit").fit(dgp.simulate(rng), rng).notes
        assert any("never made" in note for note in notes) == noted
