"""The mixed logit by nonlinear least squares on shares, with or without a control function.

    min sum_j (S_j - s_j(delta, theta))^2,    delta_j = x_j'beta + lambda'controls_j

s is an average over consumers, by quadrature or by simulation. Nothing is inverted, so sampling
error in a small share does no harm. But delta has no unobserved quality xi: where there is some,
and firms charge for it, least squares is biased as it is in the logit.

The control function (Petrin and Train 2010) stands in for xi with the residuals of the price on
the instruments. Their standard errors allow for that first stage.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.demand.instruments import Columns, others
from iolab.dgp.demand.products import Products, listed
from iolab.dgp.demand.random_coefficients.consumers import Integration
from iolab.dgp.demand.random_coefficients.tastes import Tastes
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.variance import invert_information, outer_product
from iolab.estimators.demand.shared.blp_gmm import (
    ABOUT_INTEGRATION,
    ABOUT_NODES,
    ABOUT_START,
    ABOUT_STARTS,
    start_by_name,
)
from iolab.estimators.demand.shared.blp_inference import fitted_tastes
from iolab.estimators.demand.shared.blp_model import DemandModel
from iolab.estimators.demand.shared.blp_starts import starts_of
from iolab.estimators.demand.shared.equation import given_instruments
from iolab.estimators.demand.shared.fitted import FittedDemand, Reporting
from iolab.estimators.demand.shared.implied import market_clusters, sellers
from iolab.estimators.demand.shared.sensitivities import share_moves
from iolab.estimators.demand.shared.strength import instrument_strength
from iolab.estimators.demand.shared.taste_search import least_squares_search


def predicted_shares(
    model: DemandModel, delta: Array, theta: Array, moves: Array
) -> tuple[Array, Array]:
    """The shares; and their derivatives along each column of `moves` in delta, then in theta."""
    chosen, weights = model.shares_at(theta, delta, np.inf)[1], model.tastes.weights
    directions = np.hstack([np.zeros((len(delta), model.size)), moves])
    slope = share_moves(model.moves(theta, chosen, directions), weights)
    shares = np.einsum("ji,ji->j", chosen, weights[model.products.market])
    return shares, np.roll(slope, -model.size, axis=1)


@dataclass(frozen=True)
class ShareLeastSquares(Reporting):
    """The mixed logit with no unobserved quality, by least squares on shares."""

    _: KW_ONLY
    integration: Integration | None = option(None, ABOUT_INTEGRATION)
    nodes: int | None = option(None, ABOUT_NODES, (2, inf))
    start: Mapping[str, float] | None = option(None, ABOUT_START, (-inf, inf))
    starts: int | None = option(None, ABOUT_STARTS, (1, inf))

    honours: ClassVar[tuple[str, ...]] = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)
        object.__setattr__(self, "start", start_by_name(self.start))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        products = Products.of(sample)
        if listed(sample, "absorb"):
            raise DataError(
                "least squares on shares cannot absorb effects: put dummies in columns.x"
            )
        tastes = Tastes.of(products, self.start, self.integration, self.nodes, rng)
        return self.report(self.demand(DemandModel(products, tastes), rng))

    def demand(self, model: DemandModel, rng: Generator) -> FittedDemand:
        estimates, influence, _ = self.solve(model, {}, rng)
        return _fitted(model, estimates, influence)

    def solve(
        self, model: DemandModel, controls: Columns, rng: Generator
    ) -> tuple[Array, Array, Callable[[Array], Array]]:
        """(beta, lambda, theta); each row's influence; and their response to moves in delta."""
        x, shares = np.column_stack([model.equation.x, *controls.values()]), model.shares
        names, count = [*model.equation.names, *controls], x.shape[1]

        def residuals(at: Array) -> tuple[Array, Array]:
            fitted, slope = predicted_shares(model, x @ at[:count], at[count:], x)
            return fitted - shares, slope

        # The inverted shares give a start. Weights of S^2 make its errors those of the shares.
        starts = [
            np.append(least_squares(model.at(theta).delta, x, names, shares**2).coefficients, theta)
            for theta in starts_of(model, model.equation, self.start, self.starts, rng)
        ]
        estimates = least_squares_search(residuals, model, starts)
        gaps, slope = residuals(estimates)
        pull = -slope @ invert_information(slope.T @ slope, names + model.names)

        def response(moves: Array) -> Array:
            moved = predicted_shares(model, x @ estimates[:count], estimates[count:], moves)[1]
            return moved[:, : moves.shape[1]].T @ pull

        return estimates, gaps[:, None] * pull, response


@dataclass(frozen=True)
class ShareControlFunction(ShareLeastSquares):
    """The same, with the price's first-stage residual in place of unobserved quality."""

    _: KW_ONLY
    rivals: bool = option(
        False,
        "also control for the sums of the residuals of the firm's other products, and rivals'",
    )

    def demand(self, model: DemandModel, rng: Generator) -> FittedDemand:
        products, cluster = model.products, market_clusters(model.products)
        equation = model.equation.instrumented(given_instruments(products))
        first = least_squares(products.prices, equation.z)
        controls = self.controls(products, first.residuals)
        estimates, influence, response = self.solve(model, controls, rng)
        own = len(equation.names) + np.arange(len(controls))

        # The controls are linear in the residual, which falls by z with the first stage.
        moves = [estimates[own] @ [*self.controls(products, -z).values()] for z in equation.z.T]
        influence += first.influence @ response(np.transpose(moves))
        spread = outer_product(influence[:, own], cluster)
        wald = estimates[own] @ np.linalg.pinv(spread) @ estimates[own]
        statistics = {
            "control": float(estimates[own[0]]),
            "control_std_error": float(np.sqrt(spread[0, 0])),
            "exogeneity_p_value": float(chdtrc(len(own), wald)),
        }
        fitted = _fitted(model, np.delete(estimates, own), np.delete(influence, own, axis=1))
        fitted = fitted.plus(Estimate(notes=equation.notes, statistics=statistics))
        return fitted.plus(instrument_strength(equation, cluster))

    def controls(self, products: Products, residual: Array) -> Columns:
        found = {"the first stage's residual": residual}
        if not self.rivals:
            return found
        everyone, firm = others(residual, products.market), sellers(products)
        if firm is None or firm.max() + 1 in (len(firm), len(products.labels)):
            return found | {"the other products' residuals": everyone}
        own = others(residual, firm)
        return found | {"the firm's other residuals": own, "rivals' residuals": everyone - own}


def _fitted(model: DemandModel, estimates: Array, influence: Array) -> FittedDemand:
    """Elasticities and markups are those at the observed shares, as for every other estimator."""
    names = [f"beta_{name}" for name in model.equation.names] + model.names
    point, cluster = model.at(estimates[-model.size :]), market_clusters(model.products)
    return fitted_tastes(model, point, names, estimates, influence, cluster)
