"""The vertical model by Berry's (1994) inversion, with lognormal tastes of spread s.

Every product sells, so price ranks quality. The share that buys product j or better gives its
cutoff taste, and the consumer there is indifferent to the product below:

    theta_j = exp(s z_j),    z_j = -Phi^-1(s_j + s_(j+1) + ...)
    d_j = d_(j-1) + (p_j - p_(j-1)) / theta_j = x_j'beta + xi_j

Cost shifters move prices and shares but not quality, which identifies s. The scale of d moves
with s, and the 2SLS criterion xi'P xi would favour whichever s shrinks it. So that criterion
is divided by d'd, which leaves the asymptotic distribution as it was.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from iolab.dgp.base import Array, Sample
from iolab.dgp.demand.vertical import ladder
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import two_stage_least_squares
from iolab.estimators.demand.shared.equation import columns_of, utility_equation
from iolab.estimators.demand.shared.implied import sellers, with_outcomes
from iolab.estimators.demand.shared.lined_up import LinedUp

SPREADS = np.geomspace(0.01, 10, 31)


def cutoff_scores(line: LinedUp) -> Array:
    """Each z_j, from the nearer tail, in which a tiny share keeps its digits."""
    products = line.products
    below = products.outside + np.roll(line.running_sum(products.shares), 1) * ~line.first
    above = line.running_sum(products.shares, backwards=True)
    return np.where(below < above, ndtri(below), -ndtri(above))


def _search(criterion: Callable[[float], float]) -> float:
    """The lowest point of a wide grid, refined between its neighbours."""
    lowest = int(np.argmin([criterion(spread) for spread in SPREADS]))
    if lowest in (0, len(SPREADS) - 1):
        raise NotConverged(f"the fit is best at the search's edge, taste_sd = {SPREADS[lowest]:g}")
    bracket = tuple(SPREADS[lowest - 1 : lowest + 2])
    return float(minimize_scalar(criterion, bracket=bracket, tol=1e-9).x)


@dataclass(frozen=True)
class Vertical:
    """The vertical model with lognormal tastes, by inverting shares and GMM."""

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        line = LinedUp.by(sample, "prices")
        products, price = line.products, line.products.price_name
        if products.prices.min() <= 0:
            raise DataError(f"'{price}' must be positive, or nobody would go without")
        scores = cutoff_scores(line)
        steps = products.prices - np.roll(products.prices, 1) * ~line.first

        # Utility is in money, so the price has no coefficient.
        columns = {name: x for name, x in columns_of(products, "x").items() if name != price}
        if not columns:
            raise DataError("columns.x must list a characteristic or `constant`")
        equation = utility_equation(products, columns, ())
        count = len(equation.names)
        if equation.z.shape[1] == count:
            raise DataError("no instrument varies within a market, as taste_sd needs here")
        # Where nobody goes without, the lowest quality is left to the market's fixed effect.
        gains, finite = np.where(line.first & products.covered.any(), 0.0, [steps, scores])

        def qualities(spread: float, weights: Array | float = 1.0) -> Array:
            return equation.net(line.running_sum(weights * gains * np.exp(-spread * finite)))

        def criterion(spread: float) -> float:
            # The instruments are orthonormal, and the first `count` span the characteristics.
            with np.errstate(all="ignore"):  # a wide spread overflows on a cutoff far in the tail
                quality = qualities(spread)
                moments = quality @ equation.z[:, count:]
                size = quality @ quality
            return float(moments @ moments / size) if 0 < size < 1e200 else np.inf

        spread = _search(criterion)
        quality, names = qualities(spread), [f"beta_{name}" for name in equation.names]
        basis = equation.z[:, :count]
        beta = np.linalg.solve(basis.T @ equation.x, basis.T @ quality)
        # To first order xi is linear in (beta, s), and the estimator is 2SLS on that line.
        tangent = np.column_stack([equation.x, qualities(spread, finite)])
        names.append("taste_sd")
        xi = quality - equation.x @ beta
        linear = two_stage_least_squares(xi, tangent, equation.z, names)
        influence, firm = replace(linear, residuals=xi).influence, sellers(products)
        return with_outcomes(
            products,
            names,
            np.append(beta, spread),
            influence,
            lambda s: ladder(scores, steps, s, line.first).outcomes(products.prices, firm),
            key=count,
            notes=equation.notes + line.notes,
        )
