"""Test a study's claims on a run, against Monte Carlo error.

A claim puts statistics in ranges. It holds when each is significantly inside its range (two
one-sided tests), and fails when one is significantly outside; otherwise it is undecided. All must
be inside at once, so holding needs no allowance for their number (Berger 1982). `Looks` gives its
level. Failing is at 1% over all checks and looks.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from math import inf, nan
from statistics import NormalDist
from typing import Literal

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.estimators.base import Status
from iolab.experiments.claims.claim import Claim
from iolab.experiments.claims.looks import EARLY_LEVEL, HOLDING_LEVEL, LOOKS, Looks
from iolab.experiments.claims.scope import SIZE, ClaimedRun, Index, Racer
from iolab.experiments.results.paired import Draws, jointly, mcse
from iolab.experiments.results.summaries import LEVEL

FAMILY_LEVEL = 0.01
MOST_FAILURES = 0.02
Result = Literal["held", "failed", "undecided", "not tested"]
WORST_FIRST: tuple[Result, ...] = ("failed", "undecided", "held", "not tested")


@dataclass(frozen=True)
class Check:
    """A statistic and the range that a claim puts it in.

    For a share, `count` is the number of trials, and the test is the exact binomial one. `needs`
    are the fits of which more would help to decide it.
    """

    what: str
    value: float
    mcse: float
    low: float = -inf
    high: float = inf
    count: int = 0
    needs: tuple[Racer, ...] = ()

    def _beyond(self, edge: float, side: int, level: float) -> bool:
        """Whether the statistic is significantly above (+1) or below (-1) the edge."""
        if not self.count or not 0 < edge < 1:
            margin = 0.0 if self.count else NormalDist().inv_cdf(1 - level) * self.mcse
            return side * (self.value - edge) > margin
        from scipy.special import bdtr

        hits = round(self.value * self.count)
        tail = (hits, self.count, edge) if side < 0 else (self.count - hits, self.count, 1 - edge)
        return bdtr(*tail) < level

    def result(self, level: float, holding: float = HOLDING_LEVEL) -> Result:
        """It fails at `level`, unless the look is an early one."""
        outside = np.isnan([self.value, self.mcse]).any()
        if outside or self._beyond(self.low, -1, level) or self._beyond(self.high, +1, level):
            return "undecided" if holding == EARLY_LEVEL else "failed"
        edges = ((self.low, +1), (self.high, -1))
        binding = (each for each in edges if not self.count or 0 < each[0] < 1)
        inside = all(self._beyond(edge, side, holding) for edge, side in binding)
        return "held" if inside else "undecided"

    def __str__(self) -> str:
        found = "no result" if np.isnan(self.value) else f"{self.value:.4g} (MCSE {self.mcse:.2g})"
        return f"{self.what}: {found}"


@dataclass(frozen=True)
class Verdict:
    """`evidence` lists the checks that did not hold, or else all of them."""

    claim: str
    result: Result
    evidence: tuple[str, ...] = ()


def _share(what: str, events: Array, low: float, high: float) -> Check:
    share = events.mean() if len(events) else nan
    error = np.sqrt(share * (1 - share) / max(len(events), 1))
    return Check(what, share, error, low, high, len(events))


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
        return Check(f"{what}, difference", one - other, mcse(pull - push), high=0)
    error = one / other * mcse(pull / one - push / other)
    return Check(f"{what}, ratio", one / other, error, *claim.range)


def _alone(claim: Claim, what: str, draws: Draws) -> Check:
    if claim.kind == "consistent":
        return Check(what, *_bias(claim, draws), -claim.tolerance, claim.tolerance)
    if claim.kind == "biased":
        bias, error = _bias(claim, draws)
        up = claim.direction == "up" or (claim.direction == "any" and bias > 0)
        return Check(what, bias, error, *((claim.by, inf) if up else (-inf, -claim.by)))
    if claim.kind in ("covers", "undercovers"):
        has = ~np.isnan(draws.lower + draws.truth)
        events = (draws.lower[has] <= draws.truth) & (draws.truth <= draws.upper[has])
    else:
        events = draws.estimate[~np.isnan(draws.estimate)] < LEVEL
    if claim.kind in ("covers", "size"):
        return _share(what, events, *claim.range)
    low, high = (claim.above, inf) if claim.kind == "power" else (-inf, claim.below)
    return _share(what, events, low, high)


def _allowing_for(check: Check, error: float) -> Check:
    """The warp-speed bootstrap's coverage is as noisy as a share of fewer trials."""
    if not error > check.mcse > 0:
        return check
    return replace(check, mcse=error, count=max(round(check.count * (check.mcse / error) ** 2), 1))


