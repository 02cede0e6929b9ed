"""Global searches over the second stage, at a cost that does not grow with the sample.

A polynomial in phi - x b is a linear combination of the monomials of (phi, x). So the residual
is D c(b) for one fixed data matrix D, and D'D and Z'D are all that a search needs. That makes
it cheap to follow many starts.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import factorial

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.optimize import best, newton
from iolab.estimators.production.shared import kernels
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.panel import side_by_side

BLOCK = 4096  # rows whose monomials fit in the processor's cache


class CrossProducts(NamedTuple):
    """D is (target, x, monomials). Monomial m belongs to g's `term[m]`, where its coefficient is
    `weight[m]` times the product of (1, -b) at the positions `inputs[m]`."""

    gram: Array  # D'D
    term: Array
    weight: Array
    inputs: Array


@cache
def _expansion(width: int, lags: int, controls: int, degree: int) -> tuple[Array, Array, Array]:
    """`term`, `weight` and `inputs`, by the multinomial theorem."""
    exponents = monomials(width * lags + controls, degree).exponents
    by_lag = exponents[:, : width * lags].reshape(len(exponents), lags, width)
    orders = np.hstack([by_lag.sum(axis=2), exponents[:, width * lags :]])
    term = (orders[:, None] == monomials(lags + controls, degree).exponents).all(axis=2).argmax(1)
    weight = (factorial(by_lag.sum(axis=2)) / factorial(by_lag).prod(axis=2)).prod(axis=1)
    powers = by_lag.sum(axis=1)
    powers[:, 0] += degree - powers.sum(axis=1)
    return term, weight, np.array([np.repeat(np.arange(width), each) for each in powers])


def cross_products(law: LawOfMotion) -> tuple[CrossProducts, Array]:
    """D'D with the expansion of g, and Z'D."""
    width, lags = law.now.shape[1], len(law.before)
    variables = width * lags + len(law.controls)
    size = comb(variables + law.degree, variables)
    require_memory((24 + variables) * size**2, f"a law of motion of degree {law.degree}")
    terms = monomials(variables, law.degree)
    term, weight, inputs = _expansion(width, lags, len(law.controls), law.degree)
    used: Array | slice = slice(None)
    if law.shifters:  # in the order of g's terms, the last of which tells the kernels their number
        used = np.concatenate([np.flatnonzero(term == each) for each in law.kept])
        term, weight, inputs = np.searchsorted(law.kept, term[used]), weight[used], inputs[used]
    partial = law.partial
    z = partial.rooted(law.now[:, :0] if law.instruments is None else law.instruments)
    gram, cross = np.zeros((width + len(term),) * 2), np.zeros((z.shape[1], width + len(term)))
    block = len(z) if partial else BLOCK  # effects tie the rows together
    require_memory(40.0 * block * size, f"a law of motion of degree {law.degree}")
    for start in range(0, len(z), block):
        part = slice(start, start + block)
        lagged = side_by_side(*(each[part] for each in law.before + law.controls))
        data = partial.rooted(side_by_side(law.now[part], partial.design(terms(lagged)[:, used])))
        gram += data.T @ data
        cross += z[part].T @ data
    return CrossProducts(gram, term, weight, inputs), cross


def spread(count: int, elasticity: Array) -> Array:
    """Starts that fill [-0.5, 1.5] evenly in each standardised elasticity; the rest are 0."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])[np.arange(len(elasticity)) % 8]
    points = np.arange(1, count + 1)[:, None] * steps * (1 + np.arange(len(steps)) // 8) % 1
    return (2 * points - 0.5) * elasticity


def _distinct(points: Array, tolerance: float) -> Array:
    """Which points are not within `tolerance` of an earlier one."""
    same = np.abs(points[:, None] - points).max(axis=2) < tolerance
    return ~np.tril(same, -1).any(axis=1)


def _valleys(starts: Array, heights: Array) -> Array:
    """The starts that lie lower than their nearest neighbours, the lowest first."""
    distances = (starts**2).sum(axis=1) - 2 * starts @ starts.T
    nearest = np.argpartition(distances, 8, axis=1)[:, :9]
    lowest = np.flatnonzero(heights <= heights[nearest].min(axis=1))
    return lowest[np.argsort(heights[lowest])]


def least_squares_minima(law: LawOfMotion, elasticity: Array) -> tuple[Array, Array]:
    """The distinct minima of the sum of squares, by Gauss-Newton from the best of many starts;
    and at each, minus twice the normal log-likelihood, up to a constant."""
    law, units = law.standardised()
    products, starts = cross_products(law)[0], spread(64 * elasticity.sum(), elasticity)
    squares = kernels.sums_of_squares(starts, *products)
    scale = len(law.rows) / max(np.nanmin(squares), 1e-12 * products.gram[0, 0])
    # Through D'D itself, cancellation leaves enough noise in the sum to stall the line search.
    sizes = np.sqrt(np.diag(products.gram)).clip(1e-150)[:, None]
    variances, axes = np.linalg.eigh(products.gram / sizes / sizes.T)
    root = sizes * axes * np.sqrt(scale * variances.clip(0))

    def criterion(b: Array) -> tuple[float, Array, Array]:
        residuals = kernels.residual(b, *products) @ root
        inner = residuals @ residuals.T
        return inner[0, 0] / 2, inner[0, 1:], inner[1:, 1:]

    lowest = np.argsort(squares)[: 1 if len(elasticity) == 1 else 4]
    chosen = np.union1d(lowest, _valleys(starts, squares)[:4])
    optima = [newton(criterion, start, tolerance=1e-10) for start in starts[chosen]]
    if failure := best(optima).failure:
        raise NotConverged(f"second stage: {failure}")
    minima = sorted((each for each in optima if not each.failure), key=lambda each: each.value)
    points, values = np.array([each.x for each in minima]), [each.value for each in minima]
    kept = _distinct(points, 1e-3)
    return points[kept] * units, len(law.rows) * np.log(np.maximum(values, 1e-300))[kept]


def linear_law_roots(law: LawOfMotion) -> Array:
    """Every root, real or complex, of the moments when g is linear in one lag.

    With v = (1, -b) and slope rho, Z'(now - rho before) v = 0 makes v a vector of cofactors,
    polynomials in rho. Then rho's own normal equation is a polynomial of degree 2 len(b) + 1.
    """
    assert law.instruments is not None
    before = law.partial(law.before[0])
    left = law.partial.weigh(side_by_side(law.instruments, before))
    level, tilt = left.T @ law.now / len(left), left.T @ before / len(left)
    size = law.instruments.shape[1]
    others = [np.delete(np.arange(size + 1), j) for j in range(size + 1)]

    def solve(rho: Array) -> tuple[Array, Array]:
        system = level - rho[:, None, None] * tilt
        minors = np.linalg.det(system[:, :size, others].transpose(0, 2, 1, 3))
        v = minors * (-1.0) ** np.arange(size + 1)
        return v, np.einsum("si,sij,sj->s", v, system[:, size:], v)

    nodes = chebyshev.chebpts1(2 * size + 2)
    equation = np.linalg.solve(chebyshev.chebvander(nodes, 2 * size + 1), solve(nodes)[1])
    v, _ = solve(chebyshev.chebroots(equation))
    return -v[:, 1:] / v[:, :1]


def moment_roots(law: LawOfMotion, elasticity: Array, starts: int, *guesses: Array) -> Array:
    """(roots, size): the distinct roots of Z'r = 0 that Newton's method reaches.

    It starts from all the linear law's roots, so for that law none is missed. A curved or shifted
    law has no such algebra, and `starts` further points are spread over the elasticities, beside
    any `guesses`.
    """
    law, units = law.standardised()
    products, cross = cross_products(law)
    points = np.vstack(
        [linear_law_roots(law).real, spread(starts, elasticity), *(b / units for b in guesses)]
    )
    points = np.ascontiguousarray(points)
    found = points[kernels.follow(points, cross, *products)]
    if not len(found):
        raise NotConverged("no start reached a root of the moment conditions")
    return found[_distinct(found, 1e-3)] * units
