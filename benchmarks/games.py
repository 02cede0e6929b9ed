"""Five firms and 400 markets: NPL beside its linear solves, forward simulation beside NumPy's."""

import numpy as np
from timing import seconds, show

from iolab.dgp.base import Array
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.markov.binary_paths import discounted_visits
from iolab.estimators.games.entry_games import NestedPseudoLikelihood


def vectorised_visits(
    probabilities: Array,
    ladder: Array,
    discount: float,
    uniforms: Array,
    starts: Array,
    deviators: Array,
    policies: Array,
) -> Array:
    """`discounted_visits` with all cases and paths in one array, and a loop over periods."""
    (states, firms), (paths, periods, _) = probabilities.shape, uniforms.shape
    cases, digits = np.arange(len(starts)), 2 ** np.arange(firms)[::-1]
    state, visits = np.repeat(starts[:, None], paths, axis=1), np.zeros(policies.size)
    for period in range(periods):
        draws, cell = uniforms[:, period], cases[:, None] * states + state
        visits += discount**period / paths * np.bincount(cell.ravel(), minlength=policies.size)
        chances = probabilities.take(state, axis=0)
        chances[cases, :, deviators] = policies.take(cell)
        following = (draws[:, firms, None, None] >= ladder[:, :-1]).sum(axis=2)
        size = following[np.arange(paths), state >> firms]
        state = (size << firms) + (draws[:, :firms] < chances) @ digits
    return visits.reshape(policies.shape)


def main() -> None:
    dgp, rng = DynamicEntry(), np.random.default_rng(0)
    play, samples = dgp.equilibrium, [dgp.simulate(rng) for _ in range(10)]
    states, firms = play.game.shape

    # An iteration needs one solve, with a right-hand side for each firm and term.
    npl = NestedPseudoLikelihood()
    iterations = sum(int(npl.fit(sample, rng).statistics["iterations"]) for sample in samples)
    matrix, flows = np.eye(states) - dgp.discount * play.transition, play.flow.reshape(states, -1)
    solves = seconds(lambda: [np.linalg.solve(matrix, flows) for _ in range(iterations)])
    fits = seconds(lambda: [npl.fit(sample, rng) for sample in samples])
    show("npl, from the table to standard errors, over its dense solves", fits / solves, at_most=5)

    deviators = np.arange(500) % firms
    policies = (play.probabilities.T[deviators] + rng.normal(0, 0.05, (500, states))).clip(0, 1)
    uniforms, starts = rng.random((200, 135, firms + 1)), rng.integers(states, size=500)
    ladder = dgp.transition().cumsum(axis=1)
    inputs = (play.probabilities, ladder, dgp.discount, uniforms, starts, deviators, policies)
    np.testing.assert_allclose(discounted_visits(*inputs), vectorised_visits(*inputs), atol=1e-10)
    plain = seconds(lambda: vectorised_visits(*inputs), repeats=2, warm_up=False)
    compiled = seconds(lambda: discounted_visits(*inputs))
    show("bbl's forward simulation, speed over NumPy's", plain / compiled, at_least=10)


if __name__ == "__main__":
    main()
