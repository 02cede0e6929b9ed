"""Maximum likelihood under the equilibrium constraints (Egesdal, Lai and Su 2015).

With g_i(x, a) = z_i(x, a)'theta + discount E V_i(s', a), which is linear in theta and V,

    maximise over theta, V and P     sum ln P(action | state)
    subject to                       index_i = sum_a dQ(a | x)/dP_i g_i(x, a)
                                     V_i     = sum_a Q(a | x) g_i(x, a) + e(P_i)

P = F(index) is carried as its index, which needs no bounds. The constraints hold only at the
solution, so no equilibrium is solved on the way and an unstable one is no obstacle. The problem
is not concave: several starts guard against a lesser maximum on another equilibrium. The method
is sequential quadratic programming (`core.sqp`), with dense, exact first and second derivatives.

Standard errors describe the highest peak alone. Where another is nearly as high, the truth is
often under that one, so the intervals span every peak that a likelihood ratio does not reject.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.markov.binary import BinaryPlay, activity_profiles
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.play import at
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import log_probability
from iolab.estimators.core.sqp import solve_program
from iolab.estimators.games.shared.problem import binary_game, read_game
from iolab.estimators.markov.pml import PseudoLikelihood
from iolab.estimators.markov.shared.first_stage import FirstStage, spare_starts
from iolab.estimators.markov.shared.iteration import Step, starting_points
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak, peaks
from iolab.estimators.markov.shared.variance import equilibrium_noise, fixed_point_report

MOST_PROBABILITIES = 200
CHI_SQUARED_95 = 3.841458820694124


class EquilibriumProgram:
    """The unknowns are (theta, V, index); the index's constraints come before V's.

    Axes are named x for states, i, j and k for firms, a for profiles, and u for (theta, V).
    """

    def __init__(self, problem: Problem) -> None:
        self.game = game = binary_game(problem)
        self.counts = problem.counts.T[::-1].reshape(2, *game.shape)  # active, then inactive
        (states, firms), self.size = game.shape, len(problem.counts)
        idle, active = game.own[:, :, :, None]
        payoffs = np.where(activity_profiles(firms).T[:, :, None], active, idle)
        payoffs += game.rivalry.swapaxes(0, 1)
        future = np.repeat(game.continuation(np.eye(self.size)), 2**firms, axis=0).swapaxes(1, 2)
        self.design = np.concatenate([payoffs[..., :-1], future], axis=3)  # dg/du: (x, i, a, u)
        self.offset = payoffs[..., -1]
        self.own, self.rival = np.eye(firms), 1 - np.eye(firms)
        cells = np.arange(self.size).reshape(states, firms) - self.size
        self.same_state = cells[:, :, None], cells[:, None, :]  # in a matrix's last block
        self.last: tuple[Array, tuple[BinaryPlay, Array, Array]] | None = None

    def unpack(self, z: Array) -> tuple[Array, Array, Array]:
        """Theta, V and the index."""
        values, index = z[-2 * self.size :].reshape(2, *self.game.shape)
        return z[: -2 * self.size], values, index

    def _evaluate(self, z: Array) -> tuple[BinaryPlay, Array, Array]:
        """The play, g, and each action's log-likelihood, slope and bend in its own index."""
        if self.last is None or not np.array_equal(self.last[0], z):
            index = self.unpack(z)[2]
            fit = self.counts * log_probability(np.array([index, -index]), self.game.shock_name)
            g = self.design @ z[: -self.size] + self.offset
            self.last = z.copy(), (BinaryPlay.of_index(self.game, index), g, fit)
        return self.last[1]

    def values(self, z: Array) -> tuple[float, Array]:
        (_, values, index), (play, g, fit) = self.unpack(z), self._evaluate(z)
        reply = (play.slopes * g).sum(axis=2)
        bellman = (g @ play.profiles[:, :, None])[:, :, 0]
        bellman += self.game.shocks.expected(play.probabilities)
        return -fit[0].sum(), np.concatenate([index - reply, values - bellman], axis=None)

    def derivatives(self, z: Array) -> tuple[Array, Array, Callable[[Array], Array]]:
        """Q is linear in each P_j, so a derivative divides it by `signed`; and e'(P) = -index."""
        size, shocks, index = self.size, self.game.shocks, self.unpack(z)[2]
        play, g, (_, slope, bend) = self._evaluate(z)
        density, inverse = shocks.density(index), 1 / play.signed
        moves = play.slopes * density[:, :, None]  # dQ / d index: (x, j, a)
        on_reply = self.rival * ((g * inverse) @ moves.swapaxes(1, 2))  # (x, i, j)
        on_value = g @ moves.swapaxes(1, 2) - self.own * (index * density)[:, None]

        gradient, jacobian = np.zeros(len(z)), np.zeros((2, size, len(z)))
        gradient[-size:] = (slope[1] - slope[0]).ravel()
        jacobian[0, :, :-size] = -(play.slopes[:, :, None] @ self.design).reshape(size, -1)
        jacobian[1, :, :-size] = -(play.profiles[:, None, None] @ self.design).reshape(size, -1)
        jacobian[0][self.same_state], jacobian[1][self.same_state] = self.own - on_reply, -on_value
        jacobian[1, :, -2 * size : -size] += np.eye(size)

        def hessian(multipliers: Array) -> Array:
            matrix, diagonal = np.zeros((len(z), len(z))), bend.sum(axis=0)
            if multipliers.any():
                for_reply, for_value = multipliers.reshape(2, *index.shape, 1)
                by_reply, rival = for_reply * inverse, self.rival
                weights = by_reply[:, :, None] * rival[:, :, None] + for_value[:, :, None]
                mixed = (weights * moves[:, None]) @ self.design
                matrix[-size:, :-size] = -mixed.sum(axis=1).reshape(size, -1)
                matrix[:-size, -size:] = matrix[-size:, :-size].T
                pairs = np.einsum("xia,ij,ik->xjka", by_reply * g, rival, rival)
                pairs += (for_value * g).sum(axis=1)[:, None, None]
                pairs = np.einsum("xjka,xja,xka,xk->xjk", pairs, moves, inverse, density)
                matrix[self.same_state] = -rival * pairs
                pull = (for_reply * on_reply + for_value * on_value).sum(axis=1)
                diagonal += for_value[:, :, 0] * density - shocks.log_density_slope(index) * pull
            matrix[-size:, -size:] += np.diag(diagonal.ravel())
            return matrix

        return gradient, jacobian.reshape(2 * size, -1), hessian


