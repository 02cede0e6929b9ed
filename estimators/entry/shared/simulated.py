"""The method of simulated moments with a frequency simulator (Pakes and Pollard 1989).

The moments g are a step function, so their slope G is a secant over a stretch wide enough to
hold many steps, which narrows as the sample grows. The estimate solves G'W g = 0 by
Gauss-Newton steps, to within a small fraction of a standard error; W is iterated with it.

The core's searches do not serve here. In four samples of Berry's model this took about 50
evaluations; `gmm`, given the same secants, never converged, and `simplex` took 470 to 3,300 and
stopped far above the minimum in three.
"""

from collections.abc import Callable, Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.gmm import GMM, reweight
from iolab.estimators.core.variance import invert_information

Moments = Callable[[Array], Array]
"""Parameters -> (markets, moments), with the draws held fixed."""


def secants(moments: Moments, theta: Array, bounds: Array, markets: int) -> Array:
    slopes, width = [], 0.5 * markets**-0.25
    for k, move in enumerate(width * np.eye(len(theta))):
        high, low = np.clip(theta + move, *bounds.T), np.clip(theta - move, *bounds.T)
        slopes.append((moments(high) - moments(low)).mean(axis=0) / (high[k] - low[k]))
    return np.column_stack(slopes)


def _newton_step(information: Array, pull: Array, theta: Array, bounds: Array) -> Array:
    """The Gauss-Newton step, holding still any parameter that it would push off its limit."""
    free, step = np.ones(len(theta), dtype=bool), np.zeros(len(theta))
    while True:
        step[:] = 0.0
        step[free] = np.linalg.solve(information[np.ix_(free, free)], pull[free])
        blocked = (theta <= bounds[:, 0]) & (step < 0) | (theta >= bounds[:, 1]) & (step > 0)
        if not blocked.any():
            return step
        free &= ~blocked


def simulated_gmm(moments: Moments, start: Array, bounds: Array, names: Sequence[str]) -> GMM:
    """Parameters should be of order one; `bounds` is (parameters, 2)."""
    rows = moments(start)
    size, unsettled = len(rows), "the simulated moments did not settle in 20 rounds"

    def refit(weight: Array, last: GMM) -> GMM:
        origin = theta = last.estimates
        rows = last.moments
        slope = secants(moments, theta, bounds, size)
        pulled = size * slope.T @ weight
        information = pulled @ slope
        invert_information(information, names)
        step = _newton_step(information, -pulled @ rows.mean(axis=0), theta, bounds)
        distance, length = step @ information @ step, 1.0  # squared, in standard errors
        for _ in range(8):
            if distance < 0.01:
                break
            trial = np.clip(theta + length * step / max(1, np.abs(step).max()), *bounds.T)
            trial_rows = moments(trial)
            onward = _newton_step(information, -pulled @ trial_rows.mean(axis=0), trial, bounds)
            if (remaining := onward @ information @ onward) < distance:
                theta, rows, step, distance = trial, trial_rows, onward, remaining
            else:
                length /= 2
        # The slope and the weight must have been taken near where the steps ended.
        moved = (theta - origin) @ information @ (theta - origin)
        settled = distance < 0.1 and moved < len(theta)
        if not settled and moved < distance:  # a ripple of the step function traps it: jump that
            theta = np.clip(theta + step / max(1, np.abs(step).max()), *bounds.T)
            rows = moments(theta)
        mean, failure = rows.mean(axis=0), "" if settled else unsettled
        return GMM(theta, float(size * mean @ weight @ mean), failure, rows, slope, weight)

    first = GMM(start, np.inf, unsettled, rows, np.empty(0), np.empty(0))
    return reweight(refit, first, 20, center=True, until=lambda _, fit: not fit.failure)
