"""How choice values move with the probabilities that the players are thought to follow.

With H and B the effects of the rivals' probabilities on today's index and value
(`StrategicPlay.effects`), K = dv / dP is

    K dP = H dP + discount F_a (I - discount F_P)^-1 B dP

A player's own probabilities have no first-order effect where they are optimal, so for a single
agent K is zero. With D = dP / dv, the best response has Jacobian D K, and an equilibrium's values
move by (I - K D)^-1 times the direct effect of any change. K is applied without being formed: a
product with it costs little more than a present value.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.choices import differences, with_first
from iolab.dgp.markov.krylov import gmres
from iolab.dgp.markov.play import Play, StrategicPlay, at

SMALL = 150
"""Up to this many free probabilities, dense algebra beats Krylov iterations."""


class Linearisation:
    """K at a play and theta. Its arguments and results are (cells, actions, columns).

    Choice values come back with the first action's at zero. `values` (cells,) replace the play's
    own. `exact` keeps the effect of own probabilities, which matters only away from equilibrium.
    Inside, arrays leave out the first action.
    """

    def __init__(
        self, play: Play, theta: Array, values: Array | None = None, exact: bool = False
    ) -> None:
        game, (cells, actions) = play.game, play.policy.shape
        self.play, self.size = play, cells * (actions - 1)
        self.rivals = play if isinstance(play, StrategicPlay) else None
        self.is_zero = not (self.rivals or exact)
        if self.rivals:
            values = play.worth_at(theta) if values is None else values
            self.effects = self.rivals.effects(theta, values)
        else:
            self.effects = np.zeros((cells, actions, 1, actions - 1))
        if exact:
            regret = differences(at(play.terms, theta) - game.values_behind(play.policy))
            self.effects[np.arange(cells), 0, game.space.player] = regret
        self.peers = np.array(game.space.peers)

    @cached_property
    def _density(self) -> Array:
        """D: (cells, actions - 1, actions - 1)."""
        policy = self.play.policy
        if policy.shape[1] == 2:
            return self.play.game.law.scale(policy) * (policy[:, :1] * policy[:, 1:])[:, :, None]
        later = policy[:, 1:, None]
        return later * (np.eye(later.shape[1]) - later.swapaxes(1, 2))

    def _spread(self, index: Array) -> Array:
        return self._density * index if index.shape[1] == 1 else self._density @ index

    def _response(self, moves: Array) -> Array:
        direct = _gather(self.effects, self.peers, np.ascontiguousarray(moves))
        return direct[:, 1:] + self.play.future_gain(self.play.present_value(direct[:, 0]))

    def _transposed(self, weights: Array) -> Array:
        if not self.rivals:
            return np.zeros(weights.shape)
        on_flows = self.rivals.visits(self.rivals.pull_back(weights))
        return _scatter(self.effects, self.peers, with_first(weights, on_flows))

    def value_response(self, moves: Array) -> Array:
        """dV (cells, columns) for changes dP."""
        direct = _gather(self.effects, self.peers, np.ascontiguousarray(moves[:, 1:]))
        return self.play.present_value(direct[:, 0])

    def response(self, moves: Array) -> Array:
        """K dP."""
        return np.zeros(moves.shape) if self.is_zero else with_first(self._response(moves[:, 1:]))

    def transposed(self, weights: Array) -> Array:
        """K' weights, which must sum to zero over the actions."""
        return with_first(self._transposed(weights[:, 1:]))

    @cached_property
    def matrix(self) -> Array:
        """K D on the index, as a square matrix. It has the eigenvalues of the Jacobian."""
        require_memory(60 * self.size**2, f"a Jacobian in {self.size:,} choice probabilities")
        moves = self._spread(np.eye(self.size).reshape(len(self.peers), -1, self.size))
        return self._response(moves).reshape(self.size, self.size)

    def _solve(
        self, right: Array, transposed: bool, tolerance: float, guess: Array | None
    ) -> Array:
        def apply(x: Array) -> Array:
            if transposed:
                return x - self._spread(self._transposed(x))
            return x - self._response(self._spread(x))

        if self.is_zero:
            return right
        if self.size > SMALL:
            found = gmres(apply, right if guess is None else right - apply(guess), tolerance)
            if found is not None:
                return found if guess is None else guess + found
        matrix = np.eye(self.size) - (self.matrix.T if transposed else self.matrix)
        try:
            return np.linalg.solve(matrix, right.reshape(self.size, -1)).reshape(right.shape)
        except np.linalg.LinAlgError:
            raise NotConverged("the equilibrium conditions have a singular Jacobian") from None

    def solve(self, effects: Array, tolerance: float = 1e-7, guess: Array | None = None) -> Array:
        """(I - K D)^-1 effects.

        A large system is solved until each column's residual is `tolerance` times that of `guess`.
        """
        near = None if guess is None else differences(guess)
        return with_first(self._solve(differences(effects), False, tolerance, near))

    def solve_transposed(self, weights: Array, tolerance: float = 1e-7) -> Array:
        """The same with that matrix transposed, for weights that sum to zero over the actions."""
        solved = self._solve(weights[:, 1:], True, tolerance, None)
        return with_first(solved, -solved.sum(axis=1))

    def eigenvalue(self, which: Literal["LM", "LR", "SR"]) -> complex:
        """The Jacobian's eigenvalue of largest modulus, or largest or smallest real part."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        def apply(flat: Array) -> Array:
            return self._response(self._spread(flat.reshape(len(self.peers), -1, 1))).ravel()

        if not self.effects.any():
            return 0j
        roots = None
        if self.size > SMALL:
            operator = LinearOperator((self.size,) * 2, apply, dtype=float)
            try:
                roots = eigs(operator, 3, which=which, v0=np.cos(np.arange(self.size)), tol=1e-9)[0]
            except ArpackError:  # as when the players do not interact, but for rounding
                roots = None
        if roots is None:
            roots = np.linalg.eigvals(self.matrix)
        rank = {"LM": np.abs(roots), "LR": roots.real, "SR": -roots.real}[which]
        return complex(roots[rank.argmax()])

    @property
    def spectral_radius(self) -> float:
        """Below one, best responses return to this equilibrium; above, they leave it."""
        return abs(self.eigenvalue("LM"))


@njit(cache=True)
def _gather(effects: Array, peers: Array, moves: Array) -> Array:
    """(cells, actions, columns): the sum of the effects of the players' `moves`."""
    cells, rows, players, later = effects.shape
    totals = np.zeros((cells, rows, moves.shape[2]))
    for cell in range(cells):
        for row in range(rows):
            for player in range(players):
                for action in range(later):
                    effect, peer = effects[cell, row, player, action], peers[cell, player]
                    for column in range(moves.shape[2]):
                        totals[cell, row, column] += effect * moves[peer, action, column]
    return totals


@njit(cache=True)
def _scatter(effects: Array, peers: Array, weights: Array) -> Array:
    """The transpose of `_gather`."""
    cells, rows, players, later = effects.shape
    totals = np.zeros((cells, later, weights.shape[2]))
    for cell in range(cells):
        for row in range(rows):
            for player in range(players):
                for action in range(later):
                    effect, peer = effects[cell, row, player, action], peers[cell, player]
                    for column in range(weights.shape[2]):
                        totals[peer, action, column] += effect * weights[cell, row, column]
    return totals
