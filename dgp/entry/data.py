"""What the entry games share: a long table of markets and firms, and the law of the shocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Layout, Role, named

GAME = Layout(
    roles={
        "market": Role("the market", "label"),
        "firm": Role("a potential entrant; a firm with no row in a market cannot enter", "label"),
        "active": Role("1 if the firm is in the market", "binary"),
        "x": Role("profit shifters; 'constant' replaces the firms' own intercepts", many=True),
    },
    key=("market", "firm"),
    unit="market",
    together=("market",),
)


def game_layout(**roles: Role) -> Layout:
    return replace(GAME, roles={**GAME.roles, **roles})


def game_frame(active: Array, **columns: Array) -> pd.DataFrame:
    """The long table, from arrays that broadcast to (markets, firms)."""
    market, firm = np.indices(active.shape) + 1
    table: dict[str, Any] = {
        "market": market,
        "firm": firm,
        "active": active.astype(int),
        **columns,
    }
    return pd.DataFrame({k: np.broadcast_to(v, active.shape).ravel() for k, v in table.items()})


def intercept_names(intercepts: tuple[float, ...]) -> dict[str, float]:
    return named((str(j + 1) for j in range(len(intercepts))), intercepts, "intercept_")
