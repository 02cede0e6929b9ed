"""Jia's (2008) solution of two chains' choice of store networks.

A chain picks D in {0, 1}^markets to maximise

    sum_m D_m (own_m + chain_effect * sum_l D_l / distance_ml)

over the markets l within a radius of m. At the optimum, D_m = 1 exactly where
own_m + 2 chain_effect sum_l D_l / distance_ml >= 0. That map is increasing, so by Tarski's
theorem its iterates from no stores and from all stores bound the optimum. Jia searches the
markets left between the bounds exhaustively; a minimum cut finds the same network in
polynomial time. Best responses, in turn, from an absent rival reach the equilibrium that is
most profitable for the chain that starts (Topkis 1979).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError


def proximity(places: Array, radius: float) -> Any:
    """The sparse symmetric matrix of 1 / distance between markets within the radius."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    one, other = KDTree(places).query_pairs(radius, output_type="ndarray").T
    distances = np.linalg.norm(places[one] - places[other], axis=1)
    if (distances == 0).any():
        raise DataError(f"two markets lie at the same place, {places[one[distances.argmin()]]}")
    pairs = (np.concatenate([one, other]), np.concatenate([other, one]))
    return csr_array((np.tile(1 / distances, 2), pairs), shape=(len(places),) * 2)


@njit(cache=True)
def _iterate(
    gains: Array, stores: Array, upper: bool, starts: Array, neighbors: Array, synergy: Array
) -> None:
    """Set each row of `stores` to the least or greatest fixed point.

    `gains` start as the marginal profits with no other store, or minus those with all of them. A
    market turns once its gain is positive, which raises its neighbours'. Where one has not turned,
    its gain ends as that at the fixed point.
    """
    maps, markets = gains.shape
    queue, edge = np.empty(markets + 1, np.uint32), 5e-324 if upper else 0.0  # a tie opens
    for r in range(maps):
        size, done, own = 0, 0, gains[r]
        for m in range(markets):
            queue[size] = m
            size += own[m] >= edge
            own[m] = -np.inf if own[m] >= edge else own[m]
        while done < size:
            m = queue[done]
            done += 1
            for link in range(starts[m], starts[m + 1]):
                near = neighbors[link]
                own[near] += synergy[link]
                if own[near] >= edge:
                    queue[size], own[near] = near, -np.inf
                    size += 1
        for m in range(markets):
            stores[r, m] = upper
        for place in range(size):
            stores[r, queue[place]] = not upper


@njit(cache=True)
def _open_between(
    stores: Array,
    undecided: Array,
    gains: Array,
    room: Array,
    starts: Array,
    neighbors: Array,
    synergy: Array,
) -> None:
    """Add to each row of `stores` the best set of its undecided markets, by a minimum cut.

    Credit each market with half of every synergy, and charge that half where a link is cut.
    Surpluses flow along links, as far as each has `room`, to cover deficits. A market opens if
    a surplus still reaches it.
    """
    maps, markets = gains.shape
    queue, parent = np.empty(markets, np.int64), np.empty(markets, np.int64)
    via, seen, search = np.empty(markets, np.int64), np.empty(markets, np.int64), 0
    for r in range(maps):
        for m in range(markets):
            if undecided[r, m]:
                seen[m] = 0
                for link in range(starts[m], starts[m + 1]):
                    room[link] = 0.5 * synergy[link] * undecided[r, neighbors[link]]
                    gains[r, m] += room[link]
        for source in range(markets):
            while undecided[r, source] and gains[r, source] > 0 and not stores[r, source]:
                search += 1
                queue[0], seen[source], size, done, sink = source, search, 1, 0, -1
                while done < size and sink < 0:
                    m = queue[done]
                    done += 1
                    for link in range(starts[m], starts[m + 1]):
                        near = neighbors[link]
                        if room[link] > 0 and seen[near] != search and not stores[r, near]:
                            queue[size], seen[near], parent[near], via[near] = near, search, m, link
                            size += 1
                            if gains[r, near] < 0:
                                sink = near
                if sink < 0:
                    for position in range(size):
                        stores[r, queue[position]] = True
                    break
                flow, at = min(gains[r, source], -gains[r, sink]), sink
                while at != source:
                    flow, at = min(flow, room[via[at]]), parent[at]
                gains[r, source] -= flow
                gains[r, sink] += flow
                at = sink
                while at != source:
                    room[via[at]] -= flow
                    for link in range(starts[at], starts[at + 1]):
                        if neighbors[link] == parent[at]:
                            room[link] += flow
                    at = parent[at]


@dataclass(frozen=True)
class Synergies:
    """What pairs of a chain's stores earn together. Profits are (maps, markets)."""

    graph: tuple[Array, Array, Array]  # a sparse row matrix: starts, neighbors and synergy
    most: Array  # each market's synergies, summed

    @classmethod
    def of(cls, links: Any, chain_effect: float) -> "Synergies":
        starts, neighbors = links.indptr.astype(np.uint32), links.indices.astype(np.uint32)
        most = 2 * chain_effect * (links @ np.ones(links.shape[0]))
        return cls((starts, neighbors, 2 * chain_effect * links.data), most)

    def bound(self, own: Array, upper: bool) -> tuple[Array, Array]:
        """The stores that the best network must hold, or may; and `_iterate`'s gains."""
        gains, stores = -self.most - own if upper else own.copy(), np.empty(own.shape, dtype=bool)
        _iterate(gains, stores, upper, *self.graph)
        return stores, gains

    def best_network(self, own: Array) -> Array:
        stores, gains = self.bound(own, upper=False)
        undecided = self.bound(own, upper=True)[0] & ~stores
        _open_between(stores, undecided, gains, np.empty_like(self.graph[2]), *self.graph)
        return stores


def network_equilibria(
    profits: Array, competition: float, chain_effect: float, links: Any, favored: int
) -> Array:
    """The stores (maps, 2, markets) in the equilibrium best for chain `favored`, 0 or 1.

    `profits`, of the same shape, are those of a lone store with no rival.
    """
    synergies, stores = Synergies.of(links, chain_effect), np.zeros(profits.shape, dtype=bool)
    moving = np.arange(len(profits))
    # The follower's network only grows, so this ends within one round a market.
    for turn in range(2 * profits.shape[2] + 4):
        chain = (favored + turn) % 2
        own = profits[moving, chain] - competition * stores[moving, 1 - chain]
        reply = synergies.best_network(own)
        changed = (reply != stores[moving, chain]).any(axis=1)
        stores[moving, chain] = reply
        if turn and not len(moving := moving[changed]):
            break
    return stores
