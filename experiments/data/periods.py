"""Read a panel's dates, quarters and codes as periods that count in steps of one.

A spelling may have several readings: 200103 is a month or a quarter, and 01/02/2001 is in January
or February. One is taken if all give the same lags, or if it alone is possible; otherwise the
user is asked, and answers with `calendar=`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.experiments.data import parsing

Calendar = str | int | None
PER_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12, "week": 52}
_LETTERS = {"h": "half", "s": "half", "q": "quarter", "t": "quarter", "m": "month", "w": "week"}
_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_LETTERED = (
    rf"{_YEAR}[-/:._ ]?(?P<letter>[hsqtmw])(?P<part>\d\d?)",
    rf"(?P<letter>[hsqtmw])(?P<part>\d\d?)[-/:._ ]?{_YEAR}",
    rf"(?P<part>\d)(?P<letter>[hsqt])[-/:._ ]?{_YEAR}",
)
_NUMBERED = (rf"{_YEAR}[-/:._ ]?(?P<part>\d\d?)", rf"(?P<part>\d\d?)[-/._ ]{_YEAR}")
_FISCAL = rf"(?:fy ?)?{_YEAR}(?:[-/–](?P<next>\d\d|\d{{4}}))?"
_DATES = {
    "": ["ISO8601", "%Y%m%d", "%Y/%m/%d", "%Y.%m.%d", "%d%b%Y", "%b%Y", "%Y%b", "%Y-%b", "%Y %b"]
    + [f.replace(" ", mark) for f in ("%b %Y", "%d %b %Y", "%d %b %y", "%b %y") for mark in " -"]
    + ["%B %Y", "%d %B %Y", "%B %d, %Y", "%b %d, %Y"],
    "day first": [mark.join(["%d", "%m", year]) for mark in "/.-" for year in ("%Y", "%y")],
    "month first": [mark.join(["%m", "%d", year]) for mark in "/.-" for year in ("%Y", "%y")],
}


@dataclass(frozen=True)
class Reading:
    """The period of each distinct value, what they are in words, and the `calendar` to say so."""

    periods: Array
    words: str
    calendar: str

    @property
    def unbroken(self) -> bool:
        return bool((np.diff(np.unique(self.periods)) == 1).all())


def _plural(unit: str) -> str:
    return "half-years" if unit == "half" else f"{unit}s"


def _fields(texts: pd.Series, patterns: tuple[str, ...]) -> pd.DataFrame | None:
    for pattern in patterns:
        if (found := texts.str.extract(f"^(?:{pattern})$"))["year"].notna().all():
            return found
    return None


def _within_years(year: Array, part: Array, units: list[str]) -> Iterator[Reading]:
    for unit in units:
        if unit == "week" and part.min() >= 1 and part.max() == 53:  # ISO 8601's long years
            fourth = pd.to_datetime([f"{y}-01-04" for y in year]).to_numpy("datetime64[D]")
            yield Reading((fourth.astype(int) + 3) // 7 + part, "weeks", unit)
        elif part.min() >= 1 and part.max() <= PER_YEAR[unit]:
            yield Reading(year * PER_YEAR[unit] + part - 1, _plural(unit), unit)


def _coded(texts: pd.Series, calendar: Calendar) -> list[Reading]:
    """2001Q3, 2001-07, 200107, 20013 and FY2001."""
    if (found := _fields(texts, _LETTERED)) is not None and found["letter"].nunique() == 1:
        year, part = (found[name].to_numpy(int) for name in ("year", "part"))
        return list(_within_years(year, part, [_LETTERS[found["letter"].iloc[0]]]))
    if (found := _fields(texts, (_FISCAL,))) is not None:
        year = found["year"].to_numpy(int)
        if ((found["next"].astype(float) - year).fillna(1) % 100 == 1).all():
            return [Reading(year, "years", "year")]
    if (found := _fields(texts, _NUMBERED)) is None:
        return []
    year, part = (found[name].to_numpy(int) for name in ("year", "part"))
    units = ["half", "quarter", "month", "week"]
    if calendar not in units:
        # Up to 2 may count halves or quarters; up to 3, or 04 with its zero, quarters or months.
        padded = found["part"].str.startswith("0").any()
        units = [unit for unit in units if part.max() <= PER_YEAR[unit]] or ["week"]
        units = units[: 2 if part.max() < 4 + padded else 1]
    return list(_within_years(year, part, [calendar] if calendar in units else units))


def _steps(values: Array, at: Array, units: Array) -> Array:
    """The positive differences between a unit's successive values."""
    order = np.lexsort((values[at], units))
    steps = np.diff(values[at][order])[np.diff(units[order]) == 0]
    return steps[steps > 0]


