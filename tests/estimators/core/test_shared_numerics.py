"""Chains, roots, panels, sieves and separation, each against a closed form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.roots import follow_branch, newton_root
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.panel import SortedRows
from iolab.estimators.core.separation import separating_direction
from iolab.estimators.core.sieve import sieve

TWO_STATES = np.array([[0.9, 0.1], [0.3, 0.7]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_chain_values_flows_and_settles(form):
    chain, flows = MarkovChain(form(TWO_STATES), 0.9), np.array([1.0, 5.0])
    series = sum(np.linalg.matrix_power(0.9 * TWO_STATES, t) for t in range(400))
    assert_allclose(chain.present_value(flows), series @ flows)
    assert_allclose(chain.visits(np.array([1.0, 0])), series[0])
    values, gain = chain.relative_values(flows)
    assert_allclose(values + gain / 0.1, series @ flows)
    assert_allclose(chain.steady_state(), [0.75, 0.25])


def test_a_chain_in_continuous_time():
    rates, flows = TWO_STATES - np.eye(2), np.array([1.0, 5.0])
    values = MarkovChain.of_rates(rates, 0.05).present_value(flows)
    assert_allclose(0.05 * values, flows + rates @ values)


@pytest.mark.parametrize(("end", "root"), [(0.3, 0.7864826), (1.0, None)])
def test_a_branch_is_followed_to_its_fold_and_never_across(end, root):
    """The largest root of x^3 - x + c vanishes at c = 0.385, while a negative one remains."""

    def correct(guess, t):
        def system(x):
            return x**3 - x + end * t, x

        return newton_root(system, lambda f, x: -f / (3 * x**2 - 1), guess, lambda x: 1e-12, 50)[0]

    def follow():
        return follow_branch(
            np.ones(1), lambda x: x, lambda x, a, b: x - end * (b - a) / (3 * x**2 - 1), correct, 5
        )

    if root:
        assert_allclose(follow(), root, rtol=1e-6)
    else:
        with pytest.raises(NotConverged, match="vanishes 38%"):
            follow()


def test_lags_follow_the_calendar_in_any_row_order():
    data = pd.DataFrame({"firm": list("babaa"), "year": [5, 4, 6, 1, 2]})
    before, after = SortedRows.of(Sample(data), "firm", time="year").pairs()
    assert (before.tolist(), after.tolist()) == ([3, 0], [4, 2])
    with pytest.raises(DataError, match="two rows have firm b, year 5"):
        SortedRows.of(Sample(data.replace(6, 5)), "firm", time="year")


def test_a_sieve_spans_its_polynomials_once():
    x, dummy = np.linspace(-1, 1, 50), np.arange(50) % 2
    basis = sieve(np.column_stack([x, dummy, 2 * x, np.ones(50)]), 2)
    assert_allclose(basis.T @ basis / 50, np.eye(5), atol=1e-10)
    assert_allclose(basis @ basis.T @ (x * dummy + x**2) / 50, x * dummy + x**2, atol=1e-10)


def test_separation_is_checked_and_not_inferred_from_a_long_search():
    x = np.column_stack([np.ones(1000), np.linspace(-1, 1, 1000)])
    chosen = x[:, 1] > 0.2
    signed = x * np.where(chosen, 1, -1)[:, None]
    assert (signed @ separating_direction(signed) >= -1e-6).all()
    signed[[599, 600]] *= -1
    assert separating_direction(signed) is None
    chosen[[599, 600]] ^= True
    assert not binary_mle(x, 1.0 * chosen, start=np.array([0.0, 1e6])).failure


def test_newton_does_not_leap_onto_a_plateau():
    """From -5 the full step lands at 140, where the value is lower and the slope is nil."""

    def objective(x):
        p = expit(x)
        return (
            float(((p - 0.9) ** 2).sum()) / 2,
            (p - 0.9) * p * (1 - p),
            np.diag((p * (1 - p)) ** 2),
        )

    assert_allclose(newton(objective, np.array([-5.0])).x, np.log(9), rtol=1e-4)
