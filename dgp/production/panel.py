"""The firm-year table that every production DGP emits and every production estimator reads."""

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Layout, Role

ROLES = {
    "firm": Role("the firm or plant", "label"),
    "year": Role("the calendar year", "integer"),
    "output": Role("log output"),
    "labor": Role("log inputs chosen within the year", many=True),
    "capital": Role("log inputs fixed the year before", many=True),
    "investment": Role("log investment; blank where it is zero", optional=True, blanks=True),
    "materials": Role("log materials", optional=True),
    "exit": Role("1 in the last year of a firm that closes", "binary", optional=True),
    "wage": Role("log wage, one column for each labour column", optional=True, many=True),
    "revenue": Role("log revenue in the wage's units, where output is not that", optional=True),
    "controls": Role("what else moves log output, linearly", optional=True, many=True, opt_in=True),
    "absorb": Role("fixed effects, such as the year", "label", True, many=True, opt_in=True),
    "shifters": Role(
        "what moves next year's productivity, such as exporting or R&D",
        optional=True,
        many=True,
        opt_in=True,
    ),
}


def firm_layout(**further: Role) -> Layout:
    return Layout({**ROLES, **further}, key=("firm", "year"), unit="firm", period="year")


def firm_years(firm: Array | None = None, **columns: Array) -> pd.DataFrame:
    """(years, firms) arrays as rows sorted by firm and year.

    `firm` gives each cell's identifier where entrants take the places of firms that close.
    """
    years, firms = columns["output"].shape
    table = pd.DataFrame(
        {
            "firm": np.repeat(np.arange(1, firms + 1), years) if firm is None else firm.T.ravel(),
            "year": np.tile(np.arange(1, years + 1), firms),
            **{name: values.T.ravel() for name, values in columns.items()},
        }
    )
    return table if firm is None else table.sort_values(["firm", "year"], ignore_index=True)
