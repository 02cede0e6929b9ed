"""Wooldridge (2009): Levinsohn and Petrin's two equations as one GMM problem.

    e      = y - b_l l - c(k, m) a                                     instruments l, c
    xi + e = y - b_l l - b_k k - g(c[t-1] a - b_k k[t-1])              k, l[t-1], c[t-1]

c is a polynomial's terms, so that c a - b_k k is productivity. The equations are weighted first
as in 2SLS, then efficiently, allowing any correlation within a firm. The search starts from `lp`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.core.variance import invert_information
from iolab.estimators.production.shared.options import ProxyOptions
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.roots import DISPERSED
from iolab.estimators.production.shared.technology import Technology
from iolab.estimators.production.shared.two_step import labor_step, search_capital


class System:
    """The moments by firm and their mean's derivative, in theta = (b_l, b_k, a, g)."""

    def __init__(self, panel: FirmPanel, technology: Technology, basis: Array, degree: int) -> None:
        rows = panel.with_lags()
        self.rows, self.law, self.firms = rows, monomials(1, degree), len(panel.labels)
        self.output = panel.values("output") - panel.values("output").mean()
        self.labor, capital = np.hsplit(technology.terms(), [technology.free])
        self.basis, self.capital = basis, take(capital, rows)
        self.lagged = take(side_by_side(-capital, basis), rows - 1)  # times (b_k, a): omega[t-1]
        self.cuts = np.cumsum([technology.free, capital.shape[1], basis.shape[1]])
        self.first = side_by_side(self.labor, basis)
        # A firm's age, or a trait that never changes, is spanned by its lag and the constant.
        second = side_by_side(self.capital, take(self.first, rows - 1))
        self.second = np.asfortranarray(second[:, needed_terms(second)])
        self.stacked = [np.ascontiguousarray(z) for z in (self.first, self.second)]
        self.starts = [
            np.r_[0, np.bincount(firm, minlength=self.firms).cumsum()]
            for firm in (panel.firm, panel.firm[rows])
        ]
        count = self.first.shape[1]
        self.linear = np.zeros((count + self.second.shape[1], self.cuts[2] + degree + 1))
        self.linear[:count, : self.cuts[0]] = self.first.T @ self.labor
        self.linear[:count, self.cuts[1] : self.cuts[2]] = self.first.T @ basis
        self.linear[count:, : self.cuts[1]] = self.second.T @ take(technology.terms(), rows)

    def powers(self, theta: Array) -> Array:
        return self.law((self.lagged @ theta[self.cuts[0] : self.cuts[2]])[:, None])

    def residuals(self, theta: Array) -> tuple[Array, Array]:
        labor, capital, phi, law = np.split(theta, self.cuts)
        net = self.output - self.labor @ labor
        expected = self.capital @ capital + self.powers(theta) @ law
        return net - self.basis @ phi, net[self.rows] - expected

    def moments(self, theta: Array) -> Array:
        """A sparse matrix with a firm's residuals in each row sums z times them within firms."""
        blocks = zip(self.residuals(theta), self.starts, self.stacked, strict=True)
        return np.hstack([csr_array((e, np.arange(len(e)), at)) @ z for e, at, z in blocks])

    def slope(self, theta: Array) -> Array:
        powers, slope = self.powers(theta), self.linear.copy()
        tilt = powers @ (self.law.derivatives[0] @ theta[self.cuts[2] :])
        curved = side_by_side(tilt[:, None] * self.lagged, powers)
        slope[self.first.shape[1] :, self.cuts[0] :] += self.second.T @ curved
        return -slope / self.firms


@dataclass(frozen=True)
class Wooldridge(ProxyOptions):
    """Levinsohn and Petrin's two stages as one two-step GMM."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        technology = Technology.of(panel, self.translog)
        first = labor_step(panel, technology, panel.values("materials"), "materials", self.degree)
        if first.noise.var() < 1e-20 * panel.values("output").var():
            raise DataError("the first equation fits exactly, so it cannot be weighted: use lp")
        b = np.r_[first.labor, search_capital(panel, technology, first, self.markov_degree)[1]]
        system = System(panel, technology, first.basis, self.markov_degree)
        if system.firms <= (count := system.first.shape[1] + system.second.shape[1]):
            raise DataError(f"too few firms: {system.firms} to weight {count} moments")

        phi = first.regression.coefficients[: first.size].copy()
        phi[0] -= panel.values("output").mean()
        start = np.r_[b, phi, np.zeros(self.markov_degree + 1)]
        powers = ["a power of lagged productivity"] * (self.markov_degree + 1)
        law = least_squares(system.residuals(start)[1], system.powers(start), powers)
        start[system.cuts[2] :] = law.coefficients
        blocks = (system.first, first.noise), (system.second, law.residuals)
        weight = block_diag(*(invert_information(z.T @ z) / error.var() for z, error in blocks))
        found = gmm(system.moments, start, system.slope, weight)
        if found.failure:
            raise NotConverged(found.failure)

        noise, size = system.residuals(found.estimates)[0], len(b)
        b, output = found.estimates[:size], panel.values("output")
        if (output - noise - technology.terms() @ b).var() > output.var():
            raise NotConverged(f"the search ran away: {DISPERSED}")
        names = [*technology.term_names, *["a term of the first stage"] * first.size, *powers]
        fit = ProxyFit(panel, technology, b, found.influence(names)[:, :size], noise)
        return fit.estimate(
            notes=first.doubts(*panel.names("materials")),
            statistics={"j": found.objective, "j_p_value": found.j_p_value},
        )
