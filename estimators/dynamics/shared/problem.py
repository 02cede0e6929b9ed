"""What every dynamic estimator takes: a model, and the choices observed in its states."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.dynamics.model import Model
from iolab.dgp.errors import DataError


@dataclass(frozen=True)
class EstimatedTransitions:
    """The first-step estimates phi that fill a model's transition probabilities.

    `cells[s, j, m]` is the index in phi of that move's probability, or -1 where it is known.
    Estimates with `names` are reported.
    """

    cells: Array  # broadcasts to (states, choices, moves)
    estimates: Array
    covariance: Array
    log_likelihood: float
    names: tuple[str, ...] = ()

    def slopes(self, model: Model, values: Array) -> Array:
        """d E[values(s') | s, j] / d phi, as (states, choices, phi)."""
        destinations, width = model.transitions.destinations, len(self.estimates) + 1
        rows = np.arange(destinations[:, :, 0].size).reshape(*destinations.shape[:2], 1)
        slots = np.broadcast_to(rows * width + self.cells + 1, destinations.shape)
        sums = np.bincount(slots.ravel(), values[destinations].ravel(), rows.size * width)
        return sums.reshape(*destinations.shape[:2], width)[:, :, 1:]


Targets = Callable[["Problem", Array], Mapping[str, tuple[float, Array]]]
"""(problem, theta) -> further targets by name, each with its gradient in (theta, phi)."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Row i of the data made `choices[i]` in `states[i]`, both counted from 0.

    `units` codes each row's agent, for unobserved types. `covariates` (states, any) describe
    the states to the kernel, the sieves and the random grid; the default is the state's number.
    Without `first_step` the transitions count as known.
    """

    model: Model
    states: Array
    choices: Array
    units: Array | None = None
    covariates: Array | None = None
    first_step: EstimatedTransitions | None = None
    targets: Targets | None = None
    weights: Array | None = None  # how often each row occurs
    notes: tuple[str, ...] = ()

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

    def transition_flows(self, values: Array) -> Array:
        """discount dF_j values / d phi: what a change in phi adds to each choice's payoff."""
        if self.first_step is None:
            return np.zeros((*self.counts.shape, 0))
        return self.model.discount * self.first_step.slopes(self.model, values)

    @property
    def transition_covariance(self) -> Array:
        return np.zeros((0, 0)) if self.first_step is None else self.first_step.covariance

    def at_discount(self, discount: float) -> "Problem":
        return replace(self, model=replace(self.model, discount=discount))
