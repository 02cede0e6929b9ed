"""Berry's (1994) inversion: the mean utilities delta at which predicted shares are the observed.

    s_j = sum_i w_i P_ij,   P_ij = exp(delta_j + mu_ij) / (1 + sum_k exp(delta_k + mu_ik)),
    mu_ij = sum_k theta_k x_jk v_ik.

With f = log S - log s(delta), the contraction of Berry, Levinsohn and Pakes (1995) steps by f,
SQUAREM (Varadhan and Roland 2008) extrapolates from two such steps, and Newton's method steps by
H^-1 (s f), where H = ds/ddelta = diag(s) - P W P'. Where a Newton step does not help, a SQUAREM
step is taken. Every array is C-ordered; x is (rows, parameters) and v (markets, consumers,
parameters).
"""

import numpy as np
from numba import njit

from iolab.dgp.base import Array

METHODS = ("newton", "squarem", "contraction")
NEWTON, SQUAREM, CONTRACTION = range(3)

_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compiled
def invert_shares(
    delta: Array,
    shares: Array,
    x: Array,
    tastes: Array,
    weights: Array,
    starts: Array,
    method: int,
    tolerance: float,
    chosen: Array,
    residual: Array,
) -> int:
    """Overwrite `delta`, and fill in P and f. `tastes` is theta * v.

    Returns the first market that failed, or -1. With an infinite tolerance nothing moves.
    """
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        mu = np.dot(x[a:b], tastes[t].T)
        if not _invert_market(
            delta[a:b], shares[a:b], mu, weights[t], method, tolerance, chosen[a:b], residual[a:b]
        ):
            return t
    return -1


@_compiled
def utility_derivatives(
    chosen: Array, x: Array, v: Array, weights: Array, starts: Array, further: Array
) -> Array:
    """ddelta/dtheta = -H^-1 ds/dtheta, and beside it H^-1 times the `further` columns."""
    count = x.shape[1]
    result = np.empty((len(x), count + further.shape[1]))
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        weighted, mean_x = np.empty(v[t].shape), np.dot(chosen[a:b].T, x[a:b])
        for i in range(len(weighted)):
            for k in range(count):
                weighted[i, k] = weights[t, i] * v[t, i, k]
                mean_x[i, k] *= weighted[i, k]
        own, average = np.dot(chosen[a:b], weighted), np.dot(chosen[a:b], mean_x)
        for j in range(b - a):
            for k in range(count):
                result[a + j, k] = average[j, k] - x[a + j, k] * own[j, k]
            for k in range(further.shape[1]):
                result[a + j, count + k] = further[a + j, k]
        _solve_jacobian(chosen[a:b], weights[t], result[a:b])
    return result


@_compiled
def _invert_market(
    delta: Array,
    shares: Array,
    mu: Array,
    weights: Array,
    method: int,
    tolerance: float,
    chosen: Array,
    f: Array,
) -> bool:
    size = len(delta)
    anchor, table = np.empty(size), np.empty((size + 1, len(weights)))
    _tabulate(delta, mu, anchor, table)
    market = (shares, mu, weights, anchor, table, chosen)
    origin, first, step = np.empty(size), np.empty(size), np.empty((size, 1))
    error, reach = _residual(delta, market, f), 4.0
    for _ in range(5000):
        largest = 0.0
        for j in range(size):
            origin[j], first[j] = delta[j], f[j]
            largest = max(largest, abs(delta[j]))
        if error <= tolerance + 4e-16 * largest:  # delta itself is no more precise than that
            return True
        before = error
        if method == NEWTON:
            for j in range(size):
                step[j, 0] = shares[j] * np.exp(-f[j]) * f[j]
            _solve_jacobian(chosen, weights, step)
            length = 1.0
            while length > 1e-3 and not error < 0.999 * before:
                for j in range(size):
                    delta[j] = origin[j] + length * step[j, 0]
                error, length = _residual(delta, market, f), length / 3
            if error < 0.999 * before:
                continue
        for j in range(size):
            delta[j] = origin[j] + first[j]
        error = _residual(delta, market, f)
        if method == CONTRACTION:
            continue
        speed = bend = 0.0
        for j in range(size):
            step[j, 0] = f[j] - first[j]
            speed, bend = speed + first[j] ** 2, bend + step[j, 0] ** 2
        length = max(1.0, min(reach, np.sqrt(speed / (bend + 1e-300))))
        while True:
            for j in range(size):
                delta[j] = origin[j] + 2 * length * first[j] + length**2 * step[j, 0]
            _residual(delta, market, f)
            for j in range(size):
                delta[j] += f[j]
            error = _residual(delta, market, f)
            if error <= before or length == 1:  # a length of one is three contraction steps
                break
            length = max(1.0, length / 4)
        reach = 4 * length
    return False


