"""Dynamic panel GMM: Arellano and Bond (1991), and Blundell and Bond (1998, 2000).

With y = x b + a_firm + omega + e and omega = rho omega[t-1] + xi, quasi-differencing gives

    u = y - rho y[t-1] - (x - rho x[t-1]) b = (1 - rho) a_firm + xi + e - rho e[t-1].

- Differences: u - u[t-1] is orthogonal to k[t-1], l[t-2], y[t-3] and what came before them.
- Levels, for the system estimator: u is orthogonal to the changes in k[t], l[t-1] and y[t-2],
  if firms fluctuate about their own steady states.

Each year has its own instruments and intercept. The common factor rho is imposed within GMM,
since under a static first-order condition the unrestricted regression is not identified. That
condition also gives the objective ACF's spurious minimum, so every minimum in rho is followed,
and `roots` chooses among them. Two-step errors have Windmeijer's (2005) correction.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import chdtri

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import DataError, NotConverged, Unsupported
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import GMM, reweight
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.projection import is_nested
from iolab.estimators.core.regression import absorb
from iolab.estimators.core.variance import invert_information, require_rank
from iolab.estimators.production.shared.common_factor import criterion, loadings_at, profile_minima
from iolab.estimators.production.shared.covariates import Covariates
from iolab.estimators.production.shared.panel import FirmPanel
from iolab.estimators.production.shared.roots import Restrictions, choose

WEAK = 10.0  # Staiger and Stock's (1997) rule of thumb for a first-stage F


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


def regressors(panel: FirmPanel) -> tuple[str, ...]:
    """Their roles. Controls are dated as capital is."""
    return ("labor", "capital", *["controls"] * panel.sample.states("controls"))


def require_own_effects(panel: FirmPanel) -> None:
    """The equations allow for firms and years, and so for any effects that those span."""
    year = np.unique(panel.year, return_inverse=True)[1]
    for codes in Covariates.of(panel, firm_effects=True).effects:
        if not (is_nested(panel.firm, codes) or is_nested(year, codes)):
            raise Unsupported("it cannot allow for columns.absorb beyond firms' and years' effects")


def require_changes(panel: FirmPanel) -> None:
    """Refuse an input, such as a firm's sector or age, that firm and year effects absorb."""
    rows, inputs = panel.with_lags(), panel.matrix(*regressors(panel))
    year = (panel.year[rows] - panel.year.min()).astype(int)
    changes = absorb(inputs[rows] - inputs[rows - 1], year)
    for name, change, level in zip(
        panel.names(*regressors(panel)), changes.T, inputs.T, strict=True
    ):
        if np.abs(change).max() <= 1e-11 * np.abs(level).max():
            raise DataError(
                f"'{name}' changes alike in every firm, so firm and year effects absorb it"
            )


def equations_of(panel: FirmPanel, depth: int, system: bool) -> Equations:
    panel.with_lags(2)
    data, labors = panel.matrix("output", *regressors(panel)), len(panel.names("labor"))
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


def gmm_step(equations: Equations, start: Array, weight: Array) -> GMM:
    """The objective needs only the mean products, so unlike the core's search, which visits every
    firm at every step, this one does so only at the end."""
    root = np.linalg.cholesky(equations.firms * weight).T @ equations.mean
    found = newton(partial(criterion, root), start, tolerance=1e-10)
    loadings, slope = loadings_at(found.x)
    moments, tilt = equations.moments(loadings), equations.mean @ slope
    return GMM(found.x, 2 * found.value, found.failure, moments, tilt, weight)


def two_step_minima(equations: Equations) -> list[tuple[GMM, GMM]]:
    """Both steps from each one-step minimum, the best fit first.

    Each has its own weight, so two that end in one valley differ a little. They count as one if
    no combination of their estimates differs by two of the better one's standard errors.
    """
    pairs = []
    equal = equations.firms * np.eye(len(equations.mean))  # 2SLS: instruments are orthonormal
    for start in profile_minima(equations.mean):
        first = gmm_step(equations, start, equal)
        second = reweight(lambda weight, last: gmm_step(equations, last.estimates, weight), first)
        if not (first.failure or second.failure):
            pairs.append((first, second))
    if not pairs:
        raise NotConverged("no search for a minimum of the GMM objective converged")

    def apart(better: GMM, other: GMM) -> bool:
        moved = better.slope @ (other.estimates - better.estimates)
        return equations.firms * moved @ better.weight @ moved > chdtri(1, 0.05)

    distinct: list[tuple[GMM, GMM]] = []
    for pair in sorted(pairs, key=lambda pair: pair[1].objective):
        if all(apart(kept, pair[1]) for _, kept in distinct):
            distinct.append(pair)
    return distinct


