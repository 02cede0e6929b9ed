"""The multinomial probit by simulated likelihood, with the frequency simulator.

Lerman and Manski (1981) draw the errors S times and count how often the observed choice wins.
A count of zero has no logarithm, so with J alternatives on offer

    P = (wins + 1/2) / (S + J/2)

The likelihood is a step function: it has no gradient, hence a simplex search and no analytic
errors, and it needs far more draws than GHK for the same bias.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.integration import Draws, normal_draws
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.probit_model import ProbitModel
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.optimize import simplex


@njit(cache=True)
def count_wins(
    utilities: Array, alternative: Array, chosen: Array, factor: Array, draws: Array
) -> Array:
    """In how many of its draws (choosers, errors, draws) each chooser's choice is the best."""
    choosers, errors, count = draws.shape
    wins, lead, least = np.empty(choosers), np.empty(count), np.empty(count)
    for i in range(choosers):
        for r in range(count):
            least[r] = np.inf
        for j in range(utilities.shape[1]):
            if j != chosen[i] and alternative[i, j] >= 0:
                gap = utilities[i, chosen[i]] - utilities[i, j]
                for r in range(count):
                    lead[r] = gap
                for k in range(errors):
                    loading = factor[alternative[i, chosen[i]], k] - factor[alternative[i, j], k]
                    for r in range(count):
                        lead[r] += loading * draws[i, k, r]
                for r in range(count):
                    least[r] = lead[r] if lead[r] < least[r] else least[r]
        total = 0
        for r in range(count):
            total += least[r] > 0
        wins[i] = total
    return wins


@dataclass(frozen=True)
class Frequency:
    """The multinomial probit by simulated likelihood, counting simulated choices."""

    draws: int = option(128, "simulated choices for each chooser", (1, inf))
    sequence: Draws = option("sobol", "the sequence that the draws come from")

    honours = ("weights",)

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        model = ProbitModel.of(choices)
        start, unit = model.start()
        draws = normal_draws(self.sequence, len(choices), self.draws, len(model.labels) - 1, rng)
        draws = np.ascontiguousarray(draws.swapaxes(1, 2))
        weigh = choices.survey.weigh
        log_totals = weigh(np.log(self.draws + choices.available.sum(axis=1) / 2)).sum()

        def negative(move: Array) -> float:
            beta, factor = model.unpack(start + unit * move)
            utilities = choices.utilities(beta)
            wins = count_wins(utilities, model.alternative, choices.chosen, factor, draws)
            return log_totals - weigh(np.log(wins + 0.5)).sum()

        # The tolerance is about a twentieth of a standard error.
        tolerance, budget = 0.05 / np.sqrt(len(choices)), 2500 * len(start)
        found = simplex(negative, 0 * start, tolerance=tolerance, max_evaluations=budget)
        theta = start + unit * found.x
        targets = model.targets(theta)
        return Estimate.of(
            list(targets),
            np.array(list(targets.values())),
            failure=found.failure or model.degenerate(theta),
            notes=(f"{self.draws:,} {self.sequence} draws a chooser",),
            statistics={"log_likelihood": -found.value},
        )
