"""One replication: its sample, its random streams, and each estimator's outcome on it.

A cell is one estimator on one replication.
"""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import CompleteDGP, Sample
from iolab.dgp.flaws.base import Flaws
from iolab.dgp.flaws.rows import keep_rows
from iolab.dgp.formulas.expansion import expanded
from iolab.estimators.base import CompleteEstimator, Estimate
from iolab.estimators.inference.bootstrap import redraw
from iolab.estimators.inference.choice import GROUPS, Inference, Interval
from iolab.estimators.inference.intervals import from_resamples
from iolab.estimators.inference.jackknife import unit_groups
from iolab.experiments.engine.compiled import COMPILING
from iolab.experiments.engine.outcome import Extras, Outcome, failure_of, outcome_of
from iolab.experiments.haste import collecting_seldom

_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


@dataclass(frozen=True)
class Method:
    """An estimator under its name, and how it gets its intervals."""

    name: str
    estimator: CompleteEstimator
    inference: Inference = Inference("analytic")


@dataclass(frozen=True)
class Assignment:
    """All that a worker needs for one design point."""

    dgp: CompleteDGP
    seed: int
    known: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    methods: tuple[Method, ...] = ()
    flaws: Flaws = Flaws()

    def sample(self, replication: int) -> Sample:
        """As estimators see it, with the columns that formulas ask for."""
        sample = self.recorded(replication)
        return expanded(sample, self.columns, self.dgp.columns) if self.columns else sample

    def recorded(self, replication: int) -> Sample:
        """As a file would hold it."""
        COMPILING.listen()
        sample = self.dgp.simulate(generator(self.seed, replication))
        sample = self.flaws.spoil(sample, partial(generator, self.seed, replication))
        if self.known or self.columns:
            known, columns = {**sample.known, **self.known}, {**sample.columns, **self.columns}
            layout = sample.layout.with_survey(self.columns)
            return replace(sample, known=known, columns=columns, layout=layout)
        return sample


@cache
def _stream(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


def generator(seed: int, replication: int, estimator: str | None = None, *draw: int) -> Generator:
    """The sample's stream, or a named one of an estimator or a flaw. Design points share them."""
    key = (replication,) if estimator is None else (replication, _stream(estimator), *draw)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@contextmanager
def quiet() -> Iterator[None]:
    """Around fits. A search passes through overflows; what matters is whether its result is
    finite."""
    with warnings.catch_warnings(), collecting_seldom(False):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def fit_once(
    estimator: CompleteEstimator, sample: Sample, rng: Generator
) -> tuple[Estimate, float]:
    """The estimate and its seconds. The estimator gets its own copy, without latent draws."""
    seen = Sample(
        sample.data.copy(deep=not _COPY_ON_WRITE),
        dict(sample.known),
        dict(sample.columns),
        {name: table.copy(deep=not _COPY_ON_WRITE) for name, table in sample.tables.items()},
        sample.latent if estimator.infeasible else {},
        sample.layout,
        dict(sample.terms),
    )
    COMPILING.listen()
    start = time.perf_counter() - COMPILING.seconds
    estimate = estimator.fit(seen, rng)
    seconds = time.perf_counter() - COMPILING.seconds - start
    return estimate, seconds


def attempt(
    estimator: CompleteEstimator, sample: Sample, rng: Generator
) -> tuple[Estimate, Outcome]:
    start = time.perf_counter() - COMPILING.seconds
    try:
        estimate, seconds = fit_once(estimator, sample, rng)
        return estimate, outcome_of(estimate, seconds)
    except (Exception, SystemExit) as error:
        return Estimate(), failure_of(error, time.perf_counter() - COMPILING.seconds - start)


@dataclass(frozen=True)
class Replication:
    """One replication's sample and streams. Every estimator sees the same resamples."""

    sample: Sample
    stream: Callable[..., Generator]

    @cached_property
    def first_resample(self) -> Sample:
        """Kept, since drawing it can cost as much as a fit."""
        return redraw(self.sample, self.stream(" resample", 0))

    def resamples(self, interval: Interval, draws: int) -> Iterator[Sample]:
        if interval == Interval.JACKKNIFE:
            groups = unit_groups(self.sample, GROUPS, self.stream(" groups"))
            yield from (keep_rows(self.sample, groups != g) for g in range(groups.max() + 1))
            return
        yield self.first_resample
        for draw in range(1, 1 if interval == Interval.WARP else draws):
            yield redraw(self.sample, self.stream(" resample", draw))


def with_resamples(
    estimate: Estimate, outcome: Outcome, interval: Interval, refits: Sequence[Outcome]
) -> tuple[Estimate, Outcome]:
    """The fit, with the intervals that its fits on resamples give."""
    blank, extras = (np.nan,) * 2, {}
    resampled = {
        name: np.array(
            [blank if fit.status else fit.numbers.get(name, blank)[:2] for fit in refits]
        )
        for name in estimate.values
    }
    if interval == Interval.WARP:
        extras["resampled", *resampled] = np.array([each[0, 0] for each in resampled.values()])
        estimate = from_resamples(estimate, interval, {})[0]
    else:
        estimate, limits = from_resamples(estimate, interval, resampled)
        extras = {("limits", name): ends.ravel() for name, ends in limits.items()}
        interval = interval if estimate.std_errors else Interval.RESAMPLES_FAILED
    outcome = outcome_of(estimate, outcome.seconds)
    tally: Extras = {("interval",): (interval, sum(fit.status != 0 for fit in refits))}
    transient = any(fit.transient for fit in refits)
    return estimate, outcome._replace(
        extras={**outcome.extras, **extras, **tally}, transient=transient
    )


def _fit(method: Method, drawn: Replication, starting: Callable[[], None]) -> Outcome:
    estimate, outcome = attempt(method.estimator, drawn.sample, drawn.stream(method.name))
    interval = method.inference.interval(estimate, automatic=Interval.WARP)
    if outcome.status or interval == Interval.OWN:
        return outcome
    if not interval.resamples:
        return outcome._replace(extras={**outcome.extras, ("interval",): (interval, 0)})
    refits = []
    for draw, resample in enumerate(drawn.resamples(interval, method.inference.bootstrap)):
        starting()
        refits.append(attempt(method.estimator, resample, drawn.stream(method.name, draw))[1])
    return with_resamples(estimate, outcome, interval, refits)[1]


def compute(
    assignment: Assignment,
    cells: list[tuple[int, int]],
    starting: Callable[[], None] = lambda: None,
) -> Iterator[Outcome]:
    """The outcome of each (replication, method number). An exception costs one cell.

    `starting` is called once a sample is drawn, and before each fit on a resample.
    """
    current = None
    for replication, number in cells:
        if replication != current:
            current = replication
            stream = partial(generator, assignment.seed, replication)
            try:
                drawn: Replication | Outcome = Replication(assignment.sample(replication), stream)
            except (Exception, SystemExit) as error:
                drawn = failure_of(error, 0.0, "while simulating: ")
            starting()
        if isinstance(drawn, Outcome):
            yield drawn
            continue
        try:
            outcome = _fit(assignment.methods[number], drawn, starting)
        except Exception as error:
            outcome = failure_of(error, 0.0, "while resampling: ")
        yield outcome
