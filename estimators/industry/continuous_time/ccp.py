"""The two-step estimator of Arcidiacono, Bayer, Blevins and Ellickson (2016).

1. Fit each firm's probability P of switching, and the rates at which size moves, to the record.
2. With Q their intensity matrix and H the entropy of P, values are linear in the payoffs theta:

       V_i = (r I - Q)^-1 [profit_i + lambda (H_i - P_i entry_cost (1 - active_i))].

   Maximise the likelihood of the rates that are best replies to those values.

The game is solved only afterwards, for the long-run outcomes.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.special import entr, expit

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.continuous_time.chain import JumpProcess
from iolab.dgp.industry.continuous_time.game import ENTRY_COST, ContinuousGame
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Likelihood, maximize_likelihood
from iolab.estimators.core.variance import first_dependent, invert_information
from iolab.estimators.industry.continuous_time.shared.record import Record, read_record
from iolab.estimators.industry.continuous_time.shared.solution import FLAT, report

HazardModel = Literal["logit", "saturated"]
MOST_TERMS = 200


def first_stage_terms(game: ContinuousGame, kind: HazardModel, curved: bool = True) -> Array:
    """(states, firms, terms + 2): the index of switching; the drift's two columns are zero.

    In any equilibrium the index of entry is minus that of exit at the same size and rivals, less
    a constant. `saturated` assumes no more. `logit` takes the index of exit to be a firm's dummy
    plus a quadratic in size and ln(1 + active rivals), or without `curved` a linear function.
    """
    out, count = 1 - game.active, len(game.firms)
    if kind == "saturated":
        if game.active.size // 2 > MOST_TERMS:
            raise DataError(f"a saturated first stage would have over {MOST_TERMS} terms")
        inside = np.arange(game.states)[:, None] | 1 << np.arange(count)
        _, cell = np.unique((inside * count + np.arange(count)).ravel(), return_inverse=True)
        terms = np.eye(cell.max() + 1)[cell].reshape(*out.shape, -1)
    else:
        sizes = np.array(game.sizes)
        size = ((sizes - sizes.mean()) / sizes.std())[game.size, None] * np.ones(count)
        rivals = np.log1p(game.active.sum(axis=1, keepdims=True) - game.active)
        squares = [size**2] * (len(sizes) > 2) + [rivals**2] * (count > 2)
        dummies = [np.broadcast_to(row, out.shape) for row in np.eye(count)]
        terms = np.stack([*dummies, size, rivals, *([size * rivals, *squares] * curved)], axis=2)
    return np.dstack([terms * (2 * out - 1)[..., None], out, 0 * out, 0 * out])


@dataclass(frozen=True, eq=False)
class BeliefValuation:
    """What behaviour at the first stage's `index` is worth; `beliefs` is that behaviour's chain."""

    game: ContinuousGame
    index: Array
    beliefs: JumpProcess
    discounted: MarkovChain
    basis: Array  # (states, firms, payoffs + 1): values are this times (payoffs, 1)

    @classmethod
    def of(cls, game: ContinuousGame, terms: Array, first: Array) -> "BeliefValuation":
        index = terms @ first
        beliefs, chances = game.chain(index, terms, first[-2:]), expit(index)
        discounted = MarkovChain.of_rates(beliefs.generator(), game.discount_rate)
        flows = game.profits.copy()
        flows[..., ENTRY_COST] = -game.move_rate * chances * (1 - game.active)
        entropy = game.move_rate * (entr(chances) + entr(1 - chances))
        basis = discounted.present_value(np.dstack([flows[..., :-2], entropy]))
        return cls(game, index, beliefs, discounted, basis)

    def replies(self) -> tuple[Array, Array]:
        """The index of best replies is the first array times the payoffs, plus the second."""
        gains = self.game.own_gain(self.basis)
        gains[..., -2] -= 1 - self.game.active
        return gains[..., :-1], gains[..., -1]

    def sensitivity(self, payoffs: Array) -> Array:
        """That index's derivatives in the first stage's coefficients."""
        values, own = self.basis @ np.r_[payoffs, 1], np.arange(len(self.game.firms))
        slope, offset = self.replies()
        gains = values[self.game.to] - values[:, None]  # (states, moves, firms)
        gains[:, own, own] = slope @ payoffs + offset - self.index
        flows = np.einsum("kmi,kmp->kip", gains, self.beliefs.slopes)
        return self.game.own_gain(self.discounted.present_value(flows))


def first_step(record: Record, kind: HazardModel) -> tuple[Array, Array, tuple[str, ...]]:
    """The terms, their coefficients, and a note if the data could not support all of them."""
    note = "too few moves were seen for a quadratic first stage, so it is linear and approximate"
    for curved in (True, False):
        terms = first_stage_terms(record.game, kind, curved)
        found = _fit_rates(record, terms)
        # A saturated rate may rightly be zero or one; a polynomial that makes one so spoils all.
        if kind == "saturated" and found.failure:
            break
        if kind == "saturated" or not (found.failure or _is_flat(found)):
            return terms, found.estimates, () if curved else (note,)
    raise NotConverged(f"in the first stage, {found.failure or 'the likelihood is flat'}")


def _is_flat(found: Likelihood) -> bool:
    scores = found.scores[:, :-2] * np.sqrt(found.weights)[:, None]
    return bool(np.linalg.eigvalsh(scores.T @ scores)[0] < FLAT**-2)


def _fit_rates(record: Record, terms: Array) -> Likelihood:
    game = record.game
    require_memory(40.0 * len(record.count) * terms.shape[2], "the first stage")

    def reduced_form(first: Array) -> tuple[Array, Array]:
        if record.impossible(first[-2:]):
            return record.rejected(first)
        return record.contributions(game.chain(terms @ first, terms, first[-2:]))

    start = np.r_[np.zeros(terms.shape[2] - 2), record.drift()]
    return maximize_likelihood(reduced_form, start, record.count)


def second_step(record: Record, terms: Array, first: Array) -> tuple[Array, BeliefValuation]:
    """The payoffs, and the valuation that links them to the first stage."""
    game = record.game
    valuation = BeliefValuation.of(game, terms, first)
    slope, offset = valuation.replies()

    def pseudo(payoffs: Array) -> tuple[Array, Array]:
        chain = game.chain(slope @ payoffs + offset, slope, first[-2:], drift_last=False)
        return record.contributions(chain)

    # Start where best replies are nearest to the first stage, in the states that were seen.
    seen = np.sqrt(np.bincount(record.start, record.count, game.states))[:, None]
    design = (slope * seen[..., None]).reshape(offset.size, -1)
    start = np.linalg.lstsq(design, ((valuation.index - offset) * seen).ravel(), rcond=None)[0]
    found = maximize_likelihood(pseudo, start, record.count)
    if found.failure:
        found = maximize_likelihood(pseudo, 0 * start, record.count)
    if found.failure:
        raise NotConverged(f"in the second step, {found.failure}")
    return found.estimates, valuation


def covariance(
    record: Record, terms: Array, first: Array, payoffs: Array, valuation: BeliefValuation
) -> Array:
    """Of the payoffs and the drift, allowing for the first step (Newey and McFadden 1994).

    Both steps' likelihoods are the true one at the truth, so each derivative of an expected score
    is minus an expected product of scores, and one pass gives all of them.
    """
    game, (slope, offset) = record.game, valuation.replies()
    index = slope @ payoffs + offset
    chains = [
        game.chain(index, terms, first[-2:]),
        game.chain(index, slope, first[-2:], drift_last=False),
        game.chain(index, valuation.sensitivity(payoffs), first[-2:]),
    ]
    joint = JumpProcess(
        game.to, chains[0].rates, np.concatenate([c.slopes for c in chains], axis=2)
    )
    scores = record.contributions(joint)[1] * np.sqrt(record.count)[:, None]
    one, two, through = np.split(scores, [len(first), len(first) + len(payoffs)], axis=1)
    if first_dependent(one.T @ one) is not None:
        raise DataError("the first stage is not identified: too few states and moves were seen")
    early = one @ np.linalg.inv(one.T @ one)
    late = (two - early @ (through.T @ two)) @ invert_information(two.T @ two, game.names)
    influence = np.c_[late, early[:, -2:]]
    return influence.T @ influence


@dataclass(frozen=True)
class TwoStep:
    """Two steps in continuous time: rates of switching, then the payoffs that explain them."""

    first_stage: HazardModel = option(
        "logit", "rates of switching: a quadratic logit, or one term for each state"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        record = read_record(sample)
        game, (terms, first, notes) = record.game, first_step(record, self.first_stage)
        payoffs, valuation = second_step(record, terms, first)
        values = (valuation.basis @ np.r_[payoffs, 1]).ravel()
        errors = covariance(record, terms, first, payoffs, valuation)
        return report(
            game, game.solve, np.r_[payoffs, first[-2:]], values, errors, record.notes + notes
        )
