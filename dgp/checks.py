"""Checks that DGPs and estimators run on their options, before any work."""

import math
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import psutil

from iolab.dgp.errors import InputError, unknown
from iolab.dgp.options import options_of, range_text


def require(condition: object, message: str) -> None:
    """Refuse an option, with a message that names it."""
    if not condition:
        raise InputError(message)


def check_options(options: Any, **ranges: tuple[float, float]) -> None:
    """Check a frozen dataclass's fields against their annotations and their `option` ranges.

    Call it from `__post_init__`. Lists become tuples, whole numbers become floats where a float
    is due, and a `Literal` annotation lists a field's choices. `ranges` are for fields declared
    without `option`: `check_options(self, n=(2, inf))`.
    """
    declared = options_of(type(options))
    for name, each in declared.items():
        if name in vars(options):
            object.__setattr__(options, name, conform(name, getattr(options, name), each.hint))
    stated = {name: each.within for name, each in declared.items() if each.within}
    for name, (low, high) in (stated | ranges).items():
        value = getattr(options, name)
        for number in value if isinstance(value, tuple) else (value,):
            if isinstance(number, Real) and not low <= float(number) <= high:
                raise InputError(f"{name} must be {range_text((low, high))}, not {number}")


def conform(name: str, value: Any, hint: Any) -> Any:
    """The value as its annotation wants it, or an error that names it."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        refusals = []
        for option in arguments:
            try:
                return conform(name, value, option)
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]
    if origin is Literal:
        if value not in arguments:
            raise unknown(name, value, arguments)
        return arguments[arguments.index(value)]
    if origin is tuple:
        require(isinstance(value, list | tuple), f"{name} must be a list [a,b], not {value!r}")
        hints = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        require(len(hints) == len(value), f"{name} must have {len(hints)} entries")
        return tuple(conform(name, item, each) for item, each in zip(value, hints, strict=True))
    if hint in (int, float):
        finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        whole = finite and (isinstance(value, Integral) or float(value).is_integer())
        kind = "a whole number" if hint is int else "a finite number"
        require(whole if hint is int else finite, f"{name} must be {kind}, not {value!r}")
        return hint(value)
    wanted = {bool: "true or false", str: "text", NoneType: "null"}
    if hint in wanted:
        require(isinstance(value, hint), f"{name} must be {wanted[hint]}, not {value!r}")
    return value


def memory_limit() -> float:
    """Half of the bytes that this machine, or this container, has."""
    total = psutil.virtual_memory().total
    try:
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total / 2
    return total / 2


def require_memory(size: float, what: str) -> None:
    """Refuse, before allocating it, something of `size` bytes that cannot fit."""
    if size > 1e8 and size > (limit := memory_limit()):
        raise InputError(
            f"{what} would need {min(size, 1e300) / 1e9:,.3g} GB; the limit is "
            f"{limit / 1e9:.3g} GB, half of this machine's memory"
        )
