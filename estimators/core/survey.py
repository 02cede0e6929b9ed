"""`columns.weights` and `columns.cluster`, which mean the same in every chapter.

Weights are sampling weights. Each multiplies its observation's term in the objective, their scale
does not matter, and the errors are sandwiches. Errors allow any correlation within a cluster.

An estimator that reads them says so, as `honours = ("weights", "cluster")`. Any other is refused
weights, and for clusters has its own errors replaced by a bootstrap of whole clusters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.core.delta import transformed
from iolab.estimators.core.mle import Errors, Likelihood
from iolab.estimators.core.variance import outer_product


@dataclass(frozen=True)
class Survey:
    """Each observation's weight and cluster; None where the user has named none."""

    weights: Array | None = None
    cluster: Array | None = None

    @classmethod
    def of(cls, sample: Sample, units: Array | None = None) -> "Survey":
        """An observation is a row, or given each row's code of its unit, a unit."""
        return cls(weights_of(sample, units), clusters_of(sample, units))

    def __bool__(self) -> bool:
        return self.weights is not None or self.cluster is not None

    def take(self, rows: Array | slice) -> "Survey":
        return Survey(*(None if x is None else x[rows] for x in (self.weights, self.cluster)))

    def weigh(self, values: Array) -> Array:
        return values if self.weights is None else (values.T * self.weights).T

    def mean(self, values: Array) -> Array:
        return np.average(values, axis=0, weights=self.weights)

    def mean_influence(self, values: Array) -> Array:
        """Each observation's share of the error in `mean`."""
        total = len(values) if self.weights is None else self.weights.sum()
        return self.weigh(values - self.mean(values)) / total

    def averaged(
        self, function: Callable[[Array], Array], estimates: Array, influence: Array
    ) -> tuple[Array, Array]:
        """`delta.averaged`, with these weights."""
        means, through = transformed(lambda at: self.mean(function(at)), estimates, influence)
        return means, through + self.mean_influence(function(estimates))

    def covariance(self, influence: Array) -> Array:
        """From each observation's share of the estimation error, its weight included."""
        return outer_product(influence, self.cluster)

    def likelihood_covariance(
        self, fit: Likelihood, names: Sequence[str] | None = None, errors: Errors = "hessian"
    ) -> Array:
        """Of a likelihood maximised with these weights: a sandwich, unless there are neither."""
        if not self or fit.failure:
            return fit.covariance(errors, names)
        bread = fit.covariance("bhhh" if errors == "bhhh" else "hessian", names)
        return self.covariance(self.weigh(fit.scores) @ bread)


def weights_of(sample: Sample, units: Array | None = None) -> Array | None:
    """Each row's weight, or given each row's code of its unit, each unit's. Their mean is one."""
    if not sample.states("weights"):
        return None
    weights = sample.values("weights")
    if not (valid := np.isfinite(weights) & (weights > 0)).all():
        raise DataError(
            f"the weights in '{sample.names('weights')[0]}' must be positive, "
            f"not {weights[valid.argmin()]:g}; a blank leaves a row out"
        )
    weights = _by_unit(sample, "weights", weights, units)
    return weights / weights.mean()


def clusters_of(sample: Sample, units: Array | None = None) -> Array | None:
    """Each row's cluster as 0, 1, ..., or given each row's code of its unit, each unit's."""
    if not sample.states("cluster"):
        return None
    codes, labels = sample.codes("cluster")
    if len(labels) < 2:
        raise DataError(f"'{sample.names('cluster')[0]}' has one value; errors need two clusters")
    return _by_unit(sample, "cluster", codes, units)


def _by_unit(sample: Sample, role: str, values: Array, units: Array | None) -> Array:
    if units is None:
        return values
    shared = np.zeros(units.max() + 1, values.dtype)
    shared[units] = values
    if (shared[units] != values).any():
        unit = sample.layout.unit or "unit"
        raise DataError(
            f"columns.{role}: '{sample.names(role)[0]}' varies within one {unit}, "
            "whose rows count as one observation here"
        )
    return shared
