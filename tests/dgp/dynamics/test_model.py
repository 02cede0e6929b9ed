from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import logsumexp, softmax

from iolab.dgp.errors import InputError
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.numerics.derivatives import jacobian

THETA = np.array([0.7, -0.4])


def matrices(kind):
    """Three choices, with the structure that selects each of the three linear solvers."""
    rng = np.random.default_rng(0)
    size = 300 if kind == "sparse" else 12
    distance = np.arange(size) - np.arange(size)[:, None]
    weights = rng.random((3, size, size))
    if kind == "sparse":
        weights *= np.abs(distance) <= 2
    if kind == "restarts":
        weights[0] *= (distance >= 0) & (distance <= 2)
        weights[1:] = weights[1:, :1] * (np.arange(size) < 4)
    return weights / weights.sum(axis=2, keepdims=True)


def build(kind, discount=0.9):
    dense = matrices(kind)
    given = [sparse.csr_array(each) for each in dense] if kind == "sparse" else dense
    features = np.random.default_rng(1).normal(size=(dense.shape[1], 3, 2))
    offset = np.zeros(features.shape[:2])
    offset[3, 1], offset[5, 2] = -np.inf, 0.5
    return Model(("a", "b"), features, Transitions.of(given), discount, offset), dense


@pytest.mark.parametrize("kind", ["dense", "sparse", "restarts"])
@pytest.mark.parametrize("discount", [0.0, 0.9, 0.9999])
def test_valuation_is_the_plain_inverse(kind, discount):
    model, dense = build(kind, discount)
    assert (model.transitions._restarts is not None) == (kind == "restarts")
    policy = softmax(model.utility(THETA), axis=1)
    system = np.eye(len(policy)) - discount * np.einsum("sj,jst->st", policy, dense)
    plain = np.linalg.solve(system, np.einsum("sj,sjk->sk", policy, model.features))
    values, gain = model.valuation(policy, model.features)
    assert_allclose(values + gain / (1 - discount), plain, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("kind", ["dense", "sparse", "restarts"])
@pytest.mark.parametrize("solver", ["newton_kantorovich", "policy_iteration", "value_iteration"])
def test_solvers_satisfy_the_bellman_equation(kind, solver):
    model, dense = build(kind)
    solution = model.solve(THETA, solver=solver)
    values = solution.values + solution.gain / (1 - model.discount)
    choice_values = model.utility(THETA) + model.discount * (dense @ values).T
    assert_allclose(logsumexp(choice_values, axis=1), values, atol=1e-9)
    assert_allclose(softmax(choice_values, axis=1), solution.probabilities, atol=1e-9)


def test_no_other_policy_is_worth_more():
    model, _ = build("restarts")

    def worth(policy):
        values, gain = model.valuation(policy, model.features @ THETA + model.shock_payoffs(policy))
        return values + gain / (1 - model.discount)

    best = model.solve(THETA)
    for seed in range(5):
        tilt = 0.1 * np.random.default_rng(seed).normal(size=best.probabilities.shape)
        other = softmax(best.log_probabilities + tilt, axis=1)
        assert (worth(other) < worth(best.probabilities)).all()


def test_optimal_policy_is_a_fixed_point_of_its_linear_values():
    model, _ = build("dense", 0.9999)
    policy = model.solve(THETA).probabilities
    regressors, offset = model.linear_values(policy)
    assert_allclose(softmax(regressors @ THETA + offset, axis=1), policy, atol=1e-10)


def test_accumulated_features_are_the_derivative_of_the_choice_values():
    model, _ = build("restarts")

    def choice_values(theta):
        return model.choice_values(model.features @ theta, model.solve(theta).values)

    slopes = model.accumulate(model.solve(THETA).probabilities, model.features)
    assert_allclose(slopes, jacobian(choice_values, THETA), atol=1e-6)


def test_finite_horizon_is_plain_backward_induction():
    model, dense = build("dense")
    finite, values, policies = model.over(4), np.zeros(12), []
    for _ in range(4):
        choice_values = model.utility(THETA) + model.discount * (dense @ values).T
        values = logsumexp(choice_values, axis=1)
        policies.insert(0, softmax(choice_values, axis=1))
    for version in (finite, replace(finite, horizon=None)):
        assert_allclose(version.solve(THETA).probabilities[:-1], np.vstack(policies), atol=1e-10)


def test_bad_models_are_refused():
    model, dense = build("dense")
    with pytest.raises(InputError, match="sum to 1"):
        Transitions.of(dense / 2)
    with pytest.raises(InputError, match="negative"):
        Transitions.of([np.array([[1.5, -0.5], [0.0, 1.0]])])
    with pytest.raises(InputError, match="discount"):
        replace(model, discount=1.0)
    with pytest.raises(InputError, match="shape"):
        replace(model, names=("a",))
