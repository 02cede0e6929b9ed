"""Collard-Wexler and De Loecker (2016): lagged investment instruments a mismeasured capital.

    y = a_l l + a_k k + a_m m + e = phi + e                     2SLS, with i[t-1] for k
    omega(b) = phi - b_l l - b_k k = rho omega(b)[t-1] + xi
    E[xi (l[t-1], m[t-1], i[t-1], i[t-2])] = 0                  GMM, weighted as in 2SLS

Instruments undo classical error only in linear equations, so materials' demand is log-linear and
productivity an AR(1). Lagged productivity holds capital's error too, so rho is instrumented like
the rest. Every minimum in rho is followed, and `roots` chooses among them.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.regression import two_stage_least_squares
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.core.variance import invert_information, require_rank
from iolab.estimators.production.op import read_investment
from iolab.estimators.production.shared.common_factor import criterion, loadings_at, profile_minima
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.roots import Restrictions, choose, gmm_objective, spell
from iolab.estimators.production.shared.technology import Technology


def instruments(panel: FirmPanel, technology: Technology, rows: Array, investment: Array) -> Array:
    """The second stage's, centred and orthonormal.

    Further capital columns instrument themselves. An i[t-2] that is not seen counts as its mean.
    """
    free, earlier = technology.labors, investment[rows - 2]
    seen = np.isin(rows, panel.rows.with_lags(2)) & ~np.isnan(earlier)
    z = side_by_side(
        np.ones(len(rows)),
        take(technology.inputs[:, :free], rows - 1),
        take(technology.capital[:, 1:], rows),
        panel.values("materials")[rows - 1],
        investment[rows - 1],
        np.where(seen, earlier - (earlier[seen].mean() if seen.any() else 0.0), 0.0),
    )
    z[:, 1:] -= z[:, 1:].mean(axis=0)
    names = ["constant", *panel.names("labor"), *panel.names("capital")[1:]]
    names += panel.names("materials", "investment")
    require_rank(z[:, :-1].T @ z[:, :-1], names, "is constant or collinear with other instruments")
    z = z[:, needed_terms(z)[1:]]
    return z @ np.linalg.inv(np.linalg.cholesky(z.T @ z)).T


def minima(moments: Array, capital: int) -> Array:
    """Each (b, rho) that is a local minimum, and at which capital raises output.

    Capital is nearly an AR(1) itself, and lagged instruments cannot tell it from productivity.
    Where it is the more persistent, that minimum takes all of capital's contribution, and more,
    to be productivity.
    """
    found = [
        newton(partial(criterion, moments), start, tolerance=1e-10)
        for start in profile_minima(moments)
    ]
    points = np.array([each.x for each in found if not each.failure])
    if not len(points):
        raise NotConverged("second stage: no search for a minimum converged")
    points = points[np.unique(points.round(3), axis=0, return_index=True)[1]]
    if not (kept := points[:, capital] > 0).any():
        where = " and ".join(spell(point[:-1]) for point in points)
        raise NotConverged(f"second stage: at {where} capital would lower output")
    return points[kept]


@dataclass(frozen=True)
class CollardWexlerDeLoecker:
    """A linear control function, with lagged investment for the first capital column."""

    honours = ("cluster",)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        technology = Technology.of(panel)
        x, free, names = technology.inputs, technology.labors, technology.input_names
        (investment, notes), materials = read_investment(panel), panel.values("materials")
        rows = panel.with_lags()
        rows = rows[~np.isnan(investment[rows - 1])]
        if len(rows) <= x.shape[1] + 3:
            raise DataError(f"too few rows follow a year with investment: {len(rows)}")

        design = side_by_side(np.ones(len(x)), x, materials - materials.mean())
        output, moved = panel.values("output"), take(design, rows)
        moved[:, 1 + free] = investment[rows - 1] - investment[rows - 1].mean()
        terms = ["constant", *names, *panel.names("materials")]
        sources = [*terms[: 1 + free], *panel.names("investment"), *terms[2 + free :]]
        first = two_stage_least_squares(output[rows], take(design, rows), moved, terms, sources)
        phi, first_errors = design @ first.coefficients, panel.by_firm(first.influence, rows)

        z, levels = instruments(panel, technology, rows, investment), side_by_side(phi, x)
        columns = side_by_side(take(levels, rows), take(levels, rows - 1))
        columns -= columns.mean(axis=0)
        sums, now = z.T @ columns, columns[:, : levels.shape[1]]
        points = minima(sums / output.std(), free)

        def moments(j: int) -> Array:
            """By firm at minimum j, with each firm's effect on them through phi."""
            own = panel.by_firm(z * (columns @ loadings_at(points[j])[0])[:, None], rows)
            change = take(design, rows) - points[j, -1] * take(design, rows - 1)
            return own + first_errors @ (change.T @ z)

        choice = choose(
            points[:, :-1],
            technology.first_order,
            Restrictions.of(now, free),
            lambda j: gmm_objective(moments(j)),
            "the GMM objective",
        )
        point = points[choice.index]
        tilt = sums @ loadings_at(point)[1]
        bread = invert_information(tilt.T @ tilt, [*names, "persistence"])
        influence = -moments(choice.index) @ tilt @ bread[:, :-1]
        return ProxyFit(panel, technology, point[:-1], influence, output - phi).estimate(
            notes=notes + choice.notes,
            statistics={"roots": float(len(points)), "persistence": float(point[-1])},
            failure=choice.failure,
        )
