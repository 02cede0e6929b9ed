"""Dates, codes and labels in a user's panel."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import iolab
from iolab.dgp.base import Layout, Role
from iolab.experiments.data.reader import read_table

ROLES = {"unit": Role("", "label"), "when": Role("", "integer"), "y": Role("")}
PANEL = Layout(ROLES, key=("unit", "when"), unit="unit", period="when")
STEPS = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15])  # one gap
YEARS, QUARTERS, MONTHS, WEEKS, DAYS = (
    pd.period_range("1999-07-05", periods=200, freq=unit)[STEPS + shift]
    for unit, shift in (("Y", 0), ("Q", 0), ("M", 0), ("W", 20), ("D", 170))
)


def read(values, calendar=None, units="a"):
    frame = pd.DataFrame({"unit": units, "when": values, "y": np.arange(len(values))})
    return read_table(frame[::-1], PANEL, {}, {}, calendar=calendar)


def spelt(periods, *forms):
    return [list(periods.strftime(form)) for form in forms]


@pytest.mark.parametrize(
    "values",
    [
        STEPS,
        1900 + 5 * STEPS,
        *(p for each in (YEARS, QUARTERS, MONTHS, WEEKS, DAYS) for p in (each, each.start_time)),
        *(each.end_time.normalize() for each in (YEARS, QUARTERS, MONTHS)),
        *spelt(YEARS, "FY%Y", "%Y-12-31", "31dec%Y", "%Y1231"),
        [f"{year}/{(year + 1) % 100:02d}" for year in YEARS.year],
        *spelt(QUARTERS, "%YQ%q", "%Yq%q", "%Y-Q%q", "Q%q %Y", "%qQ%Y", "%Y%q", "%Y.%q", "%Y:%q"),
        QUARTERS.year + (QUARTERS.quarter - 1) / 4,
        *spelt(MONTHS, "%Y%m", "%Y-%m", "%m/%Y", "%Ym%m", "%Y.%m", "%b %Y", "%B %Y", "%b-%y"),
        *spelt(MONTHS, "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"),
        7000 + (MONTHS.year - 1999) * 100 + MONTHS.month,
        *spelt(WEEKS.start_time, "%G-W%V", "%G%V"),
    ],
    ids=lambda values: str(values[0]),
)
def test_each_spelling_gives_the_same_lags(values):
    table = read(values)
    assert_array_equal(table.frame["when"] - table.frame["when"].min(), STEPS)
    assert_array_equal(table.frame["y"], np.arange(len(STEPS)))
    assert table.gaps == "1 of 14 lags are lost to gaps in 'when'"
    assert values is STEPS or "'when' is read as" in table.notes[0]


def test_years_may_end_in_different_months():
    ends = ["2001-06-30", "2002-06-30", "2001-12-31", "2002-12-31", "2003-12-31"]
    assert read(ends, units=list("aabbb")).frame["when"].tolist() == [2001, 2002, 2001, 2002, 2003]


@pytest.mark.parametrize(
    ("values", "asks", "answers"),
    [
        (
            [200103, 200104, 200201],
            "calendar=quarter or calendar=month",
            {"quarter": 1, "month": 9},
        ),
        ([20011, 20012, 20021], "calendar=half or calendar=quarter", {"half": 1, "quarter": 3}),
        (
            ["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08"],
            "ordered",
            {"day": 3, "ordered": 1},
        ),
        (["2001-03-31", "2002-03-31", "2003-06-30"], "calendar=year", {"year": 1}),
    ],
)
def test_an_ambiguous_spelling_is_a_question(values, asks, answers):
    with pytest.raises(iolab.InputError, match=asks):
        read(values)
    for calendar, step in answers.items():
        assert read(values, calendar).frame["when"].diff().iloc[-1] == step


@pytest.mark.parametrize(("form", "unit"), [("ty", "Y"), ("tq", "Q"), ("tm", "M")])
def test_statas_time_formats_give_the_estimates_of_plain_years(tmp_path, form, unit):
    data = iolab.simulate("production", "dgp.n=60")
    dates = pd.period_range("2000-07", periods=99, freq=unit).start_time[data["year"]]
    data.assign(year=dates).to_stata(tmp_path / "a.dta", convert_dates={"year": form})
    plain, dated = (
        iolab.fit("production", data=d, only="lp", full=True) for d in (data, tmp_path / "a.dta")
    )
    assert_allclose(dated.table()["estimate"], plain.table()["estimate"], rtol=1e-12)
    assert dated.detail("lp", "productivity")["year"].iloc[0] == dates[0]


@settings(max_examples=200)
@given(
    st.lists(
        st.from_regex(r"\A(19|20)?[0-9]{1,4}([-/.qQmMw :]?[0-9]{1,2}){0,2}\Z")
        | st.text(max_size=5),
        min_size=1,
        max_size=5,
    )
    | st.lists(st.floats() | st.integers(-(2**62), 2**62), min_size=1, max_size=5)
    | st.lists(st.dates(), min_size=1, max_size=5),
    st.sampled_from([None, None, "plain", "ordered", "year", "quarter", "week", "day", 5]),
)
def test_fuzzed_periods_end_in_whole_numbers_or_a_clear_error(values, calendar):
    try:
        periods = read(values, calendar).frame["when"]
    except iolab.InputError:
        return
    assert (periods % 1 == 0).all() and periods.is_unique


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 70),
            st.integers(0, 3),
            st.binary(max_size=3) | st.sampled_from(b', " ; \n NA -'.split(b" ")),
        ),
        max_size=4,
    )
)
def test_a_fuzzed_file_ends_in_a_table_or_a_clear_error(tmp_path_factory, edits):
    content = bytearray(b"unit,when,y\na,2001Q3,1.5\na,2001Q4,2\nb,2001Q4,-3\nb,2002Q1,4e2\n")
    for place, length, new in edits:
        content[place : place + length] = new
    (file := tmp_path_factory.getbasetemp() / "fuzzed.csv").write_bytes(content)
    try:
        assert np.isfinite(read_table(str(file), PANEL, {}, {}).data()["y"]).all()
    except iolab.InputError as error:
        assert str(error)


@pytest.fixture(scope="module")
def choices():
    data = iolab.simulate("multinomial", "dgp.n=120")
    return data, iolab.fit("multinomial", data=data, only="mle")


def coefficients(table):
    return table["estimate"][table["parameter"].str.startswith("beta_")]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("word", ["none", "NA", "null"])
def test_a_label_that_looks_like_a_blank_is_a_label(choices, tmp_path, suffix, word):
    data, expected = choices
    codes = pd.factorize(data["alternative"])[0]
    data = data.assign(alternative=np.where(codes == 1, word, "brand " + codes.astype(str)))
    getattr(data, f"to_{suffix}")(tmp_path / f"a.{suffix}", index=False)
    table = iolab.fit("multinomial", data=tmp_path / f"a.{suffix}", only="mle")
    assert_allclose(coefficients(table), coefficients(expected), rtol=1e-8)
    assert any(f"'{word}' counts as a label" in note for note in table.attrs["notes"])


def test_na_among_numbered_units_is_a_blank():
    assert len(read([1, 2, 1], units=["7", "7", "NA"]).frame) == 2


def test_a_label_takes_several_columns_and_a_duplicate_suggests_it(choices):
    data, expected = choices
    person, task = np.divmod(pd.factorize(data["chooser"])[0], 4)
    data = data.drop(columns="chooser").assign(person=person, task=task)
    with pytest.raises(iolab.InputError, match=r"set 'columns.chooser=\[person,task\]'"):
        iolab.fit("multinomial", "columns.chooser=task", data=data, only="mle")
    table = iolab.fit("multinomial", "columns.chooser=[person,task]", data=data, only="mle")
    assert_allclose(coefficients(table), coefficients(expected), rtol=1e-8)


def test_a_category_in_a_number_column_suggests_dummies(choices):
    with pytest.raises(iolab.InputError, match="'red' is not a number.*dummies"):
        iolab.fit("multinomial", "columns.x=[price,brand]", data=choices[0].assign(brand="red"))