def strengths(equations: Equations, fit: GMM) -> tuple[Array, int]:
    """Each parameter's conditional first-stage F, and its degrees of freedom.

    Their product is Hansen's test of the equation that explains one regressor by the rest
    (Sanderson and Windmeijer 2016).
    """
    slope, found = loadings_at(fit.estimates)[1], []
    for j in range(slope.shape[1]):
        others = np.delete(slope, j, axis=1)
        target, rest = equations.mean @ slope[:, j], equations.mean @ others
        moments = equations.moments(slope[:, j] - others @ np.linalg.lstsq(rest, target)[0])
        variances, axes = np.linalg.eigh(moments.T @ moments)
        whiten = equations.firms * (axes / np.sqrt(variances.clip(1e-14 * variances[-1]))).T
        target, rest = whiten @ target, whiten @ rest
        left = target - rest @ np.linalg.lstsq(rest, target)[0]
        found.append(left @ left)
    freedom = len(equations.mean) - slope.shape[1] + 1
    return np.array(found) / freedom, freedom


def windmeijer(equations: Equations, first: GMM, second: GMM) -> Array:
    """The two-step covariance, allowing for the first step's effect on the weight."""
    firms, mean = equations.firms, equations.mean
    pulled = second.weight @ second.moments.mean(axis=0)
    tilts, pulls = map(equations.moments, loadings_at(first.estimates)[1].T), first.moments @ pulled
    change = np.column_stack([pulls @ tilt + tilt @ pulled @ first.moments for tilt in tilts])
    hessian = criterion(np.linalg.cholesky(second.weight).T @ mean, second.estimates)[2]
    effect = np.linalg.solve(hessian, second.slope.T @ second.weight @ change) / firms
    plain = invert_information(second.slope.T @ second.weight @ second.slope) / firms
    return plain + effect @ plain + plain @ effect.T + effect @ first.covariance() @ effect.T


@dataclass(frozen=True)
class DynamicPanel:
    """Two-step GMM on quasi-differences, with lags as instruments."""

    system: bool = option(False, "add Blundell and Bond's equations in levels")
    depth: int = option(2, "lags of each variable that serve as instruments", (1, 20))

    honours = ("controls", "absorb")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        require_own_effects(panel)
        equations = equations_of(panel, self.depth, self.system)
        require_changes(panel)
        mean, names = equations.mean, panel.names(*regressors(panel))
        inputs = mean[:, 1 : 1 + len(names)]
        require_rank(inputs.T @ inputs, names, "is not identified by its lags")

        pairs = two_step_minima(equations)
        levels, spare = panel.matrix("output", *regressors(panel)), len(mean) - len(names) - 1
        choice = choose(
            np.array([second.estimates[:-1] for _, second in pairs]),
            np.ones(len(names), dtype=bool),
            Restrictions.of(levels - levels.mean(axis=0), len(panel.names("labor"))),
            lambda j: pairs[j][1].objective,
            "Hansen's J",
        )
        (first, second), notes, failure = pairs[choice.index], choice.notes, choice.failure
        statistics = {"j": second.objective, "moments": float(len(mean))}
        if spare:
            statistics["j_p_value"] = second.j_p_value
            if second.j_p_value < 0.01:
                notes += (f"Hansen's test rejects the model (p = {second.j_p_value:.1g})",)
        strength, freedom = strengths(equations, second)
        statistics["first_stage_f"] = least = float(strength.min())
        name = [*names, "persistence"][strength.argmin()]
        if least * freedom < chdtri(freedom, 0.05):
            # Such a fit is drawn to OLS or to the wage's minimum, with small standard errors.
            failure = failure or f"the lags may not identify '{name}' (F = {least:.1f})"
        elif least < WEAK:
            notes += (
                f"the lags are weak instruments for '{name}' (F = {least:.1f}): estimates may be "
                "biased, and intervals too short",
            )
        return Estimate.of(
            [*(f"beta_{name}" for name in names), "persistence"],
            second.estimates,
            windmeijer(equations, first, second),
            failure=failure,
            notes=notes,
            statistics=statistics,
        )
