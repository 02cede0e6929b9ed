"""The firms of a user's file, with their productivity's innovations xi and noise e redrawn.

    y = f(inputs) + controls gamma + effects + omega + e
    omega = persistence omega[t-1] + shifters[t-1] delta + drift + xi

xi and e are the file's, with random signs: one a year for xi, so that omega is Markov, and one
for all years for e. Each firm starts from its own first state and keeps its own shocks to its
inputs, so an input moves from the file's value only by a linear rule in how far the state has
moved. The rules are the file's, and solve no firm's problem: real firms differ too lastingly in
size, and their labour responds too little to productivity, for the price takers of `firms`.

A linear regression states no law of motion. Its whole residual is xi, with one sign for all years.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.calibrated.base import Calibrated
from iolab.dgp.calibrated.shocks import clusters, signs
from iolab.dgp.checks import require
from iolab.dgp.options import REQUIRED, option
from iolab.dgp.production.panel import firm_layout

Matrix = tuple[tuple[float, ...], ...]
_PAIRS = 16  # of antithetic histories, over which a curved technology's elasticities are averaged


def role_names(sample: Sample, *roles: str) -> list[str]:
    return [name for role in roles if sample.states(role) for name in sample.names(role)]


def columns_of(sample: Sample, names: Sequence[str]) -> Array:
    """(rows, names), with any blanks."""
    return sample.data[list(names)].to_numpy(float, copy=True)


def careers(sample: Sample) -> Iterator[tuple[Array, Array]]:
    """The rows that are a firm's second, each with the row before it; then its third, and so on."""
    firm = sample.codes("firm")[0]
    order, lengths = np.lexsort((sample.values("year"), firm)), np.bincount(firm)
    starts = lengths.cumsum() - lengths
    for age in range(1, lengths.max()):
        at = starts[lengths > age] + age
        yield order[at], order[at - 1]


@dataclass(frozen=True)
class History:
    """By row of the kept panel. `change` is the state's departure from the file's."""

    inputs: Array
    productivity: Array
    change: Array
    alive: Array