def _dated(dates: pd.DatetimeIndex, at: Array, units: Array, calendar: Calendar) -> list[Reading]:
    """The spacing is that within units, whose years may end in different months."""
    days = dates.tz_localize(None).to_numpy("datetime64[D]").astype(int)
    months = (12 * dates.year + dates.month - 1).to_numpy()
    if calendar in ("day", "week"):
        return [Reading(days if calendar == "day" else (days + 3) // 7, f"{calendar}s", calendar)]
    if isinstance(calendar, str) and calendar in PER_YEAR:
        return [Reading(months // (12 // PER_YEAR[calendar]), _plural(calendar), calendar)]
    apart = _steps(days, at, units)
    if len(set(days)) < len(days):
        return []
    in_step = len(set(dates.day)) == 1 or dates.is_month_end.all()
    every = int(np.gcd.reduce(apart)) if len(apart) else 1
    if every >= 7 and every in apart and every < 360 and not in_step:
        return [Reading(days // every, "weeks" if every == 7 else f"spans of {every} days", "week")]
    if not len(apart) or apart.min() >= 25:
        steps = _steps(months, at, units)
        every = int(np.bincount(steps).argmax()) if len(steps) else 12
        unit = next((u for u, count in PER_YEAR.items() if count * every == 12), "")
        words = _plural(unit) if unit else f"spans of {every} months"
        regular = len(steps) == len(apart) and not (steps % every).any()
        return [Reading(months // every, words, unit or "ordered")] if regular else []
    skips_weekends = dates.day_of_week.max() < 5 and np.ptp(days) > 4
    return [Reading(days, "days", "day")] if np.median(apart) == 1 and not skips_weekends else []


def _as_dates(texts: pd.Series) -> Iterator[tuple[str, pd.DatetimeIndex]]:
    for order, forms in _DATES.items():
        for form in forms:
            try:
                yield order, pd.DatetimeIndex(pd.to_datetime(texts, format=form))
            except (ValueError, TypeError):
                continue
            if not order:
                return
            break


def _fractions(values: Array) -> list[Reading]:
    """2001.25 for the second quarter."""
    for unit in ("half", "quarter", "month"):
        periods = values * PER_YEAR[unit]
        if np.abs(periods - periods.round()).max() < 0.05 and values.min() > 1600:
            return [Reading(periods.round(), _plural(unit), unit)]
    return []


def _numeric(values: Array, at: Array, units: Array, calendar: Calendar) -> list[Reading]:
    whole = (values % 1 == 0).all()
    if not whole:
        places = 1 if np.allclose(values * 10, (values * 10).round(), rtol=0) else 2
        exact = np.allclose(values * 100, (values * 100).round(), rtol=0)
        texts = pd.Series([f"{value:.{places}f}" for value in values])
        return _fractions(values) or (_coded(texts, calendar) if exact else [])
    if np.abs(values).max() >= 2**53:
        return []
    values, plain = values.astype(np.int64), Reading(values, "", "plain")
    texts = pd.Series(values.astype(str))
    if calendar == "plain" or (calendar is None and plain.unbroken):
        return [plain]
    if isinstance(calendar, int):
        even = not (_steps(values, at, units) % calendar).any()
        return [Reading(values // calendar, f"steps of {calendar}", str(calendar))] * even
    if (texts.str.len() == 8).all() and (dates := next(_as_dates(texts), None)):
        return _dated(dates[1], at, units, calendar)
    if texts.str.len().min() > 4 and (coded := _coded(texts, calendar)):
        return coded
    steps = _steps(values, at, units)
    short = values.min() > 100 and values.max() < 10_000 and (89 in steps or calendar == "month")
    if short and (months := list(_within_years(values // 100, values % 100, ["month"]))):
        return months  # 7412 and then 7501
    every = int(np.gcd.reduce(steps)) if len(steps) else 1
    if every > 1 and every in steps and values.min() > 1600 and calendar is None:
        return [Reading(values // every, f"steps of {every}", str(every))]
    return [plain] if calendar in (None, "year") else []


def _readings(distinct: pd.Series, at: Array, units: Array, calendar: Calendar) -> list[Reading]:
    if pd.api.types.is_numeric_dtype(distinct):
        values = distinct.to_numpy(float)
        if calendar == "ordered":
            return [Reading(values.argsort().argsort(), "", "ordered")]
        return _numeric(values, at, units, calendar)
    texts = distinct.str.lower()
    if coded := _coded(texts, calendar):
        return coded
    found = []
    for order, dates in _as_dates(distinct):
        if calendar == "ordered":
            readings = [Reading(dates.to_numpy().argsort().argsort(), "", "ordered")]
        else:
            readings = _dated(dates, at, units, calendar)
        found += [Reading(r.periods, r.words + f", {order}" * bool(order), "") for r in readings]
    unbroken = [reading for reading in found if reading.unbroken]
    return unbroken if len(unbroken) == 1 else found


def _values(cells: pd.Series, decimal: str) -> pd.Series:
    """Numbers if all are, and otherwise text; NaN where blank."""
    if pd.api.types.is_numeric_dtype(cells):
        return parsing.numbers(cells, "number", decimal)
    text = parsing.text_of(cells).str.removesuffix(" 00:00:00")
    if isinstance(cells.dtype, pd.PeriodDtype):
        text = parsing.text_of(cells.dt.start_time).str.removesuffix(" 00:00:00")
    # As numbers, 2001.1 and 2001.10 would be one month.
    if text.str.fullmatch(r"\d{4}\.10").any() and text.str.fullmatch(r"\d{4}\.1").any():
        return text.where(text != "")
    try:
        return parsing.numbers(text.rename(cells.name), "number", decimal)
    except DataError:
        if text.str.fullmatch(r"-?\d*").mean() > 0.5:
            raise
        return text.where(text != "")


def read_periods(
    cells: pd.Series, units: pd.Series, decimal: str, calendar: Calendar = None
) -> tuple[pd.Series, str]:
    """The column as periods, NaN where blank, and a note of what was understood."""
    values = _values(cells, decimal)
    seen = values.notna().to_numpy()
    at, distinct = pd.factorize(values[seen])
    if not seen.any():
        return values.astype(float), ""
    readings = _readings(pd.Series(distinct), at, pd.factorize(units[seen])[0], calendar)
    if calendar == "ordered":
        words = "periods in order, each following the one before"
        readings = [
            Reading(np.unique(r.periods, return_inverse=True)[1], words, "") for r in readings
        ]
    elif isinstance(calendar, str) and calendar != "plain":
        readings = [reading for reading in readings if reading.calendar in ("", "plain", calendar)]
    if not readings:
        _refuse(cells, values, calendar)
    if len({tuple(r.periods - r.periods.min()) for r in readings}) > 1:
        answers = " or ".join(f"calendar={r.calendar}" for r in readings if r.calendar)
        kinds = " or ".join(f"({r.words})" for r in readings)
        remedy = f"set {answers}" if answers else "write the dates as 2001-02-28"
        parsing.refuse(cells, seen, f"and the rest may be {kinds}; {remedy}")
    periods = np.full(len(cells), np.nan)
    periods[seen] = readings[0].periods[at]
    first = int(np.nanargmin(periods))
    spelt = re.sub(r"( 00:00:00|\.0)$", "", str(cells.iloc[first]).strip())
    note = f"'{cells.name}' is read as {readings[0].words}: {spelt} is period {periods[first]:.0f}"
    return pd.Series(periods, cells.index, name=cells.name), note * bool(readings[0].words)


def _refuse(cells: pd.Series, values: pd.Series, calendar: Calendar) -> None:
    seen = values.notna()
    if pd.api.types.is_numeric_dtype(values):
        if (fraction := seen & (values % 1 != 0)).mean() < 0.25:
            parsing.refuse(cells, fraction, "is not a whole number")
    else:
        shapes = values.str.replace(r"\d+", "0", regex=True).str.replace(
            r"[^\W\d]+", "a", regex=True
        )
        parsing.refuse(cells, seen & (shapes != shapes.mode()[0]), "is unlike the other periods")
    if calendar is not None:
        parsing.refuse(cells, seen, f"and the rest cannot be read with calendar={calendar}")
    parsing.refuse(
        cells,
        seen,
        "and the rest are not evenly spaced periods in a form that iolab knows; for dates, set "
        "calendar=year, quarter, month, week or day, or calendar=ordered if each follows the last",
    )
