"""Run a plan: reuse what the cache has, compute the rest, and keep it safe meanwhile."""

import json
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from iolab.dgp.base import CompleteDGP
from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.options import parts
from iolab.estimators.base import CompleteEstimator, Status
from iolab.experiments import progress
from iolab.experiments.engine import fingerprint
from iolab.experiments.engine.cache import FitRecord
from iolab.experiments.engine.executor import Executor, Job
from iolab.experiments.engine.replication import Assignment
from iolab.experiments.files import write_text
from iolab.experiments.study import specs
from iolab.experiments.study.imports import locate
from iolab.experiments.study.overrides import plain
from iolab.experiments.study.plan import DesignPoint, Plan, require_results_fit

_SAVE_SECONDS = 4.0
_FIRST_ROUND = 50


@dataclass(frozen=True)
class Run:
    """What the engine hands on: for each design point, its truth and each estimator's record."""

    truths: Sequence[Mapping[str, float]]
    records: Sequence[Mapping[str, FitRecord]]
    partial: bool
    reused: int
    computed: int
    model_figures: Mapping[str, Any]


@dataclass
class _Samples:
    """The design points that see the same samples, and each distinct estimator on them."""

    point: DesignPoint
    key: list[Any] | None
    estimators: list[tuple[str, CompleteEstimator]] = field(default_factory=list)
    records: dict[str, FitRecord] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)

    def job(self) -> Job:
        assignment = replace(assignment_of(self.point), estimators=tuple(self.estimators))
        return Job(assignment, list(self.records.values()))


def assignment_of(point: DesignPoint) -> Assignment:
    return Assignment(point.dgp, int(point.config["seed"]), point.known, point.columns)


def _prepare(thing: Any) -> None:
    """Evaluate the cached properties of every DGP in it, innermost first."""
    for part in parts(thing):
        _prepare(part)
    for owner in type(thing).__mro__ if hasattr(thing, "simulate") else ():
        for name, member in vars(owner).items():
            if isinstance(member, cached_property):
                getattr(thing, name)


def solve(dgp: CompleteDGP, *estimators: CompleteEstimator) -> dict[str, float]:
    """Do the work that every replication shares, once, and return the truth."""
    with threadpool_limits(1):
        for own in (dgp.own, *(estimator.own for estimator in estimators)):
            _prepare(own)
        return dgp.truth


def _remembered(cache: Path | None, key: Any, compute: Any) -> Any:
    """`compute()`, from a small checksummed JSON file where the cache has it."""
    if cache is None or key is None:
        return compute()
    file = cache / f"{fingerprint.digest(key)}.json"
    try:
        check, value = json.loads(file.read_text())
        if check == fingerprint.digest([key, value]):
            return value
        raise ValueError
    except (ValueError, TypeError):
        progress.note("a damaged cache file is recomputed")
    except OSError:
        value = None
    value = compute()
    with suppress(OSError):  # saving the records reports a cache that cannot be written
        write_text(file, json.dumps([fingerprint.digest([key, value]), value]))
    return value


def _group(plan: Plan, cache: Path | None) -> tuple[list[_Samples], list[tuple[_Samples, dict]]]:
    """Share samples and fits between design points that differ in nothing they depend on."""
    engine = [
        fingerprint.versions(),
        fingerprint.of_modules({"iolab.experiments.engine.replication"}),
    ]
    groups: dict[str, _Samples] = {}
    identities: dict[str, Any] = {}
    points, uncached = [], set()

    def identity(spec: specs.Spec, name: str) -> Any:
        if (text := _text(spec)) not in identities:
            identities[text] = fingerprint.identity(spec) if cache and engine[1] else None
        if identities[text] is None and cache is not None:
            uncached.add(name)
        return identities[text]

    for point in plan.points:
        given = plain([point.config["seed"], point.known, point.columns])
        source = identity(point.config["dgp"], "the DGP")
        key = None if source is None else [engine, source, specs.describe(given)]
        group = groups.setdefault(_text([point.config["dgp"], given]), _Samples(point, key))
        records = {}
        for name, spec in point.config["estimators"].items():
            if (label := _text([name, spec])) not in group.records:
                method = identity(spec, name)
                kept = cache is not None and key is not None and method is not None
                folder = cache / fingerprint.digest([key, name, method]) if cache and kept else None
                group.records[label] = FitRecord(folder)
                group.estimators.append((name, point.estimators[name]))
            records[name] = group.records[label]
        points.append((group, records))
    if uncached:
        progress.note(
            f"not cached: {', '.join(sorted(uncached))} "
            "(code from a notebook or script, or edited since it was imported)"
        )
    return list(groups.values()), points


