"""The two payoff specifications. Each is linear in its parameters.

Aguirregabiria and Mira (2007): an inactive firm earns nothing, and an active one

    market_size size - competition ln(1 + active rivals) - fixed_cost_i - entry_cost (1 - incumbent)

Pesendorfer and Schmidt-Dengler (2008): an incumbent that leaves earns a known scrap value, and
an active firm

    monopoly_profit - competition (active rivals) - entry_cost (1 - incumbent)
"""

from collections.abc import Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require, require_memory
from iolab.dgp.games.model import Game, action_profiles, state_table
from iolab.dgp.numerics.shocks import ShockName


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


def _blank(sizes: int, firms: int, parameters: int) -> tuple[Array, Array, Array]:
    """Empty payoff arrays, and each firm's number of active rivals in each profile."""
    states = sizes * 2**firms
    require_memory(64 * states**2, f"a game of {firms} firms and {sizes} market sizes")
    active = action_profiles(firms)
    own = np.zeros((2, states, firms, parameters + 1))
    return own, np.zeros((2**firms, firms, parameters + 1)), active.sum(axis=1)[:, None] - active


def entry_game(
    firms: Sequence[object], sizes: Array, transition: Array, discount: float, shocks: ShockName
) -> Game:
    names = (*(f"fixed_cost_{firm}" for firm in firms), "market_size", "competition", "entry_cost")
    count = len(firms)
    own, rivalry, rivals = _blank(len(sizes), count, len(names))
    size, incumbent = state_table(len(sizes), count)
    own[1, :, :, :count] = -np.eye(count)
    own[1, :, :, count] = sizes[size, None]
    rivalry[:, :, count + 1] = -action_profiles(count) * np.log1p(rivals)
    own[1, :, :, count + 2] = incumbent - 1
    return Game(names, own, rivalry, transition, discount, shocks)


def duopoly_game(
    firms: int, scrap_value: float, transition: Array, discount: float, shocks: ShockName
) -> Game:
    names = ("monopoly_profit", "competition", "entry_cost")
    own, rivalry, rivals = _blank(len(transition), firms, len(names))
    incumbent = state_table(len(transition), firms)[1]
    own[1, :, :, 0] = 1
    rivalry[:, :, 1] = -action_profiles(firms) * rivals
    own[1, :, :, 2] = incumbent - 1
    own[0, :, :, 3] = scrap_value * incumbent
    return Game(names, own, rivalry, transition, discount, shocks)
