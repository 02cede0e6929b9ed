"""Hidden states, fixed or changing, of an agent or of a market."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab import DynamicModel, InputError, State
from iolab.dgp.dynamics.bus_hidden import RoutedBuses
from iolab.dgp.markov.simulator import DeclaredMarkets
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.markov.em import EMCCP
from iolab.estimators.markov.nfxp import NFXP
from iolab.estimators.markov.shared.mixture import MixtureLikelihood
from iolab.estimators.markov.shared.reader import read_declared


def within_errors(fit, dgp, most):
    truth = dgp.truth | dgp.further_truth
    assert not fit.status, fit.message
    assert fit.values.keys() == truth.keys()
    assert all(
        abs(fit.values[k] - true) < 4 * fit.std_errors[k] < 4 * most for k, true in truth.items()
    )


def test_the_likelihood_sums_over_every_path_of_types_and_has_its_scores():
    dgp = RoutedBuses(n=12, periods=5, start="steady_state")
    sample = dgp.simulate(np.random.default_rng(0))
    sample = replace(sample, data=sample.data.query("period != 3 or market > 6"))
    problem = read_declared(sample)
    types, likelihood = problem.hidden, MixtureLikelihood(problem, problem.hidden)
    z = np.r_[dgp.theta, np.linspace(0.2, -0.3, types.design.shape[1]), -2.0, -1.0]
    (values, scores), (_, shares, chain) = likelihood(z), types.split(z)
    assert_allclose(scores, jacobian(lambda near: likelihood(near)[0], z), atol=1e-6)

    policy = (
        dgp.declaration.with_hidden(State([0, 1], chain, hidden=True))
        .agent.solve(dgp.theta)
        .probabilities
    )
    for unit, (_, rows) in enumerate(sample.data.groupby("market")):
        total = 0
        for path in map(np.array, product((0, 1), repeat=5)):
            choices = policy[2 * rows.mileage + path[rows.period - 1], rows.action].prod()
            total += (
                shares[types.first[unit], path[0]] * chain[path[:-1], path[1:]].prod() * choices
            )
        assert values[unit] == pytest.approx(np.log(total))


@pytest.mark.parametrize("estimator", [NFXP(), EMCCP(), EMCCP(update="model")])
def test_a_route_that_changes(estimator):
    dgp = RoutedBuses(n=600)
    sample = dgp.simulate(np.random.default_rng(1))
    known = sample.known | {
        "estimated_moves": ["mileage"] * (getattr(estimator, "update", 1) is not None)
    }
    within_errors(estimator.fit(replace(sample, known=known), None), dgp, 0.3)


def graded(values, **truth):
    def payoff(me, rivals, market):
        costs = {f"cost_{value}": -me.action * (me.kind == value) for value in values}
        return {"wear_cost": -me.wear * (1 - me.action), **costs}

    def moves(me, market):
        origin = me.wear * (1 - me.action)
        return [(origin, 0.4), (np.minimum(origin + 1, 7), 0.6)]

    own = {"wear": State(range(8), moves), "kind": State(values, "fixed", hidden=True)}
    model = DynamicModel(actions=[0, 1], payoff=payoff, discount=0.8, own=own)
    return DeclaredMarkets(model=model, truth={"wear_cost": 0.4, **truth}, n=1000, periods=40)


@pytest.mark.parametrize("estimator", [NFXP(), EMCCP(degree=3)])
def test_three_fixed_types_that_start_in_their_steady_states(estimator):
    dgp = graded(["a", "b", "c"], cost_a=0.5, cost_b=2.5, cost_c=6.0)
    within_errors(estimator.fit(dgp.simulate(np.random.default_rng(2)), None), dgp, 0.3)


def test_a_truth_in_another_order_than_the_estimates_is_refused():
    with pytest.raises(InputError, match="cost_a=1, cost_b=3"):
        graded(["a", "b"], cost_a=3.0, cost_b=1.0).simulate(np.random.default_rng(0))


def test_the_estimators_are_not_told_how_the_types_start_or_move():
    state = RoutedBuses().layout.model.own["route"]
    assert state.moves is None and state.first is None


def test_markets_of_hidden_types_in_a_game():
    def payoff(me, rivals, market):
        return {
            "fixed_cost": -me.action,
            "market_size": me.action * market.size,
            "competition": -me.action * rivals.action.sum(-1),
            "entry_cost": me.action * (me.incumbent - 1),
            "good_market": me.action * market.kind,
        }

    sizes = State([1, 2, 3], 0.7 * np.eye(3) + 0.1)
    model = DynamicModel(
        players=2,
        actions=[0, 1],
        payoff=payoff,
        discount=0.9,
        own={"incumbent": State([0, 1], lambda me, market: me.action)},
        common={"size": sizes, "kind": State([0, 1], "fixed", [0.6, 0.4], hidden=True)},
    )
    truth = dict(zip(model.names, [2.5, 1.0, 0.8, 1.5, 1.5], strict=True))
    dgp = DeclaredMarkets(model=model, truth=truth, n=3000, periods=12)
    sample = dgp.simulate(np.random.default_rng(3))
    within_errors(EMCCP().fit(sample, None), dgp, 0.3)
