"""Forward simulation of a binary game in which one firm departs from the common policy.

A path is summed up by its discounted visits to each state.
"""

import numpy as np
from numba import njit

from iolab.dgp.base import Array

BATCH = 16
"""Paths simulated side by side: enough to keep the processor busy, few enough for its cache."""


def discounted_visits(
    probabilities: Array,
    ladder: Array,
    discount: float,
    uniforms: Array,
    starts: Array,
    deviators: Array,
    policies: Array,
) -> Array:
    """(cases, states): mean discounted visits from each of `starts`.

    In case c, firm `deviators[c]` plays `policies[c]` and the others `probabilities`
    (states, firms). `ladder` is the size transition summed along its rows. All cases share the
    `uniforms` (paths, periods, firms + 1), whose last column moves the size. So each state's
    successor is worked out once, and a case only corrects its deviator's action.
    """
    paths, periods, _ = uniforms.shape
    chances, visits = np.ascontiguousarray(probabilities.T), np.zeros(policies.shape)
    for first in range(0, paths, BATCH):
        draws = np.ascontiguousarray(uniforms[first : first + BATCH].T)
        table = np.empty((periods, draws.shape[2], len(probabilities)), dtype=np.uint16)
        current = np.empty(draws.shape[2], dtype=np.uint32)  # unsigned: no check for a negative
        _fill_successors(chances, ladder, draws, table)
        _add_visits(table, draws, discount, starts, deviators, policies, current, visits)
    return visits / paths


@njit(cache=True)
def _fill_successors(chances: Array, ladder: Array, draws: Array, table: Array) -> None:
    """table[period, path, state]: where the state leads on these draws if nobody deviates."""
    (firms, states), (periods, paths, _) = chances.shape, table.shape
    for period in range(periods):
        for path in range(paths):
            row = table[period, path]
            for size in range(len(ladder)):
                following = 0
                for rung in range(len(ladder) - 1):
                    following += draws[firms, period, path] >= ladder[size, rung]
                block = row[size << firms :]
                for profile in range(1 << firms):
                    block[profile] = following
            for firm in range(firms):
                draw, own = draws[firm, period, path], chances[firm]
                for state in range(states):
                    row[state] = 2 * row[state] + (draw < own[state])


@njit(cache=True)
def _add_visits(
    table: Array,
    draws: Array,
    discount: float,
    starts: Array,
    deviators: Array,
    policies: Array,
    current: Array,
    visits: Array,
) -> None:
    firms, (periods, paths, _) = len(draws) - 1, table.shape
    for case in range(len(starts)):
        bit, own = 1 << (firms - 1 - deviators[case]), draws[deviators[case]]
        policy, counts, weight = policies[case], visits[case], 1.0
        for path in range(paths):
            current[path] = starts[case]
        for period in range(periods):
            for path in range(paths):
                here = current[path]
                counts[here] += weight
                active = own[period, path] < policy[here]
                current[path] = (table[period, path, here] & ~bit) | (bit * active)
            weight *= discount
