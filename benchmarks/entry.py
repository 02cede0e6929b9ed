"""One evaluation of the Ciliberto-Tamer objective: 6 firms, 2,000 markets, 100 draws."""

import numpy as np
from timing import seconds, show

from iolab.dgp.base import Array
from iolab.dgp.entry.game import outcomes
from iolab.estimators.entry.bounds import exact_bounds
from iolab.estimators.entry.shared.simulated_bounds import simulated_bounds

MARKETS, FIRMS, DRAWS, COMPETITION = 2000, 6, 100, 0.4


def numpy_bounds(index: Array, draws: Array) -> Array:
    """Check every outcome in every market and draw at once."""
    active = outcomes(FIRMS)
    losses = COMPETITION * (active.sum(axis=1, keepdims=True) - active)
    nash = np.ones((len(active), MARKETS, DRAWS), dtype=bool)
    for j in range(FIRMS):
        profits = index[:, j, None] + draws[:, j]
        nash &= (profits >= losses[:, j, None, None]) == active[:, j, None, None]
    only = nash & (nash.sum(axis=0, dtype=np.uint8) == 1)
    return np.vstack([nash.mean(axis=2), -only.mean(axis=2)])


def main() -> None:
    rng = np.random.default_rng(0)
    index = rng.normal(0.5, 1.0, (MARKETS, FIRMS))
    draws = rng.standard_normal((MARKETS, FIRMS, DRAWS))
    frequencies = rng.dirichlet(np.ones(2**FIRMS), MARKETS).T
    observed = np.vstack([frequencies, -frequencies])

    def objective(bounds: Array) -> float:
        return float((np.maximum(observed - bounds, 0) ** 2).sum())

    assert np.allclose(simulated_bounds(index, COMPETITION, draws), numpy_bounds(index, draws))
    peer = seconds(lambda: objective(numpy_bounds(index, draws)))
    simulated = seconds(lambda: objective(simulated_bounds(index, COMPETITION, draws)))
    exact = seconds(lambda: objective(exact_bounds("normal", index, np.array([COMPETITION]))[0]))
    show("Ciliberto-Tamer objective, simulated: speed over NumPy", peer / simulated, at_least=10)
    show("The same, exact and with slopes, as `bounds` has it", peer / exact, at_least=10)


if __name__ == "__main__":
    main()
