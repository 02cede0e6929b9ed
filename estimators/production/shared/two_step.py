"""The two steps that Olley-Pakes and Levinsohn-Petrin share; they differ in the proxy.

    y = b_l l + phi(k, proxy) + e                                     least squares
    y - b_l l = b_k k + g(phi[t-1] - b_k k[t-1], ...) + xi + e        nonlinear least squares

The second step minimises over b_k and g together; `roots` chooses among its minima.
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.production.shared.first_stage import ProxyFirstStage, first_stage
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.roots import best_fitting
from iolab.estimators.production.shared.search import least_squares_minima
from iolab.estimators.production.shared.technology import Technology


@dataclass(frozen=True)
class Survival:
    """Each row's fitted chance of surviving to next year, and its sampling error."""

    probability: Array
    slope: Array  # (rows, coefficients of the probit)
    influence: Array  # (firms, coefficients of the probit)


def labor_step(
    panel: FirmPanel, technology: Technology, proxy: Array, role: str, degree: int
) -> ProxyFirstStage:
    return first_stage(
        panel.values("output"),
        side_by_side(technology.capital, proxy),
        panel.names("capital", role),
        degree,
        technology.terms()[:, : technology.free],
        technology.term_names[: technology.free],
    )


def search_capital(
    panel: FirmPanel,
    technology: Technology,
    first: ProxyFirstStage,
    markov_degree: int,
    survival: Survival | None = None,
) -> tuple[LawOfMotion, Array]:
    """Only last year's proxy is needed: asking for this year's too would select on xi."""
    rows = panel.with_lags()
    rows = rows[~np.isnan(first.phi[rows - 1])]
    labor, capital = np.hsplit(technology.terms(), [technology.free])
    target = panel.values("output") - labor @ first.labor
    controls = () if survival is None else (survival.probability[rows - 1],)
    law = LawOfMotion.of(rows, target, first.phi, capital, markov_degree, controls=controls)
    minima, misfit = least_squares_minima(law, technology.first_order[technology.free :])
    spread = panel.values("output").var()
    return law, best_fitting(minima, misfit, [law.variance(b) / spread for b in minima])


def capital_step(
    panel: FirmPanel,
    technology: Technology,
    first: ProxyFirstStage,
    markov_degree: int,
    survival: Survival | None = None,
) -> ProxyFit:
    """The second step, with errors that allow for the first and for any survival probit."""
    law, b = search_capital(panel, technology, first, markov_degree, survival)
    rows, labor = law.rows, technology.terms()[:, : technology.free]
    linear = law.linearise(b)
    by_phi = np.zeros((len(panel), len(b)), order="F")
    by_phi[rows - 1] = linear.states[0]
    slope = first.through_phi(by_phi)
    slope[first.size :] = -take(labor, rows).T @ linear.target
    own = np.eye(len(slope))[:, first.size :]
    influence = first.influence(panel, np.hstack([own, slope]))
    influence[:, technology.free :] += panel.by_firm(linear.own, rows)
    if survival is not None:
        by_probit = survival.slope[rows - 1].T @ linear.states[1]
        influence[:, technology.free :] += survival.influence @ by_probit
    return ProxyFit(panel, technology, np.r_[first.labor, b], influence, first.noise)
