"""Equilibria as roots of a smooth system: Newton's method, and continuation along one branch."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged

State = TypeVar("State")


def newton_root(
    system: Callable[[Array], tuple[Array, State]],
    step: Callable[[Array, State], Array],
    start: Array,
    tolerance: Callable[[Array], float],
    max_iterations: int,
) -> tuple[Array, State]:
    """The root and its state, halving any step that raises the residual.

    `system` gives the residual, and whatever state `step` needs for -Jacobian^-1 residual.
    """
    x = start
    with np.errstate(all="ignore"):  # a step that overflows is shortened
        residual, state = system(x)
        for _ in range(max_iterations):
            if np.abs(residual).max() <= tolerance(x):
                return x, state
            if not np.isfinite(size := np.linalg.norm(residual)):
                break
            move = step(residual, state)
            for length in 0.5 ** np.arange(12):
                trial = system(x + length * move)
                if np.linalg.norm(trial[0]) < size:
                    break
            else:
                break
            x, (residual, state) = x + length * move, trial
    raise NotConverged(f"no equilibrium found: a residual of {np.abs(residual).max():.1e} is left")


def follow_branch(
    start: State,
    position: Callable[[State], Array],
    predict: Callable[[State, float, float], Array],
    correct: Callable[[Array, float], State],
    longest: float,
) -> State:
    """Carry a root along a path of systems, from 0 to 1.

    `predict(root, here, there)` is the position along the tangent, and `correct(guess, there)`
    the root near it. A step is halved unless it moves less than `longest` and its correction is
    small beside that move, which rules out a jump to another branch. Where the branch turns
    back, the root ceases to exist, and this raises.
    """
    root, done, step = start, 0.0, 0.25
    while done < 1:
        if step < 1e-5:
            raise NotConverged(f"the equilibrium vanishes {done:.0%} of the way along the change")
        target = min(done + step, 1.0)
        guess = predict(root, done, target)
        move = np.abs(guess - position(root)).max()
        try:
            found = correct(guess, target) if move < longest else None
        except NotConverged:
            found = None
        if found is None or np.abs(position(found) - guess).max() > 0.2 * move + 1e-8:
            step /= 2
        else:
            root, done, step = found, target, 1.5 * step
    return root


class Anderson:
    """Speeds up a slow fixed-point iteration by mixing its last few steps (Anderson 1965).

    Mixing can also settle on a fixed point that repels the plain iteration. So it waits until that
    has been contracting for a while, and starts afresh whenever a step grows much.
    """

    def __init__(self, memory: int = 6, patience: int = 6) -> None:
        self.memory, self.patience = memory, patience
        self.steps: list[tuple[Array, Array]] = []
        self.calm, self.least = 0, np.inf

    def __call__(self, old: Array, new: Array) -> Array:
        """The next point, given that the iteration takes `old` to `new`."""
        size, mixing = float(np.linalg.norm(new - old)), self.calm >= self.patience
        if mixing and not size < 3 * self.least:
            retreat = min(self.steps, key=lambda step: float(np.linalg.norm(step[1])))[0]
            self.steps, self.calm, self.least = [], 0, np.inf
            return retreat
        self.calm = self.calm + 1 if mixing or size < self.least else 0
        self.least = min(size, self.least) if mixing else size
        self.steps = [*self.steps[-self.memory :], (new, new - old)]
        if self.calm < self.patience:
            return new
        points, moves = (np.diff(each, axis=0).T for each in zip(*self.steps, strict=True))
        jump = points @ np.linalg.lstsq(moves, new - old, rcond=1e-10)[0]
        return new - jump * min(1.0, 100 * size / max(float(np.linalg.norm(jump)), 1e-300))
