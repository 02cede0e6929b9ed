"""The linear part of a demand or cost equation, y = X beta + fixed effects + error."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from iolab.dgp.base import CONSTANT, NO_LAYOUT, Array
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.products import Products, listed
from iolab.dgp.errors import DataError, MissingColumn
from iolab.estimators.core.gmm import GMM, reweight
from iolab.estimators.core.regression import absorb
from iolab.estimators.core.survey import clusters_of, weights_of
from iolab.estimators.core.variance import first_dependent, require_rank

Errors = Literal["robust", "clustered"]
ABOUT_ERRORS = "robust by row, or clustered by clustering_ids or else by market"
WEAK = (
    "the instruments barely move '{}' (first-stage F = {:.2g}): expect a bias towards least "
    "squares, and intervals that undercover"
)


def columns_of(products: Products, role: str, price_terms: bool = False) -> Columns:
    """A list role's columns by name. A formula's terms in the price need `price_terms`."""
    sample, names = products.sample, listed(products.sample, role)
    if len(set(names)) < len(names):
        raise DataError(f"columns.{role} lists '{max(names, key=names.count)}' twice")
    for name in (name for name in names if name in sample.terms and name != products.price_name):
        if products.holds_price(name) and not price_terms:
            raise DataError(f"'{name}' holds the price, so it cannot be in columns.{role} here")
        if sample.terms[name].variables & set(sample.names("shares")):
            raise DataError(f"'{name}' holds the shares, so it cannot be in columns.{role}")
    return dict(zip(names, sample.matrix(role).T, strict=True)) if names else {}


def characteristics(products: Products, price_terms: bool = False) -> Columns:
    """`columns.x`, which must hold the price."""
    columns = columns_of(products, "x", price_terms)
    if not any(map(products.holds_price, columns)):
        raise DataError(f"columns.x must list the price column, '{products.price_name}'")
    return columns


def log_within(products: Products) -> Array:
    """The log of each product's share of its nest."""
    nest = products.within_market("nesting_ids")
    if nest.max() + 1 == len(nest):
        raise DataError("no two products of a market share a nest, so rho is not identified")
    return np.log(products.shares / np.bincount(nest, products.shares)[nest])


def given_instruments(products: Products, role: str = "demand_instruments") -> Columns:
    """The file's own excluded instruments."""
    if not (columns := columns_of(products, role)):
        raise MissingColumn(f"the data have no '{role}0' column (set columns.{role})")
    if products.price_name in columns:
        raise DataError(f"the price, '{products.price_name}', cannot be one of the instruments")
    return columns


def row_weights(products: Products) -> Array | None:
    """The rows' sampling weights. Where there may be agents, `weights` are theirs."""
    sample = products.sample
    if sample.states("product_weights"):
        named = {"weights": sample.names("product_weights")}
        return weights_of(replace(sample, columns=named, layout=NO_LAYOUT))
    if "agents" in sample.layout.tables.keys() - sample.tables and "weights" in sample.columns:
        raise DataError(
            "columns.weights is for the agents file in this study; weight the rows of the "
            "products with columns.product_weights"
        )
    return None if "agents" in sample.tables else weights_of(sample)


def clusters(products: Products, errors: Errors) -> Array | None:
    """`columns.cluster`; or for `clustered` errors, `clustering_ids` or else the markets."""
    if (named := clusters_of(products.sample)) is not None:
        return named
    if errors == "robust":
        return None
    if listed(products.sample, "clustering_ids"):
        return products.sample.codes("clustering_ids")[0]
    return products.market


