"""Maximum likelihood for the continuous-time game, which is solved at each trial value.

Scores follow from the implicit function theorem. The game may have several equilibria: the search
begins at the two-step estimate, with the values that the data's own behaviour implies, and
follows that equilibrium. If that fails, it begins again from zero payoffs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.industry.continuous_time.ccp import first_step, second_step
from iolab.estimators.industry.continuous_time.shared.record import read_record
from iolab.estimators.industry.continuous_time.shared.solution import full_solution


@dataclass(frozen=True)
class FullSolution:
    """Maximum likelihood, solving the continuous-time game at each trial value."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        record = read_record(sample)
        game, notes = record.game, record.notes
        try:
            terms, first, _ = first_step(record, "logit")
            payoffs, valuation = second_step(record, terms, first)
            values = valuation.basis @ np.r_[payoffs, 1]
            start = game.solve(np.r_[payoffs, first[-2:]], values.ravel())
            found = full_solution(record, game.solve, record.contributions, start, notes)
            if not (failure := found.message):
                return found
        except (NotConverged, DataError) as error:
            failure = str(error)
        notes += (f"started from zero payoffs, as the two-step start failed: {failure}",)
        start = game.indifferent(record.drift())
        return full_solution(record, game.solve, record.contributions, start, notes)