@dataclass(frozen=True, kw_only=True)
class FirmsOfFile(Calibrated):
    """What value added and gross output share. The state is (`moving` inputs, omega).

    `kept.latent` has the file's `productivity`, `innovation`, `drift` and `noise`; the `level`
    of output that is left; and each follower's `misfit`, which the model takes out of it.
    """

    persistence: float = option(REQUIRED, "slope of productivity in last year's", (-inf, inf))
    markov: bool = option(True, "an innovation's sign is drawn each year, and not once a firm")
    centre: tuple[float, ...] = option(REQUIRED, "the point about which f is a polynomial")
    products: tuple[tuple[str, ...], ...] = option((), "the inputs in each further term of f")
    curvature: tuple[float, ...] = option((), "the coefficients of those terms")
    moving: tuple[str, ...] = option(REQUIRED, "the inputs that respond to productivity")
    rules: Matrix = option(REQUIRED, "their slopes in this year's state, then in last year's")
    followers: tuple[str, ...] = option(REQUIRED, "other columns that respond, such as proxies")
    follower_rules: Matrix = option(REQUIRED, "their slopes in this year's state, then the noise")
    effect_sd: float = option(0.0, "sd of a further, permanent log productivity", (0, inf))
    exit_share: float = option(
        0.0, "firms close when capital and productivity fall below this quantile", (0, 0.9)
    )
    labor_response: float = option(
        0.0, "further elasticity of labour in productivity's innovation", (-inf, inf)
    )

    input_roles: ClassVar[tuple[str, ...]] = ("labor", "capital")
    redrawn: ClassVar[tuple[str, ...]] = (
        *("output", "labor", "capital"),
        *("materials", "investment", "revenue"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        states = len(self.moving) + 1
        for name, shape in {
            "rules": [2 * states] * len(self.moving),
            "follower_rules": [states + 1] * len(self.followers),
        }.items():
            found = list(map(len, getattr(self, name)))
            require(found == shape, f"{name} must have rows of the lengths {shape}")
        require(len(self.curvature) == len(self.products), "give each product one curvature")
        if self.labor_response:
            hired = set(self.moving) & set(self.kept.names("labor"))
            require(hired, "labor_response needs a kind of labour that is among the moving inputs")

    @cached_property
    def inputs(self) -> list[str]:
        return role_names(self.kept, *self.input_roles)

    def _terms(self) -> Iterator[tuple[list[int], float]]:
        for names, coefficient in zip(self.products, self.curvature, strict=True):
            yield [self.inputs.index(name) for name in names], coefficient

    def _bend(self, inputs: Array) -> Array:
        """f's terms beyond the first order."""
        x = inputs - self.centre
        return sum((c * x[:, term].prod(axis=1) for term, c in self._terms()), np.zeros(len(x)))

    def _tilt(self, inputs: Array, j: int) -> Array:
        """The derivative of `_bend` in input j."""
        x, tilt = inputs - self.centre, np.zeros(len(inputs))
        for term, c in self._terms():
            if power := term.count(j):
                term.remove(j)
                tilt += power * c * x[:, term].prod(axis=1)
        return tilt

    @cached_property
    def slopes(self) -> Array:
        """f's first-order terms, such that `parameters` are the firms' mean elasticities."""
        slopes, kept = self.coefficients(self.inputs), self.kept
        if not self.products:
            return slopes
        weights = kept.values("weights") if kept.states("weights") else np.ones(len(kept.data))
        rng, tilts, total = np.random.default_rng(0), np.zeros(len(slopes)), 0.0
        for _ in range(_PAIRS):
            shocks = self._shocks(kept, rng)
            for history in (self._history(kept, *shocks), self._history(kept, *-shocks)):
                counted = weights * history.alive
                tilts += [counted @ self._tilt(history.inputs, j) for j in range(len(slopes))]
                total += counted.sum()
        return slopes - tilts / total

    def targets(self) -> dict[str, float]:
        return {"persistence": self.persistence} if self.markov else {}

    def _shocks(self, kept: Sample, rng: Generator) -> Array:
        """Each row's innovation, and its firm's permanent productivity."""
        firm, (year, years) = kept.codes("firm")[0], kept.codes("year")
        cells = clusters(kept, "firm")
        if self.markov:
            cells = np.unique(cells * len(years) + year, return_inverse=True)[1]
        innovation = signs(cells, rng) * kept.latent["innovation"]
        return np.array([innovation, self.effect_sd * rng.standard_normal(firm.max() + 1)[firm]])

    def _history(self, kept: Sample, innovation: Array, effect: Array) -> History:
        steps, states = list(careers(kept)), len(self.moving) + 1
        shifters = role_names(kept, "shifters")
        fixed = role_names(kept, "labor", "capital")
        gains = self.coefficients(name + "_shifters" * (name in fixed) for name in shifters)
        gain, productivity = columns_of(kept, shifters) @ gains, kept.latent["drift"] + innovation
        for rows, before in steps:
            productivity[rows] += self.persistence * productivity[before] + gain[before]
        productivity += effect

        now, past = np.hsplit(np.reshape(self.rules, (-1, 2 * states)), 2)
        hired = self.labor_response * np.isin(self.moving, kept.names("labor"))
        change = np.column_stack([np.outer(innovation, hired), productivity])
        change[:, -1] -= kept.latent["productivity"]
        change[:, :-1] += change @ now.T
        for rows, before in steps:
            carried = change[before] @ past.T
            change[rows, :-1] += carried + carried @ now[:, :-1].T
        inputs = columns_of(kept, self.inputs)
        inputs[:, [self.inputs.index(name) for name in self.moving]] += change[:, :-1]
        self._confine(inputs)

        alive = np.ones(len(inputs), bool)
        if self.exit_share:
            worth = self._worth(inputs, productivity)
            for rows, before in steps:
                alive[rows] = alive[before] & (worth[rows] >= self.threshold)
        return History(inputs, productivity, change, alive)

    def _confine(self, inputs: Array) -> None:
        """Move the inputs back to where the technology makes sense, if it does not everywhere."""

    def _worth(self, inputs: Array, productivity: Array) -> Array:
        """Capital's and productivity's part of log output: more capital survives worse draws."""
        capital = np.isin(self.inputs, self.kept.names("capital"))
        return inputs @ (self.coefficients(self.inputs) * capital) + productivity

    @cached_property
    def threshold(self) -> float:
        worth = self._worth(columns_of(self.kept, self.inputs), self.kept.latent["productivity"])
        return float(np.quantile(worth, self.exit_share))

    @abstractmethod
    def _own_columns(self, columns: dict[str, Array], inputs: Array, noise: Array) -> None:
        """Add to `columns`, or alter, what is not the same for value added and gross output."""

    def redraw(self, kept: Sample, rng: Generator) -> Sample:
        history = self._history(kept, *self._shocks(kept, rng))
        inputs, latent, controls = history.inputs, kept.latent, role_names(kept, "controls")
        noise = signs(clusters(kept, "firm"), rng) * latent["noise"]
        output = (inputs - self.centre) @ self.slopes + self._bend(inputs) + latent["level"]
        controls = [name for name in controls if f"beta_{name}" in self.parameters]
        output += columns_of(kept, controls) @ self.coefficients(controls)
        columns = {kept.names("output")[0]: output + history.productivity + noise}
        columns |= {name: inputs[:, self.inputs.index(name)] for name in self.moving}
        if self.followers:
            moved = np.column_stack([history.change, noise - latent["noise"]])
            moved = moved @ np.transpose(self.follower_rules) - latent["misfit"]
            columns |= zip(
                self.followers, (columns_of(kept, self.followers) + moved).T, strict=True
            )
        self._own_columns(columns, inputs, noise)
        if self.exit_share and kept.has("exit"):
            closes = kept.series("exit").to_numpy(copy=True)
            for rows, before in careers(kept):
                closes[before[~history.alive[rows]]] = 1
            columns[kept.names("exit")[0]] = closes
        data = kept.data.assign(**columns)[history.alive].reset_index(drop=True)
        drawn = {"productivity": history.productivity[history.alive]}
        return replace(kept, data=data, latent=drawn)


@dataclass(frozen=True, kw_only=True)
class CalibratedValueAdded(FirmsOfFile):
    """The file's firms, whose output is value added."""

    materials_by_labor: float = option(
        0.0, "further elasticity of materials in labour, given the state", (-inf, inf)
    )

    layout: ClassVar[Layout] = firm_layout()

    def targets(self) -> dict[str, float]:
        """With a translog's coefficients, which are zero for Cobb-Douglas."""
        stated = dict(zip(self.products, self.curvature, strict=True))
        return super().targets() | {
            f"beta_{a}_{b}": stated.get((a, b), 0.0) * (1 + (a == b))
            for a, b in combinations_with_replacement(self.inputs, 2)
        }

    def _own_columns(self, columns: dict[str, Array], inputs: Array, noise: Array) -> None:
        if self.materials_by_labor:
            name = self.kept.names("materials")[0]
            require(name in columns, "materials_by_labor needs a column of materials")
            labor = inputs[:, : len(self.kept.names("labor"))].mean(axis=1)
            columns[name] = columns[name] + self.materials_by_labor * labor
