"""A single agent's dynamic discrete choice (Rust 1987), with utility linear in the parameters.

In state s, choice j pays u(s, j) = features[s, j] . theta + offset[s, j] plus an independent
type I extreme value shock with mean zero. With transitions F_j,

    v(s, j) = u(s, j) + discount sum_s' F_j(s, s') V(s')      choice values
    V(s) = log sum_j exp v(s, j)                              the Bellman equation, V = T(V)
    P(s, j) = exp(v(s, j) - V(s))                             choice probabilities

Normal shocks change only the last two lines (see `choices`).
Any policy P is worth (I - discount F_P)^-1 sum_j P_j (u_j - log P_j) (Hotz and Miller 1993).
Values are kept relative to state 0 (see `transitions`). A finite horizon is the same model with
the period in the state (`Model.over`).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import Literal

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.checks import require, require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.forward import MoveArrays
from iolab.dgp.markov.play import MarkovGame, Play
from iolab.dgp.markov.space import StateSpace, state_space
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.numerics.chains import MarkovChain
from iolab.dgp.numerics.shocks import ShockName

Solver = Literal["newton_kantorovich", "policy_iteration", "value_iteration"]

MOST_PATIENT = 0.999999
"""The highest discount factor that options accept."""

TOLERANCE = 1e-12
"""The Bellman residual at which solvers stop, as a share of the values' size."""


@dataclass(frozen=True)
class Solution:
    """V = values + gain / (1 - discount), where values[0] = 0, and the optimal policy."""

    values: Array  # (states,)
    gain: float
    probabilities: Array  # (states, choices)
    log_probabilities: Array  # exact where a probability underflows


