"""From a study and the user's overrides to the design points of a run."""

import shlex
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

from iolab.dgp.checks import require, require_memory
from iolab.dgp.errors import InputError, unknown
from iolab.experiments.files import file_name
from iolab.experiments.study import catalogue, hydra_keys, specs, yaml_text
from iolab.experiments.study.axes import SWEEPABLE, Axis, as_text, check_sweepable, grid, make_axes
from iolab.experiments.study.compose import base_config, study_file
from iolab.experiments.study.editing import Config, edited, flat, replaced_by
from iolab.experiments.study.imports import locate
from iolab.experiments.study.interpolation import PROSE, Resolver, interpolates, refers_to
from iolab.experiments.study.overrides import MAX_DESIGN_POINTS, Change, as_sweeps
from iolab.experiments.study.point import DesignPoint, named_point
from iolab.experiments.study.settings import LOCAL, Settings
from iolab.experiments.study.stored import stored_config

_DERIVED = ("experiment", "dgp_name", "estimator_order", "choices")  # keys that iolab fills in


@dataclass(frozen=True)
class Plan:
    """A study as the user asked for it. `points` run through the sweep, last key fastest.

    `base` is the study before the `fixed` changes and the `axes`. `files` are the user's own
    config files, by name, and `notes` say what was understood or has no effect.
    """

    sweep: Mapping[str, tuple[Any, ...]]
    points: Sequence[DesignPoint]
    changes: Sequence[Change]
    config_dir: Path | None
    base: Config = field(default_factory=dict)
    fixed: Sequence[Change] = ()
    axes: Sequence[Axis] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    notes: Sequence[str] = ()
    verb: str = "run"

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.points[0].config)

    @cached_property
    def config(self) -> Config:
        """What is stored, and runs again."""
        named = {change.key: change.value for change in self.changes}.get("experiment")
        packaged = named and study_file(named, self.config_dir).is_relative_to(catalogue.PACKAGED)
        return stored_config(
            self.base, self.fixed, self.axes, self.points, self.config_dir, bool(packaged)
        )

    @cached_property
    def config_text(self) -> str:
        return yaml_text.dump(self.config)

    def command(self, verb: str = "", without: Sequence[str] = ()) -> str:
        """The command line that gives the same numbers."""
        local = (*LOCAL, "report", "hydra", "hydra/launcher", *without)
        words = [
            "iolab",
            verb or self.verb,
            *(["-m"] if any(change.swept for change in self.changes) else []),
        ]
        if self.config_dir is not None:
            words += ["--config-dir", shlex.quote(str(self.config_dir))]
        for change in self.changes:
            if change.key.partition(".")[0] not in local:
                values = tuple(specs.describe(list(change.values)))
                words.append(Change(change.key, values, change.swept, change.prefix).word())
        return " ".join(words)


def _for_the_dgp(change: Change) -> Change:
    """`model` and `truth` are short for `dgp.model` and `dgp.truth`."""
    if change.key == "model":
        for value in change.values:
            locate(value)
    short = change.key == "model" or change.key.partition(".")[0] == "truth"
    return replace(change, key=f"dgp.{change.key}") if short and not change.prefix else change


def _study_and_changes(
    changes: Sequence[Change], config_dir: Path | None, notes: list[str]
) -> tuple[Config, dict[str, Change], dict[str, Path]]:
    """The composed study, the last change to each key in iolab's terms, and the user's files."""
    files: dict[str, Path] = {}
    changes = [hydra_keys.from_estimator_group(c, config_dir, files) for c in as_sweeps(changes)]
    latest = {change.key: change for change in changes}
    chosen = latest.pop("experiment", None)
    if chosen is None and "dgp.model" in latest:
        chosen = Change("experiment", (str(catalogue.PACKAGED / "model.yaml"),))
    if chosen is None and not {"dgp", "dgp._target_", "designs"} & latest.keys():
        for key in latest.keys() - base_config().keys():
            if "." not in key:
                raise unknown("key", key, base_config())
        raise InputError("name a study with experiment=NAME; `iolab list` shows them")
    hydras = [latest.pop(c.key) for c in list(latest.values()) if hydra_keys.is_hydras(c)]
    study, left = hydra_keys.with_groups(chosen and chosen.value, list(latest.values()), config_dir)
    base, sweeping = study.config, any(change.swept for change in left)
    in_file = hydra_keys.in_file(base.pop("hydra", {}))
    meant = hydra_keys.translated([*in_file, *hydras], sweeping, notes)
    for key in {change.key for change in meant} & latest.keys() if hydras else ():
        notes.append(f"{key} replaces what Hydra's keys say of it")
    given = {change.key: change for change in (*meant, *left)}
    if designs := given.pop("designs", None):
        require(isinstance(designs.value, dict | None), "designs must be settings by name")
        own_sweep = {key: values for key, values in base["sweep"].items() if key != "design"}
        base |= {"designs": designs.value or {}, "sweep": own_sweep}
    for key in [key for key in given if key.startswith("designs.")]:
        name, _, setting = key.removeprefix("designs.").partition(".")
        require(not (change := given.pop(key)).swept, f"{key} takes one value")
        if name not in base["designs"] and change.prefix != "+":
            raise unknown("design", name, base["designs"])
        new = {**(base["designs"].get(name) or {}), setting: change.value} if setting else None
        base["designs"][name] = new or change.value
    return base, given, study.files | files


