"""`iolab fit`: a study's estimators on a user's own file."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from iolab.dgp.base import CompleteDGP, Sample
from iolab.dgp.checks import require
from iolab.dgp.errors import BlankValues, DataError, InputError, MissingColumn
from iolab.estimators.base import CompleteEstimator, Estimate, Status
from iolab.estimators.inference.bootstrap import bootstrap_error, drawn_by, redraw
from iolab.experiments import progress
from iolab.experiments.data.reader import FileTable, read_table
from iolab.experiments.engine import replication
from iolab.experiments.engine.cache import FitRecord
from iolab.experiments.engine.executor import Executor, Job
from iolab.experiments.engine.replication import Assignment, Outcome
from iolab.experiments.results.dataset import NUMBERS
from iolab.experiments.study.overrides import plain, spell
from iolab.experiments.study.plan import DesignPoint, Plan
from iolab.experiments.study.settings import listed


@dataclass
class Fit:
    """One estimator on the file. `refused` marks a failure that the data caused."""

    outcome: Outcome
    sample: Sample = field(default_factory=lambda: Sample(pd.DataFrame()))
    estimate: Estimate = field(default_factory=Estimate)
    refused: bool = False


@dataclass
class Fits:
    fits: dict[str, Fit]
    notes: list[str]

    def table(self) -> pd.DataFrame:
        """One row an estimator and parameter; a fit that gave none has one row, with its status."""
        rows = [
            (name, parameter, *numbers, Status(fit.outcome.status).word, fit.outcome.seconds)
            for name, fit in self.fits.items()
            for parameter, numbers in (fit.outcome.numbers or {"": (np.nan,) * 4}).items()
        ]
        return pd.DataFrame(rows, columns=["estimator", "parameter", *NUMBERS, "status", "seconds"])


@dataclass(frozen=True)
class Resampling:
    """The bootstrap as a DGP, so that the laboratory's workers can run it."""

    sample: Sample

    def simulate(self, rng: Generator) -> Sample:
        return redraw(self.sample, rng)


def _read(plan: Plan, point: DesignPoint) -> dict[str, FileTable]:
    """The main table, under the name "data", and any further ones."""
    require(point.config["data"] is not None, "name the file with data=FILE")
    defaults = {r: tuple(listed(names)) for r, names in point.dgp.columns.items()}
    tables = {}
    for name, layout in {"data": point.layout, **point.layout.tables}.items():
        if (source := point.config.get(name)) is not None:
            usual, given = (
                {role: names for role, names in stated.items() if role in (layout.roles or stated)}
                for stated in (defaults, point.columns)
            )
            sheet = plan.settings.sheet if name == "data" else None
            source = source if isinstance(source, pd.DataFrame) else str(source)
            tables[name] = read_table(source, layout, usual, given, sheet, plan.settings.decimal)
    return tables


def _sample(tables: dict[str, FileTable], point: DesignPoint, known: dict[str, Any]) -> Sample:
    columns: dict[str, Any] = dict(point.dgp.columns)
    for table in reversed(tables.values()):
        roles = table.layout.roles
        for role, names in table.columns.items():
            one = len(names) == 1 and not (role in roles and roles[role].many)
            columns[role] = names[0] if one else names
    others = {name: table.data() for name, table in tables.items() if name != "data"}
    return Sample(
        tables["data"].data(), known, {**point.columns, **columns}, others, layout=point.layout
    )


def _fit_one(
    plan: Plan, name: str, tables: dict[str, FileTable], known: dict[str, Any], notes: list[str]
) -> Fit | None:
    """Fit, leaving out rows that are blank in a column this estimator turns out to need."""
    point, tables = plan.points[0], dict(tables)
    while True:
        sample = _sample(tables, point, known)
        rng = replication.generator(plan.settings.seed, plan.settings.replication, name)
        try:
            try:
                estimate, seconds = replication.fit_once(point.estimators[name], sample, rng)
                notes += [f"{name}: {note}" for note in estimate.notes]
                return Fit(replication.outcome_of(estimate, seconds), sample, estimate)
            except BlankValues as blank:
                holders = [k for k, t in tables.items() if blank.column in t.frame]
                holders = [k for k in holders if tables[k].frame[blank.column].isna().any()]
                if not holders:
                    raise
                if tables[holders[0]].frame[blank.column].isna().all():
                    raise MissingColumn(f"column '{blank.column}' is all blank") from None
                tables[holders[0]] = tables[holders[0]].without_blanks(blank.column)
                notes.append(f"{name}: {tables[holders[0]].notes[-1]}")
        except MissingColumn as missing:
            notes.append(f"{name} is skipped: {missing}")
            return None
        except Exception as error:
            return Fit(
                replication.failure_of(error, np.nan), sample, refused=isinstance(error, InputError)
            )


