"""How choice probabilities, and what is built from them, move with each parameter.

Parameter k moves consumer i's utility from product j by du_ij = d_jk + x_jk v_ik, where d is the
move in the mean utility. With P the choice probability and Q that within the nest,

    dlog Q_ij = (du_ij - sum_nest Q du) / (1 - rho)
    dlog P_ij = dlog Q_ij + sum_nest Q du - sum P du.

A rise in rho itself acts as du_ij = log Q_ij would. Every array is C-ordered, and the codes of
nests and firms start at zero in each market.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from iolab.dgp.base import Array

_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Moves(NamedTuple):
    """Today's choices, and the move in utility along each parameter."""

    chosen: Array  # P: (rows, consumers)
    within: Array  # Q; without nests it has no rows
    nests: Array  # (rows,)
    rho: float
    rho_at: int  # the parameter that is rho, or -1
    d: Array  # (rows, parameters)
    x: Array  # (rows, parameters)
    v: Array  # (markets, parameters, consumers)
    starts: Array


@_compiled
def nest_choices(chosen: Array, nests: Array, starts: Array) -> Array:
    """Q from P."""
    within = np.empty(chosen.shape)
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        total = np.zeros((b - a, chosen.shape[1]))
        for j in range(a, b):
            for i in range(chosen.shape[1]):
                total[nests[j], i] += chosen[j, i]
        for j in range(a, b):
            for i in range(chosen.shape[1]):
                within[j, i] = chosen[j, i] / max(total[nests[j], i], 1e-300)
    return within


@_compiled
def share_moves(moves: Moves, weights: Array) -> Array:
    """ds/dtheta, (rows, parameters)."""
    chosen, starts = moves.chosen, moves.starts
    result = np.empty(moves.d.shape)
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        growth, lift = np.empty((b - a, chosen.shape[1])), np.empty((b - a, chosen.shape[1]))
        for k in range(moves.d.shape[1]):
            _growth(moves, t, k, growth, lift)
            for j in range(a, b):
                total = 0.0
                for i in range(chosen.shape[1]):
                    total += weights[t, i] * chosen[j, i] * growth[j - a, i]
                result[j, k] = total
    return result


@_compiled
def purchase_moves(moves: Moves, traits: Array, features: Array, feature_of: Array) -> Array:
    """The derivatives, (parts, parameters), of sum_ij traits_pi P_ij features_j,feature_of[p].

    `traits` is (markets, parts, consumers).
    """
    chosen, starts = moves.chosen, moves.starts
    result = np.zeros((len(feature_of), moves.d.shape[1]))
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        growth, lift = np.empty((b - a, chosen.shape[1])), np.empty((b - a, chosen.shape[1]))
        for k in range(moves.d.shape[1]):
            _growth(moves, t, k, growth, lift)
            for j in range(a, b):
                for i in range(chosen.shape[1]):
                    growth[j - a, i] *= chosen[j, i]
            bought = np.dot(features[a:b].T, growth)
            for p in range(len(feature_of)):
                total = 0.0
                for i in range(chosen.shape[1]):
                    total += traits[t, p, i] * bought[feature_of[p], i]
                result[p, k] += total
    return result


@_compiled
def purchases(chosen: Array, features: Array, starts: Array) -> Array:
    """sum_j P_ij features_j, as (markets, features, consumers)."""
    result = np.empty((len(starts) - 1, features.shape[1], chosen.shape[1]))
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        np.dot(features[a:b].T, chosen[a:b], result[t])
    return result


