"""The ladder of `game.py` with Weibull scrap values and a convex cost of investment.

Investing x costs xi (x + g x^2 / 2). Scrap values have shape k and mean kappa. With G the gain
beta (W1 - W0) from a success, and t = (C Gamma(1 + 1 / k) / kappa)^k,

    (1 + a x)^2 (1 + g x) = a G / xi,     P(exit) = exp(-t),     V = profit + C + kappa Q(1 / k, t),

where Q is the regularised upper incomplete gamma function. Entrants are as before.
"""

from dataclasses import dataclass
from math import gamma

import numpy as np
from scipy.special import gammaincc

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.quality_ladder.game import Ladder, LadderPolicy, success_chance
from iolab.dgp.industry.quality_ladder.motion import Motion
from iolab.dgp.numerics.chains import MarkovChain


@dataclass(frozen=True)
class GeneralLadder:
    ladder: Ladder
    scrap_shape: float  # k
    convexity: float  # g

    def investment(self, gain: Array) -> Array:
        """The condition's left side is convex, so Newton steps fall to its root from g = 0's."""
        a, g = self.ladder.efficiency, self.convexity
        ratio = np.maximum(a * gain / self.ladder.investment_cost, 1.0)
        x = (np.sqrt(ratio) - 1) / a
        for _ in range(200):
            odds, dearer = 1 + a * x, 1 + g * x
            step = (odds**2 * dearer - ratio) / (odds * (2 * a * dearer + g * odds))
            x = np.maximum(x - step, 0)
            if (a * np.abs(step) <= 1e-12 * odds).all():
                return x
        raise NotConverged("the best investment was not found")

    def best_reply(self, own: Array, profit: Array, failure: Array, success: Array) -> LadderPolicy:
        ladder, shape, inside = self.ladder, self.scrap_shape, own > 0
        gain = ladder.industry.discount * (success - failure) * inside
        x = self.investment(gain)
        staying = ladder.industry.discount * failure + gain * success_chance(ladder.efficiency, x)
        staying = np.maximum(staying - ladder.investment_cost * x * (1 + self.convexity * x / 2), 0)
        hazard = (staying * gamma(1 + 1 / shape) / ladder.scrap_value) ** shape
        value = (profit + staying + ladder.scrap_value * gammaincc(1 / shape, hazard)) * inside
        active = -np.expm1(-np.where(inside, hazard, staying / ladder.entry_cost))
        return LadderPolicy(value, staying, active, x)

    def equilibrium(self, start: LadderPolicy) -> LadderPolicy:
        """Values take a step of policy iteration, and beliefs move part of the way to the reply."""
        ladder, industry = self.ladder, self.ladder.industry
        profit, shape = industry.profit.ravel(), industry.profit.shape
        own = np.arange(len(profit)) % shape[1]

        def chances(policy: LadderPolicy) -> Array:
            rises = success_chance(ladder.efficiency, policy.investment)
            return np.array([policy.active.ravel(), rises.ravel()])

        value, beliefs = start.value.ravel(), chances(start)
        for step in (0.7, 0.2, 0.05):
            for _ in range(int(150 / step)):
                failed, succeeded = Motion(industry, ladder.depreciation, *beliefs).matrices()
                reply = self.best_reply(own, profit, failed @ value, succeeded @ value)
                played, gap = chances(reply), reply.value - value
                if max(np.abs(played - beliefs).max(), np.abs(gap).max() / value.max()) < 1e-10:
                    return LadderPolicy(*(table.reshape(shape) for table in vars(reply).values()))
                moves = failed + played[1, :, None] * (succeeded - failed)
                chain = MarkovChain((played[0] * (own > 0))[:, None] * moves, industry.discount)
                value = np.maximum(value + chain.present_value(gap), 0)
                beliefs = beliefs + step * (played - beliefs)
        raise NotConverged("best replies did not settle at this scrap_shape and convexity")