@dataclass(frozen=True, eq=False)
class Model(MarkovGame):
    """`offset` holds known payoffs, and -inf for a choice that a state does not offer."""

    names: tuple[str, ...]
    features: Array  # (states, choices, parameters)
    transitions: Transitions
    discount: float
    offset: Array | float = 0.0  # (states, choices)
    horizon: int | None = None  # the periods, in which the states come in order
    shock_name: ShockName = "logit"
    ending: int = 1  # the states after those, which are worth nothing

    def __post_init__(self) -> None:
        shape = (*self.transitions.destinations.shape[:2], len(self.names))
        require(self.features.shape == shape, f"features must have the shape {shape}")
        require(np.isfinite(self.features).all(), "features must be finite")
        require(0 <= self.discount < 1, f"discount must be in [0, 1), not {self.discount}")
        require(self.available.any(axis=1).all(), "every state must offer a choice")
        require(self.shock_name == "logit" or shape[1] == 2, "normal shocks need two choices")

    @property
    def available(self) -> Array:
        return self._offered

    @cached_property
    def _offered(self) -> Array:
        return np.broadcast_to(np.isfinite(self.offset), self.features.shape[:2])

    @property
    def space(self) -> StateSpace:
        return state_space(1, len(self.features), 1, True)

    @property
    def motion(self) -> MoveArrays:
        return self._motion

    @cached_property
    def _motion(self) -> MoveArrays:
        return MoveArrays.of(
            self.space, self.transitions.destinations, self.transitions.probabilities
        )

    def play(self, policy: Array) -> "AgentPlay":
        return AgentPlay(self, policy)

    def with_chances(self, probabilities: Array, discount: float) -> "Model":
        """The same payoffs and destinations."""
        transitions = Transitions(self.transitions.destinations, probabilities)
        return replace(self, transitions=transitions, discount=discount)

    def utility(self, theta: Array) -> Array:
        states, choices, size = self.features.shape
        flat = self.features.reshape(states * choices, size) @ theta
        return flat.reshape(states, choices) + self.offset

    def choice_values(self, utility: Array, values: Array) -> Array:
        return utility + self.discount * self.transitions.expect(values)

    def bellman(self, utility: Array, values: Array) -> tuple[Array, Array]:
        """The choice probabilities that `values` imply, and T(values)."""
        choice_values = self.choice_values(utility, values)
        return self.law.probabilities(choice_values), self.law.surplus(choice_values)

    def valuation(self, policy: Array, flows: Array) -> tuple[Array, Array]:
        """Relative values and gain of receiving flows (states, choices, ...) under a policy."""
        expected = np.einsum("sj,sj...->s...", policy, flows)
        return self.transitions.solve(policy, self.discount, expected)

    def accumulate(self, policy: Array, flows: Array) -> Array:
        """Each choice's flow today plus the discounted flows of following `policy` afterwards.

        Shapes are (states, choices, ...), and one constant is dropped. At the optimal policy,
        the envelope theorem makes this dv/dtheta when `flows` is du/dtheta.
        """
        return self.choice_values(flows, self.valuation(policy, flows)[0])

    def shock_payoffs(self, policy: Array) -> Array:
        """The offset plus E[shock | j is chosen]; zero where P_j is."""
        return np.where(policy > 0, self.offset + self.law.shocks(policy), 0.0)

    def linear_values(self, policy: Array) -> tuple[Array, Array]:
        """Choice values of following `policy` from tomorrow, as regressors . theta + offset."""
        terms = self.play(policy).terms
        return terms[:, :, :-1], terms[:, :, -1] + self.barred

    def solve(
        self, theta: Array, start: Solution | None = None, solver: Solver = "newton_kantorovich"
    ) -> Solution:
        """The optimal policy; a finite horizon is always solved backwards."""
        utility = self.utility(np.asarray(theta, dtype=float))
        if self.horizon is not None:
            return backward_induction(self, utility)
        values, gain = (start.values, start.gain) if start else (np.zeros(len(utility)), 0.0)
        if solver == "value_iteration":
            require(self.shock_name == "logit", "solver=value_iteration needs logit shocks")
            return value_iteration(self, utility, values + gain / (1 - self.discount))
        if solver == "policy_iteration" or self.shock_name != "logit":
            return policy_iteration(self, utility, values)
        return newton_kantorovich(self, utility, values)

    def over(self, horizon: int, features: Array | None = None) -> "Model":
        """This model ending after `horizon` periods, with state s of period t at t * states + s.

        One last state is the end, where nothing is paid or chosen. Payoffs that change with
        the period go in `features` (horizon, states, choices, parameters).
        """
        require(horizon >= 1, f"horizon must be at least 1, not {horizon}")
        states, choices, moves = self.transitions.destinations.shape
        require_memory(64 * horizon * states * choices * moves, f"a horizon of {horizon:,}")

        def stack(periods: Array | float, shape: tuple[int, ...], end: Array | float) -> Array:
            rows = np.broadcast_to(periods, (horizon, states, *shape)).reshape(-1, *shape)
            return np.concatenate([rows, np.broadcast_to(end, (1, *shape))])

        last = horizon * states
        tomorrow = states * np.arange(1, horizon + 1)[:, None, None, None]
        destinations = np.minimum(self.transitions.destinations + tomorrow, last)
        transitions = Transitions(
            stack(destinations, (choices, moves), last),
            stack(self.transitions.probabilities, (choices, moves), np.eye(moves)[0]),
        )
        features = self.features if features is None else features
        offset = stack(self.offset, (choices,), np.where(np.arange(choices) == 0, 0.0, -np.inf))
        stacked = stack(features, (choices, len(self.names)), 0.0)
        return replace(
            self, features=stacked, transitions=transitions, offset=offset, horizon=horizon
        )


class AgentPlay(Play):
    game: Model

    def __init__(self, game: Model, policy: Array) -> None:
        self.game, self.policy = game, policy

    @property
    def payoffs(self) -> Array:
        return self._payoffs

    @cached_property
    def _payoffs(self) -> Array:
        model = self.game
        return np.dstack([model.features, np.where(model.available, model.offset, 0.0)])

    def expect(self, values: Array) -> Array:
        return self.game.transitions.expect(values)

    def present_value(self, flows: Array) -> Array:
        return self.game.transitions.solve(self.policy, self.game.discount, flows)[0]

    def worth_at(self, theta: Array) -> Array:
        model = self.game
        flows = model.features @ theta + model.shock_payoffs(self.policy)
        return model.valuation(self.policy, flows)[0]

    def long_run(self, start: Array) -> Array:
        moves, dense = self.game.transitions, len(start) <= 2000
        return MarkovChain((moves.matrix if dense else moves.sparse_matrix)(self.policy)).limit(
            start
        )


def _solution(model: Model, utility: Array, values: Array) -> Solution:
    values = values - values[0]
    choice_values = model.choice_values(utility, values)
    logs = model.law.log_probabilities(choice_values)
    return Solution(values, model.law.surplus(choice_values[:1])[0], np.exp(logs), logs)


