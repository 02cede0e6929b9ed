"""`by=COLUMN`."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import iolab

NUMBERS = ["estimate", "std_error"]


@pytest.fixture(scope="module")
def countries():
    """Each numbers its own firms from 1, and has sectors of its own."""
    parts = [
        iolab.simulate("production", "dgp.n=60", seed=seed).assign(country=name)
        for seed, name in enumerate(["Chile", "$Peru_1"])
    ]
    data = pd.concat(parts, ignore_index=True)
    return data.assign(sector=data["country"] + (data["firm"] % 2).astype(str)).sample(frac=1)


def test_each_group_gets_the_fit_of_its_own_rows(countries, tmp_path):
    words = ["only=[ols,lp]", "columns.controls=sector", "report=false"]
    table = iolab.fit("production", words, data=countries, by="country", out=tmp_path)
    for name, rows in countries.groupby("country"):
        alone, own = iolab.fit("production", words, data=rows), table[table["country"] == name]
        assert list(own["parameter"]) == list(alone["parameter"])
        assert_allclose(own[NUMBERS], alone[NUMBERS], rtol=1e-9)
    header = next(line for line in (tmp_path / "table.md").open() if line.startswith("|"))
    assert [cell.strip() for cell in header.split("|")[3:5]] == [r"\$Peru\_1", "Chile"]
    assert set(pd.read_csv(tmp_path / "lp_productivity.csv")["country"]) == {"Chile", "$Peru_1"}


def test_a_group_that_fails_leaves_the_others_and_blanks_are_counted(countries):
    data = countries.assign(kind=countries["country"].mask(countries["firm"] == 1, "one"))
    data = data.assign(kind=data["kind"].mask(data["firm"] == 2))
    data = data[(data["kind"] != "one") | (data["country"] == "Chile")]
    table = iolab.fit("production", data=data, by="kind", only="ols")
    assert table.groupby("kind")["status"].first().to_dict() == {
        "$Peru_1": "ok",
        "Chile": "ok",
        "one": "error",
    }
    assert any("left out 10 of 595 rows, as 'kind' is blank" in n for n in table.attrs["notes"])


def test_groups_may_be_periods_or_several_columns_and_combine_with_a_sweep(countries):
    chile = countries[countries["country"] == "Chile"]
    table = iolab.fit("production", data=chile, by="year", only="ols")
    assert list(table["year"].unique()) == [1, 2, 3, 4, 5]
    sweep = {"estimators.ols.gross": [False, True]}
    table = iolab.fit("production", data=countries, by=["country", "year"], only="ols", sweep=sweep)
    assert len(table.groupby(["estimators.ols.gross", "country/year"])) == 20


def test_a_wrong_column_is_refused(countries):
    with pytest.raises(iolab.InputError, match="set by to .*did you mean 'country'"):
        iolab.fit("production", data=countries, by="contry")
    with pytest.raises(iolab.InputError, match="600 groups of 600 rows"):
        iolab.fit("production", data=countries, by="output")
