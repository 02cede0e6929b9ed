"""The mixed logit by the method of simulated moments (McFadden 1989).

    sum_ij z_ij (y_ij - P_ij(theta)) = 0,    P_ij a mean of logit probabilities over S draws

The simulator enters linearly, so its errors average out over choosers: the estimates are
consistent for any S, provided that the instruments do not share its draws. Here z is the ideal
d log P / d theta, simulated from other draws at a first estimate, whose bias is harmless.

In a panel, tastes also show in how one person's choices go together. With e_tk the instrument
for beta_k at the alternative chosen in period t, sigma_k's moment gains the term

    sigma_k sum_{t != s} (e_tk e_sk - its simulated mean)

which completes the panel's score at small sigma. (The sigma in front is the first estimate.)
The errors are the sandwich of people's moments, which includes the simulation noise.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import Draws, normal_draws
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.mixed_msl import parameter_names, unsigned
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.mixed_search import maximize_simulated
from iolab.estimators.choice.shared.tastes import random_columns
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.gmm import efficient_weight, gmm
from iolab.estimators.core.variance import group_sums, require_rank

MOST_EVALUATIONS = 40  # Newton's method needs about six where there is a root
AUTO = 256  # draws; any number is consistent, and these add little to the variance
BLOCK = 60_000  # probabilities whose arrays fit in the processor's cache


def by_draw(choices: Choices, random: list[int], draws: Array, theta: Array) -> Array:
    """Logit probabilities (places, draws, choosers), from draws (random, draws, choosers).

    Choosers come last in this file's arrays, since sums over a short last axis are slow.
    """
    columns = len(choices.names)
    utilities = np.einsum("kji,kri->jri", choices.x.T[random] * theta[columns:, None, None], draws)
    utilities += choices.utilities(theta[:columns]).T[:, None]
    return logit(utilities, axis=0)[0]


def mean_slopes(x: Array, random: list[int], draws: Array, each: Array) -> Array:
    """dP / dtheta (parameters, places, choosers), P being the mean of `each` over the draws."""
    means = np.einsum("kji,jri->kri", x, each)
    by_mean = x * each.sum(axis=1) - np.einsum("jri,kri->kji", each, means)
    by_spread = x[random] * np.einsum("jri,kri->kji", each, draws)
    by_spread -= np.einsum("jri,kri->kji", each, means[random] * draws)
    return np.concatenate([by_mean, by_spread]) / draws.shape[1]


@dataclass(frozen=True)
class Moments:
    choices: Choices
    random: list[int]
    instruments: Array  # (parameters, places, choosers)
    pair_weights: Array  # (random,)
    draws: Array  # (random, draws, choosers): the same for all of a person's choices

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """Each person's moments, and the derivative of their mean."""
        count, step = self.draws.shape[1], max(BLOCK // self.choices.row.size, 4)
        blocks = np.split(self.draws, np.arange(step, count, step), axis=1)
        shares = np.array([block.shape[1] for block in blocks]) / count
        rows, slopes = zip(*(self.simulate(theta, block) for block in blocks), strict=True)
        return np.tensordot(shares, rows, 1), np.tensordot(shares, slopes, 1)

    def simulate(self, theta: Array, draws: Array) -> tuple[Array, Array]:
        """The same from some of the draws. Both are means over draws."""
        choices, random, z = self.choices, self.random, self.instruments
        x, person, columns = choices.x.T, choices.person, len(choices.names)
        each = by_draw(choices, random, draws, theta)
        residuals = choices.indicator.T - each.mean(axis=1)
        rows = group_sums(np.einsum("pji,ji->ip", z, residuals), person)
        slope = np.tensordot(z, mean_slopes(x, random, draws, each), ([1, 2], [1, 2]))
        if len(rows) == len(choices):  # a cross-section has no pairs
            return rows, -slope / len(rows)
        for p, (k, weight) in enumerate(zip(random, self.pair_weights, strict=True), columns):
            seen, expected = choices.at_choice(z[k].T), np.einsum("ji,jri->ri", z[k], each)
            # Given the tastes, a person's choices are independent: a product's mean factors.
            rest = group_sums(expected.T, person).T.take(person, axis=1) - expected
            pairs = seen * (group_sums(seen, person)[person] - seen)
            rows[:, p] += weight * group_sums(pairs - (expected * rest).mean(axis=0), person)
            by_taste = np.einsum("kji,jri->kri", x, each * (z[k][:, None] - expected)) * rest
            by_spread = np.einsum("kri,kri->k", by_taste[random], draws)
            slope[p] += 2 * weight * np.append(by_taste.sum(axis=(1, 2)), by_spread) / len(rest)
        return rows, -slope / len(rows)


@dataclass(frozen=True)
class MixedLogitMSM:
    """The mixed logit by the method of simulated moments."""

    draws: int | Literal["auto"] = option(
        64, f"draws of tastes for each person, in the probabilities; auto is {AUTO}", (1, inf)
    )
    sequence: Draws = option("random", "the sequence that the draws come from")
    instrument_draws: int = option(
        16, "separate Sobol draws for the first estimate and the instruments", (2, inf)
    )

    honours = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        random, person, columns = random_columns(choices), choices.person, len(choices.names)
        count = AUTO if self.draws == "auto" else self.draws
        people, most = int(person.max()) + 1, max(count, self.instrument_draws)
        require_memory(60 * choices.row.size * most, f"{most:,} draws for each alternative")
        other = normal_draws("sobol", people, self.instrument_draws, len(random), rng)
        first = maximize_simulated(choices, random, person, other)
        if first.failure:
            raise NotConverged(f"the first estimate failed: {first.failure}")
        start = unsigned(first.estimates, columns)
        other = other.T.take(person, axis=2)
        each = by_draw(choices, random, other, start)
        instruments = mean_slopes(choices.x.T, random, other, each)
        instruments /= np.maximum(each.mean(axis=1), 1e-300)

        draws = normal_draws(self.sequence, people, count, len(random), rng)
        moments = Moments(choices, random, instruments, start[columns:], draws.T.take(person, 2))
        no_root = NotConverged("the moments have no root: some sigma is weakly identified or zero")
        tried: dict[bytes, tuple[Array, Array]] = {}

        def evaluate(theta: Array) -> tuple[Array, Array]:
            if (key := theta.tobytes()) not in tried:
                if len(tried) == MOST_EVALUATIONS:
                    raise no_root
                tried[key] = moments(theta)
            return tried[key]

        names, rows = parameter_names(choices, random), evaluate(start)[0]
        require_rank(rows.T @ rows, names, "is not identified: its moment repeats the others")
        weight = efficient_weight(rows)  # it only scales the search for a root
        fit = gmm(lambda at: evaluate(at)[0], start, lambda at: evaluate(at)[1], weight, steps=1)
        if fit.failure or fit.objective > 1e-6:
            raise no_root
        signs = np.append(np.ones(columns), np.where(fit.estimates[columns:] < 0, -1, 1))
        covariance = fit.covariance(names, choices.survey_of(person).cluster) * np.outer(
            signs, signs
        )
        notes = (f"{count:,} {self.sequence} draws a person; the errors include their noise",)
        return Estimate.of(names, signs * fit.estimates, covariance, notes=notes)