def _text(settings: Any) -> str:
    return json.dumps(plain(settings), sort_keys=True, default=id)


def _model_figures(point: DesignPoint, cache: Path | None, key: Any) -> dict[str, Any]:
    drawings = {}
    for name, path in point.config["model_figures"].items():
        code = fingerprint.identity({"_target_": path}) if key is not None else None

        def draw(path: str = path) -> Any:
            with threadpool_limits(1):
                panels = [asdict(panel) for panel in locate(path)(point.dgp.own)]
            return json.loads(json.dumps(panels, default=lambda x: np.asarray(x).tolist()))

        try:
            drawings[name] = _remembered(cache, code and [key[1], code], draw)
        except (InputError, NotConverged) as error:
            progress.note(f"the model figure '{name}' is left out: {error}")
    return drawings


@contextmanager
def _checkpoints(records: Sequence[FitRecord]) -> Iterator[None]:
    """Save every few seconds and at the end, whatever ends the run. SIGTERM acts as Ctrl-C."""
    stop, code, said = threading.Event(), fingerprint.snapshot(), set()

    def save() -> None:
        try:
            problem = "" if fingerprint.unchanged(code) else "the code was edited during the run"
            for record in records if not problem else ():
                record.save()
        except OSError as error:
            problem = error.strerror or str(error)
        if problem and problem not in said:
            said.add(problem)
            progress.note(f"new results are not reaching the cache: {problem}")

    def keep_saving() -> None:
        while not stop.wait(_SAVE_SECONDS):
            save()

    saver = threading.Thread(target=keep_saving, daemon=True)
    saver.start()
    main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if main else None
    try:
        yield
    finally:
        stop.set()
        saver.join()
        save()
        if main:
            signal.signal(signal.SIGTERM, before)


def _largest_mcse(groups: Sequence[_Samples]) -> float:
    """The largest Monte Carlo standard error of any bias."""
    largest = 0.0
    for group in groups:
        for record in group.records.values():
            for name in record.numbers.keys() & group.truth.keys() - record.tests:
                estimates = record.numbers[name][record.status == Status.OK, 0]
                if len(estimates := estimates[~np.isnan(estimates)]) > 1:
                    largest = max(largest, estimates.std(ddof=1) / np.sqrt(len(estimates)))
    return largest


def run_plan(plan: Plan) -> Run:
    """Every fit of the plan, or after Ctrl-C those that finished."""
    settings = plan.settings
    require(plan.points[0].estimators, "the study has no estimator")
    cache = Path(settings.cache_dir).expanduser() if settings.cache else None
    groups, points = _group(plan, cache)
    fits = len(points) * len(plan.points[0].estimators)
    size = min(settings.replications, _FIRST_ROUND) if settings.precision else settings.replications
    for group in groups:
        source = group.key and group.key[:2]
        group.truth = _remembered(cache, source, lambda g=group: solve(g.point.dgp))
        require_results_fit(fits, len(group.truth), size)
    drawings = _model_figures(plan.points[0], cache, groups[0].key) if settings.report else {}
    jobs = [group.job() for group in groups]
    records = [record for job in jobs for record in job.records]
    reused, partial = 0, False
    try:
        with _checkpoints(records), Executor(settings) as executor:
            while True:
                for record in records:
                    record.grow(size)
                wanted = sum(int(job.missing().sum()) for job in jobs)
                if damaged := sum(record.load(settings.timeout) for record in records):
                    progress.note(f"{damaged} damaged cache file(s) are recomputed")
                missing = sum(int(job.missing().sum()) for job in jobs)
                reused += wanted - missing
                for job in jobs:
                    if job.missing().any():
                        solve(job.assignment.dgp, *dict(job.assignment.estimators).values())
                with progress.bar(plan.config["experiment"], missing) as advance:
                    executor.fill(jobs, advance)
                if not settings.precision or (mcse := _largest_mcse(groups)) < settings.precision:
                    break
                if size == settings.replications:
                    progress.note(f"the precision was not reached: the largest MCSE is {mcse:.2g}")
                    break
                growth = np.clip((mcse / settings.precision) ** 2, 1.1, 4)
                size = min(ceil(size * growth), settings.replications)
                require_results_fit(fits, max(len(group.truth) for group in groups), size)
    except KeyboardInterrupt:
        partial = True
    for record in records:
        record.grow(size)
    done = sum(int((record.status != Status.NOT_RUN).sum()) for record in records)
    truths, by_point = [group.truth for group, _ in points], [each for _, each in points]
    return Run(truths, by_point, partial, reused, done - reused, drawings)
