"""Every key that a study takes, with its value, range and meaning, for people to look up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from iolab.dgp.base import SURVEY, Role
from iolab.dgp.options import options_of
from iolab.experiments.study import specs
from iolab.experiments.study.compose import Config
from iolab.experiments.study.imports import locate
from iolab.experiments.study.overrides import Change, plain
from iolab.experiments.study.plan import DesignPoint, make_plan


@dataclass(frozen=True)
class Key:
    """One key as it is typed, and the value that `simulate` and `fit` use."""

    key: str
    value: Any
    allowed: str = ""
    about: str = ""


@dataclass(frozen=True)
class StudyKeys:
    """`sweep` is what `run` varies; the keys' values are those outside it."""

    config: Config
    sweep: Mapping[str, Sequence[Any]]
    dgp: list[Key]
    estimators: Mapping[str, list[Key]]
    infeasible: set[str]
    columns: list[Key]
    known: list[Key]

    def every(self) -> list[Key]:
        methods = (key for keys in self.estimators.values() for key in keys)
        return [*self.dgp, *methods, *self.columns, *self.known]


def _options(spec: specs.Spec, where: str) -> Iterator[Key]:
    declared = options_of(locate(spec["_target_"]))
    for name, value in specs.options_in(spec).items():
        key, nested = f"{where}.{name}", isinstance(value, dict) and "_target_" in value
        words = (declared[name].allowed, declared[name].about) if name in declared else ()
        if nested:
            yield Key(f"{key}._target_", specs.describe(value["_target_"]), *words)
            yield from _options(value, key)
        else:
            yield Key(key, specs.describe(value), *words)


def _kind(role: Role, table: str) -> str:
    words = {"a list": role.many, "optional": role.optional, f"in {table}=FILE": table}
    return ", ".join(word for word, holds in words.items() if holds)


def _columns(point: DesignPoint) -> list[Key]:
    names = {**point.dgp.columns, **point.columns}
    usable = {role for estimator in point.estimators.values() for role in estimator.honours}
    usable |= {"cluster"} if any(not how.refusal for how in point.inference.values()) else set()
    main = point.layout.with_survey([role for role in SURVEY if role in usable])
    return [
        Key(
            f"columns.{name}",
            plain(names.get(name, None if role.opt_in else name)),
            _kind(role, table),
            role.about,
        )
        for table, layout in {"": main, **main.tables}.items()
        for name, role in layout.roles.items()
    ]


def of_study(changes: Sequence[Change], config_dir: Path | None = None) -> StudyKeys:
    swept = make_plan(changes, config_dir)
    fixed = [change for change in changes if not change.swept]
    plan = make_plan(fixed, config_dir, sweep=False) if swept.sweep else swept
    point = plan.points[0]
    facts = {**plain(point.dgp.known), **point.config["known"]}
    return StudyKeys(
        plan.config,
        swept.config["sweep"],
        list(_options(point.config["dgp"], "dgp")),
        {
            name: list(_options(spec, f"estimators.{name}"))
            for name, spec in point.config["estimators"].items()
        },
        {name for name, estimator in point.estimators.items() if estimator.infeasible},
        _columns(point),
        [Key(f"known.{name}", value) for name, value in facts.items()],
    )
