"""The dimensions of a run: swept keys, named designs and config groups, as one kind of thing."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, unknown
from iolab.experiments.study import specs
from iolab.experiments.study.editing import Config, replaced_by
from iolab.experiments.study.interpolation import refers_to
from iolab.experiments.study.overrides import Change, from_keywords, sweep_of
from iolab.experiments.study.settings import listed

SWEEPABLE = (
    "dgp",
    "estimators",
    "known",
    "columns",
    "seed",
    "types",
    "flaws",
    "inference",
    "bootstrap",
)

TAKEN = (
    "bias bias_eliminated_coverage coverage estimate estimator infeasible interval lower mean "
    "mean_lower mean_std_error mean_upper median median_abs_error median_bias message "
    "model_std_error mse parameter problem rejection relative_bias replication resampled rmse sd "
    "se_ratio seconds size status std_error truth upper width"
).split()
"""Names in the Dataset, which no dimension may have."""


@dataclass(frozen=True)
class Axis:
    """For each of its `values`, the changes that it makes. A `named` value stands for them."""

    key: str
    values: tuple[Any, ...]
    changes: tuple[tuple[Change, ...], ...]
    named: bool = False

    @property
    def sets(self) -> set[str]:
        return {replaced_by(c) or c.key for changes in self.changes for c in changes}

    def without(self, keys: set[str]) -> "Axis":
        kept = (tuple(c for c in changes if c.key not in keys) for changes in self.changes)
        return replace(self, changes=tuple(kept))


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _settings(settings: Any, where: str) -> tuple[Change, ...]:
    require(isinstance(settings, Mapping | None), f"{where} must be keys and values")
    return tuple(from_keywords(settings or {}))


def axis_of(change: Change, config: Config) -> Axis:
    """The axis of a sweep. The config's `designs` and `groups` say what a name stands for."""
    key = change.key
    stated = config["designs"] if key == "design" else config["groups"].get(key, {})
    stated = {as_text(name): settings for name, settings in stated.items()}
    plain = [(Change(key, (value,), prefix=change.prefix),) for value in change.values]
    picks = any(replaced_by(each) for (each,) in plain)
    if not (stated or picks or key == "design"):
        return Axis(key, change.values, tuple(plain))
    names = tuple(as_text(specs.describe(value)) for value in change.values)
    for name in names:
        if name not in stated and not picks:
            require(stated, "the study has no designs; name them under `designs:`")
            raise unknown(key, name, stated)
    changes = (
        _settings(stated[name], f"{key} '{name}'") if name in stated else own
        for name, own in zip(names, plain, strict=True)
    )
    return Axis(key, names, tuple(changes), named=True)


def _own_sweep(config: Config, given: Mapping[str, Change], set_: set[str]) -> Iterator[Change]:
    """The study's sweep, less what the user's changes make pointless."""
    kept = listed(given["only"].value if "only" in given else config["only"])
    for key, values in config["sweep"].items():
        section, _, rest = key.partition(".")
        name = rest.partition(".")[0]
        followed = any(refers_to(config["estimators"].get(each), key) for each in kept)
        dropped = "only" in given and kept and name not in kept and not followed
        if section == "estimators" and (dropped or f"estimators.{name}" in set_):
            continue
        if not (section == "dgp" and "dgp" in set_ and rest != "n"):
            yield sweep_of(key, values)


def make_axes(
    config: Config, given: Mapping[str, Change], sweep: bool, notes: list[str]
) -> tuple[list[Axis], list[Change]]:
    """The axes, and the changes that every point shares. Without `sweep`, a study's own sweep
    and designs are ignored. What the user gives wins over a design, and that over the study."""
    given = dict(given)
    picked = given.pop("design", None)
    names = picked and (picked.values if picked.swept else picked.value)
    names = listed(names or config["design"] or (sweep and config["sweep"].get("design")) or None)
    if names := names or (listed(list(config["designs"])) if sweep else []):
        given = {"design": sweep_of("design", names), **given}
    for key in config["groups"].keys() & given.keys():
        if (
            not given[key].swept
            and as_text(specs.describe(given[key].value)) in config["groups"][key]
        ):
            given[key] = sweep_of(key, given[key].values)
    own_sweep = sweep and not given.pop("sweep", None)
    given.pop("sweep", None)
    asked = {key: axis_of(change, config) for key, change in given.items() if change.swept}
    fixed = [change for change in given.values() if not change.swept]
    replaced = {replaced_by(change) for change in fixed}
    bundled = {key for axis in asked.values() if axis.named for key in axis.sets}
    axes = {}
    for change in _own_sweep(config, given, replaced | bundled) if own_sweep else ():
        if change.key in bundled and change.key not in given:
            notes.append(f"the study's own sweep of {change.key} gives way to the designs")
        elif change.key in asked or change.key not in given:
            axes[change.key] = asked.get(change.key) or axis_of(change, config)
    if "design" in asked and "design" not in axes:
        axes = {"design": asked["design"], **axes}
    axes |= asked
    direct = {*(change.key for change in fixed), *(k for k, a in axes.items() if not a.named)}
    for key, axis in axes.items():
        if axis.named and (clash := direct & {c.key for each in axis.changes for c in each}):
            notes.append(f"{', '.join(sorted(clash))} replaces what each {key} says of it")
            axes[key] = axis.without(clash)
    for one, other in combinations(axes.values(), 2):
        for key in one.sets & other.sets:
            raise InputError(f"{one.key} and {other.key} both set {key}")
    return list(axes.values()), fixed


def check_sweepable(axes: Sequence[Axis], settings: Config) -> None:
    """`settings` are the laboratory's own keys; any other at the top is a user's variable."""
    for axis in axes:
        require(
            axis.key not in TAKEN or axis.key in settings,
            f"the results have a '{axis.key}' already; rename that key",
        )
        for key in sorted(axis.sets):
            section = key.partition(".")[0]
            if section in settings and section not in (*SWEEPABLE, *["labels"] * axis.named):
                raise InputError(
                    f"{key} cannot " + (f"differ by {axis.key}" if axis.named else "be swept")
                )


def grid(axes: Sequence[Axis]) -> list[tuple[dict[str, Any], list[Change]]]:
    """Each point's value on every axis and its changes, the last axis fastest."""
    places = product(*(range(len(axis.values)) for axis in axes))
    return [
        (
            {axis.key: axis.values[i] for axis, i in zip(axes, place, strict=True)},
            [change for axis, i in zip(axes, place, strict=True) for change in axis.changes[i]],
        )
        for place in places
    ]
