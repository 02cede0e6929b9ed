"""A hidden state that the players see: each unit's likelihood, summed over its paths of types.

The type starts with probabilities that are a logit in the first observed state, and then stays or
follows a Markov chain of its own. A unit's `slots` are its periods, gaps included, or just one if
its type is fixed. The parameters are z = (theta, the logit's coefficients, the log odds of each
move against staying).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import njit
from scipy import sparse
from scipy.special import ndtri

from iolab.dgp.base import Array
from iolab.dgp.markov.play import MarkovGame
from iolab.dgp.markov.relabelling import typed_payoffs
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.logit import logit
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.inference import report
from iolab.estimators.markov.shared.likelihood import maximize_choices
from iolab.estimators.markov.shared.problem import FirstStep, Problem

STARTING_PERSISTENCE = 0.9


@dataclass(frozen=True)
class Posterior:
    log_likelihoods: Array  # (units,)
    types: Array  # (slots, types)
    moves: Array  # (units, types, types): the expected number of each


@dataclass(frozen=True, eq=False)
class Types:
    """`model_at(chain)` is the model with the hidden state, and its first step.

    `layers[h]` has its cells of type h, in the order of the observed ones. What is reported is
    `targets(theta, shares, chain)`.
    """

    model_at: Callable[[Array], tuple[MarkovGame, FirstStep | None]]
    layers: Array
    histories: sparse.csr_array  # (slots, observed cells * actions): counts
    opening: Array  # (units + 1,): each one's first slot, and then the end
    design: Array  # (distinct first states, regressors)
    first: Array  # (units,): its row of the design
    changing: bool
    targets: Callable[[Array, Array, Array], Mapping[str, float]]

    @property
    def count(self) -> int:
        return len(self.layers)

    @cached_property
    def fixed(self) -> MarkovGame:
        return self.model_at(np.eye(self.count))[0]

    @cached_property
    def _sums(self) -> sparse.csr_array:
        slots = self.opening[-1]
        return sparse.csr_array((np.ones(slots), np.arange(slots), self.opening))

    @cached_property
    def _by_cell(self) -> sparse.csr_array:
        return self.histories.T.tocsr()

    @cached_property
    def changes(self) -> Array:
        """(types, types): the moves that have a parameter."""
        return ~np.eye(self.count, dtype=bool) & self.changing

    def split(self, z: Array) -> tuple[Array, Array, Array]:
        """Theta, the types' probabilities in each first state, and the chain."""
        size, width = len(self.fixed.names), (self.count - 1) * self.design.shape[1]
        index = self.design @ z[size : size + width].reshape(self.count - 1, -1).T
        odds = np.where(np.eye(self.count, dtype=bool), 0.0, -np.inf)
        odds[self.changes] = z[size + width :]
        return z[:size], logit(np.column_stack([np.zeros(len(index)), index]))[0], logit(odds)[0]

    def posterior(self, fits: Array, shares: Array, chain: Array) -> Posterior:
        """From each slot's log-likelihood under each type."""
        rows = tuple(map(tuple, chain.tolist()))
        return Posterior(
            *_smooth(np.ascontiguousarray(fits), shares[self.first], rows, self.opening)
        )

    def fits(self, log_policy: Array) -> Array:
        """(slots, types)."""
        logs = np.maximum(log_policy[self.layers], -1e4)  # an unavailable action has no count
        return self.histories @ logs.reshape(self.count, -1).T

    def counts(self, posterior: Posterior) -> Array:
        """(cells, actions): the choices that each type is expected to have made."""
        counts = np.empty(self.fixed.available.shape)
        counts[self.layers] = (self._by_cell @ posterior.types).T.reshape(*self.layers.shape, -1)
        return counts

    def by_unit(self, posterior: Posterior, cells: Array) -> Array:
        """Each unit's expected sum of (cells, actions, any) over its choices."""
        seen, units = self.histories, len(self.first)
        places, shape = (seen.indices, seen.indptr[self.opening]), (units, seen.shape[1])
        expected = seen.data * posterior.types.T.repeat(np.diff(seen.indptr), axis=1)
        by_type = [
            sparse.csr_array((counts, *places), shape) @ cells[layer].reshape(-1, cells.shape[2])
            for counts, layer in zip(expected, self.layers, strict=True)
        ]
        return np.sum(by_type, axis=0)

    def own_scores(self, posterior: Posterior, shares: Array, chain: Array) -> Array:
        """Each unit's score for the rest of z, with the policies held fixed."""
        surprise = posterior.types[self.opening[:-1]] - shares[self.first]
        at_first = surprise[:, 1:, None] * self.design[self.first, None, :]
        moves = posterior.moves - chain * posterior.moves.sum(axis=2, keepdims=True)
        return np.hstack([at_first.reshape(len(surprise), -1), moves[:, self.changes]])

    def best_rest(self, posterior: Posterior) -> Array:
        """The rest of z at which those scores are zero."""
        firsts = posterior.types[self.opening[:-1]].T
        counts = np.column_stack([np.bincount(self.first, each) for each in firsts]) + 1e-300
        if len(counts) == self.design.shape[1]:
            coefficients = np.linalg.solve(self.design, np.log(counts[:, 1:] / counts[:, :1])).T
        else:
            terms = np.einsum("hg,fd->fhgd", np.eye(self.count)[:, 1:], self.design)
            terms = np.dstack([terms.reshape(*counts.shape, -1), np.zeros(counts.shape)])
            coefficients = maximize_choices(terms, counts, 0 * counts, start=0 * terms[0, 0, 1:])[0]
        moves = np.log(posterior.moves.sum(axis=0) + 1e-300)
        return np.r_[coefficients.ravel(), (moves - np.diag(moves)[:, None])[self.changes]]

    def leaning(self, problem: Problem, policy: Array, spread: float, tilt: float) -> Posterior:
        """A start: the posterior if the types stood `spread` apart about the pooled `policy`.

        They differ in the direction in which the units' own scores are most dispersed. `tilt` makes
        the later types likelier.
        """
        payoffs = typed_payoffs(self.fixed, self.layers)[..., :-1]
        gaps = np.concatenate(list(payoffs[1:] - payoffs[0]), axis=2)
        scores = problem.model.law.scores(policy, problem.model.play(policy).accumulate(gaps))
        curvature = np.einsum("sj,sjk->sk", policy, scores**2).repeat(policy.shape[1], axis=0)
        score, information = (
            self.histories @ scores.reshape(policy.size, -1),
            self.histories @ curvature,
        )
        squares, total = ((self._sums @ score) ** 2).sum(axis=0), information.sum(axis=0)
        k = np.argmax(squares / np.maximum(total, 1e-300))
        gap = np.sqrt(squares[k] / max(((self._sums @ information[:, k]) ** 2).sum(), 1e-300))
        if self.changing:  # a unit's sum shows little of a type that it soon leaves
            gap = max(gap, 0.3 * np.sqrt(self.histories.sum() / max(total[k], 1e-300)))
        places = ndtri((np.arange(self.count) + 0.5) / self.count)
        places = spread * gap * places / places.std()
        shares = logit(tilt * np.arange(self.count) / (self.count - 1))[0]
        chain = np.eye(self.count)
        if self.changing:
            chain = STARTING_PERSISTENCE * chain + (1 - STARTING_PERSISTENCE) * shares
        places = places - shares @ places
        fits = score[:, k, None] * places - information[:, k, None] * places**2 / 2
        return self.posterior(fits, np.tile(shares, (len(self.design), 1)), chain)

    def degenerate(self, posterior: Posterior, policy: Array) -> str:
        """Why this is no mixture of so many types, if it is none."""
        by_type, weights = policy[self.layers], self.counts(posterior)[self.layers].sum(axis=(0, 2))
        gaps = np.abs(by_type[:, None] - by_type).sum(axis=3) @ weights + np.eye(self.count) * 1e300
        if gaps.min() < 1e-5 * weights.sum() or posterior.types.sum(axis=0).min() < 0.5:
            few = "one type only" if self.count == 2 else f"fewer than {self.count} types"
            return f"the data show {few}: two coincide, or one has no members"
        return ""

    def report(
        self, problem: Problem, z: Array, covariance: Array | None, effect: Array, failure: str = ""
    ) -> Estimate:
        """The shares are means over the units' first states, whose noise they also have."""
        weights = np.bincount(self.first) / len(self.first)

        def targets(z: Array, shift: Array | float = 0.0) -> Mapping[str, float]:
            theta, shares, chain = self.split(z)
            return self.targets(theta, weights @ shares + shift, chain)

        names, values = list(targets(z)), np.array(list(targets(z).values()))
        if covariance is None:
            return Estimate.of(names, values, failure=failure, notes=problem.notes)
        slopes = jacobian(lambda near: list(targets(near).values()), z)
        on_shares = jacobian(lambda shift: list(targets(z, shift).values()), np.zeros(self.count))
        varied = (self.split(z)[1] - weights @ self.split(z)[1]) @ on_shares.T
        spread = slopes @ covariance @ slopes.T + (varied.T * weights) @ varied / len(self.first)
        fit = report(problem, values, spread, slopes @ effect, names)
        rare = self.changing and self.split(z)[2].min() * (self.opening[-1] - len(self.first)) < 0.5
        note = "some move between types is estimated never to happen, so intervals are unreliable"
        return replace(
            fit, notes=fit.notes + (note,) * bool(rare), boundary=tuple(names) * bool(rare)
        )


