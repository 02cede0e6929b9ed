"""Set the first-price DGP to a user's bids."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from iolab.dgp.auctions.private_values import FirstPrice
from iolab.dgp.auctions.values import QUARTILES
from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared import diagonal
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.inference import hidden_share
from iolab.estimators.auctions.shared.inversion import LEAST_BIDS
from iolab.estimators.base import Estimate
from iolab.estimators.calibration import Calibration

INDEPENDENT = (
    "Simulated values are log-normal through the estimated quartiles: their tails are not fitted, "
    "and no bid is an outlier."
)
CORRELATED = (
    "The bids of one auction are correlated (z = {:.0f}), which those estimates ignore. So values "
    "are reset: log-normal, with a common factor that bidders see, to match the bids' median, "
    "interquartile range and median_log_margin. Their tails are not fitted. Affiliation would "
    "explain the correlation too: see the study `affiliated`."
)
UNMATCHED = "The bids of one auction are correlated (z = {:.0f}), and simulated ones are not."
HETEROGENEITY = {
    "estimators.unobserved_heterogeneity._target_": (
        "iolab.estimators.auctions.unobserved_heterogeneity.UnobservedHeterogeneity"
    ),
    "estimators.unobserved_heterogeneity.draws": 20,
    "labels.unobserved_heterogeneity": "Unobserved heterogeneity",
}


def bid_moments(sample: Sample) -> dict[str, float]:
    """Bids are homogenised, and so describe the average auction."""
    bids = Bids.of(sample)
    amounts, (best, second) = abs(bids.bid), bids.top_two
    rivalled = np.isfinite(second)
    moments = {f"bid_q{rank}": np.percentile(amounts, rank) for rank in (10, 25, 50, 75, 90)}
    moments |= {
        "median_winning_bid": np.median(abs(best)),
        "median_log_margin": np.median(abs(np.log(best[rivalled] / second[rivalled]))),
        "bids_per_auction": bids.active.mean(),
        "sd_log_scale": np.log(bids.scale).std(),
    }
    return {name: float(moment) for name, moment in moments.items()}


def log_normal_through(ranks: Array, logs: Array) -> tuple[float, float, float | None]:
    """log_mean, log_sd and high. Three quartiles that lean left in logs need a truncation."""
    from scipy.optimize import brentq

    def scores(end: float) -> Array:
        return ndtri(ranks * ndtr(end))

    def lean(points: Array) -> float:
        return float((points[2] - points[1]) / (points[1] - points[0]))

    end = np.inf
    if len(ranks) == 3 and lean(logs) < lean(scores(3.0)):
        wanted = max(lean(logs), lean(scores(0.0)))
        end = brentq(lambda at: lean(scores(at)) - wanted, -0.01, 3.0)
    log_sd, log_mean = np.polyfit(scores(end), logs, 1)
    high = float(np.exp(log_mean + log_sd * end)) if np.isfinite(end) else None
    return float(log_mean), float(log_sd), high


def correlation_score(bids: Bids) -> float:
    """How far bids of one auction move together: standard normal if they are independent."""
    scores = np.concatenate(
        [ndtri((np.arange(n := g.stop - g.start) + 0.5) / n) for g in bids.groups.values()]
    )
    products = (bids.by_auction(scores) ** 2 - bids.by_auction(scores**2)) / 2
    return float(products.sum() / np.sqrt((bids.active * (bids.active - 1) / 2).sum()))


def with_common_factor(design: FirstPrice, observed: dict[str, float]) -> dict[str, float | None]:
    """The log-normal own and common parts that give the bids' median, spread and margin.

    The factor cancels from the margin between two bids, so that sets the own part alone.
    """
    from scipy.optimize import brentq

    def simulate(log_sd: float) -> Sample:
        plain = replace(design, n=20_000, log_mean=0.0, log_sd=log_sd, high=None, beta_size=0.0)
        return plain.simulate(np.random.default_rng(0))

    log_sd = design.log_sd
    for _ in range(4):  # margins are nearly proportional to log_sd
        ratio = observed["median_log_margin"] / bid_moments(simulate(log_sd))["median_log_margin"]
        log_sd = float(np.clip(log_sd * ratio, 0.001, 3))
    own = np.log(simulate(log_sd).values("bid"))
    factor = np.random.default_rng(1).standard_normal(len(own))
    wanted = np.log(observed["bid_q75"] / observed["bid_q25"])

    def excess(common_sd: float) -> float:
        return float(np.ptp(np.percentile(own + common_sd * factor, [25, 75])) - wanted)

    if not excess(0.0) < 0 < excess(3.0):
        return {}
    common_sd = brentq(excess, 0.0, 3.0, xtol=1e-4)
    log_mean = float(np.log(observed["bid_q50"]) - np.median(own + common_sd * factor))
    return {"log_mean": log_mean, "log_sd": log_sd, "common_sd": common_sd, "high": None}


def calibrate(sample: Sample, estimate: Estimate, dgp: FirstPrice) -> Calibration:
    """Log-normal values in auctions like the file's, with a common factor if its bids show one."""
    bids = Bids.of(sample, least=LEAST_BIDS)
    found = {
        QUARTILES[name]: estimate.values[name] for name in QUARTILES if name in estimate.values
    }
    quartiles = np.array(list(found.values()))
    if len(found) < 2 or not (np.diff(quartiles, prepend=0) > 0).all():
        raise DataError("calibration needs two different, positive quartiles of values")
    log_mean, log_sd, high = log_normal_through(np.array(list(found)), np.log(quartiles))
    hidden, sign = hidden_share(bids)[0], bids.setting.sign
    shares = bids.shares(hidden)
    sold = sum(share * (1 - hidden**bidders) for bidders, share in shares.items())
    options: dict[str, Any] = {
        "n": round(len(bids.sizes) / sold),
        "bidders": list(shares),
        "bidder_shares": list(shares.values()),
        "log_mean": log_mean,
        "log_sd": log_sd,
        "low": 0.0,
        "high": high,
        "format": "sale" if sign > 0 else "procurement",
        "seller_value": abs(bids.setting.outside or 0.0),
        "reserve": abs(bids.reserve or 0.0),
        "beta_size": float(np.log(bids.scale).std()),
        "risk_aversion": 0.0,
        "common_sd": 0.0,
    }
    notes, settings = [INDEPENDENT], None
    if (score := correlation_score(bids)) > 3:
        design, observed = FirstPrice(**options), bid_moments(sample)
        if bids.reserve is None and (common := with_common_factor(design, observed)):
            options, notes = options | common, [CORRELATED.format(score)]
            if max(g.stop - g.start for g in bids.groups.values()) >= diagonal.LEAST_BIDS:
                settings = HETEROGENEITY
        else:
            notes.append(UNMATCHED.format(score))
    if options["beta_size"]:
        notes.append("One normal covariate, `size`, stands for the index of all the file's.")
    shown = ("value_q25", "value_q50", "value_q75", "optimal_reserve")
    return Calibration(options, bid_moments, tuple(notes), settings, shown=shown)
