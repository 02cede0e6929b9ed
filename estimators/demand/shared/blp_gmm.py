"""What the BLP estimators share: options, start values, GMM's steps, and inference.

They differ in the model (demand alone, or with supply) and in how they search.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform, require
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.products import Products, listed
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import GMM, reweight
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.blp_instruments import Instruments
from iolab.estimators.demand.shared.blp_model import DemandCriterion, DemandModel, DemandPoint
from iolab.estimators.demand.shared.equation import Equation, Errors, clusters
from iolab.estimators.demand.shared.fitted import FittedDemand, with_targets
from iolab.estimators.demand.shared.s_set import ABOUT_INTERVAL, PriceInterval, s_set
from iolab.estimators.demand.shared.strength import instrument_strength
from iolab.estimators.demand.shared.tastes import Integration, Tastes

TOLERANCE = 1e-10
"""A search ends when its next step, in standard errors and squared, would be smaller."""

NEARLY_ZERO = 1e-4  # a spread of tastes, in units of utility


def search_tolerance(model: DemandModel) -> float:
    """`TOLERANCE`, or the objective's noise: an error in the shares over the outside good's share.

    It never exceeds a hundredth of a standard error.
    """
    return float(np.clip(1e-13 / model.products.outside.min(), TOLERANCE, 1e-4))


@dataclass(frozen=True)
class RandomCoefficients(ABC):
    """GMM for the random-coefficients logit, whatever the search."""

    instruments: Instruments = option(
        "given", "the file's own excluded instruments, or a set built from its columns"
    )
    steps: int = option(2, "1 uses the 2SLS weights; 2 goes on to the efficient ones", (1, 2))
    errors: Errors = option(
        "robust", "robust by row, or clustered by clustering_ids or else by market"
    )
    integration: Integration | None = option(
        None, "rule over tastes; unset, the agents file or else gauss_hermite"
    )
    nodes: int | None = option(
        None,
        "nodes a dimension for gauss_hermite (unset, 5 to 15), or draws a market (256)",
        (2, inf),
    )
    start: Mapping[str, float] | None = option(
        None, "start values by name, as {sigma_x: 1.5}; a pi left out is fixed at zero", (-inf, inf)
    )
    starts: int | None = option(
        None,
        "searches, of which the lowest is kept; unset, one a sigma or pi, up to five",
        (1, inf),
    )
    _: KW_ONLY
    interval: PriceInterval = option("wald", ABOUT_INTERVAL)

    def __post_init__(self) -> None:
        check_options(self)
        if self.start is not None:
            require(isinstance(self.start, Mapping), "start must be like {sigma_x: 1.5}")
            values = {str(k): conform(f"start.{k}", v, float) for k, v in self.start.items()}
            object.__setattr__(self, "start", values or None)

    @abstractmethod
    def model(self, products: Products, tastes: Tastes) -> DemandModel: ...

    @abstractmethod
    def search(
        self, model: DemandModel, criterion: DemandCriterion, theta: Array, near: DemandPoint | None
    ) -> DemandPoint:
        """The minimum reached from theta; it raises `NotConverged` if there is none."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return with_targets(self.demand(Products.of(sample), rng))

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        tastes = Tastes.of(products, self.start, self.integration, self.nodes, rng)
        model, cluster = self.model(products, tastes), clusters(products, self.errors)
        kind = self.instruments
        if kind == "optimal":
            kind = "given" if listed(products.sample, "demand_instruments") else "differentiation"
        equations = model.equations(kind)
        criterion = self._first_step(model, equations)
        starts = [model.complete(theta, equations) for theta in self._starts(model, rng)]
        point, notes = self._best(model, criterion, starts)
        point, criterion = self._second_step(model, criterion, point, cluster)
        if self.instruments == "optimal":
            notes += equations[0].notes  # fitted instruments would overstate their own strength
            point = _off_zero(model, point)
            criterion = self._first_step(model, model.optimal_equations(point, criterion))
            point = self.search(model, criterion, point.theta, point)
            point, criterion = self._second_step(model, criterion, point, cluster)
        point = _off_zero(model, point)
        fitted = _inference(model, criterion, point, cluster, notes)
        # Optimal instruments are fitted to the prices, so both of these use the set behind them.
        equation = replace(model.equation, z=equations[0].z)
        derivatives = dict(zip(tastes.terms, point.delta_slope.T, strict=False))
        fitted = fitted.plus(instrument_strength(equation, cluster, derivatives))
        if self.interval == "wald":
            return fitted
        return fitted.plus(_s_set(model, equation, point, fitted))

    def _starts(self, model: DemandModel, rng: Generator) -> list[Array]:
        """First `start`, or tastes that spread utility by about one; then random ones."""
        tastes, given = model.tastes, self.start or {}
        units = model.units[: len(tastes.terms)] / np.sqrt(max(tastes.is_sigma.sum(), 1))
        own = np.where(tastes.is_sigma, units, 0.0)
        first = np.array([given.get(name, v) for name, v in zip(tastes.terms, own, strict=True)])
        if tastes.rule == "gauss_hermite" and (first == 0).any():
            raise NotConverged(
                f"{list(tastes.terms)[np.argmax(first == 0)]} never left its start: the objective "
                "is flat at zero, so start it elsewhere"
            )
        count = self.starts or (1 if given else min(len(first), 5))
        shocks = rng.standard_normal((count - 1, len(first)))
        return [first, *(units * np.where(tastes.is_sigma, np.exp(shocks), shocks / 2))]

    def _first_step(self, model: DemandModel, equations: Sequence[Equation]) -> DemandCriterion:
        moments = [each.z.shape[1] for each in equations]
        unknowns = len(model.names) + sum(len(each.names) for each in equations)
        if sum(moments) < unknowns:
            raise DataError(f"too few instruments: {sum(moments)} for {unknowns} parameters")
        # Costs are in money and utility is not. Where this weight is only a means to the
        # efficient one, it measures costs in standard deviations of the price.
        scales = [1.0, 1 / model.products.prices.var() if self.steps > 1 else 1.0]
        return DemandCriterion(equations, np.diag(np.repeat(scales[: len(moments)], moments)))

    def _best(
        self, model: DemandModel, criterion: DemandCriterion, starts: list[Array]
    ) -> tuple[DemandPoint, tuple[str, ...]]:
        found, failures = [], []
        for theta in starts:
            try:
                point = self.search(model, criterion, theta, None)
                if np.array_equal(point.theta, theta):  # a minimum draws a search back to it
                    point = self.search(model, criterion, 1.05 * theta, None)
                    if np.array_equal(point.theta, 1.05 * theta):
                        raise NotConverged("the search never left its start")
                found.append(point)
            except NotConverged as failure:
                failures.append(failure)
        if not found:
            raise failures[0]
        values = np.array([np.sum((criterion.matrix @ point.y) ** 2) for point in found])
        reached = np.sum(values <= values.min() * (1 + 1e-6) + 1e-9)
        note = f"{reached} of {len(starts)} starts reached the lowest objective"
        return found[np.argmin(values)], (note,) if len(starts) > 1 else ()

    def _second_step(
        self,
        model: DemandModel,
        criterion: DemandCriterion,
        point: DemandPoint,
        cluster: Array | None,
    ) -> tuple[DemandPoint, DemandCriterion]:
        def refit(weight: Array, last: GMM) -> GMM:
            nonlocal point, criterion
            criterion, start = (
                DemandCriterion(criterion.equations, weight),
                _off_zero(model, point, 0.1),
            )
            point = self.search(model, criterion, start.theta, start)
            return criterion.gmm(point)

        reweight(refit, criterion.gmm(point), self.steps - 1, cluster, center=True)
        return point, criterion


