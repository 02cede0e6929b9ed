import numpy as np
import pandas as pd
import pytest

from iolab.dgp.base import Sample
from iolab.estimators.markov.shared.problem import Problem


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def population():
    """A model's exact choice probabilities as data, with `size` visits to every state."""

    def build(model, theta, size=1e9, **others):
        policy = model.solve(theta).probabilities
        states, choices = np.nonzero(policy)
        return Problem(model, states, choices, weights=size * policy[states, choices], **others)

    return build


@pytest.fixture(scope="session")
def rust(real_data):
    data = pd.read_csv(real_data / "rust_buses.csv")

    def sample(groups=(1, 2, 3, 4), discount=0.9999, states=90, drop=()):
        rows = data[data["group"].isin(groups)].drop(columns=list(drop))
        return Sample(rows, known={"discount": discount, "states": states})

    return sample
