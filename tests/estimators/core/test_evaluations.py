"""A search evaluates its model once at each point."""

import numpy as np
import pytest

from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.mle import maximize_likelihood

COUNTS = np.array([0.0, 3, 1, 4, 2, 2, 7])


def test_a_likelihood_and_its_information_are_evaluated_once_a_point():
    asked = []

    def poisson(theta):
        asked.append(theta[0])
        return COUNTS * theta - np.exp(theta), (COUNTS - np.exp(theta))[:, None]

    fit = maximize_likelihood(poisson, np.zeros(1))
    assert fit.estimates == pytest.approx([np.log(COUNTS.mean())])
    assert fit.covariance().item() == pytest.approx(1 / COUNTS.sum(), rel=1e-5)
    fit.influence()
    assert len(asked) == len(set(asked))


def test_moments_are_evaluated_once_a_point_over_both_steps():
    asked, instruments = [], np.column_stack([np.ones(7), np.arange(7.0)])

    def moments(theta):
        asked.append(theta[0])
        return instruments * (COUNTS - theta)[:, None]

    fit = gmm(moments, np.zeros(1), lambda _: -instruments.mean(axis=0)[:, None])
    pulled = instruments.sum(axis=0) @ fit.weight
    assert fit.estimates == pytest.approx(
        [pulled @ instruments.T @ COUNTS / (pulled @ instruments.sum(axis=0))]
    )
    assert len(asked) == len(set(asked))
