"""Panels of markets that play an equilibrium of a declared model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from pkgutil import resolve_name
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.markov.agent import MOST_PATIENT
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.equilibrium import solve_equilibrium
from iolab.dgp.markov.forward import panel_paths
from iolab.dgp.markov.layout import DeclaredLayout, layout_of, observed, type_targets
from iolab.dgp.markov.multiplicity import all_equilibria, listing
from iolab.dgp.markov.play import MarkovGame, Play
from iolab.dgp.markov.policy_change import PolicyChange
from iolab.dgp.markov.relabelling import Relabellings
from iolab.dgp.options import option

MOST_SEARCHED = 150
"""A game with more free probabilities is searched only if a later equilibrium is asked for."""


@dataclass(frozen=True, kw_only=True)
class ModelPanel(ABC):
    """A subclass gives the `declaration` and its `truth`."""

    n: int = option(500, "markets", (1, inf))
    periods: int | None = option(
        None, "periods that each market is seen; null is the horizon, or else 10", (1, inf)
    )
    start: Literal["steady_state", "first"] | None = option(
        None, "where markets start; null is `first` if a state that moves declares one"
    )
    equilibrium: int = option(1, "the equilibrium played, by its number in the list", (1, inf))
    policy_parameter: str | None = option(None, "parameter that a counterfactual policy changes")
    policy_change: float | None = option(None, "what the policy adds to it", (-inf, inf))

    def __post_init__(self) -> None:
        check_options(self)
        horizon = self.declaration.horizon
        require(
            not horizon or self.length <= horizon, f"periods must be at most the horizon, {horizon}"
        )
        require(
            not (horizon and self.start == "steady_state"), "a finite horizon has no steady state"
        )
        PolicyChange.of(self.declaration, self.known)

    @property
    @abstractmethod
    def declaration(self) -> DynamicModel: ...

    @property
    @abstractmethod
    def theta(self) -> Array: ...

    @property
    def length(self) -> int:
        return self.periods or self.declaration.horizon or 10

    @property
    def rows(self) -> int:
        return self.n * self.length * self.declaration.space.players

    @cached_property
    def layout(self) -> DeclaredLayout:
        return layout_of(self.declaration)

    @property
    def known(self) -> dict[str, Any]:
        states = self.declaration.states
        return {
            "discount": self.declaration.discount,
            "estimated_moves": [n for n in observed(self.declaration) if states[n].moves is None],
            "policy_parameter": self.policy_parameter,
            "policy_change": self.policy_change,
        }

    def game_at(self, theta: Array) -> MarkovGame:
        return self.declaration.game(theta, discount=self.known["discount"])

    @cached_property
    def equilibria(self) -> list[Play]:
        theta = self.theta
        game, layers = self.game_at(theta), self.declaration.hidden
        if layers:
            standard = Relabellings.of(game, self.declaration.description.layers).standard(theta)[1]
            listed = ", ".join(
                f"{k}={v:.6g}" for k, v in named(game.names, standard.round(9)).items()
            )
            require(
                np.allclose(standard, theta),
                f"state the truth with the hidden types in the order that estimates have: {listed}",
            )
        small = game.available.size - len(game.available) <= MOST_SEARCHED
        if small or self.equilibrium > 1:
            return all_equilibria(game, theta)
        return [solve_equilibrium(game, theta)]

    @property
    def play(self) -> Play:
        if self.equilibrium > len(self.equilibria):
            raise InputError(f"there is no equilibrium {self.equilibrium}: {self._found()}")
        return self.equilibria[self.equilibrium - 1]

    def _found(self) -> str:
        table = listing(self.equilibria, self.theta)
        each = (
            f"{number} ({'stable' if radius < 1 else 'unstable'}, spectral radius {radius:.2f})"
            for number, radius in table["spectral_radius"].items()
        )
        return f"the search found {', '.join(each)}"

    @property
    def notes(self) -> tuple[str, ...]:
        if len(self.equilibria) == 1:
            return ()
        return (f"equilibrium {self.equilibrium} is played (dgp.equilibrium): {self._found()}",)

    @cached_property
    def first_cells(self) -> Array:
        model = self.declaration
        placed = (
            s.first is not None and not (s.is_fixed or s.hidden) for s in model.states.values()
        )
        start = self.start or ("first" if model.horizon or any(placed) else "steady_state")
        return model.first_cells if start == "first" else self.play.long_run(model.first_cells)

    @cached_property
    def further_truth(self) -> dict[str, float]:
        """The types' shares and moves, or a policy's effects if the equilibrium survives it."""
        model = self.declaration
        if model.hidden:
            state, shares = model.states[model.hidden], self.first_cells[model.description.layers]
            chain = None if state.is_fixed else np.array(state.moves, dtype=float)
            return type_targets(model, shares.sum(axis=1), chain)
        if (policy := PolicyChange.of(model, self.known)) is None:
            return {}
        try:
            return policy.effects(self.play, policy.after(self.game_at, self.theta, self.play))
        except NotConverged:
            return {}

    @property
    def no_truth(self) -> dict[str, str]:
        policy = PolicyChange.of(self.declaration, self.known)
        if policy is None or self.further_truth:
            return {}
        reason = "the markets' equilibrium ceases to exist as the policy is phased in"
        return dict.fromkeys(policy.effects(self.play, self.play), reason)

    def simulate(self, rng: Generator) -> Sample:
        model, play = self.declaration, self.play
        space, variables, periods = model.space, model.variables, self.length
        # A cell's probability is shared between the states in which the first player is in it.
        cells = space.cell_of[:, 0]
        ladder = (self.first_cells[cells] / np.bincount(cells)[cells]).cumsum()
        aside, streams = rng.spawn(2)  # so that a larger sample starts with a smaller one's markets
        starts = np.searchsorted(ladder, aside.random(self.n) * ladder[-1], side="right")
        choose = play.policy.cumsum(axis=1)
        states, actions = panel_paths(play.game.motion, choose, starts, periods, streams)

        cells, players = space.cell_of[states].ravel(), space.players
        data = {
            "market": np.arange(1, self.n + 1).repeat(periods * players),
            "period": np.tile(np.arange(1, periods + 1).repeat(players), self.n),
        }
        if players > 1:
            data["firm"] = np.tile(variables.players, self.n * periods)

        def column(name: str) -> Array:
            return variables.states[name][model.description.codes(name)][cells]

        data |= {name: column(name) for name in observed(model)}
        table = pd.DataFrame(data | {"action": variables.actions[actions.ravel()]})
        latent = {model.hidden: column(model.hidden)} if model.hidden else {}
        return Sample(table, self.known, latent=latent, layout=self.layout)


@dataclass(frozen=True, kw_only=True)
class DeclaredMarkets(ModelPanel):
    """Markets that follow a model of your own."""

    model: Any = option(None, "a DynamicModel, or its dotted path")
    truth: Mapping[str, float] = field(
        default_factory=dict, metadata={"about": "each parameter's true value"}
    )
    discount: float | None = option(
        None, "discount factor; null is the declaration's", (0, MOST_PATIENT)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.truth:  # checked, and put in the model's order
            object.__setattr__(self, "truth", named(self.declaration.names, self.theta))

    @cached_property
    def declaration(self) -> DynamicModel:
        try:
            model = resolve_name(self.model) if isinstance(self.model, str) else self.model
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"model '{self.model}' cannot be imported: {error}") from None
        require(
            model is not DynamicModel,
            "the model was given as an object, which a config cannot hold: set model=MODULE.NAME",
        )
        require(isinstance(model, DynamicModel), f"model must be a DynamicModel, not {model!r:.60}")
        return model

    @property
    def theta(self) -> Array:
        return self.declaration.theta(self.truth)

    @property
    def known(self) -> dict[str, Any]:
        return super().known | ({} if self.discount is None else {"discount": self.discount})
