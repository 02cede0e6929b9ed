"""The named variables of a declared model, and the arrays through which its functions read them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class State:
    """One variable of the state.

    Args:
        values: Its possible values, numbers or words.
        moves: Probabilities as `moves[action][from][to]`, or `moves[from][to]` where no action
            matters; "fixed"; or a function of `(me, market)`, or of `(market)` for a common state,
            which returns the next value or a list of (next value, probability). Left out, they
            are estimated from the data.
        first: Where simulated markets start: a value, or a probability for each.
        hidden: Whether the players see it and the researcher does not.
    """

    values: Sequence[Any]
    moves: Any = None
    first: Any = None
    hidden: bool = False

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.moves, str) and self.moves == "fixed"


def levels(values: Any, what: str) -> Array:
    """A list of distinct numbers, or of distinct words."""
    listed = list(values) if isinstance(values, Sequence | np.ndarray) else []
    words = all(isinstance(each, str) for each in listed)
    numbers = all(
        isinstance(each, int | float | np.number) and np.isfinite(each) for each in listed
    )
    proper = listed and not isinstance(values, str) and (words or numbers)
    require(proper, f"{what} must be a list of numbers, or of words, not {values!r}")
    require(len(set(listed)) == len(listed), f"{what} must not repeat a value")
    return np.array(listed) if words else np.array(listed) + 0


def spelt(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float | np.floating) else str(value)


def positions(found: Array, values: Array) -> Array:
    """Where each of `found` stands among `values`, allowing for rounding; -1 if nowhere."""
    if values.dtype.kind == "U" or found.dtype.kind not in "biuf":
        place = {spelt(value): k for k, value in enumerate(values)}
        distinct, which = np.unique(found.astype(str), return_inverse=True)
        return np.array([place.get(each, -1) for each in distinct])[which].reshape(found.shape)
    order = np.argsort(values)
    nearest = order[np.searchsorted((values[order][1:] + values[order][:-1]) / 2, found)]
    close = np.abs(found - values[nearest]) <= 1e-6 * np.abs(values).max()
    return np.where(close, nearest, -1)


@dataclass(frozen=True, eq=False)
class Variables:
    """Each one's possible values. A finite horizon's `period` leads the common ones."""

    players: Array
    actions: Array
    own: Mapping[str, Array]
    common: Mapping[str, Array]

    @cached_property
    def states(self) -> dict[str, Array]:
        return {**self.common, **self.own}

    def count(self, group: Mapping[str, Array]) -> int:
        return prod(map(len, group.values()))

    def stride(self, name: str) -> int:
        """What a step in one variable adds to the number of its group's combination."""
        group = self.own if name in self.own else self.common
        return prod(len(group[later]) for later in list(group)[list(group).index(name) + 1 :])

    def code(self, name: str, combined: Array) -> Array:
        return combined // self.stride(name) % len(self.states[name])


class Traits:
    """`me`, `rivals` or `market`, as a user's function sees it."""

    def __init__(self, who: str, names: Sequence[str], read: Callable[[str, str], Array]) -> None:
        self._who, self._names, self._read = who, names, read

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._names:
            raise unknown(
                "variable", f"{self._who}.{name}", (f"{self._who}.{n}" for n in self._names)
            )
        return self._read(self._who, name)


@dataclass
class Situations:
    """Codes that broadcast against each other. The rivals' have one more axis, the last.

    `read` collects what a function has looked at, as (who, name). It may not see `withheld`.
    """

    variables: Variables
    player: Array
    market: Array
    own: Array
    action: Array
    rivals: Mapping[str, Callable[[], Array]] = field(default_factory=dict)  # player, own, action
    withheld: str | None = None
    read: set[tuple[str, str]] = field(default_factory=set)

    def codes(self, who: str, name: str) -> Array:
        kind = name if name in ("player", "action") else "market" if who == "market" else "own"
        codes = self.rivals[kind]() if who == "rivals" else getattr(self, kind)
        return codes if kind == name else self.variables.code(name, codes)

    def levels(self, name: str) -> Array:
        variables = self.variables
        return {"player": variables.players, "action": variables.actions, **variables.states}[name]

    def _value(self, who: str, name: str) -> Array:
        require(name != self.withheld, f"only payoffs may depend on the hidden state '{name}'")
        self.read.add((who, name))
        return self.levels(name)[self.codes(who, name)]

    def call(self, function: Any, what: str, arguments: Sequence[str], **given: Any) -> Any:
        """A user's function of `me`, `rivals` or `market`, and of what is `given`."""
        personal = [*self.variables.own, "action", "player"]
        names = {"me": personal, "rivals": personal, "market": list(self.variables.common)}
        passed = [given[a] if a in given else Traits(a, names[a], self._value) for a in arguments]
        try:
            inspect.signature(function).bind(*passed)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a function of ({', '.join(arguments)})") from None
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported with its state
                return function(*passed)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        except Exception as error:
            hint = "; it is called with arrays, so use np.where" * ("truth value" in str(error))
            raise InputError(f"{what} raised {type(error).__name__}: {error}{hint}") from error

    def shaped(self, result: Any, shape: tuple[int, ...], what: str, kind: Any = float) -> Array:
        """A function's result, with as many axes as `shape`, each of its length or of one."""
        try:
            array = np.asarray(result, dtype=kind)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be numbers, not {result!r:.40}") from None
        array = array.reshape((1,) * len(shape)) if array.ndim == 0 else array
        fits = array.ndim == len(shape) and all(a in (1, b) for a, b in zip(array.shape, shape))  # noqa: B905
        hint = "; reduce the rivals' axis, as by .sum(-1)" * (array.ndim > len(shape))
        require(fits, f"{what} must be one number for each state and action{hint}")
        return array

    def describe(self, faulty: Array) -> str:
        """The first faulty situation: `at level=3, action=1`."""
        place = np.unravel_index(faulty.argmax(), faulty.shape)
        named = [("market", name) for name in self.variables.common]
        named += [("me", name) for name in ("player", *self.variables.own, "action")]
        named += sorted(each for each in self.read if each[0] == "rivals")
        words = []
        for who, name in named:
            codes = self.codes(who, name)
            at = tuple(min(k, size - 1) for k, size in zip(place, codes.shape, strict=False))
            if who == "rivals":
                words.append(
                    f"rivals.{name}=[{', '.join(map(spelt, self.levels(name)[codes[at]]))}]"
                )
            elif codes.size > 1 and codes.any() or (who, name) in self.read:
                words.append(f"{name}={spelt(self.levels(name)[codes[at]])}")
        return f"at {', '.join(words)}" if words else "everywhere"
