"""Declared games: NPL beside a dense NumPy version, and a game of 100,000 states."""

import resource
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import entr, expit, log_expit
from timing import seconds, show

from iolab.dgp.base import Array
from iolab.dgp.games.investment import InvestmentGame
from iolab.estimators.markov.npl import NestedPseudoLikelihood


def dense_npl(data: pd.DataFrame, moves: Array, discount: float, by_row: bool = False) -> Array:
    """Three firms, each with its own policy, on the joint transition matrix of each profile.

    It checks nothing and gives no standard errors. Its likelihood sums over states, or `by_row`.
    """
    levels, actions = (data[name].to_numpy().reshape(-1, 3) for name in ("level", "action"))
    size, profiles = moves.shape[1], np.array(list(product((0, 1), repeat=3)))
    state = np.ravel_multi_index((levels - 1).T, (size,) * 3)
    visits = np.bincount(state, minlength=size**3)[:, None]
    invested = np.column_stack([np.bincount(state, each, size**3) for each in actions.T])
    joint = np.array([np.kron(np.kron(moves[a], moves[b]), moves[c]) for a, b, c in profiles])
    logs = np.log(np.array(list(product(range(1, size + 1), repeat=3))))
    rivalry = -logs * (logs.sum(axis=1, keepdims=True) - logs)

    policy, theta, change = (invested + 0.5) / (visits + 1), np.zeros(3), 1.0
    while change > 1e-7:
        parts = np.where(profiles[:, None, :], policy, 1 - policy)  # (profiles, states, firms)
        chances = parts.prod(axis=2)
        flows = np.stack([logs, -policy, rivalry, entr(policy) + entr(1 - policy)], axis=2)
        matrix = np.eye(size**3) - discount * np.einsum("as,ast->st", chances, joint)
        values = np.linalg.solve(matrix, flows.reshape(size**3, -1))
        slopes = chances[:, :, None] / parts * (2 * profiles[:, None, :] - 1)
        ahead = (joint @ values).reshape(8, size**3, 3, 4)
        index = discount * np.einsum("asi,asik->sik", slopes, ahead) - [0, 1, 0, 0]

        def objective(theta: Array, index: Array = index) -> tuple[float, Array]:
            gain = index @ np.append(theta, 1)
            if by_row:
                signed = gain[state] * (2 * actions - 1)
                score = np.tensordot(actions - expit(gain[state]), index[state, :, :3])
                return -log_expit(signed).sum() / len(data), -score / len(data)
            fit = invested * log_expit(gain) + (visits - invested) * log_expit(-gain)
            score = np.tensordot(invested - visits * expit(gain), index[:, :, :3])
            return -fit.sum() / len(data), -score / len(data)

        theta = minimize(objective, theta, jac=True, options={"gtol": 1e-9}).x
        policy, before = expit(index @ np.append(theta, 1)), policy
        change = np.abs(policy / before - 1).max()
    return theta


def main() -> None:
    rng, npl = np.random.default_rng(0), NestedPseudoLikelihood()
    dgp = InvestmentGame(n=1000, periods=100, start="first")  # the size of the course's file
    sample, moves = dgp.simulate(rng), np.array(dgp.ladder.moves)
    found = list(npl.fit(sample, rng).values.values())
    np.testing.assert_allclose(dense_npl(sample.data, moves, dgp.discount), found, atol=1e-5)
    plain, problem = seconds(lambda: dense_npl(sample.data, moves, dgp.discount)), npl.read(sample)
    whole, counted = (
        seconds(lambda: npl.fit(sample, rng)),
        seconds(lambda: npl.estimate(problem, rng)),
    )
    show("npl on the course's game, speed over a dense NumPy one", plain / whole, at_least=10)
    show("the same, once the table is checked and counted", plain / counted, at_least=10)
    rowwise = seconds(lambda: dense_npl(sample.data, moves, dgp.discount, True), 1, warm_up=False)
    show("the whole fit, over one whose likelihood sums over rows", rowwise / whole, at_least=10)

    def large() -> None:
        game = InvestmentGame(firms=5, levels=10, actions=3, competition=0.1, n=2000, periods=20)
        fit = npl.fit(game.simulate(rng), rng)
        assert all(abs(fit.values[k] - v) < 4 * fit.std_errors[k] for k, v in game.truth.items())

    show("seconds to solve and fit 100,000 states", seconds(large, 1, warm_up=False), at_most=120)
    show("peak GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, at_most=2)


if __name__ == "__main__":
    main()
