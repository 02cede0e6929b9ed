"""Wooldridge (2009): Levinsohn and Petrin's two equations as one GMM problem.

    e      = y - b_l l - c(k, m) a                                     instruments l, c
    xi + e = y - b_l l - b_k k - g(c[t-1] a - b_k k[t-1])              k, l[t-1], c[t-1]

c is a polynomial's terms, so that c a - b_k k is productivity. The equations are weighted first
as in 2SLS, then efficiently, allowing any correlation within a firm. The search starts from `lp`.
Controls and effects are partialled out of both, and shifters join c and g.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.core.variance import invert_information
from iolab.estimators.production.shared.covariate_effects import covariate_effects
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.options import ProxyOptions
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.roots import DISPERSED
from iolab.estimators.production.shared.technology import Technology
from iolab.estimators.production.shared.two_step import capital_law, labor_step, search_capital


class System:
    """The moments by firm and their mean's derivative, in theta = (b_l, b_k, a, g)."""

    def __init__(
        self, panel: FirmPanel, technology: Technology, basis: Array, law: LawOfMotion
    ) -> None:
        self.law, rows, self.firms = law, law.rows, len(panel.labels)
        output = panel.values("output") - panel.values("output").mean()
        self.output, terms = law.in_levels(output), law.in_levels(technology.terms())
        self.labor, capital = np.hsplit(terms, [technology.free])
        self.now = law.partial(take(side_by_side(output, technology.terms()), rows))
        self.basis = basis
        self.state = side_by_side(-capital, basis)  # times (b_k, a): omega
        self.lagged = take(self.state, rows - 1)
        self.cuts = np.cumsum([technology.free, capital.shape[1], basis.shape[1]])
        self.first = side_by_side(self.labor, basis)
        # A firm's age, or a trait that never changes, is spanned by its lag and the constant.
        second = side_by_side(self.now[:, 1 + technology.free :], take(self.first, rows - 1))
        if law.partial:
            second = side_by_side(np.ones(len(rows)), law.partial(second))
        self.second = np.asfortranarray(second[:, needed_terms(second)])
        self.stacked = [np.ascontiguousarray(z) for z in (self.first, self.second)]
        self.starts = [
            np.r_[0, np.bincount(firm, minlength=self.firms).cumsum()]
            for firm in (panel.firm, panel.firm[rows])
        ]
        count = self.first.shape[1]
        self.linear = np.zeros((count + self.second.shape[1], self.cuts[2] + len(law.kept)))
        self.linear[:count, : self.cuts[0]] = self.first.T @ self.labor
        self.linear[:count, self.cuts[1] : self.cuts[2]] = self.first.T @ basis
        self.linear[count:, : self.cuts[1]] = self.second.T @ self.now[:, 1:]

    def _monomials(self, theta: Array) -> Array:
        omega = self.lagged @ theta[self.cuts[0] : self.cuts[2]]
        return self.law.terms(side_by_side(omega, *self.law.controls))

    def powers(self, theta: Array) -> Array:
        """g's terms."""
        return self.law.partial.design(self._monomials(theta)[:, self.law.kept])

    def tilt(self, theta: Array) -> Array:
        """g's slope in lagged productivity."""
        slope = self.law.terms.derivatives[0][:, self.law.kept] @ theta[self.cuts[2] :]
        return self._monomials(theta) @ slope

    def residuals(self, theta: Array) -> tuple[Array, Array]:
        labor, capital, phi, law = np.split(theta, self.cuts)
        first = self.output - self.labor @ labor - self.basis @ phi
        return first, self.now @ np.r_[1.0, -labor, -capital] - self.powers(theta) @ law

    def moments(self, theta: Array) -> Array:
        """A sparse matrix with a firm's residuals in each row sums z times them within firms."""
        blocks = zip(self.residuals(theta), self.starts, self.stacked, strict=True)
        first, second = (csr_array((e, np.arange(len(e)), at)) @ z for e, at, z in blocks)
        if self.law.in_levels:
            # Productivity is measured from a regression, whose error adds to the moments'
            # variance. This term sums to zero over firms.
            by_state = np.zeros((len(self.state), self.second.shape[1]))
            by_state[self.law.rows - 1] = self.second * self.tilt(theta)[:, None]
            omega = self.state @ theta[self.cuts[0] : self.cuts[2]]
            by_firm = csr_array((omega - omega.mean(), np.arange(len(omega)), self.starts[0]))
            second += by_firm @ self.law.in_levels.through_fit(by_state)
        return np.hstack([first, second])

    def slope(self, theta: Array) -> Array:
        slope = self.linear.copy()
        moved = self.law.partial(self.tilt(theta)[:, None] * self.lagged)
        curved = side_by_side(moved, self.powers(theta))
        slope[self.first.shape[1] :, self.cuts[0] :] += self.second.T @ curved
        return -slope / self.firms