def _off_zero(model: DemandModel, point: DemandPoint, least: float = NEARLY_ZERO) -> DemandPoint:
    """Symmetric nodes make every derivative in a sigma vanish at zero, so stand beside it."""
    if model.tastes.rule != "gauss_hermite":
        return point
    theta, size = point.theta.copy(), len(model.tastes.terms)
    floor = least * model.units[:size]
    theta[:size] = np.where(np.abs(theta[:size]) < floor, floor, theta[:size])
    return point if np.array_equal(theta, point.theta) else model.at(theta, point)


def _s_set(
    model: DemandModel, equation: Equation, point: DemandPoint, fitted: FittedDemand
) -> Estimate:
    def utilities(theta: Array) -> tuple[Array, Array]:
        """Each inversion starts from the last."""
        nonlocal point
        if not model.within_reach(theta, point.theta):
            raise NotConverged("tastes have run away")
        if not np.array_equal(theta, point.theta):
            moved = model.at(theta, point)
            if not np.isfinite(moved.slope).all():
                raise NotConverged("mean utilities have no derivative")
            point = moved
        return point.y, point.slope

    estimate, linear = fitted.coefficients, [f"beta_{name}" for name in equation.names]
    start = np.append([estimate.values[name] for name in linear], point.theta)
    errors = np.array([estimate.std_errors[name] for name in linear + model.names])
    errors[len(linear) :] = np.minimum(errors[len(linear) :], model.units)  # huge, if at zero
    return s_set(equation, model.products.price_name, utilities, start, errors, fitted.cluster)


def _inference(
    model: DemandModel,
    criterion: DemandCriterion,
    point: DemandPoint,
    cluster: Array | None,
    notes: tuple[str, ...],
) -> FittedDemand:
    products, tastes, found = model.products, model.tastes, criterion.gmm(point)
    names = [
        prefix + name
        for prefix, each in zip(("beta_", "gamma_"), criterion.equations, strict=False)
        for name in each.names
    ] + model.names
    influence = found.influence(names)
    kept = [names.index(name) for name in (*tastes.terms, f"beta_{products.price_name}")]
    size, parameters = len(tastes.terms), found.estimates[kept]

    # Nodes of our own may as well be mirrored, so only an agents file gives a sigma a sign.
    signs = np.ones(len(names))
    if tastes.rule != "agents":
        signs[kept[:size]] = np.where(parameters[:size] < 0, -1, 1)
    at_zero = tuple(
        name
        for name, spread in zip(tastes.terms, point.theta / model.units, strict=False)
        if tastes.rule == "gauss_hermite" and abs(spread) < 10 * NEARLY_ZERO
    )
    notes += tuple(f"{name} is at zero, where its standard error means nothing" for name in at_zero)
    estimate = Estimate.of(
        names,
        signs * found.estimates,
        outer_product(influence, cluster),
        notes=tuple(
            dict.fromkeys(sum((e.notes for e in criterion.equations), tastes.notes + notes))
        ),
        statistics={"objective": found.objective},
        boundary=at_zero,
    )

    def demand(moved: Array) -> Demand:
        delta = point.delta + point.delta_slope[:, :size] @ (moved - parameters)[:size]
        return model.demand(moved[:size], delta, moved[size])

    units = np.append(model.units[:size], abs(parameters[size]))
    return FittedDemand(products, estimate, demand, parameters, units, influence[:, kept], cluster)
