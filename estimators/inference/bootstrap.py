"""Bootstrap samples, drawn as the layout says: whole units, or blocks of consecutive periods."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.survey import clusters_of

_COPY = "the drawn cluster"


def _draw_rows(codes: Array, drawn: Array, units: int) -> tuple[Array, Array]:
    """The rows of the drawn units, and for each the number of its draw."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes, minlength=units)
    copy = np.repeat(np.arange(len(drawn)), sizes[drawn])
    within = np.arange(len(copy)) - (np.cumsum(sizes[drawn]) - sizes[drawn])[copy]
    return order[(np.cumsum(sizes) - sizes)[drawn][copy] + within], copy


def resample(
    sample: Sample, unit: str | None, rng: Generator, nested: tuple[str, ...] = ()
) -> Sample:
    """Draw units with replacement (rows, without a unit). Each copy is a new unit.

    So are the labels `nested` in it. Further tables that have the unit's column follow it.
    With `columns.cluster`, whole clusters of units are drawn, and each copy is a new cluster.
    """
    unit = unit if unit and sample.has(unit) else None
    units = sample.codes(unit)[0] if unit else np.arange(len(sample.data))
    clusters = clusters_of(sample, units)
    count = 1 + (units if clusters is None else clusters).max()
    drawn = rng.integers(count, size=count)
    if clusters is not None:
        drawn, copies = _draw_rows(clusters, drawn, count)
    if unit:
        sample = _with_units(sample, unit, drawn, nested)
    else:
        sample = replace(sample, data=sample.data.iloc[drawn].reset_index(drop=True))
    if clusters is None:
        return sample
    # In a new column, since the old one may be a regressor too.
    data = sample.data.assign(**{_COPY: copies[sample.series(unit)] if unit else copies})
    return replace(sample, data=data, columns={**sample.columns, "cluster": _COPY})


def _with_units(sample: Sample, unit: str, drawn: Array, nested: tuple[str, ...]) -> Sample:
    column, labels = sample.names(unit)[0], pd.Index(sample.codes(unit)[1])

    def redraw(table: pd.DataFrame) -> pd.DataFrame:
        if column not in table:
            return table
        codes = labels.get_indexer(table[column])
        known = np.flatnonzero(codes >= 0)
        rows, copy = _draw_rows(codes[known], drawn, len(labels))
        table = table.take(known[rows]).reset_index(drop=True)
        table[column] = copy
        for name in (
            name
            for role in nested
            for name in sample.names(role)
            if name in table and name != column
        ):
            table[name] = table.groupby([column, name]).ngroup()
        return table

    tables = {name: redraw(table) for name, table in sample.tables.items()}
    return replace(sample, data=redraw(sample.data), tables=tables)


def block_length(periods: int) -> int:
    """n^(1/3) is the rate that suits a variance (Hall, Horowitz and Jing 1995)."""
    return max(round(periods ** (1 / 3)), 1)


def resample_blocks(sample: Sample, period: str, rng: Generator) -> Sample:
    """The circular block bootstrap (Politis and Romano 1992). Periods keep their labels."""
    codes, labels = sample.codes(period)
    size, length = len(labels), block_length(len(labels))
    starts = rng.integers(size, size=-(-size // length))
    drawn = (starts[:, None] + np.arange(length)).ravel()[:size] % size
    rows, place = _draw_rows(codes, drawn, size)
    data = sample.data.iloc[rows].reset_index(drop=True)
    data[sample.names(period)[0]] = labels[place]
    return replace(sample, data=data)


def unit_of(sample: Sample) -> str | None:
    """Where a file lacks an optional unit, as a chooser's person, rows that go together are one."""
    roles = (
        (sample.layout.unit, *sample.layout.together[:1], *sample.layout.nested)
        if sample.layout.unit
        else ()
    )
    return next(filter(sample.has, roles), None)


def redraw(sample: Sample, rng: Generator) -> Sample:
    """One bootstrap sample."""
    layout = sample.layout
    if layout.resampling == "units":
        return resample(sample, unit_of(sample), rng, layout.nested)
    if layout.resampling == "none" or layout.period is None:
        raise DataError("these data cannot be resampled")
    if sample.states("cluster"):
        raise DataError("a time series is resampled in blocks, and not by columns.cluster")
    return resample_blocks(sample, layout.period, rng)


def drawn_by(sample: Sample) -> str:
    """What `redraw` draws, in words."""
    layout = sample.layout
    if layout.resampling == "blocks" and layout.period:
        return f"blocks of {block_length(len(sample.codes(layout.period)[1]))} periods"
    return sample.names("cluster")[0] if sample.states("cluster") else unit_of(sample) or "row"


def bootstrap_error(values: Iterable[float], draws: int) -> float | None:
    """A statistic's sd over resamples; None unless over half of the `draws` gave it."""
    found = [value for value in values if not np.isnan(value)]
    return float(np.std(found, ddof=1)) if len(found) > max(draws / 2, 1) else None


def bootstrap_rows(
    statistic: Callable[[Array], Mapping[str, float]], units: Array, draws: int, rng: Generator
) -> Estimate:
    """The bootstrap of units, for a statistic of the row numbers of data that are prepared once.

    `units` codes each row's unit, and rows keep their order. Intervals take Student's quantile,
    so that they hold their level with few draws.
    """
    from scipy.special import stdtrit  # which `iolab list` should not wait for

    rows, count = np.arange(len(units)), units.max() + 1
    values, samples = statistic(rows), []
    for _ in range(draws):
        copies = np.bincount(rng.integers(count, size=count), minlength=count)
        try:
            samples.append(statistic(np.repeat(rows, copies[units])))
        except (DataError, NotConverged):
            continue
    errors, intervals = {}, {}
    for name, value in values.items():
        found = [sample[name] for sample in samples if name in sample]
        if (error := bootstrap_error(found, draws)) is not None:
            margin = float(stdtrit(len(found) - 1, 0.975)) * error
            errors[name], intervals[name] = error, (value - margin, value + margin)
    lost = draws - len(samples)
    notes = (f"{lost} of {draws} bootstrap samples could not be fitted.",) if lost else ()
    return Estimate(values, errors, intervals, notes=notes)
