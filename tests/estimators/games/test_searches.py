from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.errors import NotConverged
from iolab.dgp.games.counterfactual import DuopolyPolicy
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.market_types import MarketTypes
from iolab.estimators.games import mle
from iolab.estimators.games.counterfactual import Counterfactual
from iolab.estimators.games.npl_mixture import MixtureNPL
from iolab.estimators.games.shared.problem import read_game
from iolab.estimators.markov.shared.first_stage import frequencies
from iolab.estimators.markov.shared.inference import separation
from iolab.estimators.markov.shared.iteration import Step


def test_separation_is_claimed_only_of_separated_data():
    problem = read_game(Duopoly().simulate(np.random.default_rng(0)))
    play, names = problem.model.play(frequencies(problem).probabilities), problem.model.names
    slopes, far = play.terms[:, :, :-1], play.best_response(np.array([500.0, 0.0, 1000.0]))
    assert separation(problem, Step.of(problem, play).fitted, slopes, names) == ""
    assert "flat" in separation(problem, far, slopes, names)
    separated = problem.with_counts(problem.visits[:, None] * (far > 0.5))
    assert "perfect separation" in separation(separated, far, slopes, names)


def test_the_mle_takes_a_spare_start_when_its_own_fail(monkeypatch):
    sample, rng = Duopoly().simulate(np.random.default_rng(1)), np.random.default_rng(0)
    estimator, search, starts = mle.ConstrainedLikelihood(starts=1), mle.constrained_search, []
    expected = estimator.fit(sample, rng).values

    def fail_once(problem, program, start):
        starts.append(start)
        if len(starts) == 1:
            raise NotConverged("stalled")
        return search(problem, program, start)

    monkeypatch.setattr(mle, "constrained_search", fail_once)
    assert estimator.fit(sample, rng).values == pytest.approx(expected, abs=1e-4)
    assert len(starts) == 2 and not np.array_equal(*starts)


def test_the_number_of_types_is_a_known_fact():
    dgp = MarketTypes(n=1500, firms=2, type_effects=(1.5, 3.0), type_shares=(0.3, 0.3))
    sample, rng = dgp.simulate(np.random.default_rng(2)), np.random.default_rng(0)
    fit = MixtureNPL().fit(sample, rng)
    assert all(abs(fit.values[k] - true) < 4 * fit.std_errors[k] for k, true in dgp.truth.items())
    assert "type_effect_3" not in MixtureNPL(types=2).fit(sample, rng).values
    unstated = MixtureNPL().fit(replace(sample, known={"discount": 0.95}), rng)
    assert "assumed two market types" in unstated.notes[-1]


def test_a_counterfactual_says_when_another_equilibrium_is_close():
    for number, flagged in ((1, False), (2, True)):
        dgp = DuopolyPolicy(equilibrium=number, n=20_000, policy_change=-0.01)
        fit = Counterfactual("taylor").fit(dgp.simulate(np.random.default_rng(4)), None)
        assert any("eigenvalue near 1" in note for note in fit.notes) == flagged
