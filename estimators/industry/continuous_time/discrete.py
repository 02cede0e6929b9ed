"""A discrete-time game, misapplied: its period is the interval d between snapshots.

Each firm gets a chance to move with probability q = 1 - exp(-lambda d), all move at once, and
moves take effect at the next snapshot. With U the discounted value of the next action profile,

    y_i = E[U_i | i switches] - E[U_i | i stays] - entry_cost (1 - active_i)
    W_i = profit_i (1 - exp(-r d)) / r + E[U_i | i stays] + q log(1 + exp y_i),

where each expectation runs over all profiles of the rivals. As d shrinks this becomes the true
game, so its bias is that of time aggregation alone. With `every_period`, q is 1, as in most
discrete-time games, and that limit is lost. It is fitted by full-solution maximum likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import expm
from scipy.special import expit

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.industry.continuous_time.chain import JumpProcess
from iolab.dgp.industry.continuous_time.game import ENTRY_COST, ContinuousGame
from iolab.dgp.industry.continuous_time.solver import ContinuousEquilibrium, find_root
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.industry.continuous_time.shared.record import read_record
from iolab.estimators.industry.continuous_time.shared.solution import full_solution

MOST_UNKNOWNS = 2500


@dataclass(frozen=True)
class DiscreteGame:
    """The unknowns are W and y, each (states, firms). The chain's rates are probabilities / d."""

    game: ContinuousGame
    period: float
    chance: float

    def size_moves(self, drift: Array) -> Array:
        """(3, sizes, sizes): size's exact transition matrix, and its slopes in the two rates."""
        count = len(self.game.sizes)
        up, down = (
            step - np.diag(step.sum(axis=1)) for step in (np.eye(count, k=k) for k in (1, -1))
        )
        blocks = np.kron(np.eye(3), drift[0] * up + drift[1] * down)
        blocks[:count, count:] = np.c_[up, down]
        return expm(self.period * blocks)[:count].reshape(count, 3, count).transpose(1, 0, 2)

    def solve(self, theta: Array, guess: Array) -> ContinuousEquilibrium:
        game, out = self.game, 1 - self.game.active
        (states, count), cells = out.shape, out.size
        here, own, rivals = np.arange(states), np.arange(count), 1 - np.eye(count)
        discount = np.exp(-game.discount_rate * self.period)
        flows = game.profits * (1 - discount) / game.discount_rate
        sizes = self.size_moves(theta[-2:])[:, game.size]  # (3, states, next size)
        switches = game.active.T[:, :, None] != game.active.T[:, None, : 2**count]

        def profiles(index: Array) -> tuple[Array, Array, Array, Array]:
            """By firm: the chance p of a switch and its slope in y; the next profile's
            distribution, (states, profiles); and the slope of its logarithm in each p."""
            chances = self.chance * expit(index.T)[..., None]
            stays = 1 - self.chance + self.chance * expit(-index.T)[..., None]
            each = np.where(switches, chances, stays)
            bend = chances * expit(-index.T)[..., None]
            return chances, bend, each.prod(axis=0), (2 * switches - 1) / each

        def system(unknowns: Array) -> tuple[Array, Array, Array]:
            values, index = unknowns.reshape(2, states, count)
            chances, bend, joint, score = profiles(index)
            gain = joint * score  # (firms, states, profiles), like the weights of staying
            weights = discount * np.array([joint - chances * gain, gain])
            later = sizes[:, None] @ values.T.reshape(count, len(game.sizes), -1)
            expected = np.einsum("eika,cika->ceki", weights, later)
            option = self.chance * np.logaddexp(0, index)
            implied = expected[0] + [flows @ theta + option, -theta[ENTRY_COST] * out]

            jacobian = np.zeros((2, states, count, 2, states, count))
            moves = weights[:, :, :, None] * sizes[0, :, :, None]
            jacobian[:, :, own, 0, :, own] = moves.reshape(2, count, states, -1).swapaxes(0, 1)
            reply = np.einsum("eika,jka->keij", weights * later[0], score * bend) * rivals
            reply[:, 0, own, own] = chances[..., 0].T
            jacobian[:, here, :, 1, here, :] = reply
            matrix = jacobian.reshape(2 * cells, -1)
            matrix.flat[:: 2 * cells + 1] -= 1
            direct = np.array([flows, 0 * flows])
            direct[1, :, :, ENTRY_COST] = -out
            direct[..., -2:] = np.moveaxis(expected[1:], 0, -1)
            return implied.ravel() - unknowns, matrix, direct.reshape(2 * cells, -1)

        unknowns, slopes = find_root(system, guess)
        _, bend, joint, score = profiles(unknowns[cells:].reshape(out.shape))
        moved = np.einsum("jka,kjp->kap", joint * score * bend, slopes[cells:].reshape(flows.shape))
        changes = sizes[0, :, :, None, None] * moved[:, None]
        changes[..., -2:] += np.einsum("cks,ka->ksac", sizes[1:], joint)
        rates = (sizes[0, :, :, None] * joint[:, None]).reshape(states, states) / self.period
        changes = changes.reshape(states, states, -1) / self.period
        return ContinuousEquilibrium(
            theta, unknowns, slopes, JumpProcess(np.tile(here, (states, 1)), rates, changes)
        )


@dataclass(frozen=True)
class DiscreteTime:
    """Maximum likelihood for a game of simultaneous moves, one period between snapshots."""

    every_period: bool = option(
        False, "whether every firm may move in every period, whatever its length"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if sample.known.get("sampling") == "events":
            raise MissingColumn("a discrete-time model needs snapshots, and these rows are events")
        record, notes = read_record(sample), []
        game = record.game
        if (unknowns := 2 * game.active.size) > MOST_UNKNOWNS:
            raise DataError(
                f"the discrete-time game has {unknowns:,} unknowns; the limit is {MOST_UNKNOWNS:,}"
            )
        gaps, which = np.unique(record.gap, return_inverse=True)
        period = gaps[np.bincount(which, record.count).argmax()]
        if not (kept := np.isclose(record.gap, period, rtol=1e-6, atol=0)).all():
            lost = f"{record.count[~kept].sum():,.0f} of {record.count.sum():,.0f} spells"
            if record.count[kept].sum() < record.count.sum() / 2:
                raise MissingColumn(f"it needs one interval, and {lost} differ from the commonest")
            notes.append(f"left out {lost}, whose length is not {period:g}")
            parts = {k: getattr(record, k)[kept] for k in ("start", "end", "gap", "count")}
            record = replace(record, **parts)

        def contributions(chain: JumpProcess) -> tuple[Array, Array]:
            rates = chain.rates[record.start, record.end]
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log(period * rates), chain.slopes[record.start, record.end] / rates[
                    :, None
                ]

        chance = 1.0 if self.every_period else -np.expm1(-game.move_rate * period)
        solver = DiscreteGame(game, period, chance).solve
        start = solver(np.r_[np.zeros(len(game.names) - 2), record.drift()], np.zeros(unknowns))
        return full_solution(record, solver, contributions, start, tuple(notes))
