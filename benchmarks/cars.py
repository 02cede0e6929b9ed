"""The automobile problems of Berry, Levinsohn and Pakes and of Petrin, beside pyblp.

Both sides start from the published estimates, take two GMM steps after weighting at the start,
invert shares to 1e-13 and compute clustered errors; ours also computes elasticities and markups.
pyblp searches by BFGS, with SQUAREM started from the last mean utilities. It is stopped once it has
taken `PATIENCE` times our time, which then bounds the ratio from below; `--whole` lets it finish.
"""

import signal
import sys
from functools import partial
from typing import Any

import numpy as np
import pyblp
from car_problems import CarProblem, cars, petrin
from timing import seconds, show

PATIENCE = {"cars": 120, "Petrin": 21}


class OutOfTime(BaseException):
    """Not an `Exception`, which a peer might catch."""


def stop(*_: Any) -> None:
    raise OutOfTime


def compare(what: str, problem: CarProblem, small: CarProblem) -> None:
    objectives = {}

    def fit(each: CarProblem) -> None:
        found = each.estimator.fit(each.sample, np.random.default_rng(0))
        objectives["iolab"] = found.statistics["objective"]

    def peer() -> None:
        signal.setitimer(signal.ITIMER_PROF, 0 if "--whole" in sys.argv else PATIENCE[what] * ours)
        try:
            objectives["pyblp"] = problem.solve(
                problem.estimator.start,
                initial_update=True,
                optimization=pyblp.Optimization("bfgs", {"gtol": 1e-4}),
                iteration=pyblp.Iteration("squarem", {"atol": 1e-13}),
                delta_behavior="last",
            ).objective.item()
        except OutOfTime:
            print("  pyblp was stopped before it had converged, so the ratio is a lower bound")
        signal.setitimer(signal.ITIMER_PROF, 0)

    fit(small)  # pays for compilation
    ours = seconds(partial(fit, problem), repeats=1, warm_up=False)
    print(f"  iolab: {ours:.3g} s, objective {objectives['iolab']:.6f}", flush=True)
    theirs = seconds(peer, repeats=1, warm_up=False)
    print(f"  pyblp: {theirs:.3g} s, objective {objectives.get('pyblp', np.nan):.6f}")
    show(f"{what}, pyblp's time over ours", theirs / ours, at_least=20)


if __name__ == "__main__":
    pyblp.options.verbose, pyblp.options.weights_tol = False, np.inf
    signal.signal(signal.SIGPROF, stop)
    compare("cars", cars(), cars())
    compare("Petrin", petrin(), petrin(agents=30))
