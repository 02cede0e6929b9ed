"""Named designs, Hydra's habits, and keys that have no effect."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import iolab
from iolab.experiments.study import yaml_text
from iolab.experiments.study.imports import locate

HERE = {"backend": "serial", "cache": False, "replications": 4}
RUN = ("run", "backend=serial", "report=false", "replications=4")
DESIGNS = """
designs:
  short: {dgp.n: 10, dgp.mean: 3}
  long: {dgp: {n: 60}, estimators.shifted.shift: 1}
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def config(command, *words):
    status, out, err = command("run", *words, "--cfg", "job")
    assert status == 0, err
    return yaml_text.load(out)


def runs_again(results):
    """From its config alone, with the user's config files gone."""
    shutil.rmtree("conf", ignore_errors=True)
    write("again/config.yaml", results.attrs["config"])
    again = iolab.run("again/config.yaml", out=None)
    assert again["estimate"].equals(results["estimate"]) and again["truth"].equals(results["truth"])
    assert yaml_text.load(again.attrs["config"]) | {"out": 0} == yaml_text.load(
        results.attrs["config"]
    ) | {"out": 0}


@pytest.fixture
def paper(toy):
    write("paper.yaml", (toy / "toy.yaml").read_text() + DESIGNS)
    return "paper.yaml"


def test_designs_are_one_dimension_that_crosses_with_a_sweep(command, paper):
    assert (
        command(
            *RUN,
            f"experiment={paper}",
            "-m",
            "known.sd=1,2",
            "out=a",
            "report=true",
            "formats=[png]",
        )[0]
        == 0
    )
    results = iolab.load("a")
    assert results["estimate"].dims[:2] == ("design", "known.sd")
    for name, words in {
        "short": ["dgp.n=10", "dgp.mean=3"],
        "long": ["dgp.n=60", "estimators.shifted.shift=1"],
    }.items():
        alone = iolab.run("toy.yaml", words, "known.sd=2", **HERE)
        assert_array_equal(results["lower"].sel({"design": name, "known.sd": 2}), alone["lower"])
    page = Path("a/report.html").read_text()
    assert "dgp.n=10 dgp.mean=3.0 estimators.shifted.shift=0.3" in page.replace(
        "mean=3 ", "mean=3.0 "
    )
    assert "dgp.n=60 dgp.mean=1.0 estimators.shifted.shift=1" in page
    runs_again(results)


def test_the_user_picks_designs_and_overrides_them(paper, capsys):
    results = iolab.run(paper, "design=long", "dgp.n=20", **HERE)
    assert "dgp.n replaces what each design says" in capsys.readouterr().err
    assert results["design"].values.tolist() == ["long"]
    assert_allclose(results["std_error"].sel(estimator="mean", parameter="mean"), 20**-0.5)
    runs_again(results)
    assert len(iolab.simulate(paper, "design=short")) == 10


def test_a_design_holds_a_dgp_object(toy):
    line = locate("toy_model.Line")
    designs = {"own": {"dgp": line(n=30, slope=5)}, "usual": {"dgp.noise": 3}}
    results = iolab.run("line.yaml", designs=designs, **HERE)
    assert results["truth"].sel(parameter="slope").values.tolist() == [5, 2]
    runs_again(results)


