"""A file of bids, checked, homogenised and signed, as every estimator of the chapter reads it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from iolab.dgp.auctions.equilibrium import has_outside_option
from iolab.dgp.auctions.values import SIGNS, round_grid
from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import BlankValues, DataError, unknown
from iolab.estimators.auctions.shared.homogenisation import (
    covariate_scale,
    listed,
    per_auction,
    reserve_scale,
)
from iolab.estimators.base import Estimate


@dataclass(frozen=True)
class Setting:
    """The known facts. `outside` is the auctioneer's signed payoff from no deal, if known."""

    sign: int
    outside: float | None
    grid: tuple[float, ...]

    @classmethod
    def of(cls, sample: Sample, amounts: Array) -> "Setting":
        if (format := sample.known.get("format") or "sale") not in SIGNS:
            raise unknown("known.format", format, SIGNS)
        sign, seller_value = SIGNS[format], float(sample.known.get("seller_value") or 0.0)
        grid = sample.known.get("grid") or round_grid(*np.quantile(amounts, [0.15, 0.95]))
        outside = sign * seller_value if has_outside_option(sign, seller_value) else None
        return cls(sign, outside, tuple(sorted({float(point) for point in grid})))


@dataclass(frozen=True)
class Bids:
    """Bids in signed money for the average auction, sorted by number of bidders and then by bid.

    `wild` marks those far beyond the rest, which keep their rank but not their size.
    """

    sample: Sample
    setting: Setting
    row: Array  # in the sample
    auction: Array
    bid: Array
    wild: Array
    sizes: Array  # potential bidders, by auction
    scale: Array  # by auction
    reserve: float | None  # only if it binds
    preparation: Estimate  # the covariates' coefficients, and notes on what was left out

    @classmethod
    def of(
        cls,
        sample: Sample,
        needs: Literal["any", "one", "several", "all"] = "several",
        least: int = 1,
    ) -> "Bids":
        """Read auctions that have one, several or all of their bids on record.

        With `one`, the best bids must be among them; with `any`, a bidder may stay silent. A row
        with a blank bid is a bidder. A number of bidders with under `least` bids is left out.
        """
        if not len(sample.data):
            raise DataError("there are no bids")
        (auction, stray), amount = _auctions(sample), sample.values("bid", blanks=True)
        sign, blank = Setting.of(sample, np.ones(1)).sign, np.isnan(amount)
        reserves, notes = _reserves(sample, auction), []
        keep = np.ones(len(amount), dtype=bool)

        def leave_out(rows: Array, why: str) -> None:
            if count := np.count_nonzero(rows & keep):
                notes.append(f"Left out {count:,} bids {why}.")
                keep[rows] = False
            if not keep.any():
                raise DataError(f"no usable bid remains: the last {count:,} were bids {why}")

        leave_out(stray, "that name no auction")
        leave_out(blank, "that are blank; their rows still count as bidders")
        leave_out(~(np.isfinite(amount) & (amount > 0)), "that are not positive")
        if reserves is not None:
            leave_out(sign * amount < sign * reserves[auction], "that miss the reserve")
        sizes = _potential_bidders(sample, auction, keep, reserves is not None, notes)
        leave_out(sizes[auction] < 2, "that had no rival")
        short = np.bincount(auction[keep], minlength=len(sizes)) < sizes
        binding = reserves is not None and bool(short[auction[keep]].any())
        if needs == "all" and binding:
            raise DataError("this estimator needs every bidder's bid, and the reserve hides some")
        lone = np.bincount(auction[keep]).max() == 1
        if needs in ("several", "all") and not binding and lone:
            raise DataError("each auction has one bid on record; this estimator needs them all")
        if (blank & ~stray).any() and (binding or needs == "any"):
            who = "whom the reserve kept away" if binding else "who never bid"
            notes.append(f"A blank bid is taken for a bidder {who}.")
        elif needs == "one" and not lone:
            leave_out(np.isin(auction, auction[blank]), "of auctions whose best bid may be blank")
        if needs == "all":
            leave_out(short[auction], "of auctions with some bid missing")
        elif needs == "several" and not binding and (count := short[auction[keep]].sum()):
            notes.append(f"{count:,} bids lack a rival's, which is taken as missing at random.")
        rare = np.bincount(sizes[auction[keep]], minlength=sizes.max() + 1) < least
        leave_out(rare[sizes[auction]], f"whose number of bidders has under {least} bids in all")

        row = np.flatnonzero(keep)
        used = np.bincount(auction[row], minlength=len(sizes)) > 0
        auction, amount, sizes = (np.cumsum(used) - 1)[auction[row]], amount[row], sizes[used]
        if len(sizes) < 2:
            raise DataError("at least two auctions are needed")
        reserves = reserves[used] if reserves is not None and binding else None
        scale, preparation = _homogenise(sample, row, auction, amount, sizes, reserves)
        reserve = None if reserves is None else sign * float(np.median(reserves / scale))
        amount = amount / scale[auction]
        bid = sign * amount if reserve is None else np.maximum(sign * amount, reserve)
        order = np.argsort(bid)
        wild = _wild(amount[order])
        regroup = np.argsort(sizes.astype(np.int16)[auction[order]], kind="stable")
        order, wild = order[regroup], wild[regroup]
        preparation = replace(preparation, notes=(*notes, *preparation.notes))
        setting = Setting.of(sample, amount)
        rows = row[order], auction[order], bid[order], wild
        return cls(sample, setting, *rows, sizes, scale, reserve, preparation)

    @cached_property
    def groups(self) -> dict[int, slice]:
        """The rows with each number of bidders."""
        counts = np.bincount(self.sizes, self.active).astype(int)
        ends = np.cumsum(counts)
        return {int(n): slice(ends[n] - counts[n], ends[n]) for n in np.flatnonzero(counts)}

    @cached_property
    def active(self) -> Array:
        """The bids on record, by auction."""
        return np.bincount(self.auction)

    @cached_property
    def capped(self) -> Array:
        """The bids, with each wild one moved to the nearest that is not."""
        tame = self.bid[~self.wild]
        return np.clip(self.bid, tame.min(), tame.max())

    @cached_property
    def top_two(self) -> tuple[Array, Array]:
        """Each auction's best and second-best bid; -inf if it has only one."""
        best, second = np.full((2, len(self.sizes)), -np.inf)
        np.maximum.at(best, self.auction, self.bid)
        beaten = self.bid < best[self.auction]
        np.maximum.at(second, self.auction[beaten], self.bid[beaten])
        tied = np.bincount(self.auction[~beaten]) > 1
        second[tied] = best[tied]
        return best, second

    def shares(self, hidden: float = 0.0) -> dict[int, float]:
        """The share of auctions with each number of bidders, counting those that nobody entered."""
        counts = {n: np.count_nonzero(self.sizes == n) / (1 - hidden**n) for n in self.groups}
        return {n: float(count / sum(counts.values())) for n, count in counts.items()}

    def by_auction(self, terms: Array, rows: slice | Array = slice(None)) -> Array:
        return np.bincount(self.auction[rows], terms, minlength=len(self.sizes))

    def table(self, values: Array) -> pd.DataFrame:
        """Each bid beside its estimated value, in the file's money; blank where it was trimmed."""
        money = self.setting.sign * values * self.scale[self.auction]
        return value_table(self.sample, self.row, money)


