"""One design point: its config completed and resolved, and the objects that it names."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from time import struct_time
from typing import Any

from iolab.dgp.base import SURVEY, CompleteDGP, Layout
from iolab.dgp.checks import conform, require, require_memory
from iolab.dgp.errors import InputError, unknown
from iolab.dgp.flaws.base import Flaws
from iolab.estimators.base import CompleteEstimator
from iolab.estimators.inference.choice import Inference
from iolab.experiments.study import specs, wrappers
from iolab.experiments.study.editing import Config
from iolab.experiments.study.interpolation import Resolver, refers_to
from iolab.experiments.study.overrides import Change, plain
from iolab.experiments.study.settings import Settings, listed

_BYTES_A_CELL = 8 * 12  # a float, and the working copies that simulating and fitting make


@dataclass(frozen=True)
class DesignPoint:
    """`config` has every default filled in, and `at` is its value on each axis of the run."""

    config: Config
    dgp: CompleteDGP
    estimators: Mapping[str, CompleteEstimator]
    inference: Mapping[str, Inference] = field(default_factory=dict)
    flaws: Flaws = Flaws()
    at: Mapping[str, Any] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)  # why each does not suit the model

    @property
    def layout(self) -> Layout:
        return self.dgp.layout.with_survey(self.config["columns"])

    @property
    def known(self) -> dict[str, Any]:
        """The facts that the study or the user states, over and above the DGP's own."""
        return {name: fact for name, fact in self.config["known"].items() if fact is not None}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Likewise for the columns."""
        return {role: tuple(listed(names)) for role, names in self.config["columns"].items()}


def place_name(at: Mapping[str, Any]) -> str:
    """A design point, as the overrides that pick it."""
    return " ".join(Change(key, (specs.describe(value),)).word() for key, value in at.items())


def completed(config: Config) -> Config:
    """With the defaults of the DGP, and of the estimators that run or that others follow."""
    for name in (only := listed(Resolver(config).value(config["only"], ("only",)))):
        if name not in config["estimators"]:
            raise unknown("estimator", name, config["estimators"])
    require(config["only"] != [], "only=[] leaves no estimator")
    estimators = {
        str(name): wrappers.complete_estimator(specs.spec_of(spec), f"estimators.{name}")
        for name, spec in config["estimators"].items()
        if not only or name in only or refers_to(config["estimators"], f"estimators.{name}")
    }
    order = [*config.get("estimator_order", []), *map(str, config["estimators"])]
    return config | {
        "estimator_order": list(dict.fromkeys(order)),  # fixes their colours
        "dgp": specs.complete(config["dgp"], "dgp"),
        "estimators": estimators,
    }


def make_point(
    stated: Config, at: Mapping[str, Any], added: Collection[str], now: struct_time
) -> DesignPoint:
    """`added` are the facts and columns that need not be the DGP's."""
    config = Resolver(completed(stated), now).whole()
    only = listed(config["only"])
    config["estimators"] = {n: s for n, s in config["estimators"].items() if not only or n in only}
    Settings.of(config)
    own = specs.build_as(config["dgp"], "dgp", "simulate", "truth")
    dgp = CompleteDGP(wrappers.with_types(own, config["types"]))
    estimators, inference, skipped = wrappers.build_estimators(config, dgp.layout)
    config["estimators"] = {name: config["estimators"][name] for name in estimators}
    flaws = wrappers.build_flaws(config)
    point = DesignPoint(config, dgp, estimators, inference, flaws, at, skipped)
    _check_facts(point, added)
    size = dgp.rows * max(len(point.layout.roles), 2) * _BYTES_A_CELL
    require_memory(size, f"a sample of {dgp.rows:,} rows")
    return point


def named_point(
    stated: Config, at: Mapping[str, Any], added: Collection[str], now: struct_time
) -> DesignPoint:
    """`make_point`, whose errors say which point of a sweep is at fault."""
    try:
        return make_point(stated, at, added, now)
    except InputError as error:
        raise InputError(f"{error} (at {place_name(at)})" if at else str(error)) from None


def _check_facts(point: DesignPoint, added: Collection[str]) -> None:
    """Known facts and columns are those that the DGP or the study declares."""
    facts = plain(point.dgp.known)
    for name, fact in point.config["known"].items():
        key = f"known.{name}"
        if name not in facts and key not in added:
            others = (other for other in added if other.startswith("known."))
            raise unknown("key", key, {*(f"known.{other}" for other in facts), *others})
        if fact is not None and type(facts.get(name)) in (int, float, str, bool):
            point.config["known"][name] = conform(key, fact, type(facts[name]))
    layouts = (*point.layout.tables.values(), point.layout)
    roles = {name: role for layout in layouts for name, role in layout.roles.items()}
    for role, names in point.columns.items():
        key = f"columns.{role}"
        if roles and role not in roles and key not in added:
            raise unknown("key", key, (f"columns.{other}" for other in roles | SURVEY))
        require(len(set(names)) == len(names), f"{key} lists a column twice")
        if spec := roles.get(role):
            require(spec.many or spec.kind == "label" or len(names) < 2, f"{key} takes one column")
            require(spec.optional or names, f"{key} needs a column")