@_compiled
def condition_moves(
    moves: Moves,
    weights: Array,
    responses: Array,
    x_slopes: Array,
    markups: Array,
    firms: Array,
    cells: Array,
) -> Array:
    """How firms' first-order conditions move at fixed shares and markups m: (rows, parameters).

    Product j's is s_j + sum_i w_i a_ij P_ij gain_ij = 0, where `responses` is w a P and

        gain_ij = m_j / (1 - rho) - sum_firm m P_i - rho / (1 - rho) sum_cell m Q_i.

    A cell is a firm's part of a nest. The price coefficient a_ij moves by x_slopes_jk v_ik.
    """
    chosen, within, starts = moves.chosen, moves.within, moves.starts
    consumers, nested, sharp = chosen.shape[1], len(within) > 0, 1 / (1 - moves.rho)
    result = np.empty(moves.d.shape)
    for t in range(len(starts) - 1):
        a, b = starts[t], starts[t + 1]
        shape = (b - a, consumers)
        growth, lift, gain = np.empty(shape), np.empty(shape), np.empty(shape)
        profit, nest_profit = np.zeros(shape), np.zeros(shape)
        for j in range(a, b):
            for i in range(consumers):
                profit[firms[j], i] += markups[j] * chosen[j, i]
            for i in range(consumers * nested):
                nest_profit[cells[j], i] += markups[j] * within[j, i]
        for j in range(a, b):
            for i in range(consumers):
                gain[j - a, i] = sharp * markups[j] - profit[firms[j], i]
            for i in range(consumers * nested):
                gain[j - a, i] -= moves.rho * sharp * nest_profit[cells[j], i]
        sellers, parts = firms[a:b].max() + 1, nested * (cells[a:b].max() + 1)
        for k in range(moves.d.shape[1]):
            _growth(moves, t, k, growth, lift)
            earned, nest_earned = np.zeros((sellers, consumers)), np.zeros((parts, consumers))
            for j in range(a, b):
                firm, cell, nest, markup = firms[j], cells[j], moves.nests[j], markups[j]
                for i in range(consumers):
                    earned[firm, i] += markup * chosen[j, i] * growth[j - a, i]
                for i in range(consumers * nested):
                    nest_earned[cell, i] += (
                        markup * within[j, i] * (growth[j - a, i] - lift[nest, i])
                    )
            for j in range(a, b):
                firm, cell, total, direct = firms[j], cells[j], 0.0, 0.0
                for i in range(consumers):
                    total += responses[j, i] * (growth[j - a, i] * gain[j - a, i] - earned[firm, i])
                for i in range(consumers * nested):
                    total -= responses[j, i] * moves.rho * sharp * nest_earned[cell, i]
                for i in range(consumers * (k == moves.rho_at)):
                    total += responses[j, i] * sharp**2 * (markups[j] - nest_profit[cell, i])
                for i in range(consumers * (x_slopes[j, k] != 0)):
                    direct += weights[t, i] * moves.v[t, k, i] * chosen[j, i] * gain[j - a, i]
                result[j, k] = total + x_slopes[j, k] * direct
    return result


@_compiled
def _growth(moves: Moves, t: int, k: int, growth: Array, lift: Array) -> None:
    """Fill in dlog P in market t along parameter k and, with nests, each nest's own dlog P."""
    a, b = moves.starts[t], moves.starts[t + 1]
    chosen, within, nests, v = moves.chosen[a:b], moves.within[a:b], moves.nests[a:b], moves.v[t, k]
    mean = np.zeros(len(v))
    for j in range(b - a):
        d, x = moves.d[a + j, k], moves.x[a + j, k]
        for i in range(len(v)):
            growth[j, i] = d + x * v[i]
        for i in range(len(v) * (k == moves.rho_at)):
            growth[j, i] += np.log(max(within[j, i], 1e-300))
        for i in range(len(v)):
            mean[i] += chosen[j, i] * growth[j, i]
    if not len(within):
        for j in range(b - a):
            for i in range(len(v)):
                growth[j, i] -= mean[i]
        return
    for j in range(b - a):
        for i in range(len(v)):
            lift[nests[j], i] = -mean[i]
    for j in range(b - a):
        for i in range(len(v)):
            lift[nests[j], i] += within[j, i] * growth[j, i]
    sharp = 1 / (1 - moves.rho)
    for j in range(b - a):
        for i in range(len(v)):
            own = lift[nests[j], i]
            growth[j, i] = sharp * (growth[j, i] - mean[i] - own) + own
