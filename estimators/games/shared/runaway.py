"""Whether a search ended on a plateau, where fitted probabilities have become 0 or 1."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvalsh

from iolab.dgp.base import Array
from iolab.dgp.numerics.shocks import Shocks
from iolab.estimators.core.separation import separating_direction
from iolab.estimators.core.variance import require_rank


def runaway(
    counts: Array, slopes: Array, index: Array, shocks: Shocks, names: Sequence[str]
) -> str:
    """Why the point is no optimum, if it is flat. The data are blamed only if they are separated.

    `counts` (2, cells) are those of being active and inactive, and `slopes` (cells, parameters)
    those of the `index`.
    """
    visits = counts.sum(axis=0)
    spread = (slopes.T * visits) @ slopes
    require_rank(spread, names, "is not identified: the objective is flat in it")
    information = (slopes.T * (visits * shocks.density(index))) @ slopes
    if eigvalsh(information, spread)[0] > 1e-10:
        return ""
    if separating_direction(np.vstack([slopes[counts[0] > 0], -slopes[counts[1] > 0]])) is None:
        return "the search ended where the objective is flat"
    return "perfect separation: the state predicts some actions exactly, so no estimate exists"
