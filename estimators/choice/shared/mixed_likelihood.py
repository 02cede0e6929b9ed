"""The mixed logit's simulated log-likelihood, with its exact first and second derivatives.

    L_i = mean_r L_ir,    L_ir = prod_t P(choice_it | b_ir),    b_ir = beta + sigma v_ir

With weights w_ir proportional to L_ir, and g_ir and h_ir the derivatives of log L_ir,

    score_i = sum_r w_ir g_ir,    Hessian_i = sum_r w_ir (g_ir g_ir' + h_ir) - score_i score_i'
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.estimators.choice.shared.data import Choices


@njit(cache=True)
def _fill(matrix: Array, value: float) -> None:
    for row in range(len(matrix)):
        for r in range(matrix.shape[1]):
            matrix[row, r] = value


@njit(cache=True, fastmath=True, error_model="numpy")
def _add_choice(
    x: Array, tastes: Array, value: Array, product: Array, slope: Array, bend: Array, work: Array
) -> None:
    """Add one choice's probability, and its log's derivatives in the tastes, for every draw.

    x (rivals, columns) is measured from the chosen alternative, whose utility is thus zero.
    L_ir is kept as exp(value) / product, which saves a logarithm a choice.
    Draws are the innermost loop so that the processor handles several at once.
    """
    rivals, columns = x.shape
    draws = len(value)
    top, total, mean, odds = work[0], work[1], work[2 : 2 + columns], work[2 + columns :]
    _fill(work, 0.0)
    for j in range(rivals):
        for k in range(columns):
            for r in range(draws):
                odds[j, r] += x[j, k] * tastes[k, r]
        for r in range(draws):
            # Shift only utilities that could overflow: most draws then save an exponential.
            top[r] = max(top[r], odds[j, r] - 30.0)
    for r in range(draws):
        total[r] = np.exp(-top[r]) if top[r] > 0 else 1.0
    for j in range(rivals):
        for r in range(draws):
            odds[j, r] = np.exp(odds[j, r] - top[r])
            total[r] += odds[j, r]
    for r in range(draws):
        value[r] -= top[r]
        product[r] *= total[r]
        total[r] = 1 / total[r]
    for j in range(rivals):
        for r in range(draws):
            odds[j, r] *= total[r]
        for k in range(columns):
            for r in range(draws):
                mean[k, r] += x[j, k] * odds[j, r]
            for m in range(k + 1):
                square = x[j, k] * x[j, m]
                if square != 0:
                    for r in range(draws):
                        bend[k * columns + m, r] -= square * odds[j, r]
    for k in range(columns):
        for r in range(draws):
            slope[k, r] -= mean[k, r]
        for m in range(k + 1):
            for r in range(draws):
                bend[k * columns + m, r] += mean[k, r] * mean[m, r]


@njit(cache=True, fastmath=True, error_model="numpy")
def _simulate(
    x: Array,
    rivals: Array,
    starts: Array,
    draws: Array,
    column: Array,
    theta: Array,
    values: Array,
    scores: Array,
    information: Array,
    sums: Array,
    lever: Array,
    work: Array,
) -> None:
    """Fill in the log-likelihoods, scores and information. Parameter p moves taste `column[p]`.

    The last three arrays are scratch space: allocating them here is slow to compile.
    """
    people, _, count = draws.shape
    columns, size = x.shape[2], len(theta)
    value, product, weight = sums[0], sums[1], work[0]
    tastes, slope = sums[2 : 2 + columns], sums[2 + columns : 2 + 2 * columns]
    bend = sums[2 + 2 * columns :]  # its row k * columns + m is for the tastes k and m
    for i in range(people):
        _fill(sums, 0.0)
        _fill(sums[1:2], 1.0)
        for p in range(size):
            for r in range(count):
                if p >= columns:
                    lever[p, r] = draws[i, p - columns, r]
                tastes[column[p], r] += theta[p] * lever[p, r]
        for t in range(starts[i], starts[i + 1]):
            _add_choice(x[t, : rivals[t]], tastes, value, product, slope, bend, work)
            if (t - starts[i]) % 8 == 7:  # each factor is below e^45, so eight cannot overflow
                for r in range(count):
                    value[r], product[r] = value[r] - np.log(product[r]), 1.0
        top, total = value[0], 0.0
        for r in range(count):
            top = max(top, value[r])
        for r in range(count):
            weight[r] = (np.exp(value[r] - top) if value[r] < top else 1.0) / product[r]
            total += weight[r]
        for r in range(count):
            weight[r] /= total
        values[i] = top + np.log(total / count)
        for p in range(size):
            score = 0.0
            for r in range(count):
                score += weight[r] * lever[p, r] * slope[column[p], r]
            scores[i, p] = score
            for q in range(p + 1):
                k, m, entry = max(column[p], column[q]), min(column[p], column[q]), 0.0
                for r in range(count):
                    second = slope[k, r] * slope[m, r] + bend[k * columns + m, r]
                    entry += weight[r] * lever[p, r] * lever[q, r] * second
                information[p, q] += scores[i, p] * scores[i, q] - entry
                information[q, p] = information[p, q]


@dataclass(frozen=True)
class SimulatedLikelihood:
    x: Array  # (choosers, rivals, columns) less the choice's, sorted by person
    rivals: Array  # (choosers,): how many each has
    starts: Array  # (people + 1,): where each person's choices begin
    draws: Array  # (people, random columns, draws)
    column: Array  # (parameters,)

    @classmethod
    def of(
        cls, choices: Choices, random: list[int], person: Array, draws: Array
    ) -> "SimulatedLikelihood":
        """`person` codes who shares tastes; `draws` is (people, draws, random columns)."""
        size, places, columns = choices.x.shape
        order = np.argsort(person, kind="stable")
        x = (choices.x - choices.at_choice(choices.x)[:, None])[choices.indicator == 0]
        return cls(
            np.ascontiguousarray(x.reshape(size, places - 1, columns)[order]),
            choices.available.sum(axis=1)[order] - 1,
            np.append(0, np.cumsum(np.bincount(person))),
            np.ascontiguousarray(draws.swapaxes(1, 2)),
            np.array([*range(columns), *random]),
        )

    def __call__(self, theta: Array) -> tuple[Array, Array, Array]:
        """Each person's log-likelihood and score, and the whole sample's information."""
        (people, _, count), (_, places, columns), size = self.draws.shape, self.x.shape, len(theta)
        results = np.zeros(people), np.zeros((people, size)), np.zeros((size, size))
        sums = np.empty((2 + columns * (columns + 2), count))
        work = np.empty((2 + columns + places, count))
        lever = np.ones((size, count))  # d taste / d parameter: 1 for a mean, the draw for a spread
        data = self.x, self.rivals, self.starts, self.draws, self.column
        _simulate(*data, theta, *results, sums, lever, work)
        return results
