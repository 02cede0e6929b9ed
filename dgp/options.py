"""An option of a DGP or an estimator: its default, meaning and range, stated in one place.

    persistence: float = option(0.7, "autocorrelation of productivity", (0, 0.99))

`check_options` enforces the range, and `iolab list` and the reference show all three.
"""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, field
from functools import cache
from math import inf
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")
Range = tuple[float, float]
Conditions = Mapping[str, Collection[Any]]

REQUIRED: Any = MISSING
"""The default of an option that has none."""


def option(
    default: T, about: str = "", within: Range | None = None, *, when: Conditions | None = None
) -> T:
    """A dataclass field. The closed range applies to each element of a tuple.

    With `when={"solver": ["sieve"]}` it matters only under those values of other options, and a
    user who sets it otherwise is told so. A subclass that restates the field keeps whatever it
    leaves out.
    """
    return field(default=default, metadata={"about": about, "within": within, "when": when})


@dataclass(frozen=True)
class Option:
    """What a class says of one of its fields."""

    hint: Any
    default: Any
    about: str
    within: Range | None
    when: Conditions

    @property
    def choices(self) -> list[Any]:
        """The words that it may be."""
        return [True, False] if self.hint is bool else _choices(self.hint)

    @property
    def allowed(self) -> str:
        """The choices or the range, in words."""
        words = [
            str(each).lower() if isinstance(each, bool) else str(each) for each in self.choices
        ]
        return ", ".join([*words, *([range_text(self.within)] if self.within else [])])


def range_text(within: Range) -> str:
    low, high = within
    if inf in (-low, high):
        return f"at most {high:g}" if high < inf else f"at least {low:g}" if low > -inf else "any"
    return f"in [{low:g}, {high:g}]"


def _choices(hint: Any) -> list[Any]:
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in _choices(part)]


def _stated(owner: type, name: str, what: str) -> Any:
    fields = (vars(each).get("__dataclass_fields__", {}).get(name) for each in owner.__mro__)
    return next((f.metadata[what] for f in fields if f and f.metadata.get(what)), None)


def options_of(owner: Any) -> Mapping[str, Option]:
    """A dataclass's options by name; none for anything else."""
    return _declared(owner) if isinstance(owner, type) and dataclasses.is_dataclass(owner) else {}


@cache
def _declared(owner: Any) -> Mapping[str, Option]:
    try:
        hints = get_type_hints(owner)
    except NameError:  # a user's annotation may name what only a type checker imports
        hints = {}
    return {
        each.name: Option(
            hints.get(each.name, Any),
            each.default if each.default_factory is MISSING else each.default_factory(),
            _stated(owner, each.name, "about") or "",
            _stated(owner, each.name, "within"),
            _stated(owner, each.name, "when") or {},
        )
        for each in dataclasses.fields(owner)
        if each.init
    }


def is_built(thing: Any) -> bool:
    """Whether it is a DGP or an estimator, rather than the class of one."""
    return not isinstance(thing, type) and (hasattr(thing, "fit") or hasattr(thing, "simulate"))


def parts(whole: Any) -> list[Any]:
    """The DGPs and estimators that another holds as options, alone or in lists and mappings."""
    if isinstance(whole, Mapping | list | tuple):
        held = list(whole.values() if isinstance(whole, Mapping) else whole)
    elif is_built(whole):
        names = options_of(type(whole)) or getattr(whole, "__dict__", {})
        held = [getattr(whole, name, None) for name in names]
    else:
        return []
    return [part for each in held for part in ([each] if is_built(each) else parts(each))]