@dataclass(frozen=True)
class Wooldridge(ProxyOptions):
    """Levinsohn and Petrin's two stages as one two-step GMM."""

    honours = COVARIATES

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        # Its weights are by firm, so for clusters it is bootstrapped.
        panel = FirmPanel.of(replace(sample, columns={**sample.columns, "cluster": ()}))
        technology, covariates = Technology.of(panel, self.translog), Covariates.of(panel)
        first = labor_step(
            covariates, technology, panel.values("materials"), "materials", self.degree
        )
        if first.noise.var() < 1e-20 * panel.values("output").var():
            raise DataError("the first equation fits exactly, so it cannot be weighted: use lp")
        whole = capital_law(covariates, technology, first, self.markov_degree)
        motion = whole if self.endogenous else whole.exogenous()
        b = np.r_[first.labor, search_capital(covariates, technology, motion)]
        system = System(panel, technology, first.basis, motion)
        if system.firms <= (count := system.first.shape[1] + system.second.shape[1]):
            raise DataError(f"too few firms: {system.firms} to weight {count} moments")

        phi = first.regression.coefficients[: first.size].copy()
        phi[0] -= first.partial(panel.values("output")).mean()
        start = np.r_[b, phi, np.zeros(len(motion.kept))]
        powers = ["a power of lagged productivity"] * len(motion.kept)
        law = least_squares(system.residuals(start)[1], system.powers(start), powers)
        start[system.cuts[2] :] = law.coefficients
        blocks = (system.first, first.noise), (system.second, law.residuals)
        weight = block_diag(*(invert_information(z.T @ z) / error.var() for z, error in blocks))
        # The closer the fit, the more of a residual is rounding, which no search can get past.
        tolerance = max(1e-12, 1e-14 * system.output.std() / first.noise.std())
        found = gmm(system.moments, start, system.slope, weight, tolerance=tolerance)
        if found.failure:
            raise NotConverged(found.failure)

        noise, size = system.residuals(found.estimates)[0], len(b)
        b, output = found.estimates[:size], panel.values("output")
        if first.partial(output - noise - technology.terms() @ b).var() > system.output.var():
            raise NotConverged(f"the search ran away: {DISPERSED}")
        names = [*technology.term_names, *["a term of the first stage"] * first.size, *powers]
        influence, further = found.influence(names)[:, :size], None
        if covariates.control_names or covariates.shifter_names or covariates.notes:
            # Least squares strips output of its noise for these, whatever b is.
            rows, x, degree = whole.rows, technology.terms(), self.markov_degree
            given = LawOfMotion.of(
                rows, output, output - first.noise, x, degree, covariates=covariates
            )
            further = covariate_effects(given, b, influence, lambda by: first.errors(panel, by.phi))
        fit = ProxyFit(panel, technology, b, influence, noise, further)
        return fit.estimate(
            notes=first.doubts(*panel.names("materials")),
            statistics={"j": found.objective, "j_p_value": found.j_p_value},
        )
