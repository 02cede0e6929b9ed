"""Berry's (1994) inversion: the mean utilities delta at which predicted shares are the observed.

    s_j = sum_i w_i P_ij,   P_ij = exp(delta_j + mu_ij) / (1 + sum_k exp(delta_k + mu_ik)),
    mu_ij = sum_k theta_k x_jk v_ik.

With f = log S - log s(delta), the contraction of Berry, Levinsohn and Pakes (1995) steps by f,
SQUAREM (Varadhan and Roland 2008) extrapolates from two such steps, and Newton's method steps by
H^-1 (s f), where H = ds/ddelta = diag(s) - P W P'. Where a Newton step does not help, a SQUAREM
step is taken. Every array is C-ordered; x is (rows, parameters) and v (markets, consumers,
parameters).

With nests, the contraction steps by (1 - rho) f (Grigolon and Verboven 2014), and
(1 - rho) H = diag(s) - (1 - rho) P W P' - rho P W Q' [the same nest], for Q the choice within it.
"""

import numpy as np
from numba import njit

from iolab.dgp.base import Array

Market = tuple[Array, Array, Array, Array, float, Array, Array, Array]
"""Shares, mu, weights, nests and rho; the table of exponentials after its anchor; and P."""

METHODS = ("newton", "squarem", "contraction")
NEWTON, SQUAREM, CONTRACTION = range(3)
MANY = 64  # products and consumers, beyond which it is slow to form H at every Newton step