def value_table(sample: Sample, rows: Array, values: Array) -> pd.DataFrame:
    names = [
        sample.names(role)[0] for role in ("auction", "type", "firm", "bid") if sample.has(role)
    ]
    column = np.full(len(sample.data), np.nan)
    column[rows] = np.where(np.isfinite(values), values, np.nan)
    return sample.data[names].assign(value=column).reset_index(drop=True)


def _auctions(sample: Sample) -> tuple[Array, Array]:
    """Each row's auction, and the rows that name none, which stand alone.

    Such a row would lower some auction's count, so it is allowed only beside stated counts.
    """
    auction = pd.factorize(sample.series("auction").to_numpy(), sort=True)[0]
    if (stray := auction < 0).any() and not sample.has("bidders"):
        raise BlankValues(sample.names("auction")[0])
    return np.where(stray, auction.max() + np.cumsum(stray), auction), stray


def _reserves(sample: Sample, auction: Array) -> Array | None:
    if not sample.has("reserve") or not sample.values("reserve").any():
        return None
    name = sample.names("reserve")[0]
    reserves = per_auction(sample.values("reserve"), auction, name)
    if reserves.min() <= 0:
        raise DataError(f"column '{name}' must be positive in every auction, or zero in all")
    return reserves


def _potential_bidders(
    sample: Sample, auction: Array, keep: Array, reserve: bool, notes: list[str]
) -> Array:
    counts = np.bincount(auction)
    if sample.has("bidders"):
        name = sample.names("bidders")[0]
        sizes = per_auction(sample.values("bidders"), auction, name).astype(int)
        if excess := np.count_nonzero(sizes < counts):
            fault = f"{excess:,} auctions have more bids than column '{name}' allows"
            if excess > len(sizes) / 5:  # no slip of the pen: the column counts something else
                raise DataError(fault)
            notes.append(f"{fault}; their bidders are counted from their rows.")
            sizes = np.maximum(sizes, counts)
    elif reserve and np.ptp(counts[auction[keep]]):
        sizes = np.full(len(counts), counts.max())
        notes.append(
            f"With a reserve and no `bidders` column, every auction is taken to have had "
            f"{counts.max()} potential bidders, the most seen."
        )
    else:
        sizes = counts
    if sizes.max() > 10_000:
        raise DataError(f"an auction has {sizes.max():,} bidders: check the auction column")
    return sizes


