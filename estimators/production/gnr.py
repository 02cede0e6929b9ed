"""Gandhi, Navarro and Rivers (2020): a flexible input's revenue share reveals its elasticity.

    share = log(D(l, k, m) E) - e,    E = mean exp(e)         nonlinear least squares
    Y = y - e - integral of D dm = C(l, k) + omega
    omega = g(omega[t-1]) + xi,    E[xi (C's terms)] = 0      method of moments

D, the elasticity of materials, C and g are polynomials. Firms take prices as given, and fix
labour and capital a year ahead. Of several roots, the one with the least sum of squared xi is
taken, since with predetermined inputs the true C minimises that too; see `roots`.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import chdtri

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.core.variance import require_rank
from iolab.estimators.production.shared.covariate_effects import covariate_effects
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.markov import LawOfMotion, RowEffects
from iolab.estimators.production.shared.panel import FirmPanel, take
from iolab.estimators.production.shared.results import decomposition, firm_table, with_covariates
from iolab.estimators.production.shared.roots import LEVEL, best_fitting, gmm_objective, spell
from iolab.estimators.production.shared.search import least_squares_minima, moment_roots


def share_regression(share: Array, basis: Array) -> tuple[Array, Array]:
    """Coefficients a that minimise the squares of e = log(basis a) - share, and the Hessian."""
    scale = 1 / max(share.var(), 1e-12)

    def criterion(a: Array) -> tuple[float, Array, Array]:
        fitted = basis @ a
        if fitted.min() <= 0:
            return np.inf, a, np.eye(len(a))
        noise, slope = np.log(fitted) - share, basis / fitted[:, None]
        hessian = (slope * (1 - noise)[:, None]).T @ slope
        return scale * noise @ noise / 2, scale * noise @ slope, scale * hessian

    found = newton(criterion, np.exp(share.mean()) * np.eye(basis.shape[1])[0])
    if found.failure:
        raise NotConverged(f"share regression: {found.failure}")
    return found.x, criterion(found.x)[2] / scale


def refuse_near_root(panel: FirmPanel, law: LawOfMotion, root: Array, rival: Array) -> None:
    """Sampling error can leave the right solution just short of a root, and only wrong ones to
    be found. So a distant `rival` that fits as well must be one that the moments reject."""
    moments = panel.by_firm(law.by_row(law.linearise(rival, law.now[:, :0])).own)
    if gmm_objective(moments) < chdtri(len(root), LEVEL / 10):
        raise NotConverged(
            f"second stage: nothing chooses between the root {spell(root)} and {spell(rival)}, "
            "which fits as well or better, and nearly solves the moments"
        )


@dataclass(frozen=True)
class GandhiNavarroRivers:
    """Mean elasticities of gross output, from materials' share of revenue."""

    degree: int = option(
        3, "degree of the polynomials for materials' elasticity and for the other inputs", (1, 4)
    )
    markov_degree: int = option(3, "degree of the polynomial in lagged productivity", (1, 5))

    honours = ("cluster", *COVARIATES)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        names, share = panel.names("labor", "capital", "materials"), panel.values("share")
        if np.median(share) > 0:
            raise DataError(f"column '{panel.names('share')[0]}' must be the log of a share")
        inputs = panel.matrix("labor", "capital", "materials")
        inputs, size = inputs - inputs.mean(axis=0), len(panel)
        terms, fixed = monomials(len(names), self.degree), monomials(len(names) - 1, self.degree)
        every, fixed_basis = terms(inputs), fixed(inputs)
        linear_terms = every[:, : 1 + len(names)]
        problem = "is constant or collinear with other inputs"
        require_rank(linear_terms.T @ linear_terms, ["constant", *names], problem)
        if size <= every.shape[1]:
            raise DataError(f"too few rows: {size} for {every.shape[1]} coefficients")
        kept, fixed_kept = needed_terms(every), needed_terms(fixed_basis)[1:]  # no dummy's square
        basis = every[:, kept]

        a, hessian = share_regression(share, basis)
        noise, by_a = np.log(basis @ a) - share, basis / (basis @ a)[:, None]
        mean = np.exp(noise).mean()
        d = a / mean
        # Firms' shares of the errors in a, in E, and so in D's coefficients d.
        a_error = -panel.by_firm(by_a * noise[:, None]) @ np.linalg.inv(hessian)
        mean_error = panel.by_firm(np.exp(noise) - mean) + a_error @ (np.exp(noise) @ by_a)
        d_error = (a_error - np.outer(mean_error / size, d)) / mean

        lift = 1 / (terms.exponents[kept, -1] + 1)  # integration takes m^r to m^(r+1) / (r + 1)
        integral = basis * lift * inputs[:, -1:]
        rest = panel.values("output") - noise - integral @ d
        rows, x = panel.with_lags(), fixed_basis[:, fixed_kept]
        covariates = Covariates.of(panel)
        law = LawOfMotion.of(
            rows,
            rest,
            rest,
            x,
            self.markov_degree,
            instruments=take(x, rows),
            covariates=covariates,
        )
        spread = law.net[:, 0].var()
        # Least squares is consistent too, so the right root lies near its minimum.
        elasticity = fixed.exponents[fixed_kept].sum(axis=1) == 1
        guesses: tuple[Array, ...] = ()
        rivals = np.empty((0, x.shape[1]))  # the best minimum, and those that fit about as well
        with suppress(NotConverged):
            minima, misfit = least_squares_minima(law, elasticity)
            sensible = np.array([law.variance(b) <= spread for b in minima])
            guesses, misfit = tuple(minima[sensible]), misfit[sensible]
            rivals = minima[sensible][misfit < misfit[:1] + chdtri(1, LEVEL)]
        roots = moment_roots(law, elasticity, 4, *guesses)
        variances = np.maximum([law.fit(root).residuals.var() for root in roots], 1e-300)
        dispersion = [law.variance(root) / spread for root in roots]
        c = best_fitting(roots, len(rows) * np.log(variances), dispersion, "materials")

        def earlier(effects: RowEffects) -> Array:
            by_rest = effects.target + effects.phi
            return -a_error @ (by_a.T @ by_rest) - d_error @ (integral.T @ by_rest)

        effects = law.by_row(law.linearise(c))
        c_error = panel.by_firm(effects.own) + earlier(effects)
        for rival in rivals[(np.abs(rivals - c) > 5 * np.linalg.norm(c_error, axis=0)).any(axis=1)]:
            refuse_near_root(panel, law, c, rival)

        # Each input's elasticity is linear in (d, c).
        elasticities, errors = np.empty(inputs.shape), np.empty((len(c_error), len(names)))
        for j in range(len(names) - 1):
            on_d = terms.derivatives[j][:, kept] * lift
            on_c = fixed.derivatives[j][:, fixed_kept]
            elasticities[:, j] = inputs[:, -1] * (every @ (on_d @ d)) + fixed_basis @ (on_c @ c)
            errors[:, j] = d_error @ (inputs[:, -1] @ every @ on_d) / size
            errors[:, j] += c_error @ (fixed_basis.mean(axis=0) @ on_c)
        elasticities[:, -1], errors[:, -1] = basis @ d, d_error @ basis.mean(axis=0)
        means = elasticities.mean(axis=0)
        errors += panel.by_firm(elasticities - means) / size

        productivity = rest - x @ c
        further = {f"elasticity_{name}": e for name, e in zip(names, elasticities.T, strict=True)}
        table = partial(firm_table, panel, productivity, tfp=productivity + noise, **further)

        def decomposed() -> pd.DataFrame:
            return decomposition(table())

        return with_covariates(
            panel,
            names,
            means,
            errors,
            covariate_effects(law, c, c_error, earlier),
            statistics={"share_sum_of_squares": float(noise @ noise), "roots": float(len(roots))},
            details={"productivity": table, "decomposition": decomposed},
        )
