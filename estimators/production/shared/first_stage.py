"""The proxy methods' first stage, which strips output of its noise.

y = (labour terms) b + phi(arguments) + e,    phi a polynomial
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.regression import Regression, least_squares, polynomial
from iolab.estimators.core.sieve import needed_terms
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

    def through_phi(self, effects: Array) -> Array:
        """From the (rows, m) effects of each row's phi, those of each coefficient."""
        slope = np.zeros((len(self.regression.coefficients), effects.shape[1]))
        slope[: self.size] = self.basis.T @ effects[self.rows]
        return slope

    def influence(self, panel: FirmPanel, slope: Array) -> Array:
        """(firms, m): each firm's share of the error in slope' coefficients."""
        fit = self.regression
        return panel.by_firm(((fit.bread @ slope).T @ fit.design.T * fit.residuals).T, self.rows)


def first_stage(
    output: Array,
    arguments: Array,
    argument_names: list[str],
    degree: int,
    labor: Array | None = None,
    labor_names: list[str] | None = None,
    spare: int = 0,
) -> ProxyFirstStage:
    """Least squares on the rows whose last argument, the proxy, is not blank.

    The last `spare` arguments are controls, which the others may make redundant.
    """
    blank = np.isnan(arguments[:, -1])
    rows: Array | slice = slice(None)
    if blank.any():
        rows = np.flatnonzero(~blank)
        arguments = take(arguments, rows)
    basis = every = polynomial(arguments, degree)
    kept = list(range(every.shape[1]))

    def regress(basis: Array) -> Regression:
        terms = ["constant", *argument_names, *["a higher-order term"] * every.shape[1]]
        names = [terms[j] for j in kept] + (labor_names or [])
        design = basis if labor is None else side_by_side(basis, labor[rows])
        return least_squares(output[rows], design, names)

    try:
        fit = regress(basis)
    except DataError:  # if redundant terms were not the cause, it is raised again
        if len(basis) <= basis.shape[1]:
            raise
        kept = needed_terms(every, protected=1 + len(argument_names) - spare)
        basis = every[:, kept]
        fit = regress(basis)
    size = basis.shape[1]
    phi, noise = np.full((2, len(output)), np.nan)
    phi[rows], noise[rows] = basis @ fit.coefficients[:size], fit.residuals
    tilt = monomials(len(argument_names), degree).derivatives[-1][:, kept] @ fit.coefficients[:size]
    return ProxyFirstStage(phi, noise, fit, rows, size, float(np.mean(every @ tilt < 0)))
