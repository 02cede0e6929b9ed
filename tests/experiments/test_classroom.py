"""Data sets for a class, with their codebook and key."""

import shlex

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import iolab


def test_each_student_gets_a_file_and_the_key_stands_apart(command, toy):
    words = ["simulate", "-m", "experiment=toy.yaml", "seed=range(1,4)", "dgp.mean=7.25"]
    assert command(*words, "columns.y=wage", "out=class/week.dta")[0] == 0
    handed = sorted(file.name for file in (toy / "class" / "students").iterdir())
    assert handed == ["codebook.md", "week_1.dta", "week_2.dta", "week_3.dta"]
    book = (toy / "class" / "students" / "codebook.md").read_text()
    assert "| wage | the outcome |" in book and "| sd | 1.0 |" in book and "7.25" not in book
    key = pd.read_csv("class/key/key.csv").query("estimator == 'mean' and parameter == 'mean'")
    assert (key["truth"] == 7.25).all() and key["estimate"].nunique() == 3
    with pd.read_stata("class/students/week_2.dta", iterator=True) as file:
        assert file.variable_labels()["wage"] == "the outcome"
        assert_allclose(file.read()["wage"].mean(), key["estimate"].iloc[1])
    again = shlex.split(pd.read_csv("class/key/files.csv")["command"][2])[2:]
    assert_allclose(iolab.fit(again)["estimate"][0], key["estimate"].iloc[2])
    status, _, error = command(*words, "out=class")
    assert status == 2 and "never overwritten" in error


def test_facts_that_differ_get_a_codebook_each(toy):
    key = iolab.simulate("toy.yaml", "known.sd=1,2", out="class")
    assert key.query("estimator == 'mean' and parameter == 'mean'")["std_error"].nunique() == 2
    assert "| sd | 2" in (toy / "class" / "students" / "codebook_toy_2.md").read_text()
    with pytest.raises(iolab.InputError, match="out="):
        iolab.simulate("toy.yaml", "seed=1,2")


def test_a_drawn_samples_truth_is_at_hand_and_reaches_no_estimator(toy):
    assert iolab.draw("toy.yaml", "dgp.mean=3").truth["mean"] == 3
    assert iolab.simulate("toy.yaml", "dgp.mean=3").attrs["truth"]["mean"] == 3

    def peek(sample):
        return {"mean": hasattr(sample, "truth") + len(sample.data.attrs)}

    mine = {"estimators": {"peek": peek}, "only": "peek"}
    assert iolab.replay("toy.yaml", **mine).values["mean"] == 0
    assert (
        iolab.fit("toy.yaml", data=iolab.simulate("toy.yaml"), bootstrap=0, **mine)["estimate"][0]
        == 0
    )
