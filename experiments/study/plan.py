"""Apply overrides to a study and expand its sweep into design points."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from iolab.dgp.base import CompleteDGP, Layout
from iolab.dgp.checks import conform, require, require_memory
from iolab.dgp.errors import InputError, unknown
from iolab.dgp.options import is_built
from iolab.estimators.base import CompleteEstimator
from iolab.experiments.study import specs
from iolab.experiments.study.catalogue import find, read_yaml
from iolab.experiments.study.compose import Config, dgp_config, interpolate, study_config
from iolab.experiments.study.overrides import MAX_DESIGN_POINTS, Change, plain, sweep_of
from iolab.experiments.study.settings import Settings, listed

_SWEEPABLE = ("dgp", "estimators", "known", "columns", "seed")
_BYTES_A_CELL = 8 * 12  # a float, and the working copies that simulating and fitting make


@dataclass(frozen=True)
class DesignPoint:
    """One design point: its config, with every default filled in, and what that builds."""

    config: Config
    dgp: CompleteDGP
    estimators: Mapping[str, CompleteEstimator]

    @property
    def layout(self) -> Layout:
        return self.dgp.layout

    @property
    def known(self) -> dict[str, Any]:
        """The facts that the study or the user states, over and above the DGP's own."""
        return {name: fact for name, fact in self.config["known"].items() if fact is not None}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Likewise for the columns."""
        return {role: tuple(listed(names)) for role, names in self.config["columns"].items()}


@dataclass(frozen=True)
class Plan:
    """A study as the user asked for it. `points` run through the sweep, last key fastest."""

    sweep: Mapping[str, tuple[Any, ...]]
    points: Sequence[DesignPoint]
    changes: Sequence[Change]
    config_dir: Path | None

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.points[0].config)

    @cached_property
    def config(self) -> Config:
        """What is stored: plain values, those of the first point for a swept key."""
        return specs.describe({**self.points[0].config, "sweep": self.sweep})

    def command(self, verb: str = "run", without: Sequence[str] = ()) -> str:
        """The command line that gives the same numbers."""
        local = ("out", "n_jobs", "backend", "scheduler", "cache", "cache_dir", "report", *without)
        words = ["iolab", verb, *(["-m"] if any(change.swept for change in self.changes) else [])]
        if self.config_dir is not None:
            words += ["--config-dir", shlex.quote(str(self.config_dir))]
        for change in self.changes:
            if change.key not in local and change.key.partition(".")[0] not in without:
                values = tuple(specs.describe(list(change.values)))
                words.append(Change(change.key, values, change.swept, change.prefix).word())
        return " ".join(words)


def make_plan(
    changes: Sequence[Change], config_dir: Path | None = None, sweep: bool = True
) -> Plan:
    """Without `sweep`, the study's own sweep is ignored and its defaults stand."""
    latest = {c.key: c for c in (_normalise(change, config_dir) for change in changes)}
    chosen = latest.pop("experiment", None)
    if chosen is None and "dgp" not in latest and "dgp._target_" not in latest:
        for key in latest.keys() - study_config(None, None).keys():
            if "." not in key:
                raise unknown("key", key, study_config(None, None))
        raise InputError("name a study with experiment=NAME; `iolab list` shows them")
    base = study_config(chosen.value if chosen else None, config_dir)
    swapped = "dgp" in latest or "dgp._target_" in latest
    kept = listed(latest["only"].value) if "only" in latest else listed(base["only"])
    axes = {}
    for key, values in base["sweep"].items() if sweep and not latest.pop("sweep", None) else ():
        section, _, rest = key.partition(".")
        name = rest.partition(".")[0]
        followed = any(f"${{{key}}}" in str(base["estimators"].get(each)) for each in kept)
        dropped = (kept and name not in kept and not followed) or f"estimators.{name}" in latest
        if section == "estimators" and dropped or swapped and section == "dgp" and rest != "n":
            continue
        axes[key] = sweep_of(key, values)
    latest.pop("sweep", None)
    merged = {**axes, **latest}
    swept = {key: change.values for key, change in merged.items() if change.swept}
    for key in swept:
        require(sweep, f"{key} takes one value here")
        if key.partition(".")[0] not in base:
            raise unknown("key", key, [*base, f"dgp.{key.rpartition('.')[2]}"])
        require(key.partition(".")[0] in _SWEEPABLE, f"{key} cannot be swept")
    size = prod(map(len, swept.values()))
    require(
        size <= MAX_DESIGN_POINTS,
        f"the sweep has {size:,} design points; the limit is {MAX_DESIGN_POINTS:,}",
    )

    def point(values: Sequence[Any]) -> DesignPoint:
        at = dict(zip(swept, values, strict=True))
        fixed = [Change(k, (at.get(k, c.value),), prefix=c.prefix) for k, c in merged.items()]
        return _make_point(base, fixed, config_dir)

    # The two ends come first, so that what cannot fit is refused before thousands are built.
    grid = list(product(*swept.values()))
    first, last = point(grid[0]), point(grid[-1])
    settings = Settings.of(first.config)
    if sweep and settings.precision is None:
        require_results_fit(size * len(last.estimators), 1, settings.replications)
    points = [first, *map(point, grid[1:-1]), last][:size]
    return Plan(swept, points, list(changes), config_dir)


