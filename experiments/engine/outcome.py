"""A fit, or its failure, as it is stored."""

import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from math import isfinite, isnan, nan
from pickle import PickleError
from typing import NamedTuple

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import InputError, NotConverged
from iolab.estimators.base import Z_95, Estimate, Status

MESSAGE_LENGTH = 240
MOST_COVARYING = 30  # parameters in a block whose covariance is kept
Extras = Mapping[tuple[str, ...], Array | tuple[float, ...]]
"""Further numbers, by their kind and the parameters that they belong to:

    ("covariance", *names)   the matrix above its diagonal, by rows
    ("resampled", *names)    the warp-speed bootstrap's estimates
    ("limits", name)         a percentile or studentized interval at each level
    ("interval",)            the `Interval`, and how many resamples failed
"""


class Outcome(NamedTuple):
    """A fit as it is stored. A `transient` failure may not recur, so it is never cached."""

    status: int
    seconds: float
    message: str = ""
    numbers: Mapping[str, tuple[float, ...]] = {}  # estimate, std_error, lower, upper
    tests: tuple[str, ...] = ()
    transient: bool = False
    extras: Extras = {}


@cache
def above_diagonal(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size, 1)


def covariances(
    estimate: Estimate, most: float = MOST_COVARYING
) -> Iterator[tuple[tuple[str, ...], Array]]:
    """The blocks that agree with the standard errors, less the points of curves."""
    for names, matrix in estimate.covariances:
        kept = [
            i
            for i, name in enumerate(names)
            if not name.endswith("]") or most > MOST_COVARYING
            if abs(estimate.std_errors.get(name, nan) ** 2 - matrix[i, i]) <= 1e-9 * matrix[i, i]
        ]
        if 1 < len(kept) <= most:
            whole = len(kept) == len(names)
            yield tuple(names[i] for i in kept), matrix if whole else matrix[np.ix_(kept, kept)]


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
    extras = {
        ("covariance", *n): matrix[above_diagonal(len(n))] for n, matrix in covariances(estimate)
    }
    tests = tuple(estimate.p_values)
    return Outcome(int(status), seconds, _short(message), numbers, tests, extras=extras)


def failure_of(error: BaseException, seconds: float, doing: str = "") -> Outcome:
    status = Status.NOT_CONVERGED if isinstance(error, NotConverged) else Status.ERROR
    kind = "" if isinstance(error, InputError | NotConverged) else f"{type(error).__name__}: "
    message = _short(f"{doing}{kind}{error}")
    return Outcome(int(status), seconds, message, transient=is_the_machines(error))


def is_the_machines(error: BaseException | None) -> bool:
    """Whether memory, a disk, an installation or a compiler is at fault, however it is wrapped."""
    if error is None:
        return False
    frames = traceback.walk_tb(error.__traceback__)
    modules = {frame.f_globals.get("__name__", "") for frame, _ in frames}
    return (
        isinstance(
            error, MemoryError | OSError | ImportError | EOFError | SystemError | PickleError
        )
        or any(name.startswith(("numba.core", "llvmlite", "threading")) for name in modules)
        or is_the_machines(error.__cause__ or error.__context__)
    )


def _short(message: str) -> str:
    printable = message.encode(errors="replace").decode().replace("\0", " ")
    return " ".join(printable.split())[:MESSAGE_LENGTH]
