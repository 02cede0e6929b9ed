import numpy as np
import pytest

from iolab.estimators.core.delta import averaged, mean_influence, transformed


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_the_delta_method_in_any_units(unit):
    rows = unit * np.random.default_rng(0).uniform(1, 2, (50, 1))
    value, influence = transformed(lambda at: 1 / at, rows.mean(axis=0), mean_influence(rows))
    assert np.allclose(influence / value, -mean_influence(rows) / rows.mean())


def test_an_average_has_the_error_of_its_estimates_and_of_its_sample():
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 50, 1))
    _, influence = averaged(lambda at: at * y, x.mean(axis=0), mean_influence(x))
    assert np.allclose(influence, y.mean() * mean_influence(x) + x.mean() * mean_influence(y))
