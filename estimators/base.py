"""What an estimator is, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import SURVEY, Array, Layout, Sample, named
from iolab.dgp.errors import InputError, NotConverged, Unsupported
from iolab.dgp.options import parts


class Status(IntEnum):
    """How a fit ended. Summaries use only those that are OK."""

    OK = 0
    NOT_CONVERGED = 1
    ERROR = 2
    TIMED_OUT = 3
    NOT_RUN = 4

    @property
    def word(self) -> str:
        return self.name.lower()


Z_95 = 1.959963984540054
"""Standard errors from an estimate to the end of its 95% interval."""
EMPTY_SET = (np.inf, -np.inf)
"""The interval to report where no value is accepted: it covers nothing and has no width."""


@dataclass(frozen=True)
class Estimate:
    """One fit. A parameter that the method does not estimate is left out, never NaN.

    `intervals` holds bounds (a name with no value) and 95% intervals other than the value
    plus or minus 1.96 standard errors. `message` says why a status is not OK. Some
    fields are for `fit` on a user's file: `notes` are printed, `warnings` (reasons to distrust
    the numbers) are printed first, `statistics` (a log-likelihood) are saved, and each of
    `details` builds a table (productivity by firm) only when called. `checks` are diagnostics too
    dear for every replication: `checked` runs them, and adds their notes and warnings.

    `covariances` are blocks of names with their matrix, which `of` keeps. `boundary` names the
    parameters that ended on a limit of their range, where no resampling is valid.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    p_values: Mapping[str, float] = field(default_factory=dict)
    status: Status = Status.OK
    message: str = ""
    notes: tuple[str, ...] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    covariances: tuple[tuple[tuple[str, ...], Array], ...] = field(default=(), compare=False)
    boundary: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    checks: tuple[Callable[[], "Estimate"], ...] = field(default=(), compare=False)

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        values: Array,
        covariance: Array | None = None,
        *,
        failure: str = "",
        **others: Any,
    ) -> "Estimate":
        """From a vector and its covariance. A `failure` message makes it not converged."""
        with np.errstate(invalid="ignore"):  # the laboratory reports a NaN as a failure
            errors = {} if covariance is None else named(names, np.sqrt(np.diag(covariance)))
        status = Status.NOT_CONVERGED if failure else Status.OK
        blocks = () if covariance is None else ((tuple(names), np.asarray(covariance)),)
        others = {"status": status, "message": failure, "covariances": blocks, **others}
        return cls(named(names, values), errors, **others)

    def plus(self, other: "Estimate") -> "Estimate":
        """This fit with further targets, such as elasticities; a failure of either is kept."""
        worse = self if self.status else other
        return replace(
            worse,
            values={**self.values, **other.values},
            std_errors={**self.std_errors, **other.std_errors},
            intervals={**self.intervals, **other.intervals},
            p_values={**self.p_values, **other.p_values},
            notes=self.notes + other.notes,
            statistics={**self.statistics, **other.statistics},
            details={**self.details, **other.details},
            covariances=self.covariances + other.covariances,
            boundary=self.boundary + other.boundary,
            warnings=self.warnings + other.warnings,
            checks=self.checks + other.checks,
        )

    def student(self, freedom: int) -> "Estimate":
        """This fit with Student's intervals, for errors that rest on few clusters or draws."""
        from scipy.special import stdtrit  # which `iolab list` should not wait for

        critical = float(stdtrit(freedom, 0.975))
        intervals = {
            name: (self.values[name] - critical * error, self.values[name] + critical * error)
            for name, error in self.std_errors.items()
        }
        return replace(self, intervals={**self.intervals, **intervals})

    def checked(self) -> "Estimate":
        """This fit with what its `checks` find. One that failed is not checked."""
        found = replace(self, checks=())
        for check in () if self.status else self.checks:
            try:
                found = found.plus(check())
            except (InputError, NotConverged) as error:
                found = found.plus(Estimate(warnings=(f"a check could not be made: {error}",)))
        return found


class Estimator(Protocol):
    """A frozen dataclass of options. It needs only `fit`; `CompleteEstimator` adds the rest."""

    infeasible: ClassVar[bool] = False
    """Whether it reads `sample.latent`, which every other estimator finds empty."""

    bootstrap_valid: ClassVar[bool] = True
    """Whether resampling gives it valid intervals."""

    no_resampling: ClassVar[str] = ""
    """Why it does not, as in "it gives bounds". Stating this is enough."""

    honours: ClassVar[tuple[str, ...]] = ()
    """The opt-in roles that it allows for, such as "weights" and "cluster"."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate | Mapping[str, float]:
        """The estimates, with any randomness from `rng`."""


@dataclass(frozen=True)
class CompleteEstimator:
    """Any estimator, with a default for each member that its `own` class leaves out."""

    own: Any

    @property
    def infeasible(self) -> bool:
        """One that wraps an infeasible estimator is infeasible too."""
        inner = (CompleteEstimator(each) for each in parts(self.own) if hasattr(each, "fit"))
        own = getattr(self.own, "infeasible", Estimator.infeasible)
        return own or any(each.infeasible for each in inner)

    @property
    def no_resampling(self) -> str:
        if reason := getattr(self.own, "no_resampling", Estimator.no_resampling):
            return reason
        if self.infeasible:
            return "it is infeasible, and unobserved draws are not resampled"
        valid = getattr(self.own, "bootstrap_valid", Estimator.bootstrap_valid)
        return "" if valid else "resampling is not valid for it"

    @property
    def honours(self) -> tuple[str, ...]:
        return tuple(getattr(self.own, "honours", Estimator.honours))

    def unsuited(self, layout: Layout) -> str:
        """Why it does not apply to the model of this layout, if it has a method that says."""
        return self.own.unsuited(layout) if hasattr(self.own, "unsuited") else ""

    def refuse_roles(self, sample: Sample) -> None:
        """Raise rather than ignore a role. For clusters, a bootstrap may stand in."""
        roles = [*SURVEY, *(name for name, role in sample.layout.roles.items() if role.opt_in)]
        for role in (role for role in roles if role not in self.honours and sample.states(role)):
            if role != "cluster" or self.no_resampling or sample.layout.resampling != "units":
                raise Unsupported(f"it cannot allow for columns.{role}")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        self.refuse_roles(sample)
        estimate = self.own.fit(sample, rng)
        if isinstance(estimate, Mapping | pd.Series):
            estimate = Estimate(dict(estimate))
        if not isinstance(estimate, Estimate):
            raise TypeError(f"fit must return a dict or an Estimate, not {type(estimate).__name__}")
        unclustered = "cluster" not in self.honours and sample.states("cluster")
        return _without_errors(estimate) if unclustered else estimate


def _without_errors(estimate: Estimate) -> Estimate:
    """A fit with no errors of its own gets them by resampling, which draws whole clusters."""
    lost = [
        name for name in (*estimate.p_values, *estimate.intervals) if name not in estimate.values
    ]
    if lost and not estimate.values:
        raise Unsupported("it cannot allow for columns.cluster")
    notes = estimate.notes
    if estimate.std_errors or estimate.intervals:
        notes += ("its own standard errors do not allow for columns.cluster, and are set aside",)
    if lost:
        notes += (f"left out {', '.join(lost)}, which cannot allow for columns.cluster",)
    return replace(estimate, std_errors={}, intervals={}, p_values={}, covariances=(), notes=notes)
