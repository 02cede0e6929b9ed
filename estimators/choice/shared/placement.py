"""Importance sampling for the mixed logit: each person's draws go where their tastes are likely.

    L_i = E_q [L_i(v) phi(v) / q_i(v)]

holds for any density q_i. After a dozen choices nearly all draws from phi have a negligible
L_i(v). So q_i is centred on the mode of L_i(v) phi(v) and scaled by its curvature there, with the
tails of Student's t, which keep the ratio bounded.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.choice.mixing import NormalMixing
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.logit import logit
from iolab.estimators.choice.shared.exact_hessian import maximize
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood
from iolab.estimators.core.mle import Likelihood

ROUNDS = 10  # of placing the draws
FEW = 256  # the least draws that can tell a person's mean and covariance of v


def likely_tastes(
    likelihood: SimulatedLikelihood, mixing: NormalMixing, theta: Array
) -> tuple[Array, Array]:
    """Each person's mode of v and the curvature there, by Gauss-Newton steps.

    They need only be roughly right: an error costs precision, but adds no bias.
    """
    firsts, counts, size = likelihood.starts[:-1], np.diff(likelihood.starts), len(mixing.random)
    x = np.pad(likelihood.x.T, ((0, 0), (1, 0), (0, 0))).copy()  # the choice, and then its rivals
    offset = np.where(np.arange(x.shape[1])[:, None] > likelihood.rivals, -np.inf, 0.0)

    def evaluate(v: Array) -> tuple[Array, Array, Array]:
        tastes = np.repeat(mixing.coefficients(theta, v).T, counts, axis=1)
        chances, inclusive = logit(np.einsum("kjt,kt->jt", x, tastes) + offset, axis=0)
        mean = np.einsum("kjt,jt->kt", x, chances)
        spread = np.einsum("kjt,mjt->kmt", x * chances, x) - mean * mean[:, None]
        inclusive, mean, spread = (
            np.add.reduceat(each, firsts, axis=-1).T for each in (inclusive, mean, spread)
        )
        moves = jacobian(lambda move: mixing.coefficients(theta, v + move), np.zeros(size))
        value, slope = -inclusive - np.sum(v**2, 1) / 2, -np.einsum("ik,ikd->id", mean, moves) - v
        return value, slope, moves.mT @ spread @ moves + np.eye(size)

    mode, length = np.zeros((len(firsts), size)), np.ones(len(firsts))
    value, slope, bend = evaluate(mode)
    for _ in range(20):
        step = np.linalg.solve(bend, slope[..., None])[..., 0] * length[:, None]
        if np.sum(step * slope, axis=1).max() < 0.05:
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        trial = evaluate(mode + step)
        better = trial[0] > value
        for kept, new in zip((mode, value, slope, bend), (mode + step, *trial), strict=True):
            kept[better] = new[better]
        length = np.where(better, 1.0, length / 2)
    return mode, bend


def _student(uniforms: Array) -> tuple[Array, Array]:
    """Quantiles of t with 4 degrees of freedom, which have a closed form, and their log density."""
    root = np.sqrt(4 * uniforms * (1 - uniforms))
    ratio = np.maximum(np.cos(np.arccos(root) / 3) / root, 1)  # 1 + t^2 / 4
    return np.copysign(2 * np.sqrt(ratio - 1), uniforms - 0.5), np.log(3 / 8) - 2.5 * np.log(ratio)


def _around(
    likelihood: SimulatedLikelihood, centre: Array, spread: Array, uniforms: Array
) -> SimulatedLikelihood:
    """On draws from q. log(phi / q) is one more draw, whose parameter must be held at 1."""
    root, (people, count, size) = np.linalg.cholesky(spread), uniforms.shape
    draws = np.empty((people, size + 1, count))
    for who in np.array_split(np.arange(people), min(people, 1 + uniforms.size // 50_000)):
        student, log_density = _student(uniforms[who].mT.copy())
        draws[who, :-1] = v = centre[who, :, None] + root[who] @ student
        draws[who, -1] = np.sum(-(v**2) / 2 - log_density, axis=1)
    draws[:, -1] += np.log(np.linalg.det(root))[:, None] - size * np.log(2 * np.pi) / 2
    column, source = np.append(likelihood.column, len(likelihood.signs)), likelihood.source
    return replace(likelihood, draws=draws, column=column, source=np.append(source, size + 1))


def placed(
    likelihood: SimulatedLikelihood, mixing: NormalMixing, theta: Array, uniforms: Array
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """The likelihood on draws that suit theta, from uniforms (people, draws, random columns)."""
    centre, bend = likely_tastes(likelihood, mixing, theta)
    spread = np.linalg.inv(bend)
    if (few := min(uniforms.shape[1] // 2, 512)) >= FEW:
        # A skewed L_i(v) phi(v) has its mass away from its mode. Other people's uniforms find it.
        trial = _around(likelihood, centre, spread, np.roll(uniforms[:, :few], 1, axis=0))
        trial(np.append(theta, 1.0), logs := np.empty((len(centre), few)))
        weights, v = logit(logs)[0], trial.draws[:, :-1] - centre[..., None]
        trust = 1 / (1 + 2 * v.shape[1] * np.sum(weights**2, axis=1))[:, None, None]
        shift = trust * v @ weights[..., None]
        spread = spread + trust * ((v * weights[:, None]) @ v.mT - spread) - shift @ shift.mT
        centre = centre + shift[..., 0]
    weighted = _around(likelihood, centre, spread, uniforms)

    def evaluate(theta: Array) -> tuple[Array, Array, Array]:
        values, scores, information = weighted(np.append(theta, 1.0))
        return values, scores[:, :-1], information[:-1, :-1]

    return evaluate


def maximize_placed(
    likelihood: SimulatedLikelihood, mixing: NormalMixing, start: Array, uniforms: Array
) -> Likelihood:
    """Draws suit only the parameters near where they were placed, and hold the search back from
    any others. So they are placed anew every few steps, until the maximum is where they are."""
    for _ in range(ROUNDS):
        evaluate = placed(likelihood, mixing, start, uniforms)
        fit = maximize(evaluate, start, likelihood.weights, 1e-4, max_iterations=5)
        move, start = fit.estimates - start, fit.estimates
        if not fit.failure and move @ fit.information() @ move < 1:
            return fit
        if not np.isfinite(fit.log_likelihood):
            return fit
    return maximize(evaluate, start, likelihood.weights, 1e-4, max_iterations=30)
