"""Deviations that last one period, with their losses summed along the paths from each state.

A firm that changes its policy once, and then returns to it, loses a known function of W0 and W1.
A sum of such losses is an exact inequality, and to first order it is the loss from a lasting
change. It needs no paths of its own, so it is smooth however small the change.

As the changes shrink, the criterion becomes least squares on sums of two first-order conditions,

    P(stay) x (beta (W1 - W0) a (1 - p)^2 - xi)    for log x
    t e^-t (C - kappa t)                           for log t

whose normal equations give the standard errors.
"""

from collections.abc import Callable, Iterable

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.industry.quality_ladder.game import success_chance
from iolab.dgp.numerics.chains import MarkovChain
from iolab.estimators.core.paths import simulated_values
from iolab.estimators.industry.quality_ladder.shared.first_stage import LadderPlay
from iolab.estimators.industry.quality_ladder.shared.lasting import Deviations, LadderInequalities

_XI, _KAPPA, _KAPPA_E = np.eye(4)[1:]


class OnePeriod:
    """Tables have a row for each cell, and end in the coefficients of (1, xi, kappa, kappa_e).

    `shocks` are (perturbations, investment or cutoff, own rung). `batches` are simulated visits
    among the incumbents' cells; without them values are exact.
    """

    def __init__(self, play: LadderPlay, shocks: Array, batches: Iterable[Array] | None) -> None:
        self.play, self.firm = play, Deviations(play)
        firm, inside = self.firm, self.firm.inside
        self.shocks = shocks[:, :, play.own].transpose(1, 2, 0)
        self.draw = np.where(inside[:, None], _KAPPA, _KAPPA_E)  # the mean of its draw
        transition, flows = firm.following(play.investment[inside], play.cutoff[inside])
        self.chain, self.values = MarkovChain(transition), np.zeros((len(inside), 4))
        self.visits = None
        if batches is None:
            self.values[inside] = self.chain.present_value(flows)
        else:
            self.values[inside], self.visits = simulated_values(flows, transition, batches)
        # Discounted: W0, and W1 - W0.
        self.failure, self.gain = np.zeros((2, len(inside), 4))
        self.failure[inside], self.gain[inside] = (
            each @ self.values[inside] for each in (firm.failed, firm.rise)
        )
        self.failure[~inside] = firm.entering @ self.values[inside]
        self.staying = self.failure + play.success[:, None] * self.gain
        self.staying -= np.outer(play.investment, _XI)
        both = np.exp(np.concatenate([self.shocks, -self.shocks], axis=2))
        self.gaps = [self.summed(self.of_investment(both[0])), self.summed(self.of_cutoff(both[1]))]

    def of_investment(self, factors: Array) -> Array:
        """(cells, alternatives, 4): the loss from once multiplying investment by each factor."""
        play = self.play
        x, active = play.investment[:, None], play.active[:, None]
        chance = play.success[:, None] - success_chance(play.technology[0], x * factors)
        losses = (active * chance)[:, :, None] * self.gain[:, None]
        losses[:, :, 1] += active * x * (factors - 1)
        return losses

    def of_cutoff(self, factors: Array) -> Array:
        """The same for the cutoff of the scrap value or of the entry cost."""
        cutoff = self.play.cutoff[:, None]
        out, other = np.exp(-cutoff), np.exp(-cutoff * factors)
        drawn = (1 + cutoff) * out - (1 + cutoff * factors) * other
        losses = (other - out)[:, :, None] * self.staying[:, None]
        return losses + drawn[:, :, None] * self.draw[:, None]

    def summed(self, table: Array, backwards: bool = False) -> Array:
        """Along an incumbent's paths; an entrant chooses only once. `backwards` is the adjoint."""
        inside, found = self.firm.inside, table.copy()
        along: Callable[[Array], Array] = (
            self.chain.visits if backwards else self.chain.present_value
        )
        if self.visits is not None:
            along = (self.visits.T if backwards else self.visits).__matmul__
        found[inside] = along(table[inside].reshape(inside.sum(), -1)).reshape(-1, *table.shape[1:])
        return found

    @property
    def inequalities(self) -> LadderInequalities:
        play, inside, count = self.play, self.firm.inside, self.gaps[0].shape[1]
        gaps = np.concatenate([self.gaps[0][inside], self.gaps[1]]).reshape(-1, 4)
        return LadderInequalities(
            (gaps, np.append(play.seen[inside], play.seen).repeat(count)),
            (self.values, play.seen * inside),
            (self.failure[~inside], play.stayed[~inside]),
        )

    def linearised(self, estimates: Array) -> tuple[Array, Array, Array, list[Array]]:
        """Five equations give the costs, the mean value and the mean entry cost paid.

        Returns their Jacobian, the terms (cells, 5) of a slot that is out next period and of one
        that is active, and their slopes in `active`, in `investment` and in the technology.
        """
        play, inside, theta = self.play, self.firm.inside, np.append(1, estimates[:3])
        a, x, p, t = play.technology[0], play.investment, play.success, play.cutoff
        active = play.active
        value, gain, staying = (each @ theta for each in (self.values, self.gain, self.staying))
        mean_draw, margin = self.draw @ theta, (1 - p) ** 2

        # Each condition's weight in the normal equations, and the conditions' own slopes.
        investing, cutting = np.zeros((2, len(x), 5))
        for weights, gaps, shocks in zip((investing, cutting), self.gaps, self.shocks, strict=True):
            up, down = np.split(gaps[:, :, 1:], 2, axis=1)
            pulls = self.summed(play.seen[:, None, None] * (up - down), backwards=True)
            weights[:, :3] = (shocks[:, None] @ pulls)[:, 0]
        investing *= (active * x)[:, None]
        on_staying, on_value = cutting * (t * (1 - active))[:, None], np.zeros_like(cutting)
        jacobian = np.zeros((5, 5))
        jacobian[:, :3] = investing.T @ ((a * margin)[:, None] * self.gain - _XI)[:, 1:]
        jacobian[:, :3] -= on_staying.T @ (t[:, None] * self.draw)[:, 1:]

        # The two means. What an entrant pays is homogeneous in C and kappa_e.
        out, entered, entrants = *np.zeros((2, len(x), 5)), play.stayed[~inside]
        ladder, worth = play.ladder(estimates[:3]), staying[~inside]
        paid = ladder.entry_paid(worth)
        rise = (ladder.entry_paid(worth * (1 + 1e-6)) - paid) / (1e-6 * worth)
        out[:, 3] = entered[:, 3] = (value - estimates[3]) * inside
        entered[~inside, 4], on_staying[~inside, 4] = paid - estimates[4], entrants * rise
        on_value[:, 3] = play.seen * inside
        jacobian[:, :3] += on_staying.T @ self.staying[:, 1:] + on_value.T @ self.values[:, 1:]
        jacobian[4, 2] += entrants @ (paid - rise * worth) / estimates[2]
        jacobian[3, 3], jacobian[4, 4] = -on_value[:, 3].sum(), -entrants.sum()

        # V = profit + P(stay) C + kappa (1 + t) e^-t, so a pull on V is one on every later C.
        firm, on_gain = self.firm, investing * (a * margin)[:, None]
        later = on_value[inside] + firm.entering.T @ on_staying[~inside]
        later += firm.failed.T @ on_staying[inside]
        later += firm.rise.T @ (on_gain + p[:, None] * on_staying)[inside]
        on_value[inside] = self.chain.visits(later)
        on_staying += active[:, None] * on_value
        on_gain += p[:, None] * on_staying
        discount = play.industry.discount
        slopes = play.outlook_slopes(value, discount * (on_staying - on_gain), discount * on_gain)

        on_success = gain[:, None] * (on_staying - investing * (2 * a * (1 - p))[:, None])
        slopes[0] += (
            on_value * (staying - mean_draw * t)[:, None] - cutting * (mean_draw * t)[:, None]
        )
        slopes[1] += (
            on_success * (a * margin)[:, None] - estimates[0] * on_staying * inside[:, None]
        )
        slopes[2][0] += (x * margin) @ on_success + (gain * margin) @ investing
        return jacobian, out, entered, slopes