def make_plans(changes: Sequence[Change], config_dir: Path | None = None) -> list[Plan]:
    """One plan for each study in `experiment=a,b`."""
    others = [change for change in changes if change.key != "experiment"]
    chosen = [change for change in changes if change.key == "experiment"]
    if not chosen:
        return [make_plan(changes, config_dir)]
    studies = (Change("experiment", (name,)) for name in chosen[-1].values)
    return [make_plan([study, *others], config_dir) for study in studies]


def require_results_fit(fits: int, parameters: int, replications: int) -> None:
    """Four floats a parameter, held twice while the Dataset is assembled, and a message."""
    what = f"a run of {fits * replications:,} fits"
    require_memory(fits * replications * (64 * parameters + 40), what)


def _normalise(change: Change, config_dir: Path | None) -> Change:
    """Hydra's `+estimator@estimators.NAME=chapter/method` picks from the estimator group."""
    group, at, key = change.key.partition("@")
    if not at or group != "estimator":
        return change
    require("/" in str(change.value), f"name the chapter too, as {change.key}=production/ols")
    return Change(key, (read_yaml(find("estimator", change.value, config_dir)),), prefix="+")


def _copy(value: Any) -> Any:
    """Nested dicts afresh; a user's objects in them are shared, not copied."""
    return {key: _copy(item) for key, item in value.items()} if isinstance(value, dict) else value


def _apply(config: Config, change: Change, config_dir: Path | None) -> None:
    section, _, rest = change.key.partition(".")
    name, _, option = rest.partition(".")
    value, removing = change.value, change.prefix == "~"
    if section == "dgp" and not rest:
        by_name = isinstance(value, str)
        config["dgp"] = dgp_config(value, config_dir) if by_name else specs.spec_of(value)
        config.update(dgp_name=value if by_name else "", model_figures={})
    elif section == "dgp" and rest == "_target_":
        config.update(dgp={rest: value}, dgp_name="", model_figures={})
    elif section == "estimators" and rest:
        estimators = config["estimators"]
        if name not in estimators and change.prefix != "+" and option != "_target_":
            raise unknown("estimator", name, estimators)
        if not option and removing:
            del estimators[name]
        elif option in ("", "_target_"):
            estimators[name] = specs.spec_of(value)
            config["labels"].pop(name, None)
        else:
            _set(estimators.setdefault(name, {}), option, change)
    elif section in ("dgp", "known", "columns", "labels", "model_figures") and rest:
        _set(config[section], rest, change, nested=section in ("dgp", "known"))
    elif section == "show" and rest:
        if rest not in config["show"]:
            raise unknown("key", change.key, (f"show.{key}" for key in config["show"]))
        config["show"][rest] = value
    elif isinstance(config.get(change.key), dict):
        require(isinstance(value, dict) or removing, f"set one key of it, as {section}.NAME=VALUE")
        config[section] = {**config[section], **value} if value else {}
    elif rest:
        sections = (key for key, item in config.items() if isinstance(item, dict))
        raise unknown("key", change.key, (f"{key}.{rest}" for key in sections))
    else:
        config[change.key] = value


