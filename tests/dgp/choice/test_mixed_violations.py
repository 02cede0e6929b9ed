import numpy as np
import pytest
from numpy.random import default_rng

from iolab.dgp.choice.mixed import MixedLogit


def tastes(**options):
    """Two choices of each of many people."""
    lasting, *fresh = default_rng(0).standard_normal((3, 200_000, 2))
    return [MixedLogit(**options).tastes(lasting, each) for each in fresh]


def test_tastes_keep_their_mean_and_spread():
    first, _ = tastes(skew=0.5, correlation=0.6, drift=0.3)
    assert first.mean(axis=0) == pytest.approx([-1, 0.5], abs=0.01)
    assert first.std(axis=0) == pytest.approx([0.8, 0.8], abs=0.01)


def test_skewed_tastes_are_a_shifted_lognormal():
    ceiling = -1 + 0.8 / np.sqrt(np.expm1(0.25))
    logs = np.log(ceiling - tastes(skew=0.5)[0][:, 0])
    assert logs.std() == pytest.approx(0.5, abs=0.005)
    assert np.mean((logs - logs.mean()) ** 3) == pytest.approx(0, abs=0.003)


def test_correlation_and_drift_are_as_stated():
    first, second = tastes(correlation=0.6, drift=0.3)
    assert np.corrcoef(first.T)[0, 1] == pytest.approx(0.6, abs=0.01)
    assert np.corrcoef(first[:, 0], second[:, 0])[0, 1] == pytest.approx(0.7, abs=0.01)


def test_hidden_quality_makes_dear_alternatives_popular():
    design = MixedLogit(n=2000, alternatives=2, hidden_quality=1e6)
    data = design.simulate(default_rng(0)).data
    dearer = data.price == data.groupby("chooser").price.transform("max")
    assert data.choice[dearer].mean() == pytest.approx(0.5 + np.arcsin(0.5) / np.pi, abs=0.02)
