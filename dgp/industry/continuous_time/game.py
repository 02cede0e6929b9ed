"""Entry and exit in continuous time (Arcidiacono, Bayer, Blevins and Ellickson 2016).

The state is the market's size and who is active. Each firm's chance to switch arrives at rate
lambda, with logit shocks; size steps up and down at rates of its own. Two things never happen at
once, so with G_im the change in firm i's value at move m, and r the discount rate,

    r V_i = profit_i + sum_{m != i} rate_m G_im + lambda log(1 + exp y_i),
    y_i = G_ii - entry_cost (1 - active_i),     rate_i = lambda / (1 + exp -y_i).

That sum has firms + 1 terms, where simultaneous moves need 2^firms for each size. The mean of
the shocks adds one constant to every value, and is left out. The parameters are each firm's fixed
cost and then `COMMON`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from iolab.dgp.base import Array
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.continuous_time.chain import DENSE, JumpProcess, assemble
from iolab.dgp.industry.continuous_time.solver import (
    ContinuousEquilibrium,
    Solver,
    find_root,
    follow,
)

COMMON = ("market_size", "competition", "entry_cost", "growth_rate", "decline_rate")
ENTRY_COST = -3
MOST_STATES = 4096
VANISHES = "the equilibrium vanishes as the entry cost falls to zero"


@dataclass(frozen=True)
class ContinuousGame:
    """State k has size number k // 2^firms, and firm i is active if k's bit i is set."""

    firms: tuple[str, ...]
    sizes: tuple[float, ...]
    discount_rate: float
    move_rate: float

    def __post_init__(self) -> None:
        check_options(self, discount_rate=(1e-9, 1e9), move_rate=(1e-9, 1e9))
        require(len(set(self.firms)) == len(self.firms) >= 2, "a game needs two or more firms")
        rising = len(self.sizes) >= 2 and (np.diff(self.sizes) > 0).all()
        require(rising, "the market needs two or more sizes, in increasing order")
        require(
            self.states <= MOST_STATES,
            f"{len(self.firms)} firms and {len(self.sizes)} sizes make over {MOST_STATES:,} "
            "states: use fewer firms, or group the sizes into a few bins",
        )

    @property
    def states(self) -> int:
        return len(self.sizes) << len(self.firms)

    @property
    def names(self) -> tuple[str, ...]:
        return (*(f"fixed_cost_{firm}" for firm in self.firms), *COMMON)

    @cached_property
    def size(self) -> Array:
        return np.arange(self.states) >> len(self.firms)

    @cached_property
    def active(self) -> Array:
        """(states, firms)."""
        return np.arange(self.states)[:, None] >> np.arange(len(self.firms)) & 1

    @cached_property
    def room(self) -> Array:
        """(states, 2): whether size can rise, and whether it can fall."""
        return np.c_[self.size < len(self.sizes) - 1, self.size > 0]

    @cached_property
    def to(self) -> Array:
        """(states, firms + 2): the state after each firm's switch, a rise, and a fall."""
        state, count = np.arange(self.states)[:, None], len(self.firms)
        return np.c_[state ^ 1 << np.arange(count), state + self.room * [1, -1] * 2**count]

    @cached_property
    def profits(self) -> Array:
        """(states, firms, parameters): flow profit is this times the parameters."""
        count = len(self.firms)
        terms = np.zeros((self.states, count, len(self.names)))
        terms[..., :count] = -np.eye(count)
        terms[..., count] = np.array(self.sizes)[self.size, None]
        terms[..., count + 1] = -np.log1p(self.active.sum(axis=1, keepdims=True) - self.active)
        return terms * self.active[..., None]

    def own_gain(self, values: Array) -> Array:
        """G_ii, from values of shape (states, firms, ...)."""
        return values[self.to[:, :-2], np.arange(len(self.firms))] - values

    def rates(self, chances: Array, drift: Array) -> Array:
        return np.concatenate([self.move_rate * chances, self.room * drift], axis=1)

    def chain(
        self, index: Array, slopes: Array, drift: Array, drift_last: bool = True
    ) -> JumpProcess:
        """Play at the indices y, given their slopes. `drift` is the rates of growth and decline,
        which are the last two parameters unless they are held fixed."""
        chances, width = expit(index), slopes.shape[-1]
        firms = (self.move_rate * chances * (1 - chances))[..., None] * slopes
        sizes = self.room[..., None] * np.eye(2, width, width - 2) * drift_last
        return JumpProcess(
            self.to, self.rates(chances, drift), np.concatenate([firms, sizes], axis=1)
        )

    @cached_property
    def _pattern(self) -> tuple[Array, Array]:
        """The values on which V_i(k)'s equation depends: its own at k and after each move, and
        each firm's own at k and after that firm's switch."""
        cell = np.arange(self.active.size).reshape(self.active.shape)
        own = np.concatenate([cell[self.to].transpose(0, 2, 1), cell[..., None]], axis=2)
        movers = np.c_[cell + self.own_gain(cell), cell][:, None].repeat(len(self.firms), axis=1)
        return cell[..., None], np.concatenate([own, movers], axis=2)

    def solve(self, theta: Array, guess: Array) -> ContinuousEquilibrium:
        """Newton's method on the values, (states, firms) flattened."""
        count, pace, out = len(self.firms), self.move_rate, 1 - self.active
        rivals, profits = 1 - np.eye(count, count + 2), self.profits @ theta
        size, dense = len(guess), self.states <= DENSE
        # Residuals are values per move, unless moves are so rare that this would magnify rounding.
        unit = max(pace, (self.discount_rate + theta[-2:].sum()) / 100)

        def system(unknowns: Array) -> tuple[Array, Array, Array]:
            values = unknowns.reshape(out.shape)
            gains = (values[self.to] - values[:, None]).transpose(0, 2, 1) * rivals
            index = self.own_gain(values) - theta[ENTRY_COST] * out
            chances = expit(index)
            rates = self.rates(chances, theta[-2:])[:, None]
            flows = profits + (rates * gains).sum(axis=2) + pace * np.logaddexp(0, index)
            # A rival's index moves its rate; one's own does so only to second order in value.
            reply = gains[..., :count] * (pace * chances * (1 - chances))[:, None]
            leave = -self.discount_rate - rates.sum(axis=2, keepdims=True)
            own = np.concatenate([rates, leave], axis=2).repeat(count, axis=1)
            entries = np.concatenate([own, reply, -reply], axis=2) / unit
            direct = self.profits.copy()
            direct[..., ENTRY_COST] = -pace * chances * out - (reply * out[:, None]).sum(axis=2)
            direct[..., -2:] = gains[..., -2:]
            return (
                (flows - self.discount_rate * values).ravel() / unit,
                assemble(*self._pattern, entries, size, size, dense),
                direct.reshape(size, -1) / unit,
            )

        values, slopes = find_root(system, guess)
        index = self.own_gain(values.reshape(out.shape)) - theta[ENTRY_COST] * out
        index_slopes = self.own_gain(slopes.reshape(*out.shape, -1))
        index_slopes[..., ENTRY_COST] -= out
        return ContinuousEquilibrium(
            theta, values, slopes, self.chain(index, index_slopes, theta[-2:])
        )

    def indifferent(self, drift: Array) -> ContinuousEquilibrium:
        """The one equilibrium when all payoffs are zero."""
        theta = np.r_[np.zeros(len(self.names) - 2), drift]
        return self.solve(theta, np.zeros(self.active.size))

    def outcomes(self, solver: Solver, play: ContinuousEquilibrium) -> dict[str, Array]:
        """Active firms and entries per unit of time in the long run, and the further entries
        were entry free. Each is followed by its slopes. The last is left out if this equilibrium
        vanishes as the entry cost falls, since nothing then says which other would be played."""
        entries = (self.active[play.chain.to] > self.active[:, None]).sum(axis=2)
        theta = play.theta.copy()
        theta[ENTRY_COST] = 0.0
        now = play.chain.long_run(0.0, entries)
        found = {"mean_firms": play.chain.long_run(self.active.sum(axis=1), 0.0), "entry_rate": now}
        try:
            free = follow(solver, play, theta).chain.long_run(0.0, entries)
        except NotConverged:
            return found
        free[ENTRY_COST] = 0.0
        return found | {"free_entry_effect": free - now}
