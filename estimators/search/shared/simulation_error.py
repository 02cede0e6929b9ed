"""Whether a simulated likelihood had enough draws.

The logarithm of an average is biased, and the standard errors know nothing of that. So take one
Newton step from the estimate on half the draws. Where the draws are nearly enough, the step is of
the size of the simulation error; where a few draws carry all the weight, the error is larger.
"""

from collections.abc import Sequence

import numpy as np

from iolab.estimators.base import Estimate, Status
from iolab.estimators.core.mle import Contributions, Likelihood

NOTED, REFUSED = 0.5, 2.0  # standard errors


def check_draws(fit: Likelihood, halved: Contributions, names: Sequence[str]) -> Estimate:
    """The largest move in standard errors, with a note or a failure, to add to the estimate."""
    if fit.failure:
        return Estimate()
    covariance = fit.covariance("bhhh", names)
    step = covariance @ (fit.weights @ halved(fit.estimates)[1])
    shift = float(np.max(np.abs(step) / np.sqrt(np.diag(covariance))))
    advice = f"half the draws move an estimate by {shift:.1f} standard errors (raise draws)"
    if not shift <= REFUSED:
        return Estimate(status=Status.NOT_CONVERGED, message=advice)
    return Estimate(notes=(advice,) * (shift > NOTED), statistics={"simulation_shift": shift})
