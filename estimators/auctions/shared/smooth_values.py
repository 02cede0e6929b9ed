"""Log pseudo-values as a smooth rising function of the normal score of the bid's rank.

The kernel estimates of `diagonal` ripple, most where bids crowd, and the ripples of their density
die out only like n^-1/6. A deconvolution takes them for the shape of its parts. So a penalised
spline is fitted to the kernel's counts of ties, which are Poisson but for their overlap. The
penalty maximises the marginal likelihood, and leaves log-normal pseudo-values free.
"""

import numpy as np
from scipy.special import ndtri

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.diagonal import Diagonal
from iolab.estimators.auctions.shared.splines import cubic_basis, differences

_SCORES = np.linspace(-6, 6, 601)
_BASIS = cubic_basis(_SCORES, 0.3)[0]
_BENDS, _AXES = np.linalg.eigh(differences(_BASIS.shape[1], [slice(None)], 2)[0])
_LINES, _CURVES = _BASIS @ _AXES[:, :2], _BASIS @ _AXES[:, 2:] / np.sqrt(_BENDS[2:])
_OVERLAP = 2 * 0.588  # a tie counts for both bids; the integral of the squared kernel convolution


def _smoothed(scores: Array, heights: Array, precisions: Array) -> Array:
    """The spline at `_SCORES`: a line, plus curves whose coefficients have one prior variance."""
    place = np.interp(scores, _SCORES, np.arange(len(_SCORES)))
    below, root = np.minimum(place.astype(int), len(_SCORES) - 2), np.sqrt(precisions)[:, None]
    lines, curves = (
        root * (part[below] + (place - below)[:, None] * (part[below + 1] - part[below]))
        for part in (_LINES, _CURVES)
    )
    both = np.column_stack([curves, root[:, 0] * heights])
    straight = np.linalg.lstsq(lines, both)[0]
    rest = both - lines @ straight
    left, sizes, right = np.linalg.svd(rest[:, :-1], full_matrices=False)
    seen = left.T @ rest[:, -1]
    priors = np.geomspace(1e-9, 1e-1, 81)[:, None] * np.ptp(heights) ** 2
    spreads = 1 + priors * sizes**2
    best = np.argmin((seen**2 / spreads + np.log(spreads)).sum(axis=1))
    bends = right.T @ (priors[best] * sizes * seen / spreads[best])
    return _CURVES @ bends + _LINES @ (straight[:, -1] - straight[:, :-1] @ bends)


def smooth_logs(diagonal: Diagonal, rows: Array) -> Array:
    """Signed log w at the rising bids of one number of bidders."""
    own, sign = diagonal.own[rows], diagonal.bids.setting.sign
    grid, width, wins, ties = diagonal.counts(rows)
    amounts, copies = np.unique(own, return_counts=True)
    ranked = ndtri((np.cumsum(copies) - copies / 2) / len(own))
    scores, exposure = np.interp(grid, amounts, ranked), np.diff(grid).min() / width / _OVERLAP
    share = plain = width * wins / ties  # of the bid, by which w differs from it
    if sign < 0 and plain.max() >= 1:
        raise DataError("some markups exceed their bids, so costs have no logarithm")
    for _ in range(3):  # Fisher scoring
        expected, slope = width * wins / share, share / (1 + sign * share)
        heights = grid + sign * np.log1p(sign * share) + slope * (1 - ties / expected)
        logs = _smoothed(scores, heights, exposure * expected / slope**2)
        share = sign * np.expm1(sign * (np.interp(scores, _SCORES, logs) - grid))
        share = np.clip(share, plain / 3, 3 * plain if sign > 0 else (1 + plain) / 2)
    return np.repeat(np.interp(ranked, _SCORES, np.maximum.accumulate(logs)), copies)