def _can_fail(claim: Claim, run: ClaimedRun, name: str, point: Index) -> Check:
    """The naive estimator breaks the tolerance."""
    checks = []
    for parameter in run.parameters(claim.parameters):
        bias, error = _bias(claim, run.draws(point, name, parameter))
        what = f"absolute bias of {run.name(point, name, parameter)}"
        checks.append(
            Check(what, abs(bias), error, claim.tolerance, needs=((run.number(point), name),))
        )
    return max(
        checks, key=lambda c: np.nan_to_num((c.value - c.low) / (c.mcse or 1e-300), nan=-inf)
    )


def _checks_at(claim: Claim, run: ClaimedRun, point: Index, estimator: str) -> Iterator[Check]:
    rival, other = claim.rival[0] or estimator, run.moved(point, claim.rival[1])
    if other is None or rival not in run.estimators:
        return
    used, span = [(point, estimator), *[(other, rival)] * bool(claim.than)], []
    if claim.kind == "rate":
        span = [p for p in run.matching(claim.at) if SIZE in p and p | {SIZE: point[SIZE]} == point]
        if len(span) < 2 or (SIZE in claim.at and point != span[-1]):
            return
        used = [(each, estimator) for each in span]
    for parameter in run.parameters(claim.parameters):
        what = run.name(point, estimator, parameter)
        draws = [run.draws(where, name, parameter) for where, name in used]
        if claim.than:
            check = _against(claim, what, *draws)
        elif claim.kind == "rate":
            check = _rate(claim, what, [run.levels[SIZE][each[SIZE]] for each in span], draws)
        else:
            check = _alone(claim, what, *draws)
        if claim.kind in ("covers", "undercovers") and check.count:
            check = _allowing_for(
                check, float(run.at("coverage_mcse", point, estimator, parameter))
            )
        yield replace(check, needs=tuple((run.number(where), name) for where, name in used))
    if claim.naive and claim.kind == "consistent":
        yield _can_fail(claim, run, rival, other)


def _failure_checks(run: ClaimedRun, shown: Collection[str] | None) -> Iterator[Check]:
    """Showing that failures are rare takes some 200 fits. Given the estimators for which it is
    `shown`, it is asked of the others' first design point, and wherever more than 2% failed."""
    for estimator in (
        name for name in run.estimators if name not in run.config.get("may_fail", [])
    ):
        for place, point in enumerate(p for p in run.matching({}) if run.is_home(p, estimator)):
            status = run.at("status", point, estimator)
            what = run.name(point, estimator, "share failed")
            check = _share(what, status[status != Status.NOT_RUN] != 0, -inf, MOST_FAILURES)
            if shown is None or not (place or estimator in shown) or check.value > MOST_FAILURES:
                yield replace(check, needs=((run.number(point), estimator),))


def judged(
    run: ClaimedRun, looks: Looks | None = None, shown: Collection[str] | None = None
) -> list[tuple[Verdict, set[Racer]]]:
    """Each claim's verdict, with the fits that it needs more of; last, the failure rates.

    Without `looks`, the run is looked at once.
    """
    tested = []
    with np.errstate(all="ignore"):
        for claim in map(Claim.of, run.config.get("claims", [])):
            racing = (name for name in claim.estimators if name in run.estimators)
            cells = ((point, name) for name in racing for point in run.points(claim.at, name))
            tested.append(
                (str(claim), [c for cell in cells for c in _checks_at(claim, run, *cell)])
            )
    if failures := list(_failure_checks(run, shown)):
        tested.append((f"under {MOST_FAILURES:.0%} of replications fail", failures))
    level = FAMILY_LEVEL / LOOKS / max(sum(len(checks) for _, checks in tested), 1)
    found, sizes = [], run.sizes

    def fewest(check: Check) -> int:
        """A paired statistic has no use for the further replications of one of its fits."""
        return min(sizes[each] for each in check.needs)

    for words, checks in tested:
        outcomes = [
            check.result(level, looks.level(fewest(check)) if looks else HOLDING_LEVEL)
            for check in checks
        ]
        result = next((word for word in WORST_FIRST if word in outcomes), WORST_FIRST[-1])
        telling = [check for check, word in zip(checks, outcomes, strict=True) if word == result]
        undecided = telling if result == "undecided" else ()
        needs = {each for c in undecided for each in c.needs if sizes[each] == fewest(c)}
        found.append((Verdict(words, result, tuple(dict.fromkeys(map(str, telling)))), needs))
    return found


def verdicts(results: xr.Dataset) -> list[Verdict]:
    """A verdict on each of the stored config's claims, and last on the failure rates."""
    return [verdict for verdict, _ in judged(ClaimedRun(results))]
