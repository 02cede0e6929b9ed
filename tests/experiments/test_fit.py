"""Users' files, as people save them."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iolab
from iolab.dgp.errors import DataError
from iolab.experiments.data.parsing import numbers

CLEAN = "unit,year,y,z\nAçaí,1,1.5,1\nAçaí,2,1234.25,2\nB,1,-0.75,3\nB,2,3,4\n"
MEAN = 309.5
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def fit(content, folder, **settings):
    (folder / "file.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = iolab.fit("toy.yaml", data="file.csv", **{"only": "mean", **settings})
    return table["estimate"].iloc[0], table.attrs["notes"]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", "  ")),
        SEMICOLONS,
        SEMICOLONS.replace("1234", "1.234"),
        "sep=;\n" + SEMICOLONS,
        CLEAN.replace("1234.25", '"1,234.25"'),
        CLEAN.replace("-", "\u2212"),
        *(CLEAN.replace("-0.75", form) for form in ("(0.75)", "0.75-", "－０．７５")),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("unit,year,y,z", ' Unit ,"YEAR", Y,z '),
        "Plants, by year\nSource: a census,,,\n\n" + CLEAN,
    ],
)
def test_each_way_of_saving_gives_the_same_estimate(toy, content):
    assert fit(content, toy)[0] == MEAN


@pytest.mark.parametrize("blank", ["", "NA", ".", " n/a "])
def test_a_row_with_a_blank_is_left_out_with_a_note(toy, blank):
    estimate, notes = fit(f"{CLEAN}C,1,{blank},5\n", toy)
    assert estimate == MEAN
    assert "left out 1 of 5 rows, as 'y' is blank (rows 6)" in notes


@pytest.mark.parametrize(
    ("study", "column"),
    [("weitzman", "consumer"), ("logit_demand", "market_ids"), ("dynamic_entry", "period")],
)
def test_a_row_of_no_known_group_is_refused(study, column):
    data = iolab.simulate(study, "dgp.n=30")
    data[column] = data[column].mask(np.arange(len(data)) == 5)
    with pytest.raises(iolab.InputError, match=f"column '{column}', row .*: it is blank"):
        iolab.fit(study, data=data)


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (CLEAN + "B,1,0,0\n", "row 6 repeats 'unit' B and 'year' 1 of row 4"),
        (CLEAN.replace("-0.75", "abc"), "column 'y', row 4: 'abc' is not a number"),
        (CLEAN.replace("-0.75", "-inf"), "column 'y', row 4: '-inf' is infinite"),
        (CLEAN.replace("B,2", "B,2.5"), "column 'year', row 5: '2.5' is not a whole number"),
        (CLEAN.replace("1.5", "1,5"), "row 2 has 5 cells, but the header has 4"),
        (CLEAN.replace(",1.5", ""), "row 2 has 3 cells"),
        (CLEAN.replace(",y,", ",yy,"), "unknown column 'y'; did you mean 'yy'"),
        (CLEAN.replace(",z", ",y"), "'y' more than once"),
        (SEMICOLONS.replace("1,5", "1.5"), "row 2: '1.5' has another decimal mark"),
        ("unit;year;y\nA;1;1,234\nA;2;2\n", "set decimal"),
        ("unit;year;y\nA;1;1.234\nA;2;2\n", "set decimal"),
        ("unit,year,y\n", "no rows"),
        ("unit,year,y\nA,1,\n", "no rows are left"),
        ("", "empty"),
        (CLEAN.encode().replace(b"B,2", b"B\xe9,2"), "row 5 is not UTF-8"),
        (CLEAN.replace("B,2", "#REF!,2"), "column 'unit', row 5: '#REF!'"),
        (CLEAN.replace("B,", "B b,").replace("B b,2", "B\xa0b,1"), "row 5 repeats"),
        (b"PAR1 and no more", "cannot read"),
    ],
)
def test_a_fault_is_named_with_its_column_and_row(toy, content, says):
    with pytest.raises(iolab.InputError, match=says):
        fit(content, toy)


def test_a_label_that_looks_like_a_slip_gets_a_note(toy):
    notes = fit(CLEAN.replace("B,2", "b,2"), toy)[1]
    assert "column 'unit', row 5: 'b' counts as a label of its own" in notes


def test_the_decimal_option_settles_an_ambiguous_file(toy):
    content = "unit;year;y\nA;1;1,234\nA;2;2\n"
    assert fit(content, toy, decimal=",")[0] == 1.617
    assert fit(content, toy, decimal=".")[0] == 618


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_every_float_is_read_back_exactly(values, mark):
    cells = pd.Series([repr(value).replace(".", mark) for value in values])
    assert numbers(cells, "number", mark).tolist() == values


@pytest.mark.parametrize("suffix", ["csv", "tsv", "dta", "xlsx", "parquet"])
def test_the_printed_command_fits_each_format(command, toy, suffix):
    words = ("experiment=toy.yaml", "seed=3", "dgp.n=12", "known.sd=2")
    status, out, _ = command("simulate", *words, f"out=my (é), sample.{suffix}")
    assert status == 0
    assert command(*shlex.split(out.splitlines()[-1])[1:], "out=fit", "report=false")[0] == 0
    table = pd.read_csv(toy / "fit" / "estimates.csv")
    columns = "estimator parameter estimate std_error lower upper status seconds"
    assert list(table) == columns.split()
    first = iolab.run(words, replications=1, backend="serial").sel(parameter="mean")
    for name in ("estimate", "std_error"):
        assert_allclose(table[name][table["parameter"] == "mean"], first[name][:, 0], rtol=1e-14)
    assert command("simulate", *words, f"out=my (é), sample.{suffix}")[0] == 2


def test_a_workbook_with_a_title_and_several_sheets(toy):
    data = iolab.simulate("toy.yaml")
    with pd.ExcelWriter(toy / "book.xlsx") as book:
        pd.DataFrame({"read me": ["notes"]}).to_excel(book, sheet_name="about")
        data.to_excel(book, sheet_name="one", startrow=2, index=False)
        data.assign(y=data["y"] + 1).to_excel(book, sheet_name="two")
    with pytest.raises(iolab.InputError, match="'one' and 'two' both fit"):
        iolab.fit("toy.yaml", data="book.xlsx")
    table = iolab.fit("toy.yaml", data="book.xlsx", sheet="one")
    assert_allclose(table["estimate"][0], data["y"].mean())


def test_fit_says_what_it_assumed_skipped_and_left_out(toy):
    data = iolab.simulate("toy.yaml").rename(columns={"y": "Größe (log)"})
    data.loc[:2, "z"] = np.nan
    mine = {"oracle": "toy_model.Oracle", "covariate": "toy_model.covariate"}
    table = iolab.fit("toy.yaml", "columns.y=Größe (log)", data=data, estimators=mine)
    notes, estimates = "\n".join(table.attrs["notes"]), table.groupby("estimator")["estimate"]
    assert_allclose(estimates.first()[["mean", "covariate"]], [data["Größe (log)"].mean(), 37])
    assert "assumed known.sd=1.0" in notes and "oracle is skipped: it is infeasible" in notes
    assert "covariate: left out 3 of 40 rows" in notes
    table = iolab.fit(
        "toy.yaml", data=iolab.simulate("toy.yaml").drop(columns="z"), estimators=mine
    )
    assert any("covariate is skipped" in note for note in table.attrs["notes"])


def test_the_bootstrap_resamples_whole_units(toy):
    data = iolab.simulate("toy.yaml", "dgp.n=200")
    data["y"] = data.groupby("unit")["y"].transform("first")
    settings = {"data": data, "estimators": {"p": "toy_model.plain"}, "only": "p"}
    table = iolab.fit("toy.yaml", bootstrap=500, backend="serial", **settings)
    assert_allclose(table["std_error"], data["y"].std() / np.sqrt(100), rtol=0.1)
    assert iolab.fit("toy.yaml", bootstrap=0, **settings)["std_error"].isna().all()


def test_a_note_that_estimators_share_stands_once(toy):
    (toy / "data.csv").write_text(CLEAN)
    notes = iolab.fit("toy.yaml", data="data.csv", bootstrap=0).attrs["notes"]
    assert notes[1:] == ["mean, shifted, half: the estimate of is_one is a p-value"]


def test_a_fit_runs_its_checks_and_leads_with_its_warnings(toy):
    class Doubtful:
        def fit(self, sample, rng):
            def refused():
                raise DataError("too large")

            checks = (lambda: iolab.Estimate(warnings=("few draws",)), refused)
            return iolab.Estimate({"mean": 1.0}, {"mean": 0.1}, notes=("said",), checks=checks)

    data = iolab.simulate("toy.yaml")
    table = iolab.fit("toy.yaml", data=data, estimators={"mine": Doubtful()}, only="mine")
    assert table.attrs["notes"][:2] == [
        "warning: mine: few draws",
        "warning: mine: a check could not be made: too large",
    ]
