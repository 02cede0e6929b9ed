"""Parameters that are arithmetic on others, with their truth and a delta-method error.

The text is parsed, and never executed. A name that is no identifier goes between backticks.
"""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, unknown
from iolab.estimators.base import Z_95
from iolab.experiments.results.dataset import covariance_name

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip
_FUNCTIONS: dict[str, Any] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": lambda x: x * np.sign(x.real),
}
_NAME = r"`([^`]+)`|(?<![\w.])([^\W\d]\w*(?:\[[^\]]*\])?)(?![\w\[]|\s*\()"
_STEP = 1e-100  # imaginary, so that the derivative is exact


@dataclass(frozen=True)
class Formula:
    """`tree` calls its `inputs` _0, _1, ..."""

    name: str
    inputs: tuple[str, ...]
    tree: ast.expr

    @classmethod
    def of(cls, name: str, text: object) -> "Formula":
        inputs: dict[str, int] = {}
        numbered = re.sub(
            _NAME, lambda m: f"_{inputs.setdefault(m[1] or m[2], len(inputs))}", str(text)
        )
        try:
            tree = ast.parse(numbered.replace("^", "**").strip(), mode="eval").body
            formula = cls(name, tuple(inputs), tree)
            formula.value([np.ones(1)] * len(inputs))
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
            raise InputError(
                f"derived.{name}: '{text}' is not arithmetic on parameters, which may use numbers, "
                f"+ - * / ^, brackets and {', '.join(_FUNCTIONS)}"
            ) from None
        require(inputs, f"derived.{name} names no parameter")
        return formula

    def check(self, parameters: Collection[str]) -> None:
        require(self.name not in parameters, f"derived.{self.name}: that is a parameter already")
        for name in (name for name in self.inputs if name not in parameters):
            raise unknown(f"parameter in derived.{self.name}", name, parameters)

    def value(self, inputs: list[Array]) -> Array:
        def at(node: ast.expr) -> Any:
            match node:
                case ast.Constant(value=int() | float() as number):
                    return np.float64(number)
                case ast.Name(id=name):
                    return inputs[int(name[1:])]
                case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](at(left), at(right))
                case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](at(operand))
                case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
                    return _FUNCTIONS[name](at(argument))
            raise ValueError

        with np.errstate(all="ignore"):
            found = at(self.tree)
        return np.where(np.isfinite(found), found, np.nan)

    def std_error(self, inputs: list[Array], covariance: Callable[[str, str], Array]) -> Array:
        """NaN where the estimator does not say how two of the inputs covary."""
        slopes = {
            name: self.value([x + 1j * _STEP * (i == j) for j, x in enumerate(inputs)]).imag / _STEP
            for i, name in enumerate(self.inputs)
        }
        variance = sum(slope**2 * covariance(name, name) for name, slope in slopes.items())
        for one, other in combinations(self.inputs, 2):
            variance = variance + 2 * slopes[one] * slopes[other] * covariance(one, other)
        return np.where(np.isnan(self.value(inputs)), np.nan, np.sqrt(np.maximum(variance, 0)))


def formulas(stated: Mapping[str, Any]) -> list[Formula]:
    """One may use those before it."""
    require(isinstance(stated, Mapping), "derived must be formulas by name")
    texts: dict[str, str] = {}
    for name, text in stated.items():

        def spelt_out(found: re.Match[str]) -> str:
            return f"({texts[used]})" if (used := found[1] or found[2]) in texts else found[0]

        texts[str(name)] = re.sub(_NAME, spelt_out, str(text))
    return [Formula.of(name, text) for name, text in texts.items()]


def with_derived(fits: xr.Dataset, formula: Formula) -> xr.Dataset:
    """The fits, whose `lower` and `upper` are at 95%, with one more parameter."""
    parameters = fits["parameter"].to_numpy().tolist()
    formula.check(parameters)

    def of(variable: str, parameter: str) -> Array:
        held = variable in fits
        return fits[variable if held else "estimate"].sel(parameter=parameter).to_numpy() * (
            1 if held else np.nan
        )

    def covariance(one: str, other: str) -> Array:
        if one == other:
            return of("std_error", one) ** 2
        return np.fmax(of(covariance_name(one), other), of(covariance_name(other), one))

    new = {
        name: formula.value([of(name, each) for each in formula.inputs])
        for name in ("estimate", "truth", "resampled")
        if name in fits
    }
    new["std_error"] = formula.std_error([of("estimate", p) for p in formula.inputs], covariance)
    new["lower"], new["upper"] = (new["estimate"] + s * Z_95 * new["std_error"] for s in (-1, 1))
    longer = np.array([*parameters, formula.name], dtype=object)
    fits = fits.reindex(parameter=longer, fill_value={"is_test": False})
    for name, values in new.items():
        fits[name][{"parameter": -1}] = values
    return fits
