"""What every dynamic estimator takes: a model, and the choices observed in its states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, Unsupported
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.play import MarkovGame, Play
from iolab.estimators.markov.shared.tangents import Tangents


class FirstStep(Protocol):
    """Estimates phi of how the state moves. Those with `names` are reported."""

    @property
    def estimates(self) -> Array: ...

    @property
    def covariance(self) -> Array: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def names(self) -> tuple[str, ...]: ...

    def shifts(self, play: Play, values: Array) -> Array:
        """d E[values(s') | s, j] / d phi, as (cells, choices, phi)."""


@dataclass(frozen=True)
class EstimatedTransitions:
    """A `FirstStep` whose estimates fill a single agent's transition probabilities.

    `cells[s, j, m]` is the index in phi of that move's probability, or -1 where it is known.
    """

    cells: Array  # broadcasts to (states, choices, moves)
    estimates: Array
    covariance: Array
    log_likelihood: float
    names: tuple[str, ...] = ()

    def shifts(self, play: Play, values: Array) -> Array:
        assert isinstance(play.game, Model)
        destinations, width = play.game.transitions.destinations, len(self.estimates) + 1
        rows = np.arange(destinations[:, :, 0].size).reshape(*destinations.shape[:2], 1)
        slots = np.broadcast_to(rows * width + self.cells + 1, destinations.shape)
        sums = np.bincount(slots.ravel(), values[destinations].ravel(), rows.size * width)
        return sums.reshape(*destinations.shape[:2], width)[:, :, 1:]


Targets = Callable[["Problem", Array], Mapping[str, tuple[float, Array]]]
"""(problem, theta) -> further targets by name, each with its gradient in (theta, phi)."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Row i of the data made `choices[i]` in `states[i]`, both counted from 0.

    In a game these states are cells (`dgp.markov.space`), and `places` say how far apart.

    `units` codes each row's agent, for unobserved types. `covariates` (states, any) describe
    the states to the kernel, the sieves and the random grid; the default is the state's number.
    Without `first_step` the transitions count as known.
    """

    model: MarkovGame
    states: Array
    choices: Array
    units: Array | None = None
    covariates: Array | None = None
    first_step: FirstStep | None = None
    targets: Targets | None = None
    weights: Array | None = None  # how often each row occurs
    notes: tuple[str, ...] = ()
    places: Array | None = None
    details: Array | None = None  # further covariates, in which a sieve is linear
    table: Callable[["Problem", Array], pd.DataFrame] | None = None  # a policy, for people
    tangents: Tangents | None = None  # of a payoff that is not linear
    warnings: Callable[[], Sequence[str]] | None = None  # of the data, too dear for a Monte Carlo
    hidden: Any = None  # `Types`, where `model` leaves a hidden state out

    @classmethod
    def of_counts(cls, model: MarkovGame, counts: Array, **others: Any) -> "Problem":
        states, choices = np.nonzero(counts)
        return cls(model, states, choices, weights=counts[states, choices], **others)

    def with_counts(self, counts: Array) -> "Problem":
        states, choices = np.nonzero(counts)
        weights = counts[states, choices]
        return replace(self, states=states, choices=choices, units=None, weights=weights)

    def __post_init__(self) -> None:
        for name, size in zip(("states", "choices"), self.model.available.shape, strict=True):
            codes = np.asarray(getattr(self, name))
            if not len(codes):
                raise DataError("there are no choices to fit")
            whole = codes.dtype.kind in "iub" or (codes == np.floor(codes)).all()
            if not (whole and codes.min() >= 0 and codes.max() < size):
                raise DataError(f"{name} must be whole numbers from 0 to {size - 1}")
            object.__setattr__(self, name, codes.astype(int, copy=False))
        if len(refused := np.argwhere((self.counts > 0) & ~self.model.available)):
            state, choice = refused[0]
            raise DataError(f"the data make choice {choice} in state {state}, which lacks it")
        if np.count_nonzero(self.counts.sum(axis=0)) < 2:
            raise DataError("every row makes the same choice, so no payoff can be estimated")

    @property
    def agent(self) -> Model:
        """The model, for a method that takes one player only."""
        if not isinstance(self.model, Model):
            raise Unsupported("it is for a single agent, and this model is a game")
        return self.model

    @cached_property
    def counts(self) -> Array:
        """(states, choices): all that a likelihood without types needs of the data."""
        shape = self.model.available.shape
        cells = self.states * shape[1] + self.choices
        counts = np.bincount(cells, self.weights, shape[0] * shape[1])
        return counts.reshape(shape).astype(float)

    @cached_property
    def visits(self) -> Array:
        return self.counts.sum(axis=1)

    @cached_property
    def pooled_shares(self) -> Array:
        """The sample's shares among each state's choices; one never made counts as made once."""
        shares = self.model.available * np.maximum(self.counts.sum(axis=0), 1.0)
        return shares / shares.sum(axis=1, keepdims=True)

    @property
    def coordinates(self) -> Array:
        """The covariates as (states, dimensions)."""
        size = len(self.counts)
        given = np.arange(size) if self.covariates is None else self.covariates
        return np.asarray(given, dtype=float).reshape(size, -1)

    def transition_flows(self, policy: Array, values: Array) -> Array:
        """discount dF_j values / d phi: what a change in phi adds to each choice's payoff."""
        if self.first_step is None:
            return np.zeros((*self.counts.shape, 0))
        return self.model.discount * self.first_step.shifts(self.model.play(policy), values)

    @property
    def transition_covariance(self) -> Array:
        return np.zeros((0, 0)) if self.first_step is None else self.first_step.covariance

    def at_discount(self, discount: float) -> "Problem":
        return replace(self, model=replace(self.agent, discount=discount))
