"""Panels of markets that play given equilibria: one row a firm, market and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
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
    size, profile = np.divmod(draw_rows(first, kind, rng.random(markets)), 2**count)
    active, incumbent = np.empty((2, markets, periods, count), dtype=np.int64)
    size_path = np.empty((markets, periods))
    for period in range(periods):
        incumbent[:, period], size_path[:, period] = activity_profiles(count)[profile], sizes[size]
        signal = 0 if signals is None else signals[:, period]
        chances = policies[kind, signal, size * 2**count + profile]
        active[:, period] = rng.random((markets, count)) < chances
        profile = active[:, period] @ 2 ** np.arange(count)[::-1]
        size = draw_rows(plays[0].game.size_transition, size, rng.random(markets))
    return pd.DataFrame(
        {
            "market": np.repeat(np.arange(1, markets + 1), periods * count),
            "period": np.tile(np.repeat(np.arange(1, periods + 1), count), markets),
            "firm": np.tile(firms, markets * periods),
            "active": active.ravel(),
            "incumbent": incumbent.ravel(),
            "size": np.repeat(size_path.ravel(), count),
        }
    )
