"""The values of a hidden state are labels, and the data cannot tell one order from another.

Where the types can be swapped and other parameters give the same payoffs, as `a + b type` is
`(a + b) - b (1 - type)`, one order is the standard: that in which the parameters through which
the types differ are largest, a later one counting for more. So an effect of a type is positive,
and a list of them rises. Estimates and the truth are both put in that order.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.markov.play import MarkovGame, at

MOST_PERMUTED = 6


def typed_payoffs(game: MarkovGame, layers: Array) -> Array:
    """(types, cells of a type, actions, terms), under an irregular policy that all types share."""
    shape = (layers.shape[1], game.available.shape[1])
    values = np.empty(game.available.shape)
    values[layers] = np.sin(np.arange(1, np.prod(shape) + 1) ** 2).reshape(shape)
    return game.play(game.choose(values)).payoffs[layers]


@dataclass(frozen=True, eq=False)
class Relabellings:
    """In order k, new type t is old type `orders[k][t]`, and theta is `at(maps[k], theta)`."""

    orders: list[Array]
    maps: list[Array]
    typed: Array  # whether each parameter's term differs between the types

    @classmethod
    def of(cls, game: MarkovGame, layers: Array) -> "Relabellings":
        payoffs, count = typed_payoffs(game, layers), len(layers)
        terms = payoffs.reshape(-1, payoffs.shape[-1])
        typed = (np.abs(payoffs - payoffs[0]) > 1e-12).any(axis=(0, 1, 2))[:-1]
        plain, inverse = tuple(range(count)), np.linalg.pinv(terms[:, :-1])
        orders, maps = [np.array(plain)], [np.eye(len(typed), len(typed) + 1)]
        for order in list(permutations(plain))[1:] if count <= MOST_PERMUTED else [plain[::-1]]:
            wanted = payoffs[list(order)].reshape(terms.shape).copy()
            wanted[:, -1] -= terms[:, -1]
            mapping = inverse @ wanted
            if np.abs(terms[:, :-1] @ mapping - wanted).max() <= 1e-8 * np.abs(terms).max():
                orders.append(np.array(order))
                maps.append(mapping)
        return cls(orders, maps, typed)

    def standard(self, theta: Array) -> tuple[Array, Array]:
        """The standard order of the types, and theta in it."""
        weights = self.typed * self.typed.cumsum()
        heights = np.array([weights @ at(mapping, theta) for mapping in self.maps])
        best = int(np.argmax(heights > heights.max() - 1e-9))
        return self.orders[best], at(self.maps[best], theta)