def test_a_sweep_over_dgps_keeps_each_ones_settings(toy):
    write("conf/dgp/a.yaml", "{_target_: toy_model.Normal, mean: 1e-3}")
    write("conf/dgp/b.yml", "{_target_: toy_model.Normal, mean: 5}")
    designs = {"few": {"dgp.n": 6}, "usual": {}}
    results = iolab.run("toy.yaml", "dgp=a,b", designs=designs, config_dir="conf", **HERE)
    assert_array_equal(results["truth"].sel(parameter="mean", design="few"), [0.001, 5])
    runs_again(results)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"designs": {"a": {"replications": 3}}}, "replications cannot differ by design"),
        ({"designs": {"a": {"dgp.maen": 3}}}, "'dgp.mean'.*at design=a"),
        ({"designs": {"a": 3}}, "must be keys and values"),
        ({"designs": {"short": {}}, "design": "shrot"}, "did you mean 'short'"),
        ({"design": "a"}, "the study has no designs"),
        ({"sweep": [{"dgp.n": 5}, {"dgp.n": 6}]}, "name each: designs="),
        ({"sweep": {"dgp": {"n": [5, 6]}}}, "must be a list"),
        ({"sweep": {"dgp.n": [1, 5]}}, r"at least 2, not 1 \(at dgp.n=1\)"),
        ({"dgp.n": "${dgp.size}"}, "refers to no key"),
        ({"dgp.n": "${dgp.mean}", "dgp.mean": "${dgp.n}"}, "circle"),
        ({"out": "${oc.env:IOLAB_NO_SUCH_VARIABLE}"}, "not found"),
        ({"hydra/launcher": "submitit_slurm"}, "shard=K/N"),
    ],
)
def test_what_is_malformed_is_refused(toy, settings, says):
    with pytest.raises(iolab.InputError, match=says):
        iolab.run("toy.yaml", **settings)


def test_a_point_that_cannot_be_solved_costs_that_point(command, toy):
    status, out, err = command(*RUN, "experiment=line.yaml", "-m", "dgp.slope=13,1,2", "out=a")
    assert status == 1 and "dgp.slope=13 was not solved" in err and "unlucky" in err
    results = iolab.load("a")
    assert results["problem"].values.tolist() == ["unlucky", "", ""]
    assert (
        results["n_not_run"].values.ravel().tolist() == [4, 0, 0] and not results["n_failed"].any()
    )
    assert results["n_ok"].sel(parameter="slope").values.ravel().tolist() == [0, 4, 4]
    note = iolab.figures.bias(results).texts[0].get_text().replace("\n", " ")
    assert "Not solved, and so not run: Slope: 13 (unlucky)" in note and "Not run" in out
    status, _, err = command(*RUN, "experiment=line.yaml", "dgp.slope=13")
    assert (status, err) == (1, "error: unlucky\n")


def test_an_estimator_that_always_fails_is_named_with_where(command):
    words = ("+estimators.bad._target_=toy_model.faulty", "-m", "dgp.mean=-9,9")
    status, _, err = command(*RUN, "experiment=toy.yaml", *words)
    assert status == 1 and "bad failed in every replication at dgp.mean=9: Zero" in err


def test_fits_that_never_ran_are_not_failures(toy):
    calls = []

    def stopped(sample):
        calls.append(1)
        if len(calls) > 2:
            raise KeyboardInterrupt
        return {"mean": 0.0}

    results = iolab.run(
        "toy.yaml", estimators={"x": stopped}, only="x", inference="analytic", out="a", **HERE
    )
    assert (results["n_failed"].item(), results["n_not_run"].item()) == (0, 2)
    assert "no fit failed. Not run: x (2)" in Path("a/table.md").read_text()