@_compiled
def _tabulate(delta: Array, mu: Array, anchor: Array, table: Array) -> None:
    """exp(utility), less each consumer's best so that none overflows; the outside good last."""
    size, consumers = mu.shape
    for i in range(consumers):
        best = 0.0
        for j in range(size):
            best = max(best, delta[j] + mu[j, i])
        for j in range(size):
            table[j, i] = np.exp(delta[j] + mu[j, i] - best)
        table[size, i] = np.exp(-best)
    for j in range(size):
        anchor[j] = delta[j]


@_compiled
def _residual(delta: Array, market: tuple[Array, ...], f: Array) -> float:
    """Fill in P and f, and return max |f|. Near the anchor, a product costs one exponential."""
    shares, mu, weights, anchor, table, chosen = market
    size, consumers = mu.shape
    for j in range(size):
        if not abs(delta[j]) < 1e6:
            return np.inf
    for j in range(size):
        if abs(delta[j] - anchor[j]) > 30:
            _tabulate(delta, mu, anchor, table)
    total = np.empty(consumers)
    for i in range(consumers):
        total[i] = table[size, i]
    for j in range(size):
        moved = np.exp(delta[j] - anchor[j])
        for i in range(consumers):
            chosen[j, i] = moved * table[j, i]
            total[i] += chosen[j, i]
    for i in range(consumers):
        total[i] = 1 / total[i]
    error = 0.0
    for j in range(size):
        share = 0.0
        for i in range(consumers):
            chosen[j, i] *= total[i]
            share += weights[i] * chosen[j, i]
        f[j] = np.log(shares[j] / max(share, 1e-300))
        error = max(error, abs(f[j]))
    return error


@_compiled
def _solve_jacobian(chosen: Array, weights: Array, columns: Array) -> None:
    """Overwrite `columns` with H^-1 times them.

    H = S^1/2 (I - BB') S^1/2 with B = S^-1/2 P W^1/2. With fewer consumers than products,
    Woodbury's identity (I - BB')^-1 = I + B (I - B'B)^-1 B' gives the smaller system.
    """
    size, consumers = chosen.shape
    b, scale, root = np.empty(chosen.shape), np.empty(size), np.empty(consumers)
    for i in range(consumers):
        root[i] = np.sqrt(weights[i])
    for j in range(size):
        share = 0.0
        for i in range(consumers):
            share += weights[i] * chosen[j, i]
        scale[j] = 1 / np.sqrt(share)
        for i in range(consumers):
            b[j, i] = scale[j] * chosen[j, i] * root[i]
        for k in range(columns.shape[1]):
            columns[j, k] *= scale[j]
    if size <= consumers:
        _solve_complement(np.dot(b, b.T), columns)
    else:
        small = np.dot(b.T, columns)
        _solve_complement(np.dot(b.T, b), small)
        correction = np.dot(b, small)
        for j in range(size):
            for k in range(columns.shape[1]):
                columns[j, k] += correction[j, k]
    for j in range(size):
        for k in range(columns.shape[1]):
            columns[j, k] *= scale[j]


@_compiled
def _solve_complement(gram: Array, columns: Array) -> None:
    """Overwrite `columns` with (I - gram)^-1 times them, by Cholesky: NaN if it is singular."""
    size, count = columns.shape
    for j in range(size):
        for m in range(j + 1):
            value = (j == m) - gram[j, m]
            for n in range(m):
                value -= gram[j, n] * gram[m, n]
            gram[j, m] = value * gram[m, m] if m < j else 1 / np.sqrt(value)
        for m in range(j):
            for k in range(count):
                columns[j, k] -= gram[j, m] * columns[m, k]
        for k in range(count):
            columns[j, k] *= gram[j, j]  # the diagonal holds reciprocals
    for j in range(size - 1, -1, -1):
        for k in range(count):
            columns[j, k] *= gram[j, j]
        for m in range(j):
            for k in range(count):
                columns[m, k] -= gram[j, m] * columns[j, k]