@dataclass(frozen=True)
class Equation:
    """Regressors and instruments, net of fixed effects.

    The instruments are rotated so that Z'Z / n = I. That changes no GMM estimate, frees the
    arithmetic from the data's units, and makes the identity the 2SLS weight. Under
    sampling weights, each row of x, z and `net` is scaled by the root of its weight.
    """

    names: tuple[str, ...]
    x: Array
    exogenous: Array  # a mask of x's columns
    z: Array
    effects: list[Array]
    notes: tuple[str, ...]
    weights: Array | None = None

    @classmethod
    def of(
        cls,
        columns: Columns,
        endogenous: tuple[str, ...],
        effects: list[Array],
        weights: Array | None = None,
    ) -> "Equation":
        """With every regressor as its own instrument, which is least squares."""
        rows = len(next(iter(columns.values())))
        x = _net(np.column_stack(list(columns.values())), effects, weights)
        kept = [not effects or bool(column.any()) for column in x.T]  # `absorb` leaves exact zeros
        lost = [name for name, keep in zip(columns, kept, strict=True) if not keep]
        if gone := [name for name in lost if name in endogenous]:
            raise DataError(f"'{gone[0]}' does not vary within the fixed effects")
        names, x = tuple(name for name in columns if name not in lost), x[:, kept]
        if rows <= len(names) + max((codes.max() + 1 for codes in effects), default=0):
            raise DataError(f"too few rows: {rows} for these coefficients and fixed effects")
        if names:
            require_rank(x.T @ x, names, "is constant or collinear with other regressors")
        notes = tuple(f"the fixed effects absorb '{name}'" for name in lost if name != CONSTANT)
        exogenous = np.array([name not in endogenous for name in names], dtype=bool)
        return cls(names, x, exogenous, _rotate(x), effects, notes, weights)

    def instrumented(self, excluded: Columns, prune: bool = False) -> "Equation":
        """With its exogenous regressors and `excluded` as instruments.

        A collinear instrument is an error, unless it is ours to `prune`.
        """
        inside = [name for name, ok in zip(self.names, self.exogenous, strict=True) if ok]
        names = inside + list(excluded)
        z = self.x[:, self.exogenous]
        if excluded:
            z = np.column_stack([z, self.net(np.column_stack(list(excluded.values())))])
        while names and (column := first_dependent(z.T @ z)) is not None:
            if not prune:
                raise DataError(
                    f"the instrument '{names[column]}' is collinear with the instruments before "
                    "it, the exogenous characteristics or the fixed effects"
                )
            del names[column]
            z = np.delete(z, column, axis=1)
        if len(names) < len(self.names):
            raise DataError(f"too few instruments: {len(names)} for {len(self.names)} regressors")
        equation = replace(self, z=_rotate(z))
        weak = (WEAK.format(name, f) for name, f in equation.first_stages().items() if f < 10)
        return replace(equation, notes=(*self.notes, *weak))

    @property
    def freedom(self) -> int:
        """The rows left over by a regression on the instruments and the fixed effects."""
        absorbed = sum(codes.max() for codes in self.effects) + bool(self.effects)
        return max(int(len(self.z) - self.z.shape[1] - absorbed), 0)

    def first_stages(self) -> dict[str, float]:
        """Each endogenous regressor's homoskedastic F statistic for the excluded instruments."""
        rows, inside = len(self.z), int(self.exogenous.sum())
        found = {}
        for k in np.flatnonzero(~self.exogenous):
            # The instruments are orthonormal, and the first `inside` span the exogenous columns.
            squares = (self.x[:, k] @ self.z) ** 2 / rows
            left = max(self.x[:, k] @ self.x[:, k] - squares.sum(), 1e-12 * squares.sum())
            found[self.names[k]] = float(squares[inside:].mean() * self.freedom / left)
        return found

    def net(self, values: Array) -> Array:
        return _net(values, self.effects, self.weights)

    def weighted(self, values: Array) -> Array:
        return values if self.weights is None else (values.T * np.sqrt(self.weights)).T

    def unweighted(self, values: Array) -> Array:
        return values if self.weights is None else (values.T / np.sqrt(self.weights)).T

    def predict(self, values: Array) -> Array:
        """The fit of a regression on the instruments and the fixed effects."""
        net = self.net(values)
        return values - self.unweighted(net - self.z @ (self.z.T @ net) / len(values))

    def solve(self, y: Array, steps: int = 1, cluster: Array | None = None) -> GMM:
        """Linear GMM: 2SLS, and then with the efficient weight from the centred moments.

        It is in closed form, and so 1.6 times as fast as the core's search.
        """
        y, rows = self.net(y), len(y)
        slope, target = self.z.T @ self.x / rows, self.z.T @ y / rows
        require_rank(slope.T @ slope, self.names, "is not identified by the instruments")
        units = np.linalg.norm(slope, axis=0)

        def fit(weight: Array, last: GMM | None = None) -> GMM:
            root = np.linalg.cholesky(weight).T
            beta = np.linalg.lstsq(root @ slope / units, root @ target)[0] / units
            moments = self.z * (y - self.x @ beta)[:, None]
            mean = moments.mean(axis=0)
            return GMM(beta, float(rows * mean @ weight @ mean), "", moments, -slope, weight)

        return reweight(fit, fit(np.eye(len(slope))), steps - 1, cluster, center=True)


def utility_equation(
    products: Products, columns: Columns, endogenous: tuple[str, ...], instrumented: bool = True
) -> Equation:
    """For a model whose markets may be covered, so that shares reveal only differences in utility.

    Then every market gets a fixed effect: which of them are covered depends on xi.
    """
    covered = len(np.unique(products.market[products.covered]))
    effects = products.effects() + [products.market] * bool(covered)
    equation = Equation.of(columns, endogenous, effects, row_weights(products))
    if covered:
        note = (
            f"everybody buys in {covered:,} of {len(products.labels):,} markets, so the level of "
            "utility is not identified: each market has a fixed effect"
        )
        equation = replace(equation, notes=(note, *equation.notes))
    if instrumented:
        return equation.instrumented(given_instruments(products), prune=bool(covered))
    return equation


def _net(values: Array, effects: list[Array], weights: Array | None) -> Array:
    net = absorb(values, *effects, weights=weights) if effects else values
    return net if weights is None else (net.T * np.sqrt(weights)).T


def _rotate(z: Array) -> Array:
    if not z.shape[1]:
        return z
    root = np.linalg.cholesky(z.T @ z / len(z))
    return z @ solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False).T
