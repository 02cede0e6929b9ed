"""Test a study's claims on a run, against Monte Carlo error.

A claim that something is small (bias, distance from 95%) fails when the run rejects it. A
claim that something is there (bias, power, a gain in precision) holds only when the run
rejects its absence. Each test is one-sided at 1% over the number of checks.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import inf, nan
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.experiments.claims.claim import Claim
from iolab.experiments.results.dataset import as_text, config_of, split_curve, swept_keys
from iolab.experiments.results.paired import Draws, jointly, mcse
from iolab.experiments.results.summaries import LEVEL
from iolab.experiments.study.compose import lookup

FAMILY_LEVEL = 0.01
MOST_FAILURES = 0.02
SIZE = "dgp.n"
Index = dict[str, int]
Result = Literal["held", "failed", "not shown", "not tested"]


@dataclass(frozen=True)
class Check:
    """A statistic and the range that a claim puts it in. `shown` wants it significantly inside.

    For a share, `count` is the number of trials, and the test is the exact binomial one.
    """

    what: str
    value: float
    mcse: float
    low: float = -inf
    high: float = inf
    shown: bool = False
    count: int = 0

    def _beyond(self, edge: float, side: int, level: float) -> bool:
        """Whether the statistic is significantly above (+1) or below (-1) the edge."""
        if not self.count or not 0 < edge < 1:
            margin = 0.0 if self.count else NormalDist().inv_cdf(1 - level) * self.mcse
            return side * (self.value - edge) > margin
        from scipy.special import bdtr

        hits = round(self.value * self.count)
        tail = (hits, self.count, edge) if side < 0 else (self.count - hits, self.count, 1 - edge)
        return bdtr(*tail) < level

    def result(self, level: float) -> Result:
        if np.isnan([self.value, self.mcse]).any():
            return "failed"
        if self._beyond(self.low, -1, level) or self._beyond(self.high, +1, level):
            return "failed"
        inside = self._beyond(self.low, +1, level) and self._beyond(self.high, -1, level)
        return "held" if inside or not self.shown else "not shown"

    def __str__(self) -> str:
        found = "no result" if np.isnan(self.value) else f"{self.value:.4g} (MCSE {self.mcse:.2g})"
        return f"{self.what}: {found}"


@dataclass(frozen=True)
class Verdict:
    """`evidence` lists the checks that did not hold, or else all of them."""

    claim: str
    result: Result
    evidence: tuple[str, ...] = ()


class _Run:
    """A Dataset, addressed as claims address it."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results = results[["estimate", "lower", "upper", "status", "truth"]]
        self.config = config_of(results)
        self.levels = {key: results[key].to_numpy().tolist() for key in swept_keys(results)}
        self.estimators = results["estimator"].to_numpy().tolist()

    def matching(self, at: Mapping[str, Any]) -> dict[str, list[int]] | None:
        """For each swept key in `at`, its matching positions; None if nothing matches."""
        found = {}
        for key, wanted in at.items():
            options = [wanted, *wanted] if isinstance(wanted, list) else [wanted]
            try:
                name = "dgp_name" if key == "dgp" else key
                levels = self.levels.get(key) or [lookup(self.config, name)]
            except KeyError:
                return None
            hits = [i for i, v in enumerate(levels) if v in options or v in map(as_text, options)]
            if not hits:
                return None
            if key in self.levels:
                found[key] = hits
        return found

    def points(self, at: Mapping[str, Any]) -> list[Index]:
        if (chosen := self.matching(at)) is None:
            return []
        axes = {key: list(range(len(levels))) for key, levels in self.levels.items()}
        if SIZE in axes:
            axes[SIZE] = [int(np.argmax(self.levels[SIZE]))]
        axes |= chosen
        return [dict(zip(axes, each, strict=True)) for each in product(*axes.values())]

    def parameters(self, names: tuple[str, ...]) -> list[str]:
        """A curve's bare name stands for all of its points."""
        every = self.results["parameter"].to_numpy().tolist()
        return [
            parameter
            for name in names
            for parameter in [p for p in every if name in (p, (split_curve(p) or [p])[0])] or [name]
        ]

    def draws(self, point: Index, estimator: str, parameter: str) -> Draws:
        if parameter not in self.results["parameter"]:
            nothing = np.full(self.results.sizes["replication"], nan)
            return Draws(nothing, nothing, nothing, nan)
        return Draws.of(self.results.isel(point).sel(estimator=estimator, parameter=parameter))

    def name(self, point: Index, estimator: str, parameter: str) -> str:
        where = (f"{key}={self.levels[key][i]}" for key, i in point.items())
        return ", ".join([estimator, parameter, *where])


def _share(what: str, events: Array, low: float, high: float, shown: bool = False) -> Check:
    share = events.mean() if len(events) else nan
    error = np.sqrt(share * (1 - share) / max(len(events), 1))
    return Check(what, share, error, low, high, shown, len(events))


def _bias(claim: Claim, draws: Draws) -> tuple[float, float]:
    found = jointly([draws.values("bias")], "median_bias" if claim.median else "bias")
    return (found[0][0], mcse(found[0][1])) if found else (nan, nan)


def _rate(claim: Claim, what: str, sizes: list[float], draws: list[Draws]) -> Check:
    found = jointly([each.values(claim.measure) for each in draws], claim.measure)
    if found is None:
        return Check(what, nan, nan)
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = -centred / (centred @ centred)
    rate = weights @ np.log([value for value, _ in found])
    error = mcse(weights @ np.array([influence / value for value, influence in found]))
    return Check(what, rate, error, claim.rate - claim.slack, claim.rate + claim.slack)


