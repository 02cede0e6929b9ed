"""Firms that behave like those of a user's file, as `iolab calibrate` sets them up.

    y = beta_labor'l + beta_capital'k + omega + e,    omega and e independent normal AR(1)s
    k = capital_rule (k, omega)[t-1] + eta
    (l, wages, investment, materials) = rules (k, omega) + v,    v normal AR(1)s

The rules are the file's, and solve no firm's problem. Real firms differ lastingly in size, and
their labour responds to productivity far less than a price taker's would, so no setting of the
optimising firms in `firms` reproduces them. Materials have no v: they reveal omega, and the
estimators that use them as a proxy are valid. Every log has mean zero.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.options import REQUIRED, option
from iolab.dgp.production.investment import autoregression
from iolab.dgp.production.panel import firm_layout, firm_years

Matrix = tuple[tuple[float, ...], ...]


def _normal(covariance: Array | Matrix, size: int, rng: Generator) -> Array:
    """(variables, size) draws. A covariance that is not quite positive is rounded up to one."""
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0)) @ axes.T
    return root @ rng.standard_normal((len(root), size))


@dataclass(frozen=True)
class CalibratedFirms:
    """Firms that follow the log-linear rules of a user's file."""

    n: int = option(REQUIRED, "firms", (2, inf))
    labor: tuple[str, ...] = option(REQUIRED, "names of the labour columns")
    capital: tuple[str, ...] = option(REQUIRED, "names of the capital columns")
    wage: tuple[str, ...] = option(REQUIRED, "names of the wage columns")
    proxies: tuple[str, ...] = option(REQUIRED, "which of investment and materials are simulated")
    beta_labor: tuple[float, ...] = option(
        REQUIRED, "output elasticity of each kind of labour", (-inf, inf)
    )
    beta_capital: tuple[float, ...] = option(
        REQUIRED, "output elasticity of each kind of capital", (-inf, inf)
    )
    persistence: float = option(REQUIRED, "autocorrelation of log productivity", (-1, 1))
    noise_sd: float = option(REQUIRED, "sd of the noise in log output", (0, inf))
    noise_persistence: float = option(REQUIRED, "autocorrelation of that noise", (-1, 1))
    state_covariance: Matrix = option(
        REQUIRED, "covariance of capital and productivity in the first year", (-inf, inf)
    )
    capital_rule: Matrix = option(
        REQUIRED, "capital's coefficients on last year's capital and productivity", (-inf, inf)
    )
    capital_covariance: Matrix = option(
        REQUIRED, "covariance of the shocks to capital", (-inf, inf)
    )
    rules: Matrix = option(
        REQUIRED,
        "coefficients on capital and productivity: a row for labor, wage, then proxies",
        (-inf, inf),
    )
    shock_covariance: Matrix = option(
        REQUIRED, "covariance of the shocks to those rules", (-inf, inf)
    )
    shock_persistence: tuple[float, ...] = option(
        REQUIRED, "autocorrelation of the shock to each rule", (-1, 1)
    )
    zero_share: float = option(REQUIRED, "share of investment, the least, that is blank", (0, 1))
    spells: tuple[str, ...] = option(
        REQUIRED, "patterns of the years in which a firm is seen, such as xx.x"
    )
    spell_counts: tuple[int, ...] = option(
        REQUIRED, "how many firms have each pattern, in proportion", (1, inf)
    )

    layout: ClassVar[Layout] = firm_layout()

    def __post_init__(self) -> None:
        check_options(self)
        names = ["firm", "year", "output", *self.capital, *self.chosen]
        twice = next((name for name in names if names.count(name) > 1), None)
        require(twice is None, f"the column '{twice}' cannot be simulated in two roles")
        stocks, choices = len(self.capital), len(self.chosen)
        shapes = {
            "beta_labor": (len(self.labor),),
            "beta_capital": (stocks,),
            "state_covariance": (stocks + 1, stocks + 1),
            "capital_rule": (stocks, stocks + 1),
            "capital_covariance": (stocks, stocks),
            "rules": (choices, stocks + 1),
            "shock_covariance": (choices, choices),
            "shock_persistence": (choices,),
            "spell_counts": (len(self.spells),),
        }
        for name, shape in shapes.items():
            found = np.array(getattr(self, name), dtype=object).shape
            require(found == shape, f"{name} must have {' by '.join(map(str, shape))} entries")
        require(
            len(set(map(len, self.spells))) == 1 and set("".join(self.spells)) <= set("x."),
            "spells must be of one length, with x for a year seen and a dot for one not",
        )

    @property
    def chosen(self) -> tuple[str, ...]:
        return (*self.labor, *self.wage, *self.proxies)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"labor": self.labor, "capital": self.capital, "wage": self.wage}

    @property
    def rows(self) -> int:
        return self.n * len(self.spells[0])

    @property
    def truth(self) -> dict[str, float]:
        return named(self.labor + self.capital, self.beta_labor + self.beta_capital, "beta_")

    @cached_property
    def seen(self) -> Array:
        """(firms, years): with as many firms as the file has, exactly its panel."""
        shares = np.cumsum(self.spell_counts) / sum(self.spell_counts)
        spells = np.array([list(spell) for spell in self.spells]) == "x"
        return spells[np.searchsorted(shares, (np.arange(self.n) + 0.5) / self.n)]

    def histories(self, rng: Generator) -> tuple[Array, Array]:
        """(years, variables, firms) paths of (k, omega) and of v."""
        rho, memory = self.persistence, np.array(self.shock_persistence)[:, None]
        innovation = np.sqrt(max(self.state_covariance[-1][-1], 0) * (1 - rho**2))
        news = self.shock_covariance * (1 - memory * memory.T)
        states = [_normal(self.state_covariance, self.n, rng)]
        shocks = [_normal(self.shock_covariance, self.n, rng)]
        for _ in self.spells[0][1:]:
            capital = self.capital_rule @ states[-1] + _normal(self.capital_covariance, self.n, rng)
            productivity = rho * states[-1][-1] + innovation * rng.standard_normal(self.n)
            states.append(np.vstack([capital, productivity]))
            shocks.append(memory * shocks[-1] + _normal(news, self.n, rng))
        return np.array(states), np.array(shocks)

    def simulate(self, rng: Generator) -> Sample:
        states, shocks = self.histories(rng)
        choices, productivity = self.rules @ states + shocks, states[:, -1]
        output = self.beta_labor @ choices[:, : len(self.labor)] + productivity
        output += self.beta_capital @ states[:, :-1]
        output += autoregression(rng, output.shape, self.noise_persistence, self.noise_sd)
        paths = np.concatenate([states[:, :-1], choices], axis=1).swapaxes(0, 1)
        columns = dict(zip(self.capital + self.chosen, paths, strict=True))
        if "investment" in self.proxies:
            investment = columns["investment"]
            investment[investment < np.quantile(investment, self.zero_share)] = np.nan
        table = firm_years(None, output=output, **columns)[self.seen.ravel()]
        latent = {"productivity": productivity.T[self.seen]}
        return Sample(
            table.reset_index(drop=True), columns=self.columns, latent=latent, layout=self.layout
        )
