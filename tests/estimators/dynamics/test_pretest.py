"""The score test for hidden types, and the mixture that waits for it."""

import numpy as np
import pytest

from iolab.dgp.dynamics.bus_types import TypedBuses
from iolab.estimators.dynamics.single_agent import NFXP
from iolab.estimators.dynamics.two_types import MixtureNFXP
from iolab.estimators.markov.shared.heterogeneity import heterogeneity_p_value


def test_the_score_test_allows_for_an_estimated_mean(rng):
    """Poisson counts of mean 0.5, whose squared scores are highly correlated with the scores."""
    p_values = []
    for counts in rng.poisson(0.5, (1000, 2000)):
        score = counts - counts.mean()
        p_values.append(heterogeneity_p_value(score, counts.mean(), score[:, None]))
    assert np.mean(np.array(p_values) < 0.2) == pytest.approx(0.2, abs=0.04)


def test_the_mixture_is_fitted_only_where_there_are_types(rng):
    one, two = (TypedBuses(n=100, share_high=share).simulate(rng) for share in (0, 0.5))
    waiting = MixtureNFXP(pretest=0.01)
    fit = waiting.fit(one, rng)
    assert fit.values == NFXP().fit(one, rng).values and "no sign of types" in fit.notes[-1]
    assert waiting.fit(two, rng).values == MixtureNFXP().fit(two, rng).values
