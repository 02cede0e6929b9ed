"""Mixed and latent class logits on a user's own choice sets.

Each person draws new tastes from the fitted law, and keeps them through the file's choices.
People of one cluster have correlated tastes.
"""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, takewhile
from math import inf, sqrt
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.calibrated.shocks import normals
from iolab.dgp.checks import require
from iolab.dgp.choice.calibrated import CalibratedChoice
from iolab.dgp.choice.choice_sets import ChoiceSets, price_name, shared_by
from iolab.dgp.choice.classes import TasteClasses
from iolab.dgp.choice.mixed import PANEL, skewed
from iolab.dgp.choice.mixing import NormalMixing
from iolab.dgp.choice.willingness import QUANTILES
from iolab.dgp.options import option


@dataclass(frozen=True, kw_only=True)
class VaryingTastes(CalibratedChoice):
    """A subclass supplies `tastes`, as a function of standard normals."""

    random: tuple[str, ...] = option((), "the columns of x whose tastes vary")
    panel: bool = option(True, "whether tastes are a person's, or those of one choice")
    drift: float = option(
        0.0, "share of the variance behind tastes that is drawn anew for each choice", (0, 1)
    )
    quantiles: tuple[float, ...] = option(
        QUANTILES, "levels at which willingness to pay has a true value", (0.001, 0.999)
    )

    layout: ClassVar[Layout] = PANEL

    @abstractmethod
    def tastes(self, kept: Sample, draws: Array) -> Array:
        """(choosers, columns), from normals (choosers, random columns)."""

    def _places(self, kept: Sample) -> tuple[list[int], int | None]:
        """Where the random columns and the price stand in x."""
        names, price = kept.names("x"), price_name(kept)
        return [names.index(name) for name in self.random], names.index(price) if price else None

    def redraw(self, kept: Sample, rng: Generator) -> dict[str, Array]:
        sets = ChoiceSets.of(kept)
        owner, size = sets.attributes.person if self.panel else sets.chooser, len(self.random)
        lasting = normals(shared_by(owner, sets.group), self.cluster_correlation, rng, size)
        lasting = lasting[shared_by(sets.chooser, owner)]
        fresh, dice = rng.standard_normal(lasting.shape), rng.random(len(lasting))
        tastes = self.tastes(kept, sqrt(1 - self.drift) * lasting + sqrt(self.drift) * fresh)
        utilities = self.utilities(sets.attributes, tastes[sets.chooser], rng)
        return {"choice": sets.choose(sets.probabilities(utilities), dice)}


@dataclass(frozen=True, kw_only=True)
class CalibratedMixedLogit(VaryingTastes):
    """The file's people, with normal or log-normal tastes."""

    signs: dict = field(default_factory=dict, metadata={"about": "of each log-normal taste"})
    space: Literal["preference", "wtp"] = option(
        "preference", "whether the law is that of coefficients, or of willingness to pay"
    )
    skew: float = option(
        0.0, "sd of the log of a shifted lognormal distaste for the suspect; 0 is normal", (0, 2)
    )
    correlation: float = option(
        0.0, "of the normals behind the suspect's taste and the first other random one", (-1, 1)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.can_skew or not self.skew, "skew needs a normal taste for the suspect")
        require(
            self.can_correlate or not self.correlation,
            "correlation needs independent random tastes for the suspect and another column",
        )

    @property
    def can_skew(self) -> bool:
        normal = self.suspect not in self.signs and self.space == "preference"
        return normal and self.suspect in self.random

    @property
    def can_correlate(self) -> bool:
        fitted = any(name.startswith(self._pair) for name in self.parameters)
        return self.suspect in self.random and len(self.random) > 1 and not fitted

    @property
    def _pair(self) -> str:
        return "wtp_correlation_" if self.space == "wtp" else "correlation_"

    def law(self, kept: Sample) -> tuple[NormalMixing, Array]:
        """The family, and the parameters of this member."""
        names, (random, price) = kept.names("x"), self._places(kept)
        signs = np.array([self.signs.get(name, 0.0) for name in names])
        mixing = NormalMixing(names, random, signs, True, price, self.space == "wtp")
        stated = dict(self.parameters)
        if self.correlation:
            other = next(name for name in self.random if name != self.suspect)
            pair = sorted([self.suspect, other], key=names.index)
            stated[self._pair + "_".join(pair)] = self.correlation
        return mixing, mixing.parameters(stated)

    def tastes(self, kept: Sample, draws: Array) -> Array:
        mixing, theta = self.law(kept)
        tastes = mixing.coefficients(theta, draws)
        if self.skew:
            mean, sd = (self.parameters[f"{of}_{self.suspect}"] for of in ("beta", "sigma"))
            own = tastes[:, mixing.names.index(self.suspect)]
            own[:] = mean + sd * skewed((own - mean) / (sd or inf), self.skew)
        return tastes

    @cached_property
    def _targets(self) -> dict[str, float]:
        mixing, theta = self.law(self.kept)
        with np.errstate(invalid="ignore"):  # a taste with no spread has no correlations
            found, lacking = mixing.every_target(theta, self.quantiles), self.no_truth
        return {
            name: value
            for name, value in found.items()
            if np.isfinite(value) and not {name, name.rpartition("[")[0]} & lacking.keys()
        }

    def targets(self) -> dict[str, float]:
        return self._targets

    @property
    def no_truth(self) -> dict[str, str]:
        mixing = self.law(self.kept)[0]
        if self.skew:
            why = "under skew, only the tastes' means and sds are worked out"
            kinds = ("", "mean_", "sd_")
            return {f"wtp_{kind}{mixing.names[k]}": why for kind in kinds for k in mixing.valued}
        return mixing.no_wtp_moments


@dataclass(frozen=True, kw_only=True)
class CalibratedClasses(VaryingTastes):
    """The file's people, each of one of a few classes of tastes."""

    def law(self, kept: Sample) -> TasteClasses:
        names, stated = kept.names("x"), self.parameters
        classes = list(takewhile(lambda c: f"share_{c}" in stated, map("class{}".format, count(1))))
        shares = np.array([stated[f"share_{c}"] for c in classes])
        require(min(shares) >= 0 and abs(sum(shares) - 1) < 1e-6, "class shares must sum to 1")
        tastes = [
            self.coefficients(f"{name}_{c}" if name in self.random else name for name in names)
            for c in classes
        ]
        random, price = self._places(kept)
        return TasteClasses(names, random, np.array(tastes), shares, price)

    def tastes(self, kept: Sample, draws: Array) -> Array:
        law = self.law(kept)
        return law.tastes[np.searchsorted(law.shares.cumsum()[:-1], ndtr(draws[:, 0]))]

    def targets(self) -> dict[str, float]:
        return self.law(self.kept).targets(self.quantiles)
