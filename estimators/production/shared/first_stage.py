"""The proxy methods' first stage, which strips output of its noise.

y = (labour terms) b + phi + e,    phi = a polynomial(arguments, shifters) + controls + effects
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.projection import Projection
from iolab.estimators.core.regression import Regression, least_squares, polynomial
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.production.shared.covariates import Covariates
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take


@dataclass(frozen=True)
class ProxyFirstStage:
    """Arrays cover every row; `phi` and `noise` are NaN in those that have no proxy."""

    phi: Array
    noise: Array
    regression: Regression  # on `rows`; the polynomial's `size` terms come first
    rows: Array | slice
    size: int
    falling: float  # the share of those rows in which phi falls as the proxy rises
    partial: Projection  # off the controls and effects, as the regression's columns are

    @property
    def labor(self) -> Array:
        return self.regression.coefficients[self.size :]

    @property
    def basis(self) -> Array:
        """The polynomial's terms, in the rows that have a proxy."""
        return self.regression.design[:, : self.size]

    def doubts(self, proxy: str) -> tuple[str, ...]:
        """A note, if the fit itself denies that the proxy can be inverted."""
        note = (
            f"productivity falls as '{proxy}' rises in {self.falling:.0%} of rows, so it may be "
            "no valid proxy"
        )
        return (note,) if self.falling > 0.1 else ()

    def errors(self, panel: FirmPanel, by_fitted: Array, by_labor: Array | None = None) -> Array:
        """(firms, m): each firm's share of an error, from the (rows, m) effects on it of each
        row's output net of noise, and any further effects of labour's coefficients."""
        fit, by_fitted = self.regression, by_fitted[self.rows]
        slope = fit.design.T @ by_fitted
        if by_labor is not None:
            slope[self.size :] += by_labor
        pulls = self.partial.weigh(((fit.bread @ slope).T @ fit.design.T).T)
        if self.partial:
            pulls += self.partial.through_fit(by_fitted)
        return panel.by_firm((pulls.T * fit.residuals).T, self.rows)


def first_stage(
    covariates: Covariates,
    arguments: Array,
    argument_names: list[str],
    degree: int,
    labor: Array | None = None,
    labor_names: list[str] | None = None,
    spare: int = 0,
) -> ProxyFirstStage:
    """Least squares on the rows whose last argument, the proxy, is not blank.

    The others may make the last `spare` arguments redundant. Shifters join those, since an
    exporter may order and invest by another rule (De Loecker 2013).
    """
    output, proxy = covariates.panel.values("output"), arguments.shape[1] - 1
    blank, protected = np.isnan(arguments[:, proxy]), 1 + len(argument_names) - spare
    if covariates.shifter_names:
        arguments = side_by_side(arguments, covariates.shifters)
        argument_names = argument_names + covariates.shifter_names
    rows: Array | slice = slice(None)
    if blank.any():
        rows = np.flatnonzero(~blank)
        arguments = take(arguments, rows)
    every, partial = polynomial(arguments, degree), covariates.in_levels(rows)
    basis = partial.design(every)
    kept = list(range(every.shape[1]))

    def regress(basis: Array) -> Regression:
        terms = ["constant", *argument_names, *["a higher-order term"] * every.shape[1]]
        names = [terms[j] for j in kept] + (labor_names or [])
        design = basis if labor is None else side_by_side(basis, partial(labor[rows]))
        return least_squares(partial(output[rows]), design, names, partial.weights)

    try:
        fit = regress(basis)
    except DataError:  # if redundant terms were not the cause, it is raised again
        if len(basis) <= basis.shape[1]:
            raise
        kept = needed_terms(basis, protected)
        basis = basis[:, kept]
        fit = regress(basis)
    size = basis.shape[1]
    noise = np.full(len(output), np.nan)
    noise[rows] = fit.residuals
    phi = output - noise - (0.0 if labor is None else labor @ fit.coefficients[size:])
    slope = monomials(len(argument_names), degree).derivatives[proxy][:, kept]
    falling = float(np.mean(every @ (slope @ fit.coefficients[:size]) < 0))
    return ProxyFirstStage(phi, noise, fit, rows, size, falling, partial)
