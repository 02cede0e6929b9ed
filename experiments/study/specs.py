"""Build the DGP or estimator that a config's `_target_` names, and read its options.

Specs nest: an option may be the spec of another DGP or estimator, or a list or mapping of them.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from iolab.dgp.errors import InputError, unknown
from iolab.dgp.options import REQUIRED, is_built, options_of
from iolab.experiments.study.imports import locate
from iolab.experiments.study.overrides import plain

Spec = dict[str, Any]
"""`_target_` (a dotted path, or from Python the thing itself) and its options."""


@dataclass(frozen=True)
class FunctionEstimator:
    """A plain function of `(sample)` or `(sample, rng)`, as an estimator."""

    function: Callable[..., Any]
    takes_rng: bool
    infeasible: bool
    options: Mapping[str, Any]

    def fit(self, sample: Any, rng: Any) -> Any:
        given = (sample, rng) if self.takes_rng else (sample,)
        return self.function(*given, **self.options)


def spec_of(thing: Any) -> Spec:
    """The spec of a mapping, a dotted path, or a Python object."""
    if isinstance(thing, Mapping):
        return dict(thing)
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        options = {name: getattr(thing, name) for name in options_of(type(thing))}
        return {"_target_": type(thing), **options}
    return {"_target_": thing}


def options_in(spec: Spec) -> dict[str, Any]:
    return {name: value for name, value in spec.items() if name != "_target_"}


def _is_nested(value: Any) -> bool:
    if isinstance(value, Mapping):
        return "_target_" in value
    return is_built(value) and dataclasses.is_dataclass(value)


def map_nested(value: Any, change: Callable[[Spec, str], Any], where: str = "") -> Any:
    """An option's value, with `change(spec, its key)` in place of each outermost spec in it."""
    if _is_nested(value):
        return change(value if type(value) is dict else spec_of(value), where)
    if type(value) is dict:
        return {key: map_nested(item, change, f"{where}.{key}") for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_nested(item, change, where) for item in value)
    return value


def _is_fitting_function(target: Any, where: str) -> bool:
    """A function is an estimator itself, but in a DGP's place it is what makes the DGP."""
    return where.startswith("estimators.") and not isinstance(target, type)


@cache
def _parameters(target: Any, fits: bool) -> list[inspect.Parameter]:
    parameters = list(inspect.signature(target).parameters.values())
    return parameters[2 if _takes_rng(target) else 1 :] if fits else parameters


def _takes_rng(function: Any) -> bool:
    second = list(inspect.signature(function).parameters.values())[1:2]
    return any(p.name == "rng" or p.default is p.empty for p in second)


def complete(spec: Spec, where: str) -> Spec:
    """The spec with every default filled in, or an error that names a mistyped option."""
    if "_target_" not in spec:
        raise InputError(f"{where} needs a _target_, such as +{where}._target_=my_module.Mine")
    target = locate(spec["_target_"])
    if not (is_built(target) or callable(target)):
        raise InputError(f"{where}: {spec['_target_']!r} is not a class or a function")
    fits = _is_fitting_function(target, where)
    parameters = [] if is_built(target) else _parameters(target, fits)
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for name in spec.keys() - {"_target_", *(p.name for p in parameters)}:
            raise unknown("key", f"{where}.{name}", (f"{where}.{p.name}" for p in parameters))
    options = {p.name: p.default for p in parameters if p.default is not p.empty}
    for name, declared in options_of(target).items():
        if name in options and declared.default is not REQUIRED:
            options[name] = declared.default
    for name, value in options_in(spec).items():
        amends = _is_nested(options.get(name)) and type(value) is dict and not _is_nested(value)
        options[name] = spec_of(options[name]) | value if amends else value
    return {"_target_": spec["_target_"], **map_nested(options, complete, where)}


def build(spec: Spec, where: str) -> Any:
    """Instantiate a spec, innermost first. An option that a class refuses is bad input."""
    target, options = locate(spec["_target_"]), map_nested(options_in(spec), build, where)
    if is_built(target):
        return target
    if _is_fitting_function(target, where):
        infeasible = getattr(target, "infeasible", False)
        return FunctionEstimator(target, _takes_rng(target), infeasible, options)
    try:
        # The options bypass OmegaConf, which would read `${...}` in a user's text.
        made = instantiate({"_target_": target, "_partial_": True})(**options)
    except (InstantiationException, TypeError, ValueError) as error:
        raise InputError(f"{where}: {error}") from None
    for name, value in spec.items():  # 2 and 2.0 are one setting, as the class has it
        kept = getattr(made, name, None) if type(value) in (int, float) else None
        if type(kept) in (int, float) and kept == value:
            spec[name] = kept
    return made


def build_as(spec: Spec, where: str, *members: str) -> Any:
    """`build`, for something that must have these members. They are not evaluated."""
    made = build(spec, where)
    for member in members:
        if not (hasattr(type(made), member) or hasattr(made, member)):
            raise InputError(f"{where}: {name_of(spec['_target_'])} has no `{member}`")
    return made


def name_of(target: Any) -> str:
    if isinstance(target, str):
        return target
    named = target if hasattr(target, "__qualname__") else type(target)
    return f"{named.__module__}.{named.__qualname__}"


def describe(value: Any) -> Any:
    """A config with any Python object in it replaced by its name, and its options."""
    if is_built(value) and not dataclasses.is_dataclass(value):
        return f"{name_of(value)} (an object)"  # whose state no config can hold
    value = plain(spec_of(value) if is_built(value) else value)
    if isinstance(value, dict):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list):
        return [describe(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else name_of(value)
