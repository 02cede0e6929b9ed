"""A declared payoff function, evaluated in every cell, as terms that the parameters multiply.

A function that is not linear in the parameters is replaced by its tangent at some value of them,
which is exact there.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from iolab.dgp.base import Array, named
from iolab.dgp.checks import require, require_memory
from iolab.dgp.errors import InputError
from iolab.dgp.markov.space import StateSpace, action_profiles
from iolab.dgp.markov.variables import Situations, Variables

KNOWN = "known"
"""The term of a payoff that no parameter multiplies."""
ARGUMENTS = ("me", "rivals", "market")


@dataclass(frozen=True, eq=False)
class Payoffs:
    """`rivalry` has the terms that depend on the rivals' actions, by their place among the terms.

    Each broadcasts to (cells, actions, the rivals' profiles), and is zero in `own`.
    """

    names: tuple[str, ...]
    own: Array  # (cells, actions, terms)
    rivalry: Mapping[int, Array]

    def rivalry_under(self, beliefs: Array) -> Array:
        """(cells, actions, terms), under `beliefs` (cells, rivals, actions)."""
        expected, profiles = np.zeros(self.own.shape), np.ones((len(beliefs), 1))
        for rival in range(beliefs.shape[1] if self.rivalry else 0):
            profiles = (profiles[:, :, None] * beliefs[:, None, rival]).reshape(len(beliefs), -1)
        for place, term in self.rivalry.items():
            if len(term) == 1:
                expected[:, :, place] = profiles @ term[0].T
            else:
                expected[:, :, place] = (term @ profiles[:, :, None])[:, :, 0]
        return expected

    def expected(self, beliefs: Array) -> Array:
        return self.own + self.rivalry_under(beliefs) if self.rivalry else self.own

    def only(self, names: tuple[str, ...]) -> "Payoffs":
        """With the other parameters at zero."""
        kept = [*map(self.names.index, names), len(self.names)]
        rivalry = {kept.index(k): term for k, term in self.rivalry.items() if k in kept}
        return Payoffs(names, self.own[:, :, kept], rivalry)


def choosing(variables: Variables, space: StateSpace, order: Any = slice(None)) -> Situations:
    """Every cell, action and profile of the rivals' actions, with the rivals in this `order`."""
    count, rivals = len(variables.actions), space.players - 1

    def profiles() -> Array:
        what = f"payoffs for each of the {count**rivals:,} profiles of the rivals' actions"
        require_memory(24.0 * len(space.state) * count**rivals, what)
        return action_profiles(rivals, count)[None, None, :, order]

    others = {
        "player": lambda: space.rivals[:, None, None, order],
        "own": lambda: space.own[space.rival_cells][:, None, None, order],
        "action": profiles,
    }
    player, market, own = (each[:, None, None] for each in (space.player, space.market, space.own))
    return Situations(variables, player, market, own, np.arange(count)[None, :, None], others)


@dataclass(frozen=True)
class PayoffFunction:
    """`parameters` are named only if the function takes them, and so need not be linear."""

    function: Callable[..., Any]
    parameters: tuple[str, ...] = ()

    def terms(self, where: Situations, theta: Array | None) -> dict[str, Array]:
        """By name, with `KNOWN` last. None is checked to be finite."""
        if self.parameters:
            assert theta is not None
            return self._tangent(where, theta)
        terms = where.call(self.function, "payoff", ARGUMENTS)
        require(
            isinstance(terms, Mapping) and all(isinstance(name, str) for name in terms),
            "payoff must return a dict of what each parameter multiplies, by name; for any other "
            "form, declare parameters={name: start} and take them as a fourth argument",
        )
        require(terms.keys() - {KNOWN}, "payoff names no parameter")
        ordered = {**{k: v for k, v in terms.items() if k != KNOWN}, KNOWN: terms.get(KNOWN, 0.0)}
        return {k: self._shaped(where, v, f"the payoff's '{k}'") for k, v in ordered.items()}

    def total(self, where: Situations, theta: Array) -> Array:
        """The payoff of a function that takes its parameters."""
        given = named(self.parameters, theta)
        payoff = where.call(self.function, "payoff", (*ARGUMENTS, "theta"), theta=given)
        return self._shaped(where, payoff, "the payoff")

    def _tangent(self, where: Situations, theta: Array) -> dict[str, Array]:
        steps = np.diag(1e-5 * np.maximum(np.abs(theta), 1e-2))
        with np.errstate(invalid="ignore"):
            slopes = [
                (self.total(where, theta + step) - self.total(where, theta - step))
                / (2 * step.sum())
                for step in steps
            ]
            rest = self.total(where, theta) - np.tensordot(theta, slopes, axes=1)
        return {**dict(zip(self.parameters, slopes, strict=True)), KNOWN: rest}

    @staticmethod
    def _shaped(where: Situations, result: Any, what: str) -> Array:
        acting = ("rivals", "action") in where.read
        profiles = where.rivals["action"]().shape[2] if acting else 1
        return where.shaped(result, (len(where.own), where.action.size, profiles), what)

    def evaluate(self, where: Situations, paid: Array, theta: Array | None = None) -> Payoffs:
        """Zero except where `paid` (cells, actions)."""
        terms, paid = self.terms(where, theta), paid[:, :, None]
        own, rivalry = np.zeros((*paid.shape[:2], len(terms))), {}
        for place, (name, term) in enumerate(terms.items()):
            if not (finite := np.isfinite(term)).all() and (faulty := paid & ~finite).any():
                what = "the payoff or its slope" if self.parameters else f"the payoff's '{name}'"
                hint = "; rule an action out with available=" * bool(np.isneginf(term).any())
                raise InputError(f"{what} is not finite {where.describe(faulty)}{hint}")
            term = term if paid.all() else np.where(paid, term, 0.0)
            if term.shape[2] > 1:
                rivalry[place] = term
            else:
                own[:, :, place] = term[:, :, 0]
        return Payoffs(tuple(terms)[:-1], own, rivalry)

    def treats_rivals_alike(self, variables: Variables, space: StateSpace, theta: Any) -> bool:
        """Whether it looks at no one's name, and not at the order of the rivals either."""
        where, places = choosing(variables, space), np.arange(space.players - 1)
        terms = self.terms(where, theta)
        if any(name == "player" for _, name in where.read):
            return False
        orders = (np.roll(places, 1), np.r_[places[1::-1], places[2:]], places[::-1])
        return all(
            np.allclose(term, terms[name], rtol=1e-6, atol=1e-9, equal_nan=True)
            for order in {tuple(order) for order in orders} - {tuple(places)}
            for name, term in self.terms(choosing(variables, space, list(order)), theta).items()
        )
