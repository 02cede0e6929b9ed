"""The chapter's two declarations. In both a firm is inactive (0) or active (1), and so incumbent.

Aguirregabiria and Mira (2007): an inactive firm earns nothing, and an active one

    market_size size - competition ln(1 + active rivals) - fixed_cost_i - entry_cost (1 - incumbent)

Pesendorfer and Schmidt-Dengler (2008): an incumbent that leaves earns a known scrap value, and
an active firm

    monopoly_profit - competition (active rivals) - entry_cost (1 - incumbent)
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.markov.binary import MOST_STATES, BinaryGame
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.variables import State, Traits
from iolab.dgp.numerics.shocks import ShockName


def _declared(
    payoff: Callable[..., Any], firms: int, sizes: tuple[float, ...], shocks: ShockName
) -> DynamicModel:
    """`with_sizes` supplies the discount factor and the sizes' moves."""
    require(
        len(sizes) * 2**firms <= MOST_STATES,
        f"{firms} firms and {len(sizes)} market sizes make over {MOST_STATES:,} states",
    )
    return DynamicModel(
        players=firms,
        actions=[0, 1],
        payoff=payoff,
        discount=0.0,
        own={"incumbent": State([0, 1], moves=lambda me, market: me.action)},
        common={"size": State(sizes, moves="fixed")},
        shocks=shocks,
        symmetric=False,
    )


@lru_cache(maxsize=16)
def entry_model(
    firms: tuple[str, ...], sizes: tuple[float, ...], shocks: ShockName
) -> DynamicModel:
    def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
        fixed = {f"fixed_cost_{f}": -me.action * (me.player == i) for i, f in enumerate(firms, 1)}
        return fixed | {
            "market_size": me.action * market.size,
            "competition": -me.action * np.log1p(rivals.action.sum(-1)),
            "entry_cost": me.action * (me.incumbent - 1),
        }

    return _declared(payoff, len(firms), sizes, shocks)


@lru_cache(maxsize=16)
def duopoly_model(
    firms: int, sizes: tuple[float, ...], scrap_value: float, shocks: ShockName
) -> DynamicModel:
    def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
        return {
            "monopoly_profit": me.action,
            "competition": -me.action * rivals.action.sum(-1),
            "entry_cost": me.action * (me.incumbent - 1),
            "known": scrap_value * me.incumbent * (1 - me.action),
        }

    return _declared(payoff, firms, sizes, shocks)


def with_sizes(model: DynamicModel, transition: Array, discount: float) -> BinaryGame:
    game = model.game()
    assert isinstance(game, BinaryGame)
    return replace(game, size_transition=transition, discount=discount)


def transition_matrix(rows: object, sizes: int, name: str) -> Array:
    """Check a transition matrix given as a list of rows, allowing for rounding."""
    wanted = f"{name} must be {sizes} rows of {sizes} probabilities, one for each market size"
    try:
        matrix = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    require(matrix.shape == (sizes, sizes) and (matrix >= 0).all(), wanted)
    require(np.abs(matrix.sum(axis=1) - 1).max() < 2e-3, f"each row of {name} must sum to 1")
    return matrix / matrix.sum(axis=1, keepdims=True)
