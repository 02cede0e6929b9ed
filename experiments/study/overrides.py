"""Turn `key=value` words, in Hydra's grammar, and Python keywords into changes to a config."""

import inspect
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import isclose
from os import PathLike, fspath
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException

from iolab.dgp.errors import InputError

MAX_DESIGN_POINTS = 10_000
_PLACES = (
    "out", "data", "agents", "cache_dir", "scheduler", "sheet", "decimal",
    "hydra.run.dir", "hydra.sweep.dir", "style", "table.caption", "table.label",
)  # fmt: skip
_SECTIONS = (
    "dgp",
    "estimators",
    "known",
    "columns",
    "show",
    "labels",
    "types",
    "flaws",
    "derived",
    "table",
    "hydra",
)

if not __debug__:
    # Hydra's parser steps over tokens inside `assert`, which `python -O` leaves out.
    from hydra.core.override_parser import overrides_parser, overrides_visitor

    _source = inspect.getsource(overrides_visitor)
    exec(compile(_source, overrides_visitor.__file__, "exec", optimize=0), vars(overrides_visitor))
    vars(overrides_parser)["HydraOverrideVisitor"] = overrides_visitor.HydraOverrideVisitor


@dataclass(frozen=True)
class Change:
    """`prefix` is Hydra's: `+` adds a key and `~` removes one. A sweep has several values."""

    key: str
    values: tuple[Any, ...]
    swept: bool = False
    prefix: str = ""

    @property
    def value(self) -> Any:
        return self.values[0]

    def word(self) -> str:
        """The change as a shell word."""
        if self.prefix == "~":
            return shlex.quote(f"~{self.key}")
        text = (
            str(self.value)
            if self.key in (*_PLACES, "experiment")
            else ",".join(map(spell, self.values))
        )
        return shlex.quote(f"{self.prefix}{self.key}={text}")


def spell(value: Any) -> str:
    """A value in the override grammar."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spell, value))}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{spell(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, bool | int | float):
        return json.dumps(value)
    text = str(value)
    reserved = text.lower() in ("null", "true", "false", "inf", "nan")
    if re.fullmatch(r"[A-Za-z_][\w./]*", text, re.ASCII) and not reserved:
        return text
    return "'" + text.replace("'", "\\'") + "'"


def plain(value: Any) -> Any:
    """NumPy values, tuples and paths as the numbers, lists and text of a config."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if type(value).__module__ == "numpy" else value


def sweep_of(key: str, values: Iterable[Any], prefix: str = "") -> Change:
    """A sweep, without repeated values or the rounding that `range` leaves in floats."""
    if isinstance(values, Mapping):
        raise InputError(f"the sweep over {key} must be a list; its key is dotted, as dgp.n")
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    listed = list(islice(values, MAX_DESIGN_POINTS + 1))
    if len(listed) > MAX_DESIGN_POINTS:
        raise InputError(f"{key} has over {MAX_DESIGN_POINTS:,} values, the limit for a sweep")
    distinct: dict[Any, Any] = {}
    for value in map(plain, listed):
        value = float(f"{value:.14g}") if isinstance(value, float) else value
        distinct.setdefault(value if type(value) in (int, float) else repr(value), value)
    if not distinct:
        raise InputError(f"the sweep over {key} has no values")
    return Change(key, tuple(distinct.values()), True, prefix)


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def parse(word: str, multirun: bool = True) -> Change:
    """One override. Paths and column names are taken as typed, whatever their characters."""
    head, equals, text = word.partition("=")
    prefix, key = head[:1] if head[:1] in ("+", "~") else "", head.lstrip("+~")
    if prefix == "~":
        return Change(key, (None,), prefix=prefix)
    if not equals or not key:
        raise InputError(f"'{word}' is not of the form key=value")
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    study_file = key == "experiment" and re.findall(r"\.ya?ml(,|$)", text.strip("'\"")) == [""]
    if (key in _PLACES or key.startswith("derived.")) and text != "null" or study_file:
        return Change(key, (text[1:-1] if quoted else text,), prefix=prefix)
    try:
        override: Any = OverridesParser.create().parse_override(f"key={text}")
        if not override.is_sweep_override():
            return Change(key, (override.value(),), prefix=prefix)
        values: Iterable[Any] = map(_unquoted, override.sweep_iterator())
        if override.is_range_sweep():  # rounding must not let the end of the range in
            stop = override.value().stop
            values = (v for v in values if not isclose(v, stop, rel_tol=1e-13))
        change = sweep_of(key, values, prefix)
    except HydraException:
        texts = ("columns.", "labels.", "show.", "colors", "only", "experiment")
        if not key.startswith(texts) and key != "by":
            raise InputError(f"cannot read the value in '{word}'; quote it if it is text") from None
        if text[:1] + text[-1:] == "[]":
            entries = re.split(r",(?![^()]*\))", text[1:-1])  # not within poly(x, 2)
            return Change(key, ([entry.strip() for entry in entries],), prefix=prefix)
        return Change(key, (text,), prefix=prefix)
    if not multirun and key != "design":
        raise InputError(f"'{word}' is a sweep, which needs -m; a list is '{key}=[{text}]'")
    return change


def from_keywords(settings: Mapping[str, Any], within: str = "") -> list[Change]:
    """Python's `dgp={"n": 100}`, `sweep={"dgp.n": [1, 2]}` and `estimators={"mine": f}`."""
    changes: list[Change] = []
    for name, value in settings.items():
        prefix = str(name)[0] if str(name).startswith(("+", "~")) else ""
        key = within + str(name).removeprefix(prefix)
        section = key in _SECTIONS or within.startswith(("hydra.", "flaws."))
        section |= key.startswith("estimators.") and key.count(".") == 1
        if key == "sweep":
            changes += as_sweeps([Change(key, (value,), prefix=prefix)])
        elif section and isinstance(value, Mapping) and "_target_" not in value:
            changes += from_keywords(value, f"{key}.")
        else:
            new = within == "estimators." and "." not in name
            changes.append(Change(key, (plain(value),), prefix="+" if new else prefix))
    return changes


def as_sweeps(changes: Sequence[Change]) -> Iterator[Change]:
    """`sweep={KEY: VALUES}` and `sweep.KEY=[VALUES]` as sweeps of those keys."""
    for change in changes:
        if change.key.startswith("sweep.") and change.prefix != "~":
            values = change.values if change.swept else change.value
            yield sweep_of(change.key.removeprefix("sweep."), values)
        elif change.key != "sweep" or change.value is None:
            yield change
        elif isinstance(change.value, Mapping) and not change.swept:
            yield from (sweep_of(str(key), values) for key, values in change.value.items())
        else:
            raise InputError(
                "sweep takes values by key, as {'dgp.n': [250, 1000]}; for a list of settings, "
                "name each: designs={'short': {'dgp.n': 250}, 'long': {'dgp.n': 1000}}"
            )
