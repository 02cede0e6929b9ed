"""Dynamic panel GMM: Arellano and Bond (1991), and Blundell and Bond (1998, 2000).

With y = x b + a_firm + omega + e and omega = rho omega[t-1] + xi, quasi-differencing gives

    u = y - rho y[t-1] - (x - rho x[t-1]) b = (1 - rho) a_firm + xi + e - rho e[t-1].

- Differences: u - u[t-1] is orthogonal to k[t-1], l[t-2], y[t-3] and what came before them.
- Levels, for the system estimator: u is orthogonal to the changes in k[t], l[t-1] and y[t-2],
  if firms fluctuate about their own steady states.

Each year has its own instruments and intercept. The common factor rho is imposed within GMM,
since under a static first-order condition the unrestricted regression is not identified. That
condition also gives the objective ACF's spurious minimum, so every minimum in rho is followed.
Two-step errors have Windmeijer's (2005) correction.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import chdtri

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import GMM, reweight
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import invert_information, require_rank
from iolab.estimators.production.acf import choose_root
from iolab.estimators.production.shared.panel import FirmPanel


@dataclass(frozen=True)
class Equations:
    """Each year's equations. Moment j is instrument j times u in equation `equation[j]`.

    Firms come last in the arrays, and have zeros in an equation that they lack.
    """

    columns: Array  # (equations, columns, firms): y, x, y[t-1], x[t-1]
    instruments: Array  # (moments, firms)
    equation: Array
    mean: Array  # (moments, columns): of instruments times columns

    @property
    def firms(self) -> int:
        return self.instruments.shape[1]

    def moments(self, loadings: Array) -> Array:
        """(firms, moments), where u is `loadings` times the columns."""
        return (self.instruments * (loadings @ self.columns)[self.equation]).T


def _centred(values: Array, seen: Array) -> Array:
    """Each row less its mean where `seen`, and zero elsewhere."""
    if seen.all():
        return values - values.mean(axis=1, keepdims=True)
    kept = np.where(seen, values, 0.0)
    counts = np.maximum(seen.sum(axis=-1, keepdims=True), 1)
    return (kept - kept.sum(axis=1, keepdims=True) / counts) * seen


def _equation(columns: Array, instruments: Array) -> tuple[Array, Array] | None:
    """One year's columns and orthonormal instruments; None if it has too few firms for them.

    Centring among the firms that have the equation takes out its intercept. A missing
    instrument counts as its mean.
    """
    seen = ~np.isnan(columns.sum(axis=0))
    if seen.sum() <= 2 * len(instruments):
        return None
    z = _centred(instruments, seen & ~np.isnan(instruments))
    variances, axes = np.linalg.eigh(z @ z.T)
    kept = variances > max(1e-10 * variances[-1], 1e-20)
    return _centred(columns, seen), (axes[:, kept] / np.sqrt(variances[kept])).T @ z


def equations_of(panel: FirmPanel, depth: int, system: bool) -> Equations:
    panel.with_lags(2)
    data, labors = panel.matrix("output", "labor", "capital"), len(panel.names("labor"))
    width, firms, margin = data.shape[1], len(panel.labels), depth + 2
    year = (panel.year - panel.year.min()).astype(int) + margin
    require_memory(64.0 * firms * year.max() * margin * width, "the dynamic panel's moments")
    cube = np.full((year.max() + 1, width, firms), np.nan)
    cube[year, :, panel.firm] = data
    delay = np.array([2] + [1] * labors + [0] * (width - 1 - labors))

    def dated(t: int) -> Array:
        """The latest y, l and k that u[t] does not move."""
        return cube[t - delay, np.arange(width)]

    def level(t: int) -> Array:
        return np.vstack([cube[t], cube[t - 1]])

    posed = []
    for t in np.flatnonzero(np.bincount(year)).tolist():
        past = np.vstack([dated(t - lag) for lag in range(1, depth + 1)])
        posed.append(_equation(level(t) - level(t - 1), past))
        if system:
            posed.append(_equation(level(t), dated(t) - dated(t - 1)))
    kept = [each for each in posed if each is not None]
    sizes = [len(z) for _, z in kept]
    if not width <= (count := sum(sizes)) < firms:
        raise DataError(f"too few firms seen in consecutive years: {firms} give {count} moments")
    return Equations(
        np.array([columns for columns, _ in kept]),
        np.vstack([z for _, z in kept]),
        np.repeat(np.arange(len(kept)), sizes),
        np.vstack([z @ columns.T for columns, z in kept]) / firms,
    )


def _loadings(theta: Array) -> tuple[Array, Array]:
    """u's coefficients on the columns at theta = (b, rho), and their derivative."""
    v, rho, size = np.r_[1.0, -theta[:-1]], theta[-1], len(theta)
    slope = np.zeros((2 * size, size))
    slope[1:size, :-1], slope[size + 1 :, :-1] = -np.eye(size - 1), rho * np.eye(size - 1)
    slope[size:, -1] = -v
    return np.r_[v, -rho * v], slope