def _homogenise(
    sample: Sample, row: Array, auction: Array, amount: Array, sizes: Array, reserves: Array | None
) -> tuple[Array, Estimate]:
    varies = reserves is not None and np.ptp(reserves) > 1e-9 * reserves.max()
    covariates = any(listed(sample, role) for role in ("x", "log_x", "effects"))
    if not varies and not covariates:
        return np.ones(len(sizes)), Estimate()
    cells = np.unique(sizes, return_inverse=True)[1][auction]
    if reserves is not None:
        if not varies:
            raise DataError(
                "covariates need a reserve that moves with them, and this one is constant: it "
                "would screen out a different share of bidders in each auction"
            )
        scale, note = reserve_scale(reserves, auction, amount, cells)
        return scale, Estimate(notes=(note,))
    if sample.has("type"):
        cells = competition(auction, sample.codes("type")[0][row], cells)[0]
    return covariate_scale(sample, row, auction, amount, cells)


def competition(auction: Array, kind: Array, within: Array | int = 0) -> tuple[Array, Array, Array]:
    """Codes for each row's (mix of types, own type); the mixes; and each auction's mix."""
    counts = np.zeros((auction.max() + 1, kind.max() + 1), dtype=int)
    np.add.at(counts, (auction, kind), 1)
    mixes, mix = np.unique(counts, axis=0, return_inverse=True)
    cells = (within * len(mixes) + mix[auction]) * counts.shape[1] + kind
    return np.unique(cells, return_inverse=True)[1], mixes, mix


def _wild(ordered: Array) -> Array:
    """Beyond Tukey's outer fences in logarithms, and a factor of at least 5 from a quartile.

    A twentieth of the bids, and at least 30, are a class of their own, and move the fence out.
    """
    quarter = len(ordered) // 4
    low, high = sorted([ordered[quarter], ordered[-1 - quarter]])
    reach = max((high / low) ** 3, 5.0)
    many = min(max(len(ordered) // 20, 30), quarter)
    lowest, highest = sorted([ordered[many], ordered[-1 - many]])
    low, high = lowest if lowest < low / reach else low, highest if highest > high * reach else high
    return (ordered < low / reach) | (ordered > high * reach)
