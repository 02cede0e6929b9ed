"""The quality ladder on 18 rungs: speed beside NumPy's, and time against the number of firms.

`python benchmarks/industry.py 4` stops the table at four firms; the whole takes about a minute.
"""

import resource
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from timing import seconds, show

from iolab.dgp.base import Array
from iolab.dgp.industry.quality_ladder.exact import gauss_jacobi, gauss_seidel
from iolab.dgp.industry.quality_ladder.game import Ladder, success_chance
from iolab.dgp.industry.quality_ladder.oblivious import oblivious
from iolab.dgp.industry.quality_ladder.panel import QualityLadder
from iolab.dgp.industry.quality_ladder.stochastic import stochastic

TOLERANCE = 1e-8
DESIGN = QualityLadder(
    rungs=18,
    quality_step=1.0,
    bend=12,
    marginal_cost=5.0,
    entry_rung=4,
    efficiency=3.0,
    depreciation=0.7,
    scrap_value=3.0,
    entry_cost=10.0,
)


def vectorised(ladder: Ladder, rungs: Array, profit: Array) -> Array:
    """Gauss-Jacobi on every firm's own table, (firms, labelled states), with no loop over states.

    It has the compiled solvers' start and stopping rule, and finds each successor's index once.
    """
    industry, firms = ladder.industry, len(rungs)
    digits = (industry.rungs + 1) ** np.arange(firms)[::-1, None]
    weights = np.array([1 - ladder.depreciation, ladder.depreciation])
    # By the firm's outcome (exit, failure, success) and the shock, its part of the next index.
    steps = np.array([[0, -1], [1, 0]])[:, :, None, None]
    parts = np.concatenate([np.zeros((1, 2, *rungs.shape), int), industry.moved(rungs, steps)])
    parts *= digits
    others = [[j for j in range(firms) if j != i] for i in range(firms)]
    following = [
        np.array(
            [
                parts[1:, :, i] + sum(parts[k, :, j] for k, j in zip(ks, others[i], strict=True))
                for ks in product(range(3), repeat=firms - 1)
            ]
        )
        for i in range(firms)
    ]
    value, active, success = profit / (1 - industry.discount), 1.0 * (rungs > 0), 0 * profit
    for _ in range(5000):
        odds, outlook = np.array([1 - active, active * (1 - success), active * success]), []
        for i in range(firms):
            chance = np.ones((1, rungs.shape[1]))
            for j in others[i]:
                chance = (chance[:, None] * odds[:, j]).reshape(-1, rungs.shape[1])
            outlook.append(weights @ np.einsum("ks,kwcs->wcs", chance, value[i].take(following[i])))
        reply = ladder.best_reply(rungs, profit, *np.swapaxes(outlook, 0, 1))
        new = reply.value, reply.active, success_chance(ladder.efficiency, reply.investment)
        moves = [np.abs(a - b).max() for a, b in zip(new, (value, active, success), strict=True)]
        value, active, success = new
        if max(moves[0] / value.max(), *moves[1:]) <= TOLERANCE:
            return value
    raise RuntimeError("the NumPy solver did not converge")


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    results = []
    taken = seconds(lambda: results.append(function(*arguments)), repeats=1, warm_up=False)
    return results[0], taken


def main(most: int = 6) -> None:
    ladder, industry = DESIGN.ladder, DESIGN.industry
    labelled = np.array(list(product(range(DESIGN.rungs + 1), repeat=DESIGN.firms)))
    plain = partial(vectorised, ladder, labelled.T.copy(), industry.profits(labelled).T.copy())
    found = gauss_seidel(ladder, TOLERANCE).value.take(industry.states.cells(labelled))
    np.testing.assert_allclose(found.T, plain(), atol=1e-6 * found.max())
    base = seconds(plain, repeats=3, warm_up=False)
    jacobi, seidel = (seconds(partial(f, ladder, TOLERANCE)) for f in (gauss_jacobi, gauss_seidel))
    print(f"three firms: NumPy takes {base:.3g} s, {base / jacobi:.3g} times Gauss-Jacobi's time")
    show("three firms, Gauss-Seidel's speed over NumPy's", base / seidel, at_least=20)

    stochastic(QualityLadder().ladder, np.random.default_rng(0))  # compiles
    print("Seconds. The first three solvers share the profit table; oblivious has own shocks.")
    print("firms   states  profits   jacobi   seidel  stochastic (error)  oblivious")
    for firms in range(1, most + 1):
        dgp = replace(DESIGN, firms=firms)
        ladder, profit = dgp.ladder, dgp.industry.profit
        profits = timed(dgp.industry.profits, dgp.industry.states.structures)[1]
        jacobi = timed(gauss_jacobi, ladder, TOLERANCE)[1] if firms < 6 else np.nan
        exact, seidel = timed(gauss_seidel, ladder, TOLERANCE)
        (learnt, visits), learning = timed(stochastic, ladder, np.random.default_rng(0))
        error = (visits * np.abs(learnt.value - exact.value)).sum() / (visits * exact.value).sum()
        average = timed(oblivious, replace(dgp, shock="own").ladder, None, TOLERANCE)[1]
        print(
            f"{firms:>5} {profit.size:>8,} {profits:>8.2g} {jacobi:>8.3g} {seidel:>8.3g} "
            f"{learning:>11.2g} ({error:>5.1%}) {average:>10.2g}",
            flush=True,
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    show(f"peak memory with {most} firms, GB", gigabytes, at_most=2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
