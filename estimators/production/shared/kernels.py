"""Compiled loops of the second-stage search, on the cross products that `search` describes."""

import numpy as np
from numba import njit

from iolab.dgp.base import Array


@njit(cache=True, error_model="numpy")
def _eliminate(matrix: Array, right: Array) -> None:
    """Overwrite `right` with matrix^-1 right, and `matrix` with scraps. Singularity gives NaN."""
    size = len(matrix)
    for j in range(size):
        pivot = j
        for i in range(j + 1, size):
            if abs(matrix[i, j]) > abs(matrix[pivot, j]):
                pivot = i
        for k in range(size):
            matrix[j, k], matrix[pivot, k] = matrix[pivot, k], matrix[j, k]
        for k in range(right.shape[1]):
            right[j, k], right[pivot, k] = right[pivot, k], right[j, k]
        for i in range(size):
            ratio = matrix[i, j] / matrix[j, j] if i != j else 0.0
            for k in range(size):
                matrix[i, k] -= ratio * matrix[j, k]
            for k in range(right.shape[1]):
                right[i, k] -= ratio * right[j, k]
    for j in range(size):
        for k in range(right.shape[1]):
            right[j, k] /= matrix[j, j]


@njit(cache=True, fastmath={"reassoc", "contract"})
def _dot(left: Array, i: int, right: Array, j: int) -> float:
    total = 0.0
    for k in range(left.shape[1]):
        total += left[i, k] * right[j, k]
    return total


@njit(cache=True, error_model="numpy")
def residual(b: Array, gram: Array, term: Array, weight: Array, inputs: Array) -> Array:
    """c(b) in row 0, with g refitted at b, and its derivative in b[j] in row j + 1."""
    width, terms = len(b) + 1, term[-1] + 1
    loads = np.zeros((width, len(term)))  # monomials' coefficients in g's terms, likewise
    projected = np.zeros((terms, len(gram)))  # g's terms times D
    for m in range(len(term)):
        loads[0, m] = weight[m]
        for place in range(inputs.shape[1]):
            j = inputs[m, place]
            if j > 0:
                before = loads[0, m]
                for row in range(width):
                    loads[row, m] *= -b[j - 1]
                loads[j, m] -= before  # the product rule
        for k in range(len(gram)):
            projected[term[m], k] += loads[0, m] * gram[width + m, k]
    normal, inverse = np.zeros((terms, terms)), np.zeros((terms, terms))
    for t in range(terms):
        inverse[t, t] = 1.0
        for m in range(len(term)):
            normal[t, term[m]] += projected[t, width + m] * loads[0, m]
    _eliminate(normal, inverse)

    c, law = np.zeros((width, len(gram))), np.zeros((width, terms))
    pull = np.zeros((width, terms))  # what g's normal equations leave unexplained
    c[0, 0] = 1.0
    for j in range(1, width):
        c[0, j], c[j, j] = -b[j - 1], -1.0
    for row in range(width):
        if row:
            for m in range(len(term)):
                c[row, width + m] = -loads[row, m] * law[0, term[m]]
        for t in range(terms):
            pull[row, t] += _dot(projected, t, c, row)
        for t in range(terms):
            law[row, t] = _dot(inverse, t, pull, row)
        for m in range(len(term)):
            c[row, width + m] -= loads[0, m] * law[row, term[m]]
        if not row:
            for m in range(len(term)):
                left = _dot(gram, width + m, c, 0)
                for j in range(1, width):
                    pull[j, term[m]] += loads[j, m] * left
    return c


@njit(cache=True, error_model="numpy")
def sums_of_squares(points: Array, gram: Array, term: Array, weight: Array, inputs: Array) -> Array:
    squares = np.zeros(len(points))
    for point in range(len(points)):
        c = residual(points[point], gram, term, weight, inputs)
        for k in range(len(gram)):
            squares[point] += c[0, k] * _dot(gram, k, c, 0)
    return squares


@njit(cache=True, error_model="numpy")
def follow(
    points: Array, cross: Array, gram: Array, term: Array, weight: Array, inputs: Array
) -> Array:
    """Move each point by damped Newton steps on Z'D c(b) = 0; say which reached a root."""
    size = points.shape[1]
    reached = np.zeros(len(points), dtype=np.bool_)
    slope, step = np.zeros((size, size)), np.zeros((size, 1))
    for point in range(len(points)):
        b = points[point]
        for _ in range(40):
            c = residual(b, gram, term, weight, inputs)
            for i in range(size):
                step[i, 0] = _dot(cross, i, c, 0)
                for j in range(size):
                    slope[i, j] = _dot(cross, i, c, j + 1)
            _eliminate(slope, step)
            length, reach = 0.0, 1.0
            for j in range(size):
                length, reach = length + abs(step[j, 0]), reach + abs(b[j])
            if not (length < np.inf and reach < 1e3):
                break
            for j in range(size):
                b[j] -= step[j, 0] / max(1.0, 4 * length / reach)
            if length < 1e-7 * reach:
                reached[point] = True
                break
    return reached