def _needs_bootstrap(fit: Fit, estimator: CompleteEstimator) -> bool:
    bare = fit.estimate.values and not (fit.estimate.std_errors or fit.estimate.intervals)
    return bool(bare and fit.outcome.status == 0 and estimator.bootstrap_valid)


def _bootstrap(plan: Plan, fits: dict[str, Fit], notes: list[str]) -> None:
    """Give standard errors to the fits that have none."""
    point, draws = plan.points[0], plan.settings.bootstrap
    jobs = {}
    for name, fit in fits.items():
        if not (draws and _needs_bootstrap(fit, point.estimators[name])):
            continue
        if point.layout.resampling == "none":
            notes.append(f"{name}: no standard errors, as these data cannot be resampled")
        else:
            source, record = CompleteDGP(Resampling(fit.sample)), FitRecord(None)
            design = Assignment(
                source, plan.settings.seed, estimators=((name, point.estimators[name]),)
            )
            record.grow(draws)
            jobs[name] = Job(design, [record])
    with (
        Executor(plan.settings) as executor,
        progress.bar("bootstrap", draws * len(jobs)) as bar,
    ):
        executor.fill(list(jobs.values()), bar)
    for name, job in jobs.items():
        fit, record = fits[name], job.records[0]
        ok, errors = record.status == Status.OK, {}
        for parameter in fit.estimate.values.keys() & record.numbers.keys():
            if (error := bootstrap_error(record.numbers[parameter][ok, 0], draws)) is not None:
                errors[parameter] = error
        fit.outcome = replication.outcome_of(
            replace(fit.estimate, std_errors=errors), fit.outcome.seconds
        )
        failed = f", of which {(~ok).sum()} failed and are left out" if not ok.all() else ""
        have = "standard errors" if errors else "no standard errors, as too many failed,"
        notes.append(
            f"{name}: {have} from {draws} bootstrap samples by {drawn_by(fit.sample)}{failed}"
        )


def _merged(notes: list[str], estimators: Collection[str]) -> list[str]:
    """A note that several estimators share stands once, after all their names."""
    sharing: dict[str, list[str]] = {}
    for note in notes:
        name, _, text = note.partition(": ")
        if name in estimators:
            sharing.setdefault(text, []).append(name)
        else:
            sharing[note] = []
    return [f"{', '.join(names)}: {text}" if names else text for text, names in sharing.items()]


def fit_plan(plan: Plan) -> Fits:
    """Fit every estimator that the file can support."""
    point = plan.points[0]
    tables = _read(plan, point)
    stated = {**point.dgp.known, **point.config["known"]}
    known = {name: fact for name, fact in stated.items() if fact is not None}
    notes = [note for table in tables.values() for note in table.notes]
    if known:
        facts = (f"known.{name}={spell(plain(fact))}" for name, fact in known.items())
        notes.append(f"assumed {' '.join(facts)}")
    fits = {}
    with threadpool_limits(1), replication.quiet():
        for name, estimator in point.estimators.items():
            if estimator.infeasible:
                notes.append(f"{name} is skipped: it is infeasible, needing unobserved draws")
            elif fit := _fit_one(plan, name, tables, known, notes):
                fits[name] = fit
    if not fits:
        raise DataError("no estimator can run: " + "; ".join(n for n in notes if "skipped" in n))
    if all(fit.refused for fit in fits.values()):
        raise DataError(next(iter(fits.values())).outcome.message)
    _bootstrap(plan, fits, notes)
    for name, fit in fits.items():
        if fit.outcome.tests:
            notes.append(f"{name}: the estimate of {', '.join(fit.outcome.tests)} is a p-value")
        if fit.outcome.status:
            word = Status(fit.outcome.status).word.replace("_", " ")
            notes.append(f"{name} failed ({word}): {fit.outcome.message}")
    return Fits(fits, _merged(notes, point.estimators))
