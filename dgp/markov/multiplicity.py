"""A search for all of a game's equilibria. It can miss some: no method is sure to find them all.

Newton's method starts from scattered policies. Then each equilibrium found is followed as each
parameter moves up and down, round the folds where its branch turns back (Besanko, Doraszelski,
Kryukov and Satterthwaite 2010). Wherever a branch returns to the parameter's own value, there is
another.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.equilibrium import newton_equilibrium, residual, solve_equilibrium, values_of
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import MarkovGame, Play

STARTS = 40
MOST_FOLLOWED = 10
SAME = 1e-5
"""Policies this close belong to one equilibrium."""


def is_among(policy: Array, others: Iterable[Play]) -> bool:
    return any(np.abs(policy - other.policy).max() < SAME for other in others)


def scattered_starts(game: MarkovGame, count: int) -> Iterator[Array]:
    """Fixed random policies. In turn they vary by cell, by own state, and by player alone."""
    rng, space = np.random.default_rng(0), game.space
    groups = (np.arange(len(space.own)), space.player * space.owns + space.own, space.player)
    for number in range(count):
        group = groups[number % (2 if space.symmetric else 3)]
        weights = rng.gamma(0.5, size=(group.max() + 1, game.available.shape[1]))[group] + 1e-3
        yield weights * game.available / (weights * game.available).sum(axis=1, keepdims=True)


class Branch:
    """The equilibria at theta + t change, by pseudo-arclength continuation (Keller 1977).

    A point is the choice values, scaled to count as much as t does, and then t.
    """

    def __init__(self, game: MarkovGame, theta: Array, change: Array) -> None:
        self.game, self.theta, self.change = game, theta, change
        self.scale = np.sqrt(game.available.size)

    def values(self, point: Array) -> Array:
        return self.scale * point[:-1].reshape(self.game.available.shape)

    def _newton(self, point: Array) -> tuple[Array, Array]:
        """The step back to the branch at the same t, and the branch's direction."""
        theta = self.theta + point[-1] * self.change
        gap, play = residual(self.game, theta, self.values(point))
        effects = np.dstack([gap, play.terms[:, :, :-1] @ self.change])
        solved = Linearisation(play, theta, exact=True).solve(effects).reshape(-1, 2) / self.scale
        return np.append(solved[:, 0], 0.0), np.append(solved[:, 1], 1.0)

    def _advance(self, point: Array, heading: Array, length: float) -> tuple[Array, Array] | None:
        """The branch's point about `length` ahead and its heading; None if the step is too long."""
        guess = point = point + length * heading
        for _ in range(5):
            back, along = self._newton(point)
            step = back - (heading @ back) / (heading @ along) * along
            point = point + step
            if not np.linalg.norm(point - guess) < 0.3 * length:
                return None
            if np.linalg.norm(step) < 1e-3 * length:
                turned = along / np.linalg.norm(along) * np.sign(heading @ along)
                return (point, turned) if turned @ heading > 0.8 else None
        return None

    def returns(self, start: Play) -> Iterator[Array]:
        """Policies near those where the branch comes back to t = 0, before |t| reaches one."""
        point = np.append(values_of(self.game, start.policy) / self.scale, 0.0)
        along, length = self._newton(point)[1], 0.1
        heading = along / np.linalg.norm(along)
        for _ in range(80):
            if abs(point[-1]) > 1 or length < 1e-4:
                return
            if (ahead := self._advance(point, heading, length)) is None:
                length /= 2
                continue
            if point[-1] * ahead[0][-1] < 0:
                share = point[-1] / (point[-1] - ahead[0][-1])
                yield (policy := self.game.choose(self.values(point + share * (ahead[0] - point))))
                if np.abs(policy - start.policy).max() < 0.01 and heading[-1] > 0:
                    return  # a closed loop
            (point, heading), length = ahead, min(1.5 * length, 0.5)


def all_equilibria(
    game: MarkovGame, theta: Array, starts: Iterable[Array] = (), follow: bool = True
) -> list[Play]:
    """First the one that `solve_equilibrium` finds; then by the first player's later actions."""
    found: list[Play] = [solve_equilibrium(game, theta)]

    def attempt(start: Array) -> None:
        with suppress(NotConverged):
            if not is_among((play := newton_equilibrium(game, theta, start, 25)).policy, found):
                found.append(play)

    if game.players == 1:
        return found
    for start in (*starts, *scattered_starts(game, STARTS)):
        attempt(start)
    changes = np.diag(np.maximum(np.abs(theta), 1.0))
    for number, play in enumerate(found):  # which grows
        for change in (*changes, *-changes) if follow and number < MOST_FOLLOWED else ():
            with suppress(NotConverged), np.errstate(all="ignore"):
                for start in Branch(game, theta, change).returns(play):
                    attempt(start)

    def rank(play: Play) -> list[float]:
        by_player = play.policy[:, 0].reshape(-1, game.space.kinds).mean(axis=0)
        return [*by_player.round(6), *play.policy[:, 0].round(6)]

    return [found[0], *sorted(found[1:], key=rank)]


def listing(plays: Sequence[Play], theta: Array) -> pd.DataFrame:
    """An equilibrium is stable if best responses return to it, as NPL needs them to."""
    radii = np.array([Linearisation(play, theta).spectral_radius for play in plays])
    numbers = pd.RangeIndex(1, len(plays) + 1, name="equilibrium")
    return pd.DataFrame({"stable": radii < 1, "spectral_radius": radii}, numbers)