def test_own_config_groups(command, toy):
    folder = "Rust's conf"
    write(f"{folder}/size/small.yaml", "# @package _global_\ndgp: {n: 6, mean: 7}")
    write(f"{folder}/size/large.yml", "# @package _global_\ndgp: {n: 8}")
    write(f"{folder}/error/wide.yaml", "sd: 1e1")
    write(f"{folder}/error/narrow.yaml", "sd: 1e-1")
    write(f"{folder}/estimator/mine.yaml", "_target_: toy_model.Mean\nshift: 1e-3")
    study = "# @package _global_\ndefaults: [_self_, {/error: wide}]\nknown: {sd: '${error.sd}'}\n"
    write(f"{folder}/experiment/own.yml", study + (toy / "toy.yaml").read_text())
    words = ("experiment=own", "--config-dir", folder)
    stated = config(command, *words, "+size=small", "+estimator=mine")
    assert (stated["dgp"]["n"], stated["known"], stated["estimators"]["mine"]["shift"]) == (
        6,
        {"sd": 10},
        0.001,
    )
    assert command(*RUN, *words, "-m", "+size=small,large", "error=wide,narrow", "out=a")[0] == 0
    results = iolab.load("a")
    errors = results["mean_std_error"].sel(estimator="mean", parameter="mean")
    assert errors.dims == ("size_group", "error")  # `size` is a summary
    assert_allclose(errors, np.outer([6**-0.5, 8**-0.5], [10, 0.1]))
    assert results["truth"].sel(parameter="mean", error="wide").values.tolist() == [7, 1]
    assert Path("a/source/config/size/large.yml").exists()
    shutil.rmtree(folder)
    runs_again(results)
    for name, size in (("a", 5), ("b", 9)):
        write(f"conf/design/{name}.yaml", f"# @package _global_\ndgp: {{n: {size}}}")
    stated = config(command, "experiment=toy.yaml", "-cd", "conf", "-m", "+design=a,b")
    assert stated["designs"] == {"a": {"+dgp.n": 5}, "b": {"+dgp.n": 9}}
    write("conf/idle/a.yaml", "x: 1")
    assert "idle has no effect" in command(*RUN, "experiment=toy.yaml", "-cd", "conf", "+idle=a")[2]


def test_interpolation(command, toy, monkeypatch):
    monkeypatch.setenv("PLACE", "there")
    words = (
        "experiment=toy.yaml",
        "+k=7",
        "dgp.n=${k}",
        "dgp.mean=${dgp.n}",
        "known.sd=${dgp.mean}",
    )
    stated = config(
        command,
        *words,
        "out=${oc.env:PLACE}/${hydra:job.name}_${dgp.n}",
        "only=['${oc.select:who,half}']",
    )
    assert (stated["known"], stated["out"], stated["only"]) == ({"sd": 7}, "there/toy_7", ["half"])
    assert config(command, "experiment=toy.yaml", r"labels.mean='${\rm x}$'")["labels"] == {
        "mean": r"${\rm x}$"
    }
    status, _, err = command(*RUN, *words, "-m", "+k=4,9", "out=res/${dgp.n}")
    assert status == 0 and "it goes to res/4-9" in err
    results = iolab.load("res/4-9")
    assert_allclose(results["mean_std_error"].sel(estimator="mean", parameter="mean"), [2, 3])
    runs_again(results)


def test_hydras_own_keys(command, toy):
    words = (
        "hydra.run.dir=one",
        "hydra.sweep.dir=many",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=3",
    )
    stated = config(command, "experiment=toy.yaml", *words)
    assert (stated["out"], stated["n_jobs"], stated["backend"]) == ("one", 3, "processes")
    assert config(command, "experiment=toy.yaml", *words, "-m", "dgp.n=5,6")["out"] == "many"
    block = "defaults: [_self_, {override hydra/launcher: joblib}]\n"
    block += "hydra: {launcher: {n_jobs: 5}, sweeper: {params: {dgp.n: '5,6'}}}\n"
    write("own.yaml", block + (toy / "toy.yaml").read_text())
    stated = config(command, "experiment=own.yaml")
    assert (stated["n_jobs"], stated["sweep"]) == (5, {"dgp.n": [5, 6]})


def test_ranges_survive_pythons_optimisation(tmp_path):
    code = "from iolab.experiments.study.overrides import parse as p; "
    code += "print(p('a=range(1,3)').values, p('a={b:1}').value)"
    lean = os.environ | {"PYTHONOPTIMIZE": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=lean, cwd=tmp_path)
        == b"(1, 2) {'b': 1}\n"
    )


