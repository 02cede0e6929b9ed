"""Sandwich variances, A^-1 B A^-T, where B sums outer products of (clustered) scores."""

from collections.abc import Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.core.delta import delta_method as delta_method


def group_sums(rows: Array, groups: Array, size: int = 0) -> Array:
    """Sums of a vector, or of a matrix's rows, by group code 0, 1, ..."""
    if rows.ndim == 1:
        return np.bincount(groups, rows, minlength=size)
    return np.stack([np.bincount(groups, column, minlength=size) for column in rows.T], axis=1)


def _require_several(cluster: Array) -> None:
    if cluster.min() == cluster.max():
        raise DataError("clustered standard errors need at least two clusters")


def outer_product(scores: Array, cluster: Array | None = None) -> Array:
    """B = sum_g s_g s_g', with s_g the sum of a cluster's rows; no small-sample factor."""
    if cluster is not None:
        _require_several(cluster)
        scores = group_sums(scores, cluster)
    return scores.T @ scores


def sandwich(slope: Array, scores: Array, cluster: Array | None = None) -> Array:
    """The covariance of the root of sum_i s_i = 0, whose derivative is `slope`.

    Stack the scores of every step to allow for a first stage (Newey and McFadden 1994).
    """
    bread = np.linalg.inv(slope)
    return bread @ outer_product(scores, cluster) @ bread.T


def leaving_out_clusters(scores: Array, left: Array, right: Array, cluster: Array) -> Array:
    """The cluster jackknife's covariance, where the information is `left`' `right`.

    One scoring step stands for the fit without each cluster, which is exact for least squares. A
    direction that one cluster alone identifies keeps that cluster's information.
    """
    _require_several(cluster)
    root = np.linalg.inv(np.linalg.cholesky(left.T @ right)).T
    left, right = left @ root, right @ root
    own = np.stack([group_sums(column[:, None] * right, cluster) for column in left.T], axis=1)
    leverage, axes = np.linalg.eigh(own)
    pulls = np.einsum("gk,gka->ga", group_sums(scores @ root, cluster), axes)
    pulls /= np.where(leverage < 1 - 1e-8, 1 - leverage, 1.0)
    steps = np.einsum("ga,gka->gk", pulls, axes) @ root.T
    count = len(np.unique(cluster))
    return (count - 1) / count * steps.T @ steps


def first_dependent(gram: Array, tolerance: float = 1e-11) -> int | None:
    """The first column of X that those before it span, from X'X; units do not matter."""
    from scipy.linalg.lapack import dpotrf

    scale = np.sqrt(np.abs(np.diag(gram)))
    scale[scale == 0] = 1.0
    factor, stopped = dpotrf(gram / np.outer(scale, scale))
    checked = stopped - 1 if stopped else len(gram)
    small = np.flatnonzero(~(np.diag(factor)[:checked] ** 2 > tolerance))
    if len(small):
        return int(small[0])
    return int(checked) if stopped else None


def require_rank(gram: Array, names: Sequence[str] | None, problem: str) -> None:
    """Raise, naming the culprit, where X'X or an information matrix is singular."""
    if (column := first_dependent(gram)) is not None:
        name = f"'{names[column]}'" if names else f"column {column + 1}"
        raise DataError(f"{name} {problem}")


def invert_information(information: Array, names: Sequence[str] | None = None) -> Array:
    """The inverse of a positive definite matrix, or the name of an unidentified parameter."""
    require_rank(information, names, "is not identified: the objective is flat in it")
    return np.linalg.inv(information)
