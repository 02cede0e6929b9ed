"""What two firms can do under any information: Bayes correlated equilibria.

Each firm knows at least its own monopoly profit t_j = index_j + e_j (Magnolfi and Roncoroni
2023). By Bergemann and Morris (2016), the outcomes of all such games are the joint laws
nu(t_1, t_2, y) under which a firm told to play y_j obeys:

    told to enter:     P(rival enters | t_j, told) <= t_j / competition
    told to stay out:  P(rival enters | t_j, told) >= t_j / competition

Write r = t / competition. Below r = 0 a firm stays out, and above 1 it enters. Between, any
multipliers lambda(r) >= 0 on obedience give a bound:

    b'P(y) <= E[ max over y of b(y) + sum_j lambda_j(r_j, y_j) (2 y_j - 1) (r_j - y_rival) ].

Let lambda be linear between nodes h apart. A firm's term then exceeds its own interpolant by at
most h / 4 times the fall in (2 y_j - 1) lambda across the bin. With that slack added, the maximum
is at most the interpolant of its values W at the nodes, so b'P <= m_1'W m_2, where m shares each
profit between its two nodes. A linear programme finds the lambda of least bound. No equilibrium
is lost, the excess is of order h^2, and the W of one game bounds every other game.
"""

from functools import cache
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.entry.directions import directions
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.shocks import SHOCKS, ShockName


def node_masses(index: Array, competition: float, bins: int, shocks: ShockName) -> Array:
    """(3, ..., bins + 3): m below 0, at the nodes and above 1; then its derivatives.

    Those are in the index and in competition.
    """
    steps, competition = np.arange(bins + 1) / bins, max(competition, 1e-4)  # a divisor
    cuts = competition * steps - index[..., None]
    below, density = SHOCKS[shocks].law(cuts)
    integral = np.logaddexp(0, cuts) if shocks == "logit" else cuts * below + density
    # The mass up to a node is the mean of the distribution function over the next bin.
    rising = np.array([integral, -below, below * steps - integral / competition])
    edges = np.zeros((3, *index.shape, bins + 4))
    edges[..., 2:-2] = (rising[..., 1:] - rising[..., :-1]) * (bins / competition)
    edges[:2, ..., 1 :: bins + 1] = below[..., ::bins], -density[..., ::bins]
    edges[2, ..., -2], edges[0, ..., -1] = density[..., -1], 1
    return edges[..., 1:] - edges[..., :-1]


@cache
def _programme(bins: int) -> tuple[Array, Array, Array, Any]:
    """Each (t_1, t_2, y_1, y_2)'s payoff from the multipliers and slacks, and if it can occur.

    Then the slack that multipliers need, by adjoining bin, and the programme's constraints.
    """
    from scipy.sparse import block_array, csr_array, eye_array

    size, nodes = bins + 3, np.arange(bins + 1)
    own, rival, own_acts, rival_acts = np.indices((size, size, 2, 2)).reshape(4, -1, 1)
    multipliers, slacks, allowed = [], [], np.ones(own.shape, dtype=bool)
    for kind, acts, other in ((own, own_acts, rival_acts), (rival, rival_acts, own_acts)):
        allowed &= kind != np.where(acts, 0, size - 1)
        for act in (0, 1):
            slacks.append((kind == nodes + 1) & (acts == act))
            multipliers.append(slacks[-1] * (2 * act - 1) * (nodes / bins - other))
    payoffs, allowed = np.hstack(multipliers + slacks), allowed[:, 0]
    rises = np.diff(np.eye(bins + 1), axis=0, prepend=np.eye(1, bins + 1)) / (4 * bins)
    needs = np.array([np.kron(np.diag([1, -1, 1, -1]), np.roll(rises, -k, 0)) for k in (0, 1)])
    pairs = csr_array(np.repeat(np.eye(size * size), 4, axis=0)[allowed])
    unit = eye_array(4 * len(nodes))
    rows = [[*map(csr_array, np.hsplit(payoffs[allowed], 2)), -pairs]]
    rows += [[csr_array(need), -unit, None] for need in needs]
    return payoffs, allowed, needs, block_array(rows, format="csc")


def dual_solution(direction: Array, masses: Array) -> Array:
    """The W that gives the least bound on direction'P at `masses` (2, bins + 3)."""
    from scipy.optimize import linprog

    size = masses.shape[1]
    payoffs, allowed, needs, constraints = _programme(size - 3)
    count, gains = needs.shape[1], np.tile(direction, size * size)
    found = linprog(
        np.concatenate([np.zeros(2 * count), np.outer(*masses).ravel()]),
        A_ub=constraints,
        b_ub=np.concatenate([-gains[allowed], np.zeros(2 * count)]),
        options={"presolve": False},
    )
    if not found.success:
        raise NotConverged(f"the obedience programme failed: {found.message}")
    # Rebuilt from the multipliers, W is a valid bound whatever the solver's tolerance.
    multipliers = np.maximum(found.x[:count], 0)
    gains = gains + payoffs @ np.append(multipliers, (needs @ multipliers).max(axis=0, initial=0))
    return np.where(allowed, gains, -np.inf).reshape(size, size, 4).max(axis=2)


@cache
def dual_library(resolution: int, bins: int, games: int) -> Array:
    """(directions, 4 * games, bins + 3, bins + 3): dual solutions over a spread of games.

    Swapping the firms, or entry with exit, turns one direction's solution into another's.
    """
    weights = directions(resolution)
    library: dict[tuple[float, ...], list[Array]] = {tuple(b): [] for b in weights}
    # Kronecker's sequence spreads the games evenly, and alike in every process.
    points = np.outer(np.arange(len(weights) * games) + 1, [0.8191725, 0.6710436, 0.5497005]) % 1
    for direction, point in zip(np.repeat(weights, games, axis=0), points, strict=True):
        competition = 0.5 * 20 ** point[0]
        index = competition / 2 + (competition / 2 + 1) * (2 * point[1:] - 1)
        # A little mass everywhere keeps W low where other games have theirs.
        dual = dual_solution(direction, node_masses(index, competition, bins, "normal")[0] + 1e-3)
        for b, w in ((direction, dual), (direction[[0, 2, 1, 3]], dual.T)):
            library[tuple(b)].append(w)
            library[tuple(b[::-1])].append(w[::-1, ::-1])
    return np.array(list(library.values()))


def correlated_support(
    index: Array, competition: float, library: Array, shocks: ShockName
) -> tuple[Array, Array]:
    """The least bound in the library (directions, markets), and its derivatives.

    Those are (directions, 3, markets): in the two firms' indices, then in competition.
    """
    count, games, size, _ = library.shape
    one, other = node_masses(index.T, competition, size - 3, shocks).swapaxes(0, 1)
    flat, joint = library.reshape(count * games, -1), one[0, :, :, None] * other[0, :, None]
    bounds = (flat @ joint.reshape(len(index), -1).T).reshape(count, games, -1)
    least = flat.take(bounds.argmin(axis=1).T + games * np.arange(count), axis=0)
    products = one[[0, 1, 0, 2], :, :, None] * other[[0, 0, 1, 0], :, None]
    products[3] += one[0, :, :, None] * other[2, :, None]
    found = (least @ products.reshape(4, len(index), -1).transpose(1, 2, 0)).transpose(1, 2, 0)
    return found[:, 0], found[:, 1:]
