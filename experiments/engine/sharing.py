"""Which design points share samples and fits, and where the cache keeps them."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from iolab.experiments import progress
from iolab.experiments.engine import fingerprint
from iolab.experiments.engine.cache import FitRecord
from iolab.experiments.engine.executor import Job
from iolab.experiments.engine.replication import Assignment, Method
from iolab.experiments.study import specs
from iolab.experiments.study.overrides import plain
from iolab.experiments.study.plan import Plan
from iolab.experiments.study.point import DesignPoint

_ENGINE = {"iolab.experiments.engine.replication", "iolab.dgp.flaws.mixture"}


@dataclass
class SharedSamples:
    """The design points that see the same samples, and each distinct method on them.

    `model` names the economy in the cache, and `key` its samples; None where that cannot be done.
    """

    point: DesignPoint
    model: list[Any] | None
    key: list[Any] | None
    methods: list[Method] = field(default_factory=list)
    records: dict[str, FitRecord] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    no_truth: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: Exception | None = None  # why its DGP could not be solved

    def job(self, first: int) -> Job:
        assignment = replace(assignment_of(self.point), methods=tuple(self.methods))
        return Job(assignment, list(self.records.values()), first)


def assignment_of(point: DesignPoint) -> Assignment:
    seed = int(point.config["seed"])
    return Assignment(point.dgp, seed, point.known, point.columns, flaws=point.flaws)


def engine_identity() -> list[Any] | None:
    code = fingerprint.of_modules(_ENGINE)
    return None if code is None else [fingerprint.versions(), code]


def _text(settings: Any) -> str:
    return json.dumps(plain(settings), sort_keys=True, default=id)


def share(plan: Plan, cache: Path | None) -> list[tuple[SharedSamples, dict[str, FitRecord]]]:
    """For each design point, its samples and each estimator's record."""
    engine = engine_identity() if cache else None
    groups: dict[str, SharedSamples] = {}
    economies: dict[str, Any] = {}
    identities: dict[str, Any] = {}
    points, uncached = [], set()

    def identity(spec: specs.Spec, name: str) -> Any:
        if (text := _text(spec)) not in identities:
            identities[text] = engine and fingerprint.identity(spec)
        if identities[text] is None and cache is not None:
            uncached.add(name)
        return identities[text]

    for point in plan.points:
        config = point.config
        types = config["types"] if any(config["types"].values()) else {}
        # One economy is solved once, whatever its seeds and flaws.
        point = replace(point, dgp=economies.setdefault(_text([config["dgp"], types]), point.dgp))
        active = [each for each in point.flaws.settings if each.level]
        flaws = [
            {
                **config["flaws"][each.kind],
                "_target_": config["flaws"][each.kind].get("_target_") or type(each.flaw),
            }
            for each in active
        ]
        levels = sorted((each.kind, each.name, each.level) for each in active)
        given = plain([config["seed"], point.known, point.columns, levels])
        source, spoilers = (
            identity(config["dgp"], "the DGP"),
            [identity(f, "a flaw") for f in flaws],
        )
        model = source and [engine, source, specs.describe(types)]
        key = model and all(spoilers) and [model, specs.describe(given), spoilers] or None
        label = _text([config["dgp"], types, given, flaws])
        group = groups.setdefault(label, SharedSamples(point, model, key))
        records = {}
        for name, spec in config["estimators"].items():
            inference = point.inference[name]
            drawn = inference.inference in ("bootstrap", "percentile", "studentized")
            how = [inference.inference, inference.bootstrap if drawn else bool(inference.bootstrap)]
            if (label := _text([name, spec, how])) not in group.records:
                method = identity(spec, name)
                kept = key and method and fingerprint.digest([key, name, method, how])
                group.records[label] = FitRecord(cache / kept if cache and kept else None)
                group.methods.append(Method(name, point.estimators[name], inference))
            records[name] = group.records[label]
        points.append((group, records))
    if uncached:
        progress.note(
            f"not cached: {', '.join(sorted(uncached))} "
            "(code from a notebook or script, or edited since it was imported)"
        )
    return points
