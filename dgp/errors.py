"""The failures that iolab names. This module imports nothing heavy."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting or a file is at fault: the command prints this message and exits with 2."""


class DataError(InputError):
    """The data cannot support this estimator; the message names the column or unit at fault."""


class MissingColumn(DataError):
    """The sample lacks a column or table that the estimator needs, so `fit` skips it."""


class Unsupported(DataError):
    """The estimator does not suit the model, or a role such as weights, so `fit` skips it."""


class BlankValues(DataError):
    """A column has blanks, so `fit` leaves those rows out for this estimator and says so."""

    def __init__(self, column: str) -> None:
        super().__init__(f"column '{column}' has blank values")
        self.column = column


class NotConverged(RuntimeError):
    """A solver stopped short of its tolerance. From an estimator, the fit is 'not converged'."""


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """The one-line error for a mistyped name, with the nearest valid choice."""
    valid = [str(choice) for choice in choices if str(choice) != str(name)]
    nearest = get_close_matches(str(name), valid, n=1, cutoff=0)
    hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
    listed = f" (choices: {', '.join(valid)})" if 1 < len(valid) <= 12 else ""
    return InputError(f"unknown {what} '{name}'{hint}{listed}")
