"""Maximum likelihood for the continuous-time game, which is solved at each trial value.

Scores follow from the implicit function theorem. The game may have several equilibria: the search
begins at the two-step estimate, with the values that the data's own behaviour implies, and
follows that equilibrium.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.industry.continuous_time.ccp import first_stage_terms, two_steps
from iolab.estimators.industry.continuous_time.shared.record import read_record
from iolab.estimators.industry.continuous_time.shared.solution import full_solution


@dataclass(frozen=True)
class FullSolution:
    """Maximum likelihood, solving the continuous-time game at each trial value."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        record = read_record(sample)
        game, notes = record.game, list(record.notes)
        try:
            first, payoffs, valuation = two_steps(record, first_stage_terms(game, "logit"))
            values = valuation.basis @ np.r_[payoffs, 1]
            start = game.solve(np.r_[payoffs, first[-2:]], values.ravel())
        except NotConverged as error:
            notes.append(f"started from zero payoffs, as the two-step start failed: {error}")
            start = game.indifferent(record.drift())
        return full_solution(record, game.solve, record.contributions, start, tuple(notes))
