"""Gamma search costs from prices under sequential search, after Hong and Shum (2006).

The likelihood is the price density of Rob's (1985) equilibrium, in `dgp.search.rob`. The highest
price estimates the top of the support at rate n. The shape k and marginal cost r maximise the
likelihood of the other prices, and the scale follows from top - r. The density vanishes at r like
(p - r)^(2k / (1 - k)), so the usual errors need k > 1/3.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from iolab.dgp.base import Array, Sample
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.search.rob import cost_targets, distribution, range_per_scale
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.search.shared.fixed_sample import Prices
from iolab.estimators.search.shared.safe_search import maximize_from


@dataclass(frozen=True)
class SequentialMLE:
    """Gamma search costs by the likelihood of Rob's equilibrium prices."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        prices, grid = Prices.of(sample, 1), np.array(sample.known.get("grid") or [], dtype=float)
        y = np.append(0.0, prices.y)

        def log_density(theta: Array, y: Array = y) -> Array:
            """theta is the logit of k, and the log of (low - r) / (top - low)."""
            if abs(theta[0]) > 5 or abs(theta[1]) > 30:
                return np.full(len(y), -1e10)
            gap = np.exp(theta[1])
            return np.log(distribution((y + gap) / (1 + gap), expit(theta[0]))[1] / (1 + gap))

        def targets(theta: Array) -> dict[str, float]:
            shape, width = expit(theta[0]), (prices.top - prices.low) * (1 + np.exp(theta[1]))
            costs = cost_targets(shape, width / range_per_scale(shape), grid)
            return {"marginal_cost": prices.top - width} | costs

        few = y[:: max(len(y) // 100, 1)]
        starts = np.array(list(product((-1.5, -0.5, 0.5, 1.5), (-6.0, -4.0, -2.0, 0.0))))
        fit = maximize_from(
            lambda at: (log_density(at), jacobian(log_density, at)),
            sorted(starts, key=lambda theta: -log_density(theta, few).sum())[:2],
            {"cost_shape": 1.0, "marginal_cost": 1.0},
            tolerance=1e-12,
        )
        found = targets(fit.estimates)
        if fit.failure:
            failure = f"{fit.failure}: no gamma distribution of search costs may fit these prices"
            return Estimate.of(list(found), np.array(list(found.values())), failure=failure)
        values, covariance = delta_method(
            lambda theta: np.array(list(targets(theta).values())),
            fit.estimates,
            fit.covariance("hessian", ["cost_shape", "marginal_cost"]),
        )
        notes = prices.notes
        if found["cost_shape"] <= 1 / 3:
            notes += ("cost_shape is below 1/3, where the standard errors are not valid",)
        if found["marginal_cost"] < 0:
            notes += ("the marginal cost is negative: the model fits badly",)
        total = fit.log_likelihood - len(y) * np.log(prices.top - prices.low)
        statistics = {"log_likelihood": float(total)}
        return Estimate.of(list(found), values, covariance, notes=notes, statistics=statistics)
