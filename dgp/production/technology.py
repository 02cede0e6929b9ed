"""A technology that bends away from Cobb-Douglas, and stays concave at every mix of inputs.

    y = labor l + capital k - bend log cosh(x),    x = l - k - that of a typical firm

It is Cobb-Douglas in L, in K and, with the exponent 2 bend, in a CES aggregate of the two whose
elasticity of substitution is 1/3. Labour's elasticity is labor - bend tanh(x). A translog, or a
CES alone, would have some firms hire nobody.
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array


def _log_cosh(x: Array) -> Array:
    return np.logaddexp(x, -x) - np.log(2)


@dataclass(frozen=True)
class BentCobbDouglas:
    """Everything is in logs. A `bend` needs constant returns, and must be below both exponents."""

    labor: float
    capital: float
    bend: float = 0.0

    @property
    def typical(self) -> float:
        """l - k where productivity and the wage are one."""
        return np.log(self.labor) / (1 - self.labor)

    def output(self, labor: Array, capital: Array) -> Array:
        straight = self.labor * labor + self.capital * capital
        if not self.bend:
            return straight
        return straight - self.bend * _log_cosh(labor - capital - self.typical)

    def elasticity(self, labor: Array, capital: Array) -> Array:
        """That of output in labour."""
        return self.labor - self.bend * np.tanh(labor - capital - self.typical)

    def hire(self, capital: Array, surplus: Array) -> Array:
        """The labour whose marginal product is the wage; `surplus` is productivity less that."""
        if not self.bend:
            return self.typical + (self.capital * capital + surplus) / (1 - self.labor)

        def needed(x: Array) -> tuple[Array, Array]:
            """The surplus at which x is chosen, and its slope."""
            tilt = np.tanh(x)
            elasticity = self.labor - self.bend * tilt
            level = (
                (1 - self.labor) * x + self.bend * _log_cosh(x) - np.log(elasticity / self.labor)
            )
            return level, 1 - elasticity + self.bend * (1 - tilt**2) / elasticity

        grid = np.linspace(-12, 12, 481)  # beyond it the relation is a straight line
        x = np.interp(surplus, needed(grid)[0], grid)
        for _ in range(2):
            level, slope = needed(x)
            x -= (level - surplus) / slope
        return capital + self.typical + x
