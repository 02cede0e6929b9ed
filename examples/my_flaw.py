"""A flaw of your own: `flaws.top._target_=my_flaw.top_coded flaws.top.output=0.05`."""

import numpy as np


def top_coded(values, level, rng):
    """The top share `level` of values is recorded as the lowest of them."""
    return np.minimum(values, np.quantile(values, 1 - level))
