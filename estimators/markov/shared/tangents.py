"""A payoff that is not linear in its parameters, as the games that touch it at each theta."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.moves import MoveTable
from iolab.dgp.markov.payoffs import choosing
from iolab.dgp.markov.play import MarkovGame


@dataclass(frozen=True, eq=False)
class Tangents:
    model: DynamicModel
    tables: Mapping[str, MoveTable]
    discount: float
    start: Array

    def game_at(self, theta: Array) -> MarkovGame:
        return self.model.game(theta, self.tables, self.discount)

    def trusted(self, theta: Array, aim: Array) -> Array:
        """The way to `aim`, halved until the tangent at theta still describes the payoff."""
        model = self.model
        where, paid = choosing(model.variables, model.space), model.paid[:, :, None]

        def change(step: Array) -> Array:
            with np.errstate(all="ignore"):
                moved = model.function.total(where, theta + step) - model.function.total(
                    where, theta
                )
            return np.where(paid, moved, 0.0)

        for length in 0.5 ** np.arange(30):
            step = length * (aim - theta)
            promised = change(1e-4 * step) / 1e-4
            if np.linalg.norm(change(step) - promised) <= 0.5 * np.linalg.norm(promised) + 1e-6:
                return theta + step
        raise NotConverged("the payoff is not smooth in its parameters where the search stands")