@njit(cache=True, error_model="numpy")
def _smooth(
    fits: Array, shares: Array, chain: tuple[tuple[float, ...], ...], opening: Array
) -> tuple[Array, Array, Array]:
    """The forward and backward passes of Baum and others (1970), rescaled in each slot.

    As a tuple, `chain` tells the compiler how many types there are.
    """
    units, count = len(shares), len(chain)
    totals, moves = np.zeros(units), np.zeros((units, count, count))
    smoothed, predicted, ratio = np.empty(fits.shape), np.empty(fits.shape), np.empty(count)
    for unit in range(units):
        rows = slice(opening[unit], opening[unit + 1])
        own, filtered, slots = fits[rows], smoothed[rows], opening[unit + 1] - opening[unit]
        logs, product = 0.0, 1.0
        for h in range(count):
            predicted[0, h] = shares[unit, h]
        for slot in range(slots):
            best, total = own[slot, 0], 1e-300
            for h in range(1, count):
                best = max(best, own[slot, h])
            for h in range(count):
                odds = 1.0 if own[slot, h] == best else np.exp(own[slot, h] - best)
                filtered[slot, h] = predicted[slot, h] * odds
                total += filtered[slot, h]
            for h in range(count):
                filtered[slot, h] /= total
            for h in range(count if slot + 1 < slots else 0):
                chance = 0.0
                for g in range(count):
                    chance += filtered[slot, g] * chain[g][h]
                predicted[slot + 1, h] = chance
            logs, product = logs + best, product * total
            if product < 1e-7:  # so that the next total cannot take it out of range
                logs, product = logs + np.log(product), 1.0
        totals[unit] = logs + np.log(product)
        for slot in range(slots - 1, 0, -1):  # `filtered` becomes smoothed
            for h in range(count):
                ratio[h] = filtered[slot, h] / max(predicted[slot, h], 1e-300)
            for g in range(count):
                total = 0.0
                for h in range(count):
                    both = filtered[slot - 1, g] * chain[g][h] * ratio[h]
                    moves[unit, g, h] += both
                    total += both
                filtered[slot - 1, g] = total
    return totals, smoothed, moves
