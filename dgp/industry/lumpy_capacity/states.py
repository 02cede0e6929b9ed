"""Symmetric states of the capacity game: a firm's own level, and its rivals' levels sorted."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, product
from math import comb

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.numerics.chains import MarkovChain

MOST_STATES = 1500


@dataclass(frozen=True)
class CapacityStates:
    """State own * `configurations` + r. Level 0 is an empty slot, so entrants come first.

    A policy is (states, levels): the probability of each level next year.
    """

    capacities: Array  # (levels,), from zero
    levels: Array  # (states, firms): own level, then the rivals'
    rivals: Array  # (states, firms - 1): the state as each rival sees it
    sorting: Array  # (ordered rivals' levels, configurations): 1 where they are the same set

    @property
    def configurations(self) -> int:
        return int(self.sorting.shape[1])

    @property
    def own(self) -> Array:
        return self.levels[:, 0]

    @property
    def plants(self) -> Array:
        return self.capacities[self.levels]

    @cached_property
    def structures(self) -> tuple[Array, Array]:
        """Each set of capacities once, and each slot's state in it: both (sets, firms)."""
        levels = self.levels[self.own <= self.levels[:, 1]]
        return self.capacities[levels], self.index(levels)

    @cached_property
    def views(self) -> Array:
        """Each slot's state, by all slots' levels read as one number."""
        count, firms = len(self.capacities), self.levels.shape[1]
        ordered = np.indices((count,) * firms).reshape(firms, -1).T
        return np.ascontiguousarray(_index(ordered, count, self.sorting))

    def index(self, levels: Array) -> Array:
        """(markets, firms): each slot's state, from each slot's level."""
        count = len(self.capacities)
        return self.views.take(levels @ count ** np.arange(levels.shape[1])[::-1], axis=0)

    def rivals_next(self, policy: Array) -> Array:
        """(states, configurations): where the rivals will be, if each follows the policy."""
        joint = policy[self.rivals[:, 0]]
        for rival in self.rivals.T[1:]:
            joint = (joint[:, :, None] * policy[rival][:, None]).reshape(len(policy), -1)
        return joint @ self.sorting

    def rivals_slopes(self, policy: Array) -> Array:
        """(states, rivals, levels, configurations): `rivals_next`, if a rival takes that level."""
        slopes, count = [], len(policy)
        for j in range(self.rivals.shape[1]):
            others = np.ones((count, 1))
            for other in np.delete(self.rivals, j, axis=1).T:
                others = (others[:, :, None] * policy[other][:, None]).reshape(count, -1)
            slopes.append(others @ self.sorting.reshape(others.shape[1], -1))  # any order will do
        return np.stack(slopes, axis=1).reshape(count, len(slopes), -1, self.configurations)

    def transition(self, policy: Array) -> Array:
        """(states, states) for one slot, whoever fills it."""
        return (policy[:, :, None] * self.rivals_next(policy)[:, None]).reshape(len(policy), -1)

    def steady_state(self, policy: Array) -> Array:
        return MarkovChain(self.transition(policy)).steady_state()


def _index(levels: Array, count: int, sorting: Array) -> Array:
    firms = levels.shape[1]
    others = np.array([np.delete(np.arange(firms), slot) for slot in range(firms)])
    ordered = levels[:, others] @ count ** np.arange(firms - 2, -1, -1)
    return levels * sorting.shape[1] + sorting.argmax(axis=1)[ordered]


def check_size(capacities: tuple[float, ...], firms: int) -> None:
    rising = len(capacities) >= 3 and (np.diff([0, *capacities]) > 0).all()
    require(rising, "capacities must be at least three positive numbers, in increasing order")
    require(2 <= firms <= 6, f"firms must be in [2, 6], not {firms}")
    count = (len(capacities) + 1) * comb(len(capacities) + firms - 1, firms - 1)
    require(
        count <= MOST_STATES,
        f"{firms} firms and {len(capacities)} capacities make {count:,} states; "
        f"the limit is {MOST_STATES:,}",
    )


@lru_cache(maxsize=4)
def symmetric_states(capacities: tuple[float, ...], firms: int) -> CapacityStates:
    check_size(capacities, firms)
    count = len(capacities) + 1
    sets = {
        each: r for r, each in enumerate(combinations_with_replacement(range(count), firms - 1))
    }
    which = [sets[tuple(sorted(each))] for each in product(range(count), repeat=firms - 1)]
    sorting = np.zeros((len(which), len(sets)))
    sorting[np.arange(len(which)), which] = 1
    levels = np.array([(own, *each) for own in range(count) for each in sets])
    rivals = _index(levels, count, sorting)[:, 1:]
    return CapacityStates(np.array([0.0, *capacities]), levels, rivals, sorting)