_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compiled
def invert_shares(
    delta: Array,
    shares: Array,
    x: Array,
    tastes: Array,
    weights: Array,
    starts: Array,
    nests: Array,
    rho: float,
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
        groups = nests[a:b].max() + 1 if rho else 0
        anchor, table = np.empty(b - a), np.empty((b - a + 1 + groups, weights.shape[1]))
        market = (shares[a:b], mu, weights[t], nests[a:b], rho, anchor, table, chosen[a:b])
        if not _invert_market(delta[a:b], market, method, tolerance, residual[a:b]):
            return t
    return -1


@_compiled
def taste_utilities(x: Array, tastes: Array, starts: Array) -> Array:
    """mu, as (rows, consumers)."""
    mu = np.empty((len(x), tastes.shape[1]))
    for t in range(len(starts) - 1):
        np.dot(x[starts[t] : starts[t + 1]], tastes[t].T, mu[starts[t] : starts[t + 1]])
    return mu


@_compiled
def utility_derivatives(
    chosen: Array,
    x: Array,
    v: Array,
    weights: Array,
    starts: Array,
    nests: Array,
    rho: float,
    further: Array,
) -> Array:
    """ddelta/dtheta = -H^-1 ds/dtheta, and beside it H^-1 times the `further` columns.

    ds/dtheta is that without nests. With them, give no x, and -ds/dtheta among the columns.
    """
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
        _solve_jacobian(chosen[a:b], weights[t], nests[a:b], rho, result[a:b])
    return result


@_compiled
def _invert_market(delta: Array, market: Market, method: int, tolerance: float, f: Array) -> bool:
    shares, _, weights, nests, rho, _, _, chosen = market
    size, damping = len(delta), 1 - max(rho, 0.0)
    _tabulate(delta, market)
    origin, first, step = np.empty(size), np.empty(size), np.empty((size, 1))
    error, reach = _residual(delta, market, f), 4.0
    for _ in range(5000):
        largest = 0.0
        for j in range(size):
            origin[j], first[j] = delta[j], damping * f[j]
            largest = max(largest, abs(delta[j]))
        if error <= tolerance + 4e-16 * largest / damping:  # delta is no more precise than that
            return True
        before = error
        if method == NEWTON:
            for j in range(size):
                step[j, 0] = shares[j] * np.exp(-f[j]) * f[j]
            if rho or min(chosen.shape) < MANY:
                _solve_jacobian(chosen, weights, nests, rho, step)
            else:
                _approach_jacobian(chosen, weights, min(error, 0.01) * error + tolerance / 4, step)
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
            step[j, 0] = damping * f[j] - first[j]
            speed, bend = speed + first[j] ** 2, bend + step[j, 0] ** 2
        length = max(1.0, min(reach, np.sqrt(speed / (bend + 1e-300))))
        while True:
            for j in range(size):
                delta[j] = origin[j] + 2 * length * first[j] + length**2 * step[j, 0]
            _residual(delta, market, f)
            for j in range(size):
                delta[j] += damping * f[j]
            error = _residual(delta, market, f)
            if error <= before or length == 1:  # a length of one is three contraction steps
                break
            length = max(1.0, length / 4)
        reach = 4 * length
    return False


@_compiled
def _tabulate(delta: Array, market: Market) -> None:
    """exp(utility), less each consumer's best so that none overflows; then the outside good's.

    With nests, a product's is exp((utility - its nest's best) / (1 - rho)), and the last rows hold
    each nest's best.
    """
    _, mu, _, nests, rho, anchor, table, _ = market
    size, consumers = mu.shape
    best, tops = np.zeros(consumers), np.full((len(table) - size - 1, consumers), -np.inf)
    for j in range(size):
        anchor[j] = delta[j]
        for i in range(consumers):
            best[i] = max(best[i], delta[j] + mu[j, i])
        for i in range(consumers if rho else 0):
            tops[nests[j], i] = max(tops[nests[j], i], delta[j] + mu[j, i])
    sharp = 1 / (1 - rho)
    for j in range(size):
        top = tops[nests[j]] if rho else best
        for i in range(consumers):
            table[j, i] = np.exp(sharp * (delta[j] + mu[j, i] - top[i]))
    for i in range(consumers):
        table[size, i] = np.exp(-best[i])
        for g in range(len(tops)):
            table[size + 1 + g, i] = np.exp(tops[g, i] - best[i])


@_compiled
def _residual(delta: Array, market: Market, f: Array) -> float:
    """Fill in P and f, and return max |f|. Near the anchor, a product costs one exponential."""
    shares, mu, weights, nests, rho, anchor, table, chosen = market
    size, consumers = mu.shape
    for j in range(size):
        if not abs(delta[j]) < 1e6:
            return np.inf
    for j in range(size):
        if abs(delta[j] - anchor[j]) > 30 * (1 - rho):
            _tabulate(delta, market)
    total, in_nest = np.empty(consumers), np.zeros((len(table) - size - 1, consumers))
    for i in range(consumers):
        total[i] = table[size, i]
    for j in range(size):
        moved, sums = (
            np.exp((delta[j] - anchor[j]) / (1 - rho)),
            in_nest[nests[j]] if rho else total,
        )
        for i in range(consumers):
            chosen[j, i] = moved * table[j, i]
            sums[i] += chosen[j, i]
    for g in range(len(in_nest)):
        for i in range(consumers):
            whole = table[size + 1 + g, i] * in_nest[g, i] ** (1 - rho)
            total[i], in_nest[g, i] = total[i] + whole, whole / in_nest[g, i]
    for j in range(size if rho else 0):
        for i in range(consumers):
            chosen[j, i] *= in_nest[nests[j], i]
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
def _solve_jacobian(
    chosen: Array, weights: Array, nests: Array, rho: float, columns: Array
) -> None:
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
    if rho:
        _solve_complement(_nested_gram(chosen, nests, rho, b), columns)
    elif size <= consumers:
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
            columns[j, k] *= (1 - rho) * scale[j]


@_compiled
def _approach_jacobian(chosen: Array, weights: Array, tolerance: float, column: Array) -> None:
    """Overwrite one column with H^-1 times it, to a tolerance in log shares, by conjugate
    gradients. H is diag(s) less a matrix with few large eigenvalues, so they take few steps."""
    shares, left = np.dot(chosen, weights), column[:, 0].copy()
    direction, size = np.zeros(len(left)), 1.0
    column[:] = 0.0
    for _ in range(len(left)):
        before, size, largest = size, 0.0, 0.0
        for j in range(len(left)):
            size, largest = size + left[j] ** 2 / shares[j], max(largest, abs(left[j] / shares[j]))
        if not largest > tolerance:
            return
        for j in range(len(left)):
            direction[j] = left[j] / shares[j] + size / before * direction[j]
        moved = shares * direction - np.dot(chosen, weights * np.dot(direction, chosen))
        length = size / np.dot(direction, moved)
        for j in range(len(left)):
            column[j, 0] += length * direction[j]
            left[j] -= length * moved[j]


@_compiled
def _nested_gram(chosen: Array, nests: Array, rho: float, b: Array) -> Array:
    """What stands for BB' where there are nests."""
    size, consumers = b.shape
    total, gram = np.zeros((nests.max() + 1, consumers)), np.dot(b, b.T)
    for j in range(size):
        for i in range(consumers):
            total[nests[j], i] += chosen[j, i]
    for j in range(size):
        for i in range(consumers):
            b[j, i] /= np.sqrt(max(total[nests[j], i], 1e-300))
    inside = np.dot(b, b.T)
    for j in range(size):
        for m in range(j + 1):
            gram[j, m] = (1 - rho) * gram[j, m] + rho * (nests[j] == nests[m]) * inside[j, m]
    return gram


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