def newton_kantorovich(model: Model, utility: Array, values: Array) -> Solution:
    """Newton's method on V = T(V), whose derivative is discount F_P.

    T is convex and monotone, so the steps converge from any start and need no contraction
    steps before them.
    """
    moves, discount = model.transitions, float(model.discount)
    utility, values = np.ascontiguousarray(utility), np.array(values, dtype=float)
    for _ in range(200):
        logs, updated, span, _ = _bellman(
            moves.destinations, moves.probabilities, utility, discount, values
        )
        if np.isnan(span):
            raise NotConverged("the Bellman equation's values are not finite")
        policy, residual = np.exp(logs), updated - values
        if span <= TOLERANCE * (1 + np.abs(updated).max()):  # a constant residual is the gain
            return Solution(values, residual[0], policy, logs)
        values = values + moves.solve(policy, discount, residual)[0]
    raise NotConverged("Newton-Kantorovich did not solve the Bellman equation in 200 steps")


def policy_iteration(model: Model, utility: Array, values: Array) -> Solution:
    """Howard's method: value the policy, then improve it.

    Its iterates are Newton's. It computes each value afresh rather than as a
    correction, so its rounding errors do not shrink and it stops on the policy instead.
    """
    payoffs = np.where(model.available, utility - np.where(model.available, model.offset, 0), 0)
    policy = model.bellman(utility, values)[0]
    for _ in range(200):
        values = model.valuation(policy, payoffs + model.shock_payoffs(policy))[0]
        solution = _solution(model, utility, values)
        if np.abs(solution.probabilities - policy).max() <= 1e-9:
            return solution
        policy = solution.probabilities
    raise NotConverged("policy iteration did not settle in 200 steps")


def value_iteration(model: Model, utility: Array, values: Array) -> Solution:
    """Successive approximations V <- T(V), whose error shrinks by the discount factor a step."""
    limit = 100 + int(2 * log(TOLERANCE) / log(max(model.discount, 0.1)))
    moves = model.transitions
    values, converged = _contract(
        moves.destinations, moves.probabilities, utility, model.discount, values, limit
    )
    if not converged:
        raise NotConverged(f"value iteration did not converge in {limit:,} steps")
    return _solution(model, utility, values)


def backward_induction(model: Model, utility: Array) -> Solution:
    """One application of T a period, from the last."""
    require(model.horizon is not None, "backward induction needs a finite horizon")
    values, moves = np.zeros(len(utility)), model.transitions
    size = (len(utility) - model.ending) // (model.horizon or 1)
    for first in range(len(utility) - model.ending - size, -1, -size):
        now = slice(first, first + size)
        future = (moves.probabilities[now] * values[moves.destinations[now]]).sum(axis=2)
        values[now] = model.law.surplus(utility[now] + model.discount * future)
    return _solution(model, utility, values)


@njit(cache=True)
def _bellman(
    destinations: Array, probabilities: Array, utility: Array, discount: float, values: Array
) -> tuple[Array, Array, float, float]:
    """`Model.bellman` in one pass: log P, T(values), its residual's span and largest size."""
    states, choices, moves = destinations.shape
    logs, updated = np.empty((states, choices)), np.empty(states)
    low, high = np.inf, -np.inf
    for s in range(states):
        best, total = -np.inf, 0.0
        for j in range(choices):
            future = 0.0
            for m in range(moves):
                future += probabilities[s, j, m] * values[destinations[s, j, m]]
            logs[s, j] = utility[s, j] + discount * future
            best = max(best, logs[s, j])
        for j in range(choices):
            total += np.exp(logs[s, j] - best) if logs[s, j] != best else 1.0
        updated[s] = best + np.log(total)
        for j in range(choices):
            logs[s, j] -= updated[s]
        if not np.isfinite(updated[s]):
            return logs, updated, np.nan, np.nan
        low, high = min(low, updated[s] - values[s]), max(high, updated[s] - values[s])
    return logs, updated, high - low, max(high, -low)


@njit(cache=True)
def _contract(
    destinations: Array,
    probabilities: Array,
    utility: Array,
    discount: float,
    values: Array,
    limit: int,
) -> tuple[Array, bool]:
    for _ in range(limit):
        _, values, _, change = _bellman(destinations, probabilities, utility, discount, values)
        if change <= TOLERANCE * (1 + max(abs(values[0]), abs(values[-1]))):
            return values, True
    return values, False
