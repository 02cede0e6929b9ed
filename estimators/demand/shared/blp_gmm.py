"""What the BLP estimators share: their options, and GMM's steps.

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
from iolab.dgp.demand.products import Products, listed
from iolab.dgp.demand.random_coefficients.consumers import Integration
from iolab.dgp.demand.random_coefficients.tastes import Tastes
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.demand.shared.blp_criterion import DemandCriterion, DemandPoint
from iolab.estimators.demand.shared.blp_inference import NEARLY_ZERO, inference, price_s_set
from iolab.estimators.demand.shared.blp_instruments import Instruments, Recipe
from iolab.estimators.demand.shared.blp_model import DemandModel
from iolab.estimators.demand.shared.blp_starts import starts_of
from iolab.estimators.demand.shared.equation import ABOUT_ERRORS, Equation, Errors, clusters
from iolab.estimators.demand.shared.fitted import FittedDemand, Reporting
from iolab.estimators.demand.shared.s_set import ABOUT_INTERVAL, PriceInterval
from iolab.estimators.demand.shared.strength import instrument_strength

TOLERANCE = 1e-10
"""A search ends when its next step, in standard errors and squared, would be smaller."""
ABOUT_INTEGRATION = "rule over tastes; unset, the agents file's nodes or else gauss_hermite"
ABOUT_NODES = "nodes a dimension for gauss_hermite (unset, 5 to 15), or draws a market (256)"
ABOUT_START = "start values by name, as {sigma_x: 1.5}; a pi left out is fixed at zero"
ABOUT_STARTS = "searches, of which the lowest is kept; unset, one a sigma or pi, up to five"


def search_tolerance(model: DemandModel) -> float:
    """`TOLERANCE`, or the objective's noise: an error in the shares over the outside good's share.

    It never exceeds a hundredth of a standard error.
    """
    return float(np.clip(1e-13 / model.products.outside.min(), TOLERANCE, 1e-4))


def start_by_name(start: Mapping[str, float] | None) -> dict[str, float] | None:
    """The option `start`, checked."""
    if start is None:
        return None
    require(isinstance(start, Mapping), "start must be like {sigma_x: 1.5}")
    return {str(k): conform(f"start.{k}", v, float) for k, v in start.items()} or None


@dataclass(frozen=True)
class RandomCoefficients(Reporting, ABC):
    """GMM for the random-coefficients logit, whatever the search."""

    instruments: Instruments = option(
        "given", "the file's own excluded instruments, or a set built from its columns"
    )
    steps: int = option(2, "1 uses the 2SLS weights; 2 goes on to the efficient ones", (1, 2))
    errors: Errors = option("robust", ABOUT_ERRORS)
    integration: Integration | None = option(None, ABOUT_INTEGRATION)
    nodes: int | None = option(None, ABOUT_NODES, (2, inf))
    start: Mapping[str, float] | None = option(None, ABOUT_START, (-inf, inf))
    starts: int | None = option(None, ABOUT_STARTS, (1, inf))
    _: KW_ONLY
    interval: PriceInterval = option("wald", ABOUT_INTERVAL)
    correlated: bool = option(False, "let the tastes of columns.random be correlated")
    lognormal: tuple[str, ...] = option((), "those of columns.random whose taste is log-normal")
    nested: bool = option(False, "correlate the logit shocks within nesting_ids, by rho")
    initial_update: bool = option(
        False, "weight the first step efficiently, as at the start values, and not by 2SLS"
    )
    recipe: Recipe = option(
        "full",
        "how instruments are built; conlon_gortmaker keeps to their Table 2",
        when={"instruments": ["cost", "sums", "hausman", "local", "differentiation", "optimal"]},
    )

    def __post_init__(self) -> None:
        check_options(self)
        object.__setattr__(self, "start", start_by_name(self.start))

    @abstractmethod
    def model(self, products: Products, tastes: Tastes) -> DemandModel: ...

    @abstractmethod
    def search(
        self, model: DemandModel, criterion: DemandCriterion, theta: Array, near: DemandPoint | None
    ) -> DemandPoint:
        """The minimum reached from theta; it raises `NotConverged` if there is none."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.report(self.demand(Products.of(sample), rng))

    @property
    def surveyed(self) -> bool:
        """Whether it matches micro moments."""
        return False

    def first_instruments(self, products: Products) -> str:
        """Optimal instruments need a first fit on others."""
        if self.instruments != "optimal":
            return self.instruments
        if self.recipe == "conlon_gortmaker":
            return "sums"
        return "given" if listed(products.sample, "demand_instruments") else "differentiation"

    def demand(self, products: Products, rng: Generator) -> FittedDemand:
        form = (self.correlated, self.lognormal, self.surveyed)
        tastes = Tastes.of(products, self.start, self.integration, self.nodes, rng, *form)
        model, cluster = self.model(products, tastes), clusters(products, self.errors)
        rough = self.instruments == "optimal" and self.recipe == "conlon_gortmaker"
        equations = model.equations(self.first_instruments(products), self.recipe)
        # Optimal instruments are fitted to the prices, so diagnostics use the set behind them.
        equation = replace(model.equation, z=equations[0].z)
        criterion = self._two_stage(model, equations)
        starts = starts_of(model, equation, self.start, self.starts, rng)
        starts = [model.complete(theta, equations) for theta in starts]
        given = int(bool(self.start))
        starts[given:] = map(model.viable, starts[given:])
        near = model.at(starts[0]) if self.initial_update or self.surveyed else None
        criterion = self._first_step(model, criterion, near, cluster)
        point, notes = self._best(model, criterion, starts, near)
        if not rough:
            point, criterion = self._second_step(model, criterion, point, cluster)
        if self.instruments == "optimal":
            notes += equations[0].notes
            point = _off_zero(model, point)
            criterion = self._two_stage(model, model.optimal_equations(point, criterion))
            criterion = self._first_step(model, criterion, near and point, cluster)
            point = self.search(model, criterion, point.theta, point)
            point, criterion = self._second_step(model, criterion, point, cluster)
        point = _off_zero(model, point)
        fitted = inference(model, criterion, point, cluster, notes)
        # With micro moments, it is not the instruments alone that must identify the tastes.
        moved = () if self.surveyed else model.names[: model.size]
        derivatives = dict(zip(moved, point.delta_slope.T, strict=False))
        fitted = fitted.plus(instrument_strength(equation, cluster, derivatives))
        if self.interval == "wald":
            return fitted
        return fitted.plus(price_s_set(model, equation, point, fitted))

    def _two_stage(self, model: DemandModel, equations: Sequence[Equation]) -> DemandCriterion:
        """With the 2SLS weight."""
        moments = [each.z.shape[1] for each in equations]
        micro = len(model.micro.names) if model.micro else 0
        unknowns = len(model.names) + sum(len(each.names) for each in equations)
        if sum(moments) + micro < unknowns:
            raise DataError(
                f"too few instruments: {sum(moments) + micro} for {unknowns} parameters"
            )
        # Costs may be in money and utility is not. Where this weight is only a means to the
        # efficient one, it measures costs in standard deviations of the price.
        scales = [1.0, 1 / model.cost_variance if self.steps > 1 else 1.0][: len(moments)]
        return DemandCriterion(equations, np.diag(np.repeat([*scales, 1.0], [*moments, micro])))

    def _first_step(
        self,
        model: DemandModel,
        criterion: DemandCriterion,
        start: DemandPoint | None,
        cluster: Array | None,
    ) -> DemandCriterion:
        if start is None:
            return criterion
        return criterion.efficient(start, cluster, model.survey_covariance(start))

    def _best(
        self,
        model: DemandModel,
        criterion: DemandCriterion,
        starts: list[Array],
        first: DemandPoint | None,
    ) -> tuple[DemandPoint, tuple[str, ...]]:
        found, failures = [], []
        for k, theta in enumerate(starts):
            try:
                point = self.search(model, criterion, theta, None if k else first)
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
        if self.steps == 1:
            return point, criterion
        criterion = criterion.efficient(point, cluster, model.survey_covariance(point))
        start = _off_zero(model, point, 0.1)
        return self.search(model, criterion, start.theta, start), criterion


def _off_zero(model: DemandModel, point: DemandPoint, least: float = NEARLY_ZERO) -> DemandPoint:
    """Symmetric nodes make every derivative in a sigma vanish at zero, so stand beside it."""
    if model.tastes.rule != "gauss_hermite":
        return point
    theta, size = point.theta.copy(), len(model.tastes.terms)
    floor = least * model.units[:size] * model.tastes.is_sigma
    theta[:size] = np.where(np.abs(theta[:size]) < floor, floor, theta[:size])
    return point if np.array_equal(theta, point.theta) else model.at(theta, point)