def test_fit_sweeps_options_on_one_file(command, toy):
    data = iolab.simulate("toy.yaml", out="a.csv")
    words = ("fit", "-m", "experiment=toy.yaml", "data=a.csv", "only=[shifted]", "formats=[png]")
    status, out, _ = command(*words, "estimators.shifted.shift=0,1", "known.sd=1,2", "out=b")
    table = pd.read_csv("b/estimates.csv").query("parameter == 'mean'")
    assert status == 0 and list(table)[:3] == ["estimators.shifted.shift", "known.sd", "estimator"]
    assert_allclose(table["estimate"], data["y"].mean() + np.array([0, 0, 1, 1]))
    assert_allclose(table["std_error"] * 40**0.5, [1, 2, 1, 2])
    assert "known.sd=2: assumed known.sd=2" in out and Path("b/figures/coefficients.png").exists()


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("run replication=20", "replication has no effect in `iolab run`"),
        ("run data=a.csv", "data has no effect"),
        ("run bootstrap=9", "bootstrap has no effect unless"),
        ("run style=talk", "style has no effect with report=false"),
        ("run only=mean estimators.half.share=0.2", "since `only` leaves half out"),
        (
            "run +estimators.s._target_=toy_model.Shifted estimators.s.by=1 estimators.s.how=no",
            "unless estimators.s.how is add",
        ),
        ("run show.parameters=[maen]", "'maen' in show.parameters has no effect"),
        ("run labels.maen=M", "labels.maen has no effect"),
        ("run hydra.job.chdir=true", "hydra.job.chdir has no effect"),
        ("fit data=a.csv replications=5", "replications has no effect in `iolab fit`"),
        ("fit data=a.csv dgp.mean=5", "dgp.mean has no effect on a fit"),
        ("run dgp.n=9 estimators.half.share=0.2 labels.half=H", ""),
    ],
)
def test_a_key_with_no_effect_gets_a_note(command, words, says):
    iolab.simulate("toy.yaml", out="a.csv")
    status, _, err = command(
        *words.split(), "experiment=toy.yaml", "backend=serial", "report=false"
    )
    assert status == 0 and (says in err if says else not err)


@pytest.mark.parametrize(
    "word", ["dgp.nope=1", "nope.n=1", "-m nope.n=1,2", "show.nope=1", "-m nope=1,2"]
)
def test_no_suggestion_repeats_the_key(command, word):
    status, _, err = command(*RUN, "experiment=toy.yaml", *word.split())
    assert status == 2 and f"mean '{word.split()[-1].partition('=')[0]}'" not in err


def test_a_nested_estimator_is_built_and_its_edits_reach_the_cache(toy):
    words = ("+estimators.s._target_=toy_model.Shifted", "only=[s]", "inference=analytic")
    first, same, other = (
        iolab.run("toy.yaml", words, f"estimators.s.inner.shift={shift}", backend="serial")
        for shift in (1, 1, 3)
    )
    assert [run.attrs["fits_computed"] for run in (first, same, other)] == [30, 0, 30]
    assert_allclose((other["bias"] - first["bias"]).sel(parameter="mean"), 2)


def test_editing_a_wrapped_estimator_gives_no_stale_numbers(process, toy):
    words = (
        "+estimators.s._target_=toy_model.Shifted",
        "estimators.s.inner={_target_:inner.Fixed}",
    )
    for value in (1, 2):
        code = f"class Fixed:\n  def fit(self, *_): return iolab.Estimate(dict(mean={value}))"
        write("inner.py", f"import iolab\n{code}")
        assert (
            process(*RUN, "experiment=toy.yaml", *words, "only=[s]", f"out={value}").communicate()[
                1
            ]
            == ""
        )
        assert iolab.load(f"{value}")["mean"].sel(parameter="mean") == value


def test_simulate_names_columns_as_asked(command, toy):
    status, out, _ = command("simulate", "experiment=toy.yaml", "columns.y=sales", "out=a.csv")
    assert status == 0 and list(pd.read_csv("a.csv")) == ["unit", "year", "sales", "z"]
    assert command(*shlex.split(out.splitlines()[-1])[1:], "report=false")[0] == 0
