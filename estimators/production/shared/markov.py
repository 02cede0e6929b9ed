"""The proxy methods' second stage: productivity's law of motion, and its moments.

    r = target - x b - g(states),    states = (phi - x b lagged once, twice, ...; controls)

g is a polynomial fitted by least squares. The moments for b are E[z r] = 0 for given
instruments z, or the first-order conditions of nonlinear least squares. Standard errors stack
these with the earlier steps' moments (Newey and McFadden 1994), summed within firms.
"""

from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.regression import Regression, least_squares
from iolab.estimators.production.shared.panel import side_by_side, take


@dataclass(frozen=True)
class InnovationSlopes:
    """To first order, the error in b is the sum over rows of `own`, plus `target` times the error
    in the row's target, plus `states[s]` times that in its state s. Each is (rows, len(b))."""

    own: Array
    target: Array
    states: list[Array]


@dataclass(frozen=True)
class LawOfMotion:
    """`now` holds (target, x) and each of `before` (phi, x), centred, in the panel's `rows`."""

    rows: Array
    now: Array
    before: list[Array]
    controls: list[Array]
    instruments: Array | None
    degree: int

    @classmethod
    def of(
        cls,
        rows: Array,
        target: Array,
        phi: Array,
        x: Array,
        degree: int,
        lags: int = 1,
        controls: tuple[Array, ...] = (),
        instruments: Array | None = None,
    ) -> "LawOfMotion":
        unknowns = x.shape[1] + len(monomials(lags + len(controls), degree).exponents)
        if len(rows) <= unknowns:
            raise DataError(
                f"too few rows follow {lags} consecutive year(s) with a proxy: "
                f"{len(rows)} for {unknowns} coefficients"
            )

        def centred(values: Array) -> Array:
            return values - values.mean(axis=0)

        lagged = side_by_side(phi, x)
        return cls(
            rows,
            centred(take(side_by_side(target, x), rows)),
            [centred(take(lagged, rows - lag)) for lag in range(1, lags + 1)],
            [centred(control) for control in controls],
            None if instruments is None else centred(instruments),
            degree,
        )

    def states(self, b: Array) -> Array:
        return side_by_side(*(block @ np.r_[1.0, -b] for block in self.before), *self.controls)

    def persistence(self, b: Array) -> float:
        """The correlation of the productivity that b implies with its lag."""
        now, before = self.now @ np.r_[1.0, -b], self.before[0] @ np.r_[1.0, -b]
        return float(now @ before / np.sqrt((now @ now) * (before @ before)))

    def variance(self, b: Array) -> float:
        """That of the productivity that b implies."""
        return float((self.before[0] @ np.r_[1.0, -b]).var())

    def standardised(self) -> tuple["LawOfMotion", Array]:
        """The law in units where each x has the target's sd and rises with it, and the factors
        that take its b back. A search in these units ignores a column's scale and coding."""
        gram = self.now.T @ self.now
        sizes = np.sqrt(np.diag(gram))
        units = np.where(gram[0] < 0, -1, 1) * sizes[0] / np.where(sizes > 0, sizes, 1.0)
        before = [each * units for each in self.before]
        return replace(self, now=self.now * units, before=before), units[1:]

    def fit(self, b: Array) -> Regression:
        """g by least squares, given b."""
        states = self.states(b)
        basis = monomials(states.shape[1], self.degree)(states)
        names = ["a power of lagged productivity"] * basis.shape[1]
        return least_squares(self.now @ np.r_[1.0, -b], basis, names)

    def linearise(self, b: Array, further: Array | None = None) -> InnovationSlopes:
        """Differentiate the moments h r, where h = (z, g's terms), at a solution.

        Given `further` instruments, b is held fixed, and the slopes are those of the summed
        moments of z and of these.
        """
        fit, terms = self.fit(b), monomials(len(self.before + self.controls), self.degree)
        basis, x, lagged = fit.design, self.now[:, 1:], [each[:, 1:] for each in self.before]
        residual, size = fit.residuals[:, None], len(b)
        tilts = terms.derivatives @ fit.coefficients  # the coefficients of dg/dstate

        z = self.instruments
        if z is None:  # least squares, which has one lag: z = -dr/db
            z = x - lagged[0] * (basis @ tilts[0])[:, None]
        h = side_by_side(z, basis) if further is None else side_by_side(z, basis, further)
        solved = size + basis.shape[1]
        by_law, by_state = -h.T @ basis, []
        for derivative, tilt in zip(terms.derivatives, tilts, strict=True):
            effect = -h * (basis @ tilt)[:, None]
            effect[:, size:solved] += (derivative.T @ basis.T).T * residual
            if self.instruments is None:
                effect[:, :size] -= (
                    lagged[0] * (basis @ (derivative @ tilts[0]))[:, None] * residual
                )
            by_state.append(effect)
        if self.instruments is None:
            by_law[:size] -= (lagged[0] * residual).T @ basis @ terms.derivatives[0]
        by_b = -h.T @ x - sum(each.T @ lag for each, lag in zip(by_state, lagged, strict=False))

        if further is None:
            solve = -np.linalg.inv(np.hstack([by_b, by_law]))[:size]
        else:
            solve = np.eye(len(by_law))
            solve[:, size:solved] -= by_law @ np.linalg.inv(by_law[size:solved])
            solve = np.delete(solve, np.s_[size:solved], axis=0)
        target = (solve @ h.T).T
        effects = [(solve @ each.T).T for each in by_state]
        return InnovationSlopes(target * residual, target, effects)
