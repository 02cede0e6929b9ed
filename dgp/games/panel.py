"""Panels of markets that play given equilibria: one row a firm, market and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.games.conduct import Conduct
from iolab.dgp.markov.binary import BinaryPlay, activity_profiles


def panel_layout(size_optional: bool = False) -> Layout:
    return Layout(
        roles={
            "market": Role("the market", "label"),
            "period": Role("the period; consecutive periods differ by 1", "integer"),
            "firm": Role("the firm; each has a row in every market and period", "label"),
            "active": Role("1 if the firm operates in this period", "binary"),
            "incumbent": Role("1 if it operated in the period before", "binary", lag_of="active"),
            "size": Role(
                "the market's size, one of a few values",
                optional=size_optional,
                level=("market", "period"),
                support="state",
            ),
        },
        key=("market", "period", "firm"),
        unit="market",
        together=("market", "period"),
        period="period",
    )


def draw_rows(chances: Array, rows: Array, uniforms: Array) -> Array:
    """For each entry of `rows`, a column drawn from that row of `chances`."""
    # Adding its number to each cumulative row makes one sorted list for a single search.
    ladder = np.minimum(chances.cumsum(axis=1), 1.0)
    ladder[:, -1] = 1.0
    ladder += np.arange(len(chances))[:, None]
    columns = chances.shape[1]
    found = np.searchsorted(ladder.ravel(), rows + uniforms, side="right") - rows * columns
    return np.minimum(found, columns - 1)


@njit(cache=True)
def _follow(
    policies: Array, ladder: Array, kind: Array, signals: Array, state: Array, rng: Generator
) -> tuple[Array, Array]:
    """States (markets, periods) and choices (markets, periods, firms). `ladder` has the size's
    cumulative moves."""
    (markets, periods), count = signals.shape, policies.shape[3]
    states = np.empty((markets, periods), np.int64)
    active = np.empty((markets, periods, count), np.int64)
    for t in range(periods):
        for m in range(markets):
            states[m, t], profile = state[m], 0
            for i in range(count):
                active[m, t, i] = rng.random() < policies[kind[m], signals[m, t], state[m], i]
                profile = 2 * profile + active[m, t, i]
            state[m] = profile
        for m in range(markets):
            size, uniform = states[m, t] >> count, rng.random()
            for below in range(len(ladder) - 1):
                state[m] += (uniform >= ladder[size, below]) << count
    return states, active


def simulate_panel(
    plays: Sequence[BinaryPlay | Conduct],
    kind: Array,
    periods: int,
    firms: Array,
    sizes: Array,
    rng: Generator,
    initial: Array | None = None,
    signals: Array | None = None,
) -> pd.DataFrame:
    """Market m follows `plays[kind[m]]`, from that play's steady state or from `initial`.

    `initial` may have a row for each play. `signals` (markets, periods) pick a `Conduct`'s policy.
    """
    markets, count = len(kind), len(firms)
    first = np.array([play.steady_state for play in plays]) if initial is None else initial
    first = np.broadcast_to(first, (len(plays), first.shape[-1]))
    policies = np.array(
        [p.policies if isinstance(p, Conduct) else [p.probabilities] for p in plays]
    )
    start = draw_rows(first, kind, rng.random(markets))
    seen = np.broadcast_to(0 if signals is None else signals, (markets, periods))
    ladder = plays[0].game.size_transition.cumsum(axis=1)
    kind, seen = (np.array(each, dtype=np.int64, order="C") for each in (kind, seen))
    states, active = _follow(policies, ladder, kind, seen, start, rng)
    size, profile = np.divmod(states.ravel(), 2**count)
    return pd.DataFrame(
        {
            "market": np.repeat(np.arange(1, markets + 1), periods * count),
            "period": np.tile(np.repeat(np.arange(1, periods + 1), count), markets),
            "firm": np.tile(firms, markets * periods),
            "active": active.ravel(),
            "incumbent": activity_profiles(count).take(profile, axis=0).astype(np.int64).ravel(),
            "size": np.repeat(sizes[size].astype(float), count),
        }
    )
