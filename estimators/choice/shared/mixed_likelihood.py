"""The mixed logit's simulated log-likelihood, with its exact first and second derivatives.

    L_i = mean_r L_ir,    L_ir = prod_t P(choice_it | b_ir),    b_ir = b(z_ir)

z is linear in the parameters: each moves one of its entries, times 1 or times one of the draws.
The map b(z) is that of `dgp.choice.mixing`. With weights w_ir proportional to L_ir, and g_ir and
h_ir the derivatives of log L_ir,

    score_i = sum_r w_ir g_ir,    Hessian_i = sum_r w_ir (g_ir g_ir' + h_ir) - score_i score_i'

z has one entry more than there are tastes, which is added to log L_ir. With a "draw" for each
class and dummies for its values, that entry gives latent classes their shares.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.choice.mixing import NormalMixing
from iolab.estimators.choice.shared.data import Choices

BLOCK = 256  # draws whose sums fit in the processor's cache
_SERIES = tuple(tuple(1 / factorial(n + k) for k in range(4)) for n in (8, 4, 0))


@njit(cache=True, fastmath=True, error_model="numpy")
def _exp(x: float) -> float:
    """exp(x) as 2^n exp(rest), to 14 digits, for x below 700.

    The library's is a call for each number; this one compiles to vector instructions.
    """
    n = np.floor(max(x, -700.0) * 1.4426950408889634 + 0.5)
    rest, series = max(x, -700.0) - n * 0.6931471805599453, 0.0
    square = rest * rest
    for a, b, c, d in _SERIES:  # four terms at a time, which need not wait for one another
        series = series * (square * square) + ((a + b * rest) + (c + d * rest) * square)
    power = np.int64((np.int64(np.int32(n)) + 1023) << 52).view(np.float64)
    return series * power if x > -700.0 else 0.0


@njit(cache=True)
def _fill(matrix: Array, value: float, draws: int) -> None:
    for row in range(len(matrix)):
        for r in range(draws):
            matrix[row, r] = value


@njit(cache=True, fastmath=True, error_model="numpy")
def _add_choice(
    x: Array, tastes: Array, value: Array, product: Array, slope: Array, bend: Array, work: Array
) -> None:
    """Add one choice's probability, and its log's derivatives in the tastes, for every draw.

    x (rivals, columns) is measured from the chosen alternative, whose utility is thus zero.
    L_ir is kept as exp(value) / product, which saves a logarithm a choice. `bend` holds a lower
    triangle by rows. Draws are the innermost loop so that the processor handles several at once.
    """
    rivals, columns = x.shape
    draws = len(value)
    top, total, mean, odds = work[0], work[1], work[2 : 2 + columns], work[2 + columns :]
    _fill(work, 0.0, draws)
    for j in range(rivals):
        for k in range(columns):
            attribute = x[j, k]
            if attribute != 0:
                for r in range(draws):
                    odds[j, r] += attribute * tastes[k, r]
        for r in range(draws):
            # Shift only utilities that could overflow: most draws then save an exponential.
            top[r] = max(top[r], odds[j, r] - 30.0)
    shifts = 0.0
    for r in range(draws):
        total[r] = 1.0
        shifts += top[r]
    if shifts > 0:
        for r in range(draws):
            total[r] = _exp(-top[r])
    for j in range(rivals):
        for r in range(draws):
            odds[j, r] = _exp(odds[j, r] - top[r])
            total[r] += odds[j, r]
    for r in range(draws):
        value[r] -= top[r]
        product[r] *= total[r]
        total[r] = 1 / total[r]
    for j in range(rivals):
        for r in range(draws):
            odds[j, r] *= total[r]
        for k in range(columns):
            attribute = x[j, k]
            if attribute != 0:
                for r in range(draws):
                    mean[k, r] += attribute * odds[j, r]
                for m in range(k + 1):
                    square = attribute * x[j, m]
                    if square != 0:
                        for r in range(draws):
                            bend[k * (k + 1) // 2 + m, r] -= square * odds[j, r]
    for k in range(columns):
        for r in range(draws):
            slope[k, r] -= mean[k, r]
        for m in range(k + 1):
            for r in range(draws):
                bend[k * (k + 1) // 2 + m, r] += mean[k, r] * mean[m, r]


@njit(cache=True)
def _pair(k: int, m: int) -> int:
    """Where entry (k, m) of a symmetric matrix stands in its lower triangle."""
    return max(k, m) * (max(k, m) + 1) // 2 + min(k, m)


@njit(cache=True, fastmath=True, error_model="numpy")
def _through_price(
    price: int, c: Array, slope: Array, bend: Array, work: Array, draws: int
) -> None:
    """Turn derivatives in b into those in c, where b_k = -c_price c_k."""
    columns, own = len(c) - 1, _pair(price, price)
    for k in range(columns):  # work[k] is row k of the Hessian times db / dc_price
        for r in range(draws):
            work[k, r] = 0.0
        for m in range(columns):
            pair = _pair(k, m)
            for r in range(draws):
                work[k, r] += bend[pair, r] * (1.0 if m == price else -c[m, r])
    for r in range(draws):
        bend[own, r] = work[price, r]
    for k in range(columns):
        if k != price:
            for m in range(k + 1):
                pair = _pair(k, m)
                for r in range(draws):
                    bend[pair, r] *= c[price, r] * c[price, r]
            pair = _pair(k, price)
            for r in range(draws):
                bend[own, r] -= c[k, r] * work[k, r]
                bend[pair, r] = -c[price, r] * work[k, r] - slope[k, r]
                slope[price, r] -= c[k, r] * slope[k, r]
                slope[k, r] *= -c[price, r]


@njit(cache=True, fastmath=True, error_model="numpy")
def _through_exponential(k: int, c: Array, slope: Array, bend: Array, draws: int) -> None:
    """Turn derivatives in c_k = +-exp(z_k) into those in z_k."""
    for m in range(len(c) - 1):
        pair = _pair(k, m)
        for r in range(draws):
            bend[pair, r] *= c[k, r]
    pair = _pair(k, k)
    for r in range(draws):
        slope[k, r] *= c[k, r]
        bend[pair, r] = bend[pair, r] * c[k, r] + slope[k, r]


@njit(cache=True, fastmath=True, error_model="numpy")
def _simulate(
    data: tuple[Array, Array, Array, Array, Array],
    model: tuple[Array, Array, Array, int],
    theta: Array,
    results: tuple[Array, Array, Array, Array],
    scratch: tuple[Array, ...],
) -> None:
    """Fill in the results; `SimulatedLikelihood` says what each array is.

    The caller gives the scratch space, since allocating it here is slow to compile.
    """
    x, rivals, starts, draws, weights = data
    column, source, signs, price = model
    values, scores, information, logs = results
    sums, c, tastes, slope, bend, lever, work, second = scratch
    (people, sources, count), columns, size = draws.shape, x.shape[2], len(theta)
    for i in range(people):
        top, total = -1e300, 0.0
        _fill(second, 0.0, size)
        for first in range(0, count, lever.shape[1]):
            n = min(lever.shape[1], count - first)
            value, product, weight = sums[0, :n], sums[1, :n], sums[2, :n]
            for d in range(sources):
                block = draws[i, d, first:]
                for r in range(n):
                    lever[1 + d, r] = block[r]
            _fill(c, 0.0, n)
            for p in range(size):
                k, d, parameter = column[p], source[p], theta[p]
                for r in range(n):
                    c[k, r] += parameter * lever[d, r]
            for k in range(columns):
                if signs[k] != 0:
                    for r in range(n):
                        c[k, r] = signs[k] * _exp(min(c[k, r], 100.0))
            for k in range(columns):
                for r in range(n):
                    tastes[k, r] = c[k, r]
                if price >= 0 and k != price:
                    for r in range(n):
                        tastes[k, r] *= -c[price, r]
            _fill(slope, 0.0, n)
            _fill(bend, 0.0, n)
            for r in range(n):
                value[r], product[r], slope[columns, r] = c[columns, r], 1.0, 1.0

            for t in range(starts[i], starts[i + 1]):
                _add_choice(x[t, : rivals[t]], tastes, value, product, slope, bend, work)
                if (t - starts[i]) % 8 == 7:  # each factor is below e^45: eight cannot overflow
                    for r in range(n):
                        value[r], product[r] = value[r] - np.log(product[r]), 1.0
            for r in range(n if len(logs) else 0):
                logs[i, first + r] = value[r] - np.log(product[r])
            if price >= 0:
                _through_price(price, c, slope, bend, work, n)
            for k in range(columns):
                if signs[k] != 0:
                    _through_exponential(k, c, slope, bend, n)

            # The sums over draws are kept relative to exp(top), which a block may raise.
            before = top
            for r in range(n):
                top = max(top, value[r])
            kept = _exp(before - top)
            total *= kept
            for r in range(n):
                weight[r] = _exp(value[r] - top) / product[r]
                total += weight[r]
            for k in range(columns + 1):
                for m in range(k + 1):
                    pair = _pair(k, m)
                    for r in range(n):
                        bend[pair, r] = weight[r] * (bend[pair, r] + slope[k, r] * slope[m, r])
            for p in range(size):
                k, d, entry = column[p], source[p], 0.0
                for r in range(n):
                    entry += weight[r] * lever[d, r] * slope[k, r]
                scores[i, p] = kept * scores[i, p] + entry
                for q in range(p + 1):
                    pair, other, entry = _pair(k, column[q]), source[q], 0.0
                    for r in range(n):
                        entry += lever[d, r] * lever[other, r] * bend[pair, r]
                    second[p, q] = kept * second[p, q] + entry
        values[i] = top + np.log(total / count)
        for p in range(size):
            scores[i, p] /= total
            for q in range(p + 1):
                information[p, q] += weights[i] * (
                    scores[i, p] * scores[i, q] - second[p, q] / total
                )
                information[q, p] = information[p, q]


def mixing_of(choices: Choices, random: NormalMixing | list[int]) -> NormalMixing:
    """A list of columns stands for independent normal tastes."""
    if isinstance(random, NormalMixing):
        return random
    return NormalMixing(choices.names, random, np.zeros(len(choices.names)))


@dataclass(frozen=True)
class SimulatedLikelihood:
    x: Array  # (choosers, rivals, columns) less the choice's, sorted by person
    rivals: Array  # (choosers,): how many each has
    starts: Array  # (people + 1,): where each person's choices begin
    draws: Array  # (people, random columns, draws)
    weights: Array  # (people,)
    column: Array  # (parameters,): the entry of z that each moves
    source: Array  # (parameters,): what it multiplies: 0 for 1, and 1 + d for the draw d
    signs: Array  # (columns,): that of a log-normal taste, and 0 for any other
    price: int  # the price's column in willingness-to-pay space; else -1

    @classmethod
    def of(
        cls, choices: Choices, random: NormalMixing | list[int], person: Array, draws: Array
    ) -> "SimulatedLikelihood":
        """`person` codes who shares tastes; `draws` is (people, draws, random columns)."""
        (size, places, columns), mixing = choices.x.shape, mixing_of(choices, random)
        order = np.argsort(person, kind="stable")
        x = (choices.x - choices.at_choice(choices.x)[:, None])[choices.indicator == 0]
        return cls(
            np.ascontiguousarray(x.reshape(size, places - 1, columns)[order]),
            choices.available.sum(axis=1)[order] - 1,
            np.append(0, np.cumsum(np.bincount(person))),
            np.ascontiguousarray(draws.swapaxes(1, 2)),
            choices.survey_of(person).weigh(np.ones(len(draws))),
            np.append(np.arange(columns), mixing.entries[0]),
            np.append(np.zeros(columns, dtype=int), 1 + mixing.entries[1]),
            mixing.signs,
            mixing.price if mixing.wtp_space and mixing.price is not None else -1,
        )

    def __call__(self, theta: Array, logs: Array | None = None) -> tuple[Array, Array, Array]:
        """Each person's log-likelihood and score, and the weighted sample's information.

        `logs` (people, draws), if given, is filled with log L_ir.
        """
        (people, sources, count), (_, places, columns) = self.draws.shape, self.x.shape
        size, width, z = len(theta), min(count, BLOCK), columns + 1
        results = np.zeros(people), np.zeros((people, size)), np.zeros((size, size))
        rows = 3, z, columns, z, z * (z + 1) // 2, 1 + sources, 2 + columns + places
        scratch = *(np.ones((each, width)) for each in rows), np.empty((size, size))
        data = self.x, self.rivals, self.starts, self.draws, self.weights
        model, logs = (
            (self.column, self.source, self.signs, self.price),
            np.empty((0, 0)) if logs is None else logs,
        )
        _simulate(data, model, theta, (*results, logs), scratch)
        return results
