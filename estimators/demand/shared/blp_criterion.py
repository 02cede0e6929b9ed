"""The GMM criterion of Berry, Levinsohn and Pakes (1995).

At nonlinear parameters theta, each equation has a left-hand side y(theta) = X beta + error;
for demand it is the mean utility delta(theta). The linear parameters beta are concentrated out,
which leaves a least-squares problem in theta: n g'Wg = |M y(theta)|^2 for a fixed matrix M. Any
micro moments stand last in both y and g.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from iolab.dgp.base import Array
from iolab.estimators.core.gmm import GMM, efficient_weight
from iolab.estimators.core.variance import require_rank
from iolab.estimators.demand.shared.equation import Equation


@dataclass(frozen=True)
class DemandPoint:
    """The model at one theta. `y` and its derivative `slope` stack the equations' rows."""

    theta: Array
    delta: Array
    delta_slope: Array  # (rows, parameters)
    y: Array
    slope: Array
    curvature: Array | None = None  # what a search that ended here found Gauss-Newton to omit


class DemandCriterion:
    """The GMM objective for one set of equations and one weight."""

    def __init__(self, equations: Sequence[Equation], weight: Array) -> None:
        self.equations, self.rows = equations, len(equations[0].z)
        self.macro = sum(each.z.shape[1] for each in equations)
        micro = len(weight) - self.macro
        sums = (each.weighted(each.z).T / self.rows for each in equations)
        self.projection = block_diag(*sums, np.eye(micro))
        slopes = (each.z.T @ each.x / self.rows for each in equations)
        self.linear = block_diag(*slopes, np.empty((micro, 0)))
        if names := [name for each in equations for name in each.names]:
            require_rank(self.linear.T @ self.linear, names, "is not identified by the instruments")
        self._weigh(weight)

    def _weigh(self, weight: Array) -> None:
        self.weight, root = weight, np.linalg.cholesky(weight).T
        basis, triangle = np.linalg.qr(root @ self.linear)
        self.to_beta = np.linalg.solve(triangle, basis.T @ root)
        self.matrix = np.sqrt(self.rows) * (root - basis @ (basis.T @ root)) @ self.projection

    def errors(self, point: DemandPoint) -> tuple[Array, list[Array]]:
        """The linear parameters, and each equation's errors, scaled as its rows are."""
        beta = self.to_beta @ (self.projection @ point.y)
        errors, used = [], 0
        for k, each in enumerate(self.equations):
            y = point.y[k * self.rows : (k + 1) * self.rows]
            errors.append(each.net(y) - each.x @ beta[used : used + len(each.names)])
            used += len(each.names)
        return beta, errors

    def gmm(self, point: DemandPoint) -> GMM:
        """The fit at this point, with the linear parameters first. Its `moments` are the rows'."""
        beta, errors = self.errors(point)
        pairs = zip(self.equations, errors, strict=True)
        moments = np.hstack([each.z * error[:, None] for each, error in pairs])
        slope = np.hstack([-self.linear, self.projection @ point.slope])
        objective = float(np.sum((self.matrix @ point.y) ** 2))
        return GMM(np.append(beta, point.theta), objective, "", moments, slope, self.weight)

    def standardised(self, point: DemandPoint) -> Array:
        """M, scaled so that |My|^2 is about chi-squared: tolerances are then in standard errors."""
        moments, weight = self.gmm(point).moments, self.weight[: self.macro, : self.macro]
        variance = np.sum(weight * (moments.T @ moments)) / moments.size
        return self.matrix / np.sqrt(max(variance, 1e-8))

    def efficient(
        self, point: DemandPoint, cluster: Array | None, survey: Array | None
    ) -> "DemandCriterion":
        """With the efficient weight at this point. `survey` is the micro moments' covariance."""
        weight = efficient_weight(self.gmm(point).moments, cluster, center=True)
        if survey is not None:
            weight = block_diag(weight, np.linalg.inv(self.rows * survey))
        other = copy(self)
        other._weigh(weight)
        return other

    def influence(self, found: GMM, names: list[str], survey: Array | None) -> tuple[Array, Array]:
        """That of each row, and that of as many independent errors as there are micro moments."""
        if survey is None:
            return found.influence(names), np.empty((0, len(names)))
        # The survey pulls the rows' moments off zero, which is no part of their variance.
        centred = (found.moments - found.moments.mean(axis=0)) / self.rows
        errors = block_diag(centred, np.linalg.cholesky(survey).T)
        both = replace(found, moments=len(errors) * errors).influence(names)
        return both[: self.rows], both[self.rows :]
