"""Chesher's (1984) score test that a parameter is the same for all units.

If it is, each unit's squared score has the mean of its information; if it varies, the scores
spread more. The excess is purged of all parameters' scores, which allows for their being
estimated (Neyman's C(alpha) test). Only a positive excess counts against one type.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from iolab.dgp.base import Array
from iolab.estimators.base import Estimate


def heterogeneity_p_value(score: Array, information: Array, all_scores: Array) -> float:
    """From each unit's score and information (units,), and `all_scores` (units, parameters)."""
    excess = score**2 - information
    # Centring keeps the test valid at a consistent estimate that does not zero these scores.
    slopes = np.linalg.lstsq(all_scores - all_scores.mean(axis=0), excess)[0]
    purged = excess - all_scores @ slopes
    spread = purged.std() * np.sqrt(len(purged))
    return float(ndtr(-purged.sum() / spread)) if spread > 0 else 1.0


def as_one_type(fit: Estimate, p_value: float) -> Estimate:
    note = f"a score test finds no sign of types (p = {p_value:.2g}), so one type was fitted"
    return replace(fit, notes=(*fit.notes, note))