def _check_keys(stated: Config, point: DesignPoint, axes: Sequence[Axis], notes: list[str]) -> None:
    """A key at the top is iolab's, or a variable that an interpolation reads."""
    valid = [*base_config(), *point.layout.tables]
    chosen = {*stated.get("choices", ()), *(a.key.removesuffix("_group") for a in axes if a.named)}
    for key in stated.keys() - {*valid, *_DERIVED}:
        if refers_to(stated, key):
            continue
        if not any(key == name.rpartition("@")[2].partition("/")[0] for name in chosen):
            raise unknown("key", key, [*valid, *(f"dgp.{name}" for name in point.config["dgp"])])
        notes.append(
            f"the config group {key} has no effect: nothing reads ${{{key}.NAME}}, and its files "
            "do not begin with '# @package _global_'"
        )


def _share_settings(points: Sequence[DesignPoint], stated: Config, notes: list[str]) -> None:
    """A sweep is one result, so a folder or a title that follows a swept key takes every value."""
    first = points[0].config
    for point in points:
        if list(point.estimators) != list(points[0].estimators):
            raise InputError("every design must have the same estimators; add them to the study")
    shared = [key for key in base_config() if key not in SWEEPABLE and interpolates(stated[key])]
    for key in (key for key in shared if any(point.config[key] != first[key] for point in points)):
        require(key in ("out", *PROSE), f"{key} cannot follow a swept key")
        every = [flat(point.config | {"labels": {}, "designs": {}}) for point in points]
        values = {
            k: dict.fromkeys(as_text(specs.describe(e.get(k))) for e in every) for k in every[0]
        }
        joined = [
            Change(name, ("-".join(map(file_name, each)),), prefix="+")
            for name, each in values.items()
            if len(each) > 1 and name != key and refers_to(stated[key], name)
        ]
        value = Resolver(edited(first | {key: stated[key]}, joined)).value(stated[key], (key,))
        for point in points:
            point.config[key] = value
        if key == "out":
            notes.append(f"a sweep is one result, so it goes to {value}")


def make_plan(
    changes: Sequence[Change],
    config_dir: Path | None = None,
    sweep: bool | None = True,
    settled: Config | None = None,
) -> Plan:
    """Without `sweep`, the study's own sweep is ignored and its defaults stand. With None, the
    user's sweeps still count. Nothing overrides the sections that are `settled`."""
    notes: list[str] = []
    changes = list(map(_for_the_dgp, changes))
    base, given, files = _study_and_changes(changes, config_dir, notes)
    base |= settled or {}
    given = {key: change for key, change in given.items() if key not in (settled or ())}
    axes, fixed = make_axes(base, given, bool(sweep), notes)
    check_sweepable(axes, base_config())
    for axis in axes:
        require(sweep is not False or len(axis.values) == 1, f"{axis.key} takes one value here")
    size = prod(len(axis.values) for axis in axes)
    require(
        size <= MAX_DESIGN_POINTS,
        f"the sweep has {size:,} design points; the limit is {MAX_DESIGN_POINTS:,}",
    )
    places, now = grid(axes), time.localtime()
    declared = {f"known.{name}" for name in base["known"]}
    declared |= {f"columns.{name}" for name in base["columns"] if "estimator_order" in base}

    def stated_at(at: Mapping[str, Any], own: Sequence[Change]) -> Config:
        choices = {a.key: at[a.key] for a in axes if a.key in base["groups"]}
        stated = edited(base, [*own, *fixed], config_dir) | {"design": at.get("design")}
        return stated | ({"choices": base.get("choices", {}) | choices} if choices else {})

    def point(place: tuple[dict[str, Any], list[Change]]) -> DesignPoint:
        at, own = place
        added = declared | {change.key for change in (*own, *fixed) if change.prefix == "+"}
        return named_point(stated_at(at, own), at, added, now)

    # The two ends come first, so that what cannot fit is refused before thousands are built.
    first = point(places[0])
    last = point(places[-1]) if size > 1 else first
    _check_keys(stated_at(*places[0]), first, axes, notes)
    settings = Settings.of(first.config)
    if sweep and settings.precision is None:
        require_results_fit(size * len(last.estimators), 1, settings.replications)
    named = (*(axis.key for axis in axes), "parameter", "estimator", "measure")
    if sweep:
        settings.table.check_dimensions(named)
    points = [first, *map(point, places[1:-1]), last][:size]
    _share_settings(points, stated_at(*places[0]), notes)
    for change in (*fixed, *(c for axis in axes for each in axis.changes for c in each)):
        if replaced_by(change) == change.key == "dgp" and isinstance(change.value, str):
            file = catalogue.find("dgp", change.value, config_dir)
            files |= {} if file.is_relative_to(catalogue.PACKAGED) else {f"dgp/{file.name}": file}
    notes += [f"{name} is skipped: {why}" for name, why in first.skipped.items()]
    swept = {axis.key: axis.values for axis in axes}
    return Plan(swept, points, list(changes), config_dir, base, fixed, axes, files, notes)


def one_study_each(changes: Sequence[Change]) -> list[Sequence[Change]]:
    """The changes for each study in `experiment=a,b`."""
    others = [change for change in changes if change.key != "experiment"]
    chosen = [change for change in changes if change.key == "experiment"]
    studies = [Change("experiment", (name,)) for last in chosen[-1:] for name in last.values]
    return [[study, *others] for study in studies] or [changes]


def make_plans(changes: Sequence[Change], config_dir: Path | None = None) -> list[Plan]:
    return [make_plan(each, config_dir) for each in one_study_each(changes)]


def require_results_fit(fits: int, parameters: int, replications: int) -> None:
    """Four floats a parameter, held twice while the Dataset is assembled, and a message."""
    what = f"a run of {fits * replications:,} fits"
    require_memory(fits * replications * (64 * parameters + 40), what)