def constrained_search(problem: Problem, program: EquilibriumProgram, start: Array) -> Peak:
    """From the policy `start`, with the pseudo-likelihood's theta and values there."""
    game, beliefs = program.game, program.game.play(start.clip(0.01, 0.99))
    if (step := Step.of(problem, beliefs)).failure:  # the likelihood may still have a maximum
        step = Step.of(problem.with_counts(problem.counts + 0.5), beliefs)
    parts = [step.theta, at(beliefs.values, step.theta), game.shocks.index(beliefs.probabilities)]
    found = solve_program(program, np.concatenate(parts, axis=None), 100, tolerance=1e-10)
    if found.failure:
        raise NotConverged(found.failure)
    theta, _, index = program.unpack(found.x)
    values = with_first(index.reshape(-1, 1))
    return Step(BinaryPlay.of_index(game, index), theta, values).peak(found.iterations)


def spanning_peaks(fit: Estimate, problem: Problem, ends: list[Peak]) -> Estimate:
    """The hull of the likelihood-ratio set, with each peak as a quadratic. The highest is first."""
    heights = np.array([end.height(problem) for end in ends])
    rivals: list[tuple[Peak, float]] = []
    for end, room in zip(ends, CHI_SQUARED_95 - 2 * (heights[0] - heights), strict=True):
        if room > 0 and all(np.abs(end.policy - seen.policy).max() > 1e-4 for seen, _ in rivals):
            rivals.append((end, room))
    if len(rivals) == 1:
        return fit
    edges = []
    for peak, room in rivals:
        noise = equilibrium_noise(problem, problem.model.play(peak.policy), peak.theta, True)
        variances = np.diag(
            noise.covariance + noise.effect @ problem.transition_covariance @ noise.effect.T
        )
        edges += [peak.theta + side * np.sqrt(room * variances) for side in (-1, 1)]
    spans = zip(problem.model.names, np.transpose(edges).tolist(), strict=True)
    note = f"{len(rivals)} peaks of the likelihood fit about as well: the intervals span them all"
    intervals = {name: (min(each), max(each)) for name, each in spans}
    return replace(fit, intervals=intervals, notes=(*fit.notes, note))


@dataclass(frozen=True)
class ConstrainedLikelihood:
    """Maximum likelihood under the equilibrium constraints (Egesdal, Lai and Su 2015)."""

    # Where two equilibria are close, one start misses the highest peak in one sample of six.
    starts: int = option(5, "starts, ever noisier; the highest likelihood wins", (1, inf))
    first_stage: FirstStage = option(
        "frequency", "how the first start's probabilities are estimated"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.estimate(read_game(sample), rng)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        if len(problem.counts) > MOST_PROBABILITIES:
            raise DataError(
                f"mle takes up to {MOST_PROBABILITIES} choice probabilities and this game has "
                f"{len(problem.counts)}; epl solves the same likelihood equations"
            )
        first = PseudoLikelihood(first_stage=self.first_stage, unvisited="pooled").rough_first(
            problem
        )
        starts = starting_points(problem, first.probabilities, self.starts, rng)
        search = partial(constrained_search, problem, EquilibriumProgram(problem))
        ends = peaks(problem, search, starts, spare_starts(problem))
        return spanning_peaks(fixed_point_report(problem, ends[0], efficient=True), problem, ends)
