"""Markets that play the game of `game.py`, seen at intervals or at every event."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require, require_memory
from iolab.dgp.industry.continuous_time.game import COMMON, VANISHES, ContinuousGame
from iolab.dgp.industry.continuous_time.solver import ContinuousEquilibrium, follow
from iolab.dgp.options import option


@dataclass(frozen=True)
class ContinuousTime:
    """Markets in the steady state of an entry game in continuous time.

    The equilibrium is the one reached by scaling payoffs up from zero.
    """

    n: int = option(200, "markets", (1, inf))
    span: float = option(10.0, "length of time for which each market is seen", (1e-9, inf))
    interval: float = option(1.0, "time between snapshots; 0 records every event", (0, inf))
    firms: int = option(3, "firms that may operate in a market", (2, 11))
    sizes: tuple[float, ...] = option(
        (1, 2, 3), "the sizes that a market may have, in increasing order", (-inf, inf)
    )
    fixed_costs: tuple[float, ...] | None = option(
        None, "each firm's flow of fixed cost; null is 1.5, 1.4, ...", (-inf, inf)
    )
    market_size: float = option(1.0, "flow of profit from a unit of market size", (-inf, inf))
    competition: float = option(
        1.0, "flow of profit lost for each unit of ln(1 + active rivals)", (-inf, inf)
    )
    entry_cost: float = option(2.0, "sunk cost of entry", (-inf, inf))
    growth_rate: float = option(0.2, "rate at which size steps up", (1e-9, inf))
    decline_rate: float = option(0.2, "rate at which size steps down", (1e-9, inf))
    discount_rate: float = option(0.05, "rate of discount, per unit of time", (1e-9, 1e9))
    move_rate: float = option(
        1.0, "rate at which a firm gets the chance to enter or exit", (1e-9, 1e9)
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("the market", "label"),
            "time": Role("when it was seen, in the unit of the known rates"),
            "size": Role("the market's size, one of a few values", support="state"),
            "active": Role("a column a firm: 1 if it operates", "binary", many=True, prefix="firm"),
        },
        key=("market", "time"),
        unit="market",
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(self.interval <= self.span, "interval must not exceed span")
        given = len(self.game.firms if self.fixed_costs is None else self.fixed_costs)
        require(
            given == self.firms, f"fixed_costs must have one entry for each of {self.firms} firms"
        )
        require_memory(40.0 * self.n * self._fastest * self.span, "the markets' events")

    @property
    def _fastest(self) -> float:
        return self.firms * self.move_rate + self.growth_rate + self.decline_rate

    @property
    def game(self) -> ContinuousGame:
        return ContinuousGame(
            self.columns["active"], self.sizes, self.discount_rate, self.move_rate
        )

    @property
    def theta(self) -> Array:
        fixed = self.fixed_costs or (15 - np.arange(self.firms)) / 10
        return np.r_[fixed, [getattr(self, name) for name in COMMON]]

    @cached_property
    def equilibrium(self) -> ContinuousEquilibrium:
        game = self.game
        return follow(game.solve, game.indifferent(self.theta[-2:]), self.theta)

    @cached_property
    def steady_state(self) -> Array:
        return self.equilibrium.chain.steady_state()

    @cached_property
    def outcomes(self) -> dict[str, float]:
        game = self.game
        return {k: float(v[0]) for k, v in game.outcomes(game.solve, self.equilibrium).items()}

    @property
    def truth(self) -> dict[str, float]:
        return named(self.game.names, self.theta) | self.outcomes

    @property
    def no_truth(self) -> dict[str, str]:
        return {} if "free_entry_effect" in self.outcomes else {"free_entry_effect": VANISHES}

    @property
    def known(self) -> dict[str, Any]:
        return {
            "discount_rate": self.discount_rate,
            "move_rate": self.move_rate,
            "sampling": "snapshots" if self.interval else "events",
        }

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"active": tuple(f"firm{number + 1}" for number in range(self.firms))}

    @property
    def rows(self) -> int:
        return self.n * int(2 + self.span * (1 / self.interval if self.interval else self._fastest))

    def _paths(self, rng: Generator) -> tuple[Array, Array]:
        """(markets, events): the time of each event, to beyond `span`, and the state after it."""
        chain = self.equilibrium.chain
        ladder = chain.rates.cumsum(axis=1)
        times, states = [np.zeros(self.n)], [rng.choice(len(ladder), self.n, p=self.steady_state)]
        while times[-1].min() <= self.span:
            rungs = ladder[states[-1]]
            times.append(times[-1] + rng.exponential(size=self.n) / rungs[:, -1])
            move = (rungs < rng.random((self.n, 1)) * rungs[:, -1:]).sum(axis=1)
            states.append(chain.to[states[-1], move])
        return np.column_stack(times), np.column_stack(states)

    def simulate(self, rng: Generator) -> Sample:
        """The paths do not depend on `interval`, so a sweep sees the same ones more coarsely."""
        game, (times, states) = self.game, self._paths(rng)
        if self.interval:
            dates = self.interval * np.arange(int(self.span / self.interval + 1e-9) + 1)
            # Each state is seen on the dates that fall between its event and the next.
            seen = np.diff(np.searchsorted(dates, times), axis=1, append=len(dates))
            state = np.repeat(states.ravel(), seen.ravel())
            market, time = np.repeat(np.arange(self.n), len(dates)), np.tile(dates, self.n)
        else:
            # The first event after `span` gives way to a closing row on which nothing changes.
            market, event = np.nonzero(np.c_[np.zeros(self.n), times[:, :-1]] < self.span)
            time = times[market, event]
            state, time = states[market, event - (time > self.span)], np.minimum(time, self.span)
        data = {"market": market + 1, "time": time, "size": np.array(self.sizes)[game.size[state]]}
        data |= dict(zip(game.firms, game.active[state].T, strict=True))
        return Sample(pd.DataFrame(data), self.known, self.columns, layout=self.layout)
