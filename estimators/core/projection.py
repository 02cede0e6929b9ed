"""Fixed effects and controls partialled out, once for many regressions (Frisch and Waugh 1933)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.regression import absorb
from iolab.estimators.core.sieve import orthonormalising

_FEW = 40  # levels, up to which dummies beat alternating projections


@dataclass(frozen=True)
class Projection:
    """M v, the residual of v from an intercept, effects and columns, by weighted least squares.

    With no effects, columns or weights it does nothing, not even centre.
    """

    groups: tuple[Array, ...] = ()
    weights: Array | None = None
    basis: Array = field(default_factory=lambda: np.empty((0, 0)))  # orthonormal, net of `groups`

    @classmethod
    def of(cls, groups: Sequence[Array], columns: Array, weights: Array | None) -> "Projection":
        """`groups` are each effect's codes. Any of them, or of the columns, may repeat others."""
        if not (groups or columns.size or weights is not None):
            return cls()
        coded = [np.unique(codes, return_inverse=True)[1] for codes in groups]
        first, *others = sorted(coded, key=np.max, reverse=True) or [np.zeros(len(columns), int)]
        many: list[Array] = [first]
        dense = [columns]
        for codes in others:
            if any(is_nested(finer, codes) for finer in many):
                continue
            if codes.max() < _FEW:
                dense.append(np.eye(codes.max() + 1)[codes])
            else:
                many.append(codes)
        effects = cls(tuple(many), weights)
        left = effects(np.hstack(dense))
        left = left[:, left.any(axis=0)]
        if not left.size:
            return effects
        left /= np.linalg.norm(left, axis=0)
        return replace(effects, basis=left @ orthonormalising(effects.rooted(left)))

    def __bool__(self) -> bool:
        return bool(self.groups)

    def __call__(self, values: Array) -> Array:
        if not (self and values.size):
            return values
        left = absorb(values, *self.groups, weights=self.weights)
        if self.basis.size:
            left = left - self.basis @ (self.basis.T @ self.weigh(left))
            left *= np.abs(left).max(axis=0) > 1e-10 * np.abs(values).max(axis=0)  # not rounding
        return left

    def design(self, x: Array) -> Array:
        """M x, but for its first column, which stays the intercept."""
        return np.column_stack([x[:, 0], self(x[:, 1:])]) if self else x

    def weigh(self, values: Array) -> Array:
        return values if self.weights is None else (values.T * self.weights).T

    def rooted(self, values: Array) -> Array:
        """Rows whose plain cross products are the weighted ones."""
        return values if self.weights is None else (values.T * np.sqrt(self.weights)).T

    def through_fit(self, effects: Array) -> Array:
        """(I - M)' effects: from the effects of each row's fitted value, those of its own value."""
        scaled = effects if self.weights is None else (effects.T / self.weights).T
        return effects - self.weigh(self(scaled))


def is_nested(finer: Array, coarser: Array) -> bool:
    """Whether the first codes fix the second."""
    implied = np.zeros(finer.max() + 1, coarser.dtype)
    implied[finer] = coarser
    return bool((implied[finer] == coarser).all())
