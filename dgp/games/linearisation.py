"""How the best response's index moves with the probabilities that firms are thought to play.

With g_i(x, a) firm i's payoff plus continuation value at profile a, K = d index / dP is

    d index_i = sum_j H_ij dP_j + gain_i[discount T (I - discount F)^-1 sum_j B_ij dP_j]
    B_ij(x) = sum_a dQ/dP_j g_i(x, a)         H_ij(x) = sum_a d2Q/dP_i dP_j g_i(x, a)

A firm's own probabilities have no first-order effect where they are optimal, so B_ii = 0 there.
With f the shock's density, the best response has Jacobian f K, and an equilibrium's index moves
by (I - K f)^-1 times the direct effect of any change. K is applied without being formed: it has
(firms x states)^2 entries, and a product with it costs little more than a present value.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.krylov import gmres
from iolab.dgp.games.model import Play, action_profiles, at

SMALL = 150
"""Up to this many probabilities, dense algebra beats Krylov iterations."""


class Linearisation:
    """K at a play and theta. Its arguments and results are (states, firms, columns).

    `values` (states, firms) replace the play's own. `exact` keeps B_ii, which matters only away
    from equilibrium.
    """

    def __init__(
        self, play: Play, theta: Array, values: Array | None = None, exact: bool = False
    ) -> None:
        game, (states, firms) = play.game, play.game.shape
        self.play, self.size = play, states * firms
        self.values = at(play.values, theta) if values is None else values
        index = game.shocks.index(play.probabilities)
        self.density = game.shocks.density(index)[:, :, None]

        idle, active = at(game.own, theta)[..., None]
        by_size = at(game.rivalry, theta) + game.continuation(self.values)[..., 0]
        payoffs = np.where(action_profiles(firms).T, active, idle)
        payoffs += np.repeat(by_size.swapaxes(1, 2), 2**firms, axis=0)
        self.on_value = payoffs @ play.slopes.swapaxes(1, 2)  # B: (states, firms, firms)
        self.on_index = (payoffs * play.slopes) @ (1 / play.signed).swapaxes(1, 2)  # H
        own = np.arange(firms)
        self.on_index[:, own, own] = 0.0
        self.on_value[:, own, own] = self.on_value[:, own, own] - index if exact else 0.0

    def value_response(self, moves: Array) -> Array:
        """dV for changes dP."""
        return self.play.chain.present_value(self.on_value @ moves)

    def response(self, moves: Array) -> Array:
        """K dP."""
        future = self.play.game.continuation(self.value_response(moves))
        return self.on_index @ moves + self.play.gain(future)

    def _pull_back(self, weights: Array) -> tuple[Array, Array]:
        """Weights on the index, as weights on continuation values and on flow payoffs."""
        game, (_, firms, profiles) = self.play.game, self.play.slopes.shape
        slopes = self.play.slopes.reshape(-1, profiles, firms, profiles).transpose(0, 2, 3, 1)
        by_size = weights.reshape(len(slopes), profiles, firms, -1).swapaxes(1, 2)
        on_continuation = (slopes @ by_size).swapaxes(1, 2)
        on_values = game.size_transition.T @ on_continuation.reshape(len(slopes), -1)
        on_values = game.discount * on_values.reshape(weights.shape)
        return on_continuation, self.play.chain.visits(on_values)

    def transposed(self, weights: Array) -> Array:
        """K' weights."""
        on_flows = self._pull_back(weights)[1]
        return self.on_index.swapaxes(1, 2) @ weights + self.on_value.swapaxes(1, 2) @ on_flows

    def transition_gradient(self, weights: Array) -> Array:
        """(sizes, sizes, columns): the derivative of weights'index in T, with P held fixed."""
        direct, on_flows = self._pull_back(weights)
        sizes, profiles, firms, _ = direct.shape
        chances = self.play.profiles.reshape(sizes, profiles, profiles).swapaxes(1, 2)
        total = direct + (chances @ on_flows.reshape(sizes, profiles, -1)).reshape(direct.shape)
        values = self.values.reshape(sizes, profiles, firms)
        return self.play.game.discount * np.einsum("saic,tai->stc", total, values)

    @cached_property
    def matrix(self) -> Array:
        """K f as a square matrix. It has the eigenvalues of the best response's Jacobian."""
        require_memory(60 * self.size**2, f"a Jacobian in {self.size:,} choice probabilities")
        moves = np.diag(self.density.ravel()).reshape(*self.play.game.shape, -1)
        return self.response(moves).reshape(self.size, self.size)

    def solve(
        self,
        effects: Array,
        transposed: bool = False,
        tolerance: float = 1e-7,
        guess: Array | None = None,
    ) -> Array:
        """(I - K f)^-1 effects, or the same with that matrix transposed.

        A large system is solved until each column's residual is `tolerance` times that of `guess`.
        """

        def apply(x: Array) -> Array:
            if transposed:
                return x - self.density * self.transposed(x)
            return x - self.response(self.density * x)

        if self.size > SMALL:
            found = gmres(apply, effects if guess is None else effects - apply(guess), tolerance)
            if found is not None:
                return found if guess is None else guess + found
        matrix = np.eye(self.size) - (self.matrix.T if transposed else self.matrix)
        try:
            return np.linalg.solve(matrix, effects.reshape(self.size, -1)).reshape(effects.shape)
        except np.linalg.LinAlgError:
            raise NotConverged("the equilibrium conditions have a singular Jacobian") from None

    def eigenvalue(self, which: Literal["LM", "LR", "SR"]) -> complex:
        """The Jacobian's eigenvalue of largest modulus, or largest or smallest real part."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        def apply(flat: Array) -> Array:
            return self.response(self.density * flat.reshape(self.density.shape)).ravel()

        roots = None
        if self.size > SMALL:
            operator = LinearOperator((self.size,) * 2, apply, dtype=float)
            try:
                roots = eigs(operator, 3, which=which, v0=np.cos(np.arange(self.size)), tol=1e-9)[0]
            except ArpackError:  # as when firms do not interact, and the Jacobian is zero
                roots = None
        if roots is None:
            roots = np.linalg.eigvals(self.matrix)
        rank = {"LM": np.abs(roots), "LR": roots.real, "SR": -roots.real}[which]
        return complex(roots[rank.argmax()])

    @property
    def spectral_radius(self) -> float:
        """Below one, best responses return to this equilibrium; above, they leave it."""
        return abs(self.eigenvalue("LM"))