def _set(options: Config, key: str, change: Change, nested: bool = True) -> None:
    head, _, rest = key.partition(".") if nested else (key, "", "")
    if rest:
        if not isinstance(options.get(head), dict):
            options[head] = specs.spec_of(options[head]) if is_built(options.get(head)) else {}
        _set(options[head], rest, change)
    elif change.prefix == "~":
        options.pop(head, None)
    else:
        options[head] = _copy(change.value)


def _make_point(base: Config, changes: Sequence[Change], config_dir: Path | None) -> DesignPoint:
    config = _copy(base)
    # What picks a DGP or an estimator goes before its options, in whatever order they came.
    for change in sorted(changes, key=lambda c: c.key.removesuffix("._target_").count(".")):
        _apply(config, change, config_dir)
    for name in (only := listed(config["only"])):
        if name not in config["estimators"]:
            raise unknown("estimator", name, config["estimators"])
    require(config["only"] != [], "only=[] leaves no estimator")
    config["estimator_order"] = list(map(str, config["estimators"]))  # fixes their colours
    config["dgp"] = specs.complete(config["dgp"], "dgp")
    config["estimators"] = {
        str(name): specs.complete(specs.spec_of(spec), f"estimators.{name}")
        for name, spec in config["estimators"].items()
        if not only or name in only or f"${{estimators.{name}." in str(config["estimators"])
    }
    config = interpolate(config)
    config["estimators"] = {n: s for n, s in config["estimators"].items() if not only or n in only}
    Settings.of(config)
    point = DesignPoint(
        config,
        CompleteDGP(specs.build_as(config["dgp"], "dgp", "simulate", "truth")),
        {
            name: CompleteEstimator(specs.build_as(spec, f"estimators.{name}", "fit"))
            for name, spec in config["estimators"].items()
        },
    )
    for key in config.keys() - {*base, "dgp_name", "estimator_order", *point.layout.tables}:
        raise unknown(
            "key", key, [*base, *point.layout.tables, *(f"dgp.{k}" for k in config["dgp"])]
        )
    _check_facts(point, base, {change.key for change in changes if change.prefix == "+"})
    rows = point.dgp.rows
    size = rows * max(len(point.layout.roles), 2) * _BYTES_A_CELL
    require_memory(size, f"a sample of {rows:,} rows")
    return point


def _check_facts(point: DesignPoint, base: Config, added: set[str]) -> None:
    """Known facts and columns are those that the DGP or the study declares."""
    facts = plain(point.dgp.known)
    for name, fact in point.config["known"].items():
        key = f"known.{name}"
        if name not in facts and name not in base["known"] and key not in added:
            raise unknown("key", key, (f"known.{other}" for other in {**facts, **base["known"]}))
        if fact is not None and type(facts.get(name)) in (int, float, str, bool):
            point.config["known"][name] = conform(key, fact, type(facts[name]))
    roles = point.layout.roles
    for role, names in point.columns.items():
        key = f"columns.{role}"
        if roles and role not in roles and key not in added:
            raise unknown("key", key, (f"columns.{other}" for other in roles))
        require(len(set(names)) == len(names), f"{key} lists a column twice")
        if role in roles:
            require(roles[role].many or len(names) < 2, f"{key} takes one column")
            require(roles[role].optional or names, f"{key} needs a column")
