"""Whether choices are separated, so that no maximum likelihood estimate exists.

With a row of D for each chosen alternative's regressors minus a rejected one's, they are
separated if some b has D b >= 0 and D b != 0 (Albert and Anderson 1984). That is a linear
programme (Konis 2007). A search that ran far out is a reason to check, and no proof.
"""

import numpy as np
from scipy.optimize import linprog

from iolab.dgp.base import Array

_SLACK = 1e-7
_BATCH = 200


def separating_direction(differences: Array) -> Array | None:
    """A b along which the likelihood rises for ever, or None if there is none.

    Few rows bind, so the programme starts with none and adds those that its solution breaks.
    """
    scale = np.abs(differences).max(axis=0, initial=0)
    scale[scale == 0] = 1.0
    rows, kept = differences / scale, np.zeros(len(differences), bool)
    while True:
        found = linprog(-rows.sum(axis=0), -rows[kept], np.zeros(kept.sum()), bounds=(-1, 1))
        if not found.success or (margins := rows @ found.x).max() < 100 * _SLACK:
            return None
        if not len(broken := np.flatnonzero((margins < -_SLACK) & ~kept)):
            return found.x / scale
        kept[broken[np.argsort(margins[broken])[:_BATCH]]] = True


def choice_differences(x: Array, counts: Array, available: Array) -> Array:
    """D, from x (situations, alternatives, parameters) and how often each was chosen."""
    situation, chosen = np.nonzero(counts > 0)
    return (x[situation, chosen][:, None] - x[situation])[available[situation]]