def _against(claim: Claim, what: str, ours: Draws, theirs: Draws) -> Check:
    if claim.kind == "agrees":
        gaps = np.abs(ours.estimate - theirs.estimate)
        close = gaps[~np.isnan(gaps)] < claim.tolerance
        return _share(f"{what}, share that agree", close, 1 - MOST_FAILURES, inf)
    found = jointly([ours.values(claim.measure), theirs.values(claim.measure)], claim.measure)
    if found is None:
        return Check(what, nan, nan)
    (one, pull), (other, push) = found
    if claim.kind == "beats":
        return Check(f"{what}, difference", one - other, mcse(pull - push), high=0, shown=True)
    error = one / other * mcse(pull / one - push / other)
    return Check(f"{what}, ratio", one / other, error, *claim.range)


def _alone(claim: Claim, what: str, draws: Draws) -> Check:
    if claim.kind == "consistent":
        return Check(what, *_bias(claim, draws), -claim.tolerance, claim.tolerance)
    if claim.kind == "biased":
        bias, error = _bias(claim, draws)
        up = claim.direction == "up" or (claim.direction == "any" and bias > 0)
        return Check(what, bias, error, *((claim.by, inf) if up else (-inf, -claim.by)), True)
    if claim.kind in ("covers", "undercovers"):
        has = ~np.isnan(draws.lower + draws.truth)
        events = (draws.lower[has] <= draws.truth) & (draws.truth <= draws.upper[has])
    else:
        events = draws.estimate[~np.isnan(draws.estimate)] < LEVEL
    if claim.kind in ("covers", "size"):
        return _share(what, events, *claim.range)
    low, high = (claim.above, inf) if claim.kind == "power" else (-inf, claim.below)
    return _share(what, events, low, high, shown=True)


def _can_fail(claim: Claim, run: _Run, naive: tuple[str, Index] | None, own: list[Check]) -> Check:
    """The naive estimator breaks the tolerance; without one, the tolerance exceeds the noise."""
    if naive is None:
        noise = max(check.mcse for check in own)
        return Check("the largest MCSE, against the tolerance", noise, 0.0, high=claim.tolerance)
    name, point = naive
    checks = []
    for parameter in run.parameters(claim.parameters):
        bias, error = _bias(claim, run.draws(point, name, parameter))
        what = f"absolute bias of {run.name(point, name, parameter)}"
        checks.append(Check(what, abs(bias), error, claim.tolerance, shown=True))
    return max(
        checks, key=lambda c: np.nan_to_num((c.value - c.low) / (c.mcse or 1e-300), nan=-inf)
    )


def _checks(claim: Claim, run: _Run) -> Iterator[Check]:
    name, elsewhere = claim.rival
    moved = run.matching(elsewhere)
    rival_ran = moved is not None and (name is None or name in run.estimators)
    sizes = run.levels.get(SIZE, [])
    span = (run.matching(claim.at) or {}).get(SIZE, range(len(sizes)))
    if ((claim.than or claim.naive) and not rival_ran) or (claim.kind == "rate" and len(span) < 2):
        return
    estimators = [each for each in claim.estimators if each in run.estimators]
    for point, estimator in product(run.points(claim.at), estimators):
        other = {**point, **{key: hits[-1] for key, hits in (moved or {}).items()}}
        own = []
        for parameter in run.parameters(claim.parameters):
            what = run.name(point, estimator, parameter)
            draws = run.draws(point, estimator, parameter)
            if claim.than:
                own.append(
                    _against(claim, what, draws, run.draws(other, name or estimator, parameter))
                )
            elif claim.kind != "rate":
                own.append(_alone(claim, what, draws))
            elif SIZE not in claim.at or point[SIZE] == span[-1]:
                along = [run.draws({**point, SIZE: i}, estimator, parameter) for i in span]
                own.append(_rate(claim, what, [sizes[i] for i in span], along))
        yield from own
        if claim.kind == "consistent":
            yield _can_fail(claim, run, (name or estimator, other) if claim.naive else None, own)


def _failure_checks(run: _Run) -> Iterator[Check]:
    for estimator in run.estimators:
        if estimator not in run.config.get("may_fail", []):
            failed = run.results["status"].sel(estimator=estimator).to_numpy() != 0
            worst = max(failed.reshape(-1, failed.shape[-1]), key=np.sum)
            yield _share(f"{estimator}, share failed", worst, -inf, MOST_FAILURES)


def verdicts(results: xr.Dataset) -> list[Verdict]:
    """A verdict on each of the stored config's claims, and last on the failure rates."""
    run = _Run(results)
    claims = [Claim.of(stated) for stated in run.config.get("claims", [])]
    with np.errstate(all="ignore"):
        tested = [(str(claim), list(_checks(claim, run))) for claim in claims]
    if failures := list(_failure_checks(run)):
        tested.append((f"under {MOST_FAILURES:.0%} of replications fail", failures))
    level = FAMILY_LEVEL / max(sum(len(checks) for _, checks in tested), 1)
    found = []
    for claim, checks in tested:
        outcomes = [check.result(level) for check in checks]
        order: tuple[Result, ...] = ("failed", "not shown", "held")
        result = next((word for word in order if word in outcomes), "not tested")
        evidence = (str(c) for c, word in zip(checks, outcomes, strict=True) if word == result)
        found.append(Verdict(claim, result, tuple(dict.fromkeys(evidence))))  # type: ignore[arg-type]
    return found
