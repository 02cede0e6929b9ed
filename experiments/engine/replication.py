"""One replication: its sample, its random streams, and each estimator's outcome on it.

A cell is one estimator on one replication.
"""

import hashlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from math import isfinite, isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import CompleteDGP, Sample
from iolab.dgp.errors import InputError, NotConverged
from iolab.estimators.base import CompleteEstimator, Estimate, Status

Z_95 = 1.959963984540054
MESSAGE_LENGTH = 240
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Outcome(NamedTuple):
    """A fit as it is stored. A `transient` failure may not recur, so it is never cached."""

    status: int
    seconds: float
    message: str = ""
    numbers: Mapping[str, tuple[float, ...]] = {}  # estimate, std_error, lower, upper
    tests: tuple[str, ...] = ()
    transient: bool = False


@dataclass(frozen=True)
class Assignment:
    """All that a worker needs for one design point. `estimators` pairs each with its name."""

    dgp: CompleteDGP
    seed: int
    known: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    estimators: tuple[tuple[str, CompleteEstimator], ...] = ()

    def sample(self, replication: int) -> Sample:
        sample = self.dgp.simulate(generator(self.seed, replication))
        if self.known or self.columns:
            known, columns = {**sample.known, **self.known}, {**sample.columns, **self.columns}
            return replace(sample, known=known, columns=columns)
        return sample


@cache
def _stream(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


def generator(seed: int, replication: int, estimator: str | None = None) -> Generator:
    """The sample's stream, or an estimator's own. Design points share them."""
    key = (replication,) if estimator is None else (replication, _stream(estimator))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class CompileClock:
    """Counts the seconds that numba spends compiling or loading compiled code."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._since, self._listening = 0.0, 0, 0.0, False
        self.on_change: Callable[[bool], None] = lambda compiling: None

    def listen(self) -> None:
        """Start counting, if anything has imported numba."""
        if self._listening or "numba" not in sys.modules:
            return
        from numba.core import event

        class Listener(event.Listener):
            def on_start(_, event: Any) -> None:
                self._step(+1)

            def on_end(_, event: Any) -> None:
                self._step(-1)

        event.register("numba:compiler_lock", Listener())
        self._listening = True

    def _step(self, change: int) -> None:
        self._depth += change
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since
            self.on_change(False)
        elif self._depth == 1 and change > 0:
            self._since = time.perf_counter()
            self.on_change(True)


COMPILING = CompileClock()


@contextmanager
def quiet() -> Iterator[None]:
    """A search passes through overflows; what matters is whether its result is finite."""
    with warnings.catch_warnings():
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
    )
    COMPILING.listen()
    start = time.perf_counter() - COMPILING.seconds
    estimate = estimator.fit(seen, rng)
    seconds = time.perf_counter() - COMPILING.seconds - start
    return estimate, seconds


def outcome_of(estimate: Estimate, seconds: float) -> Outcome:
    """Add Wald intervals, and turn a number that is not finite into a failure."""
    numbers, faults = {}, []
    for name in {**estimate.values, **estimate.intervals}:
        value = float(estimate.values.get(name, nan))
        error = float(estimate.std_errors.get(name, nan))
        low, high = estimate.intervals.get(name, (value - Z_95 * error, value + Z_95 * error))
        numbers[str(name)] = (value, error, float(low), float(high))
        if name in estimate.values and not isfinite(value):
            faults.append(f"the estimate of {name} is {value}")
        elif name in estimate.std_errors and not (isfinite(error) and error >= 0):
            faults.append(f"the standard error of {name} is {error}")
        elif name in estimate.intervals and (isnan(low) or isnan(high)):
            faults.append(f"the interval of {name} is nan")
    for name, p_value in estimate.p_values.items():
        numbers[name] = (float(p_value), nan, nan, nan)
        if not 0 <= p_value <= 1:
            faults.append(f"the p-value of {name} is {p_value}")
    status, message = Status(estimate.status), estimate.message
    if status == Status.OK and (faults or not numbers):
        status, message = Status.ERROR, faults[0] if faults else "no estimate was returned"
    return Outcome(int(status), seconds, _short(message), numbers, tuple(estimate.p_values))


def failure_of(error: BaseException, seconds: float, doing: str = "") -> Outcome:
    status = Status.NOT_CONVERGED if isinstance(error, NotConverged) else Status.ERROR
    kind = "" if isinstance(error, InputError | NotConverged) else f"{type(error).__name__}: "
    transient = isinstance(error, MemoryError | OSError | ImportError)
    return Outcome(int(status), seconds, _short(f"{doing}{kind}{error}"), transient=transient)


def _short(message: str) -> str:
    printable = message.encode(errors="replace").decode().replace("\0", " ")
    return " ".join(printable.split())[:MESSAGE_LENGTH]


def compute(
    assignment: Assignment, cells: list[tuple[int, int]], sampled: Callable[[], None] = lambda: None
) -> Iterator[Outcome]:
    """The outcome of each (replication, estimator number). An exception costs one cell."""
    current = None
    for replication, number in cells:
        if replication != current:
            current = replication
            try:
                sample: Sample | Outcome = assignment.sample(replication)
            except (Exception, SystemExit) as error:
                sample = failure_of(error, 0.0, "while simulating: ")
            sampled()
        if isinstance(sample, Outcome):
            yield sample
            continue
        name, estimator = assignment.estimators[number]
        start = time.perf_counter() - COMPILING.seconds
        try:
            rng = generator(assignment.seed, replication, name)
            outcome = outcome_of(*fit_once(estimator, sample, rng))
        except (Exception, SystemExit) as error:
            outcome = failure_of(error, time.perf_counter() - COMPILING.seconds - start)
        yield outcome
