import numpy as np
import pytest

from iolab.estimators.core.paths import PathBatches, simulated_values


def test_each_batch_cuts_the_error_of_those_before_it():
    rng, discount, size = np.random.default_rng(0), 0.9, 8
    moves, flows = rng.dirichlet(np.ones(size), size), rng.normal(size=size)
    exact = np.linalg.solve(np.eye(size) - discount * moves, flows)

    def visits(paths, horizon):
        found, now = np.zeros((size, size)), np.arange(size).repeat(paths)
        for t in range(horizon):
            np.add.at(found, (np.arange(size).repeat(paths), now), discount**t / paths)
            now = (rng.random((len(now), 1)) > moves.cumsum(axis=1)[now, :-1]).sum(axis=1)
        return found

    def error(control):
        plan = PathBatches.of(150, None, control, discount, 1e4, 66)
        batches = (visits(paths, plan.horizon) for paths in plan.sizes)
        return np.linalg.norm(simulated_values(flows, discount * moves, batches)[0] - exact)

    assert error(True) < error(False) / 10


@pytest.mark.parametrize("control", [True, False])
def test_paths_grow_with_the_sample_unless_they_are_given(control):
    def plan(paths, observations):
        return PathBatches.of(paths, None, control, 0.9, observations, 66)

    assert sum(plan("auto", 1e4).sizes) < sum(plan("auto", 1e6).sizes)
    assert plan("auto", 1e6).precise == control
    assert sum(plan(101, 1e6).sizes) == 101 and not plan(101, 1e6).precise