def profile_minima(mean: Array) -> Array:
    """The local minima over rho of the one-step objective, in which b is linear given rho."""
    rho, width = np.linspace(-0.99, 0.99, 199), mean.shape[1] // 2
    columns = mean[:, :width] - rho[:, None, None] * mean[:, width:]
    gram = columns.transpose(0, 2, 1) @ columns
    b = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[:, :, 0]
    value = np.r_[np.inf, gram[:, 0, 0] - np.sum(b * gram[:, 0, 1:], axis=1), np.inf]
    return np.column_stack([b, rho])[(value[1:-1] < value[:-2]) & (value[1:-1] <= value[2:])]


def _criterion(root: Array, theta: Array) -> tuple[float, Array, Array]:
    """Half the squared length of `root` times u's coefficients, its gradient and its Hessian."""
    (loadings, slope), size = _loadings(theta), len(theta)
    residual, tilt = root @ loadings, root @ slope
    pulled, hessian = residual @ root, tilt.T @ tilt
    hessian[-1, :-1] += pulled[size + 1 :]
    hessian[:-1, -1] += pulled[size + 1 :]
    return residual @ residual / 2, residual @ tilt, hessian


def gmm_step(equations: Equations, start: Array, weight: Array) -> GMM:
    """The objective needs only the mean products, so unlike the core's search, which visits every
    firm at every step, this one does so only at the end."""
    root = np.linalg.cholesky(equations.firms * weight).T @ equations.mean
    found = newton(partial(_criterion, root), start, tolerance=1e-10)
    loadings, slope = _loadings(found.x)
    moments, tilt = equations.moments(loadings), equations.mean @ slope
    return GMM(found.x, 2 * found.value, found.failure, moments, tilt, weight)


def windmeijer(equations: Equations, first: GMM, second: GMM) -> Array:
    """The two-step covariance, allowing for the first step's effect on the weight."""
    firms, mean = equations.firms, equations.mean
    pulled = second.weight @ second.moments.mean(axis=0)
    tilts, pulls = map(equations.moments, _loadings(first.estimates)[1].T), first.moments @ pulled
    change = np.column_stack([pulls @ tilt + tilt @ pulled @ first.moments for tilt in tilts])
    hessian = _criterion(np.linalg.cholesky(second.weight).T @ mean, second.estimates)[2]
    effect = np.linalg.solve(hessian, second.slope.T @ second.weight @ change) / firms
    plain = invert_information(second.slope.T @ second.weight @ second.slope) / firms
    return plain + effect @ plain + plain @ effect.T + effect @ first.covariance() @ effect.T


@dataclass(frozen=True)
class DynamicPanel:
    """`system` adds the equations in levels. `depth` is the number of lags of each instrument."""

    system: bool = False
    depth: int = 2

    def __post_init__(self) -> None:
        check_options(self, depth=(1, 20))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        equations = equations_of(panel, self.depth, self.system)
        mean, names = equations.mean, panel.names("labor", "capital")
        inputs = mean[:, 1 : 1 + len(names)]
        require_rank(inputs.T @ inputs, names, "is not identified by its lags")

        pairs, equal = [], equations.firms * np.eye(len(mean))  # 2SLS: instruments are orthonormal
        for start in profile_minima(mean):
            first = gmm_step(equations, start, equal)
            second = reweight(
                lambda weight, last: gmm_step(equations, last.estimates, weight), first
            )
            if not (first.failure or second.failure):
                pairs.append((first, second))
        if not pairs:
            raise NotConverged("no search for a minimum of the GMM objective converged")
        # Minima that Hansen's test cannot tell from the best are chosen among as ACF's roots are.
        limit = max(chdtri(len(mean) - len(names) - 1, 0.001), min(p[1].objective for p in pairs))
        pairs = [pair for pair in pairs if not pair[1].objective > limit]
        found = np.array([second.estimates for _, second in pairs])
        first, second = pairs[choose_root(found[:, :-1], found[:, -1])]
        statistics = {"j": second.objective, "moments": float(len(mean))}
        if len(mean) > len(second.estimates):
            statistics["j_p_value"] = second.j_p_value
        return Estimate.of(
            [*(f"beta_{name}" for name in names), "persistence"],
            second.estimates,
            windmeijer(equations, first, second),
            statistics=statistics,
        )
