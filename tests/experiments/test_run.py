"""Sweeps, randomness, failures and the stored Dataset."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import iolab
from iolab.experiments.results import store

HERE = {"backend": "serial", "cache": False}
RUN = ("run", "experiment=toy.yaml", "backend=serial", "report=false")
NOISY = "+estimators.noisy._target_=toy_model.noisy"


def test_a_sweep_is_one_dataset_that_plain_xarray_opens(command, toy):
    status, out, _ = command(*RUN, "dgp.n=10,20,10", "-m", "dgp.mean=range(0.1,0.4,0.1)", "out=a b")
    assert status == 0
    assert all(word in out for word in ("Bias", "RMSE", "Coverage", "Failed", "a b/results.nc"))
    with xr.open_dataset(toy / "a b" / "results.nc") as results:
        dims = ("dgp.n", "dgp.mean", "estimator", "parameter", "replication")
        assert results["estimate"].dims == dims
        assert results["dgp.n"].values.tolist() == [10, 20]
        assert results["dgp.mean"].values.tolist() == [0.1, 0.2, 0.3]
        assert results["status"].attrs["flag_meanings"].split()[:2] == ["ok", "not_converged"]
        assert {"format_version", "config", "seed", "versions"} <= set(results.attrs)
        # Common random numbers: the errors are the same at every true mean.
        errors = (results["estimate"] - results["truth"]).sel(parameter="mean")
        assert_allclose(errors.std("dgp.mean"), 0, atol=1e-12)
        assert len(pd.read_csv(toy / "a b" / "summary.csv")) == results["bias"].size
    again = iolab.run(str(toy / "a b" / "config.yaml"), out=None)
    assert_array_equal(again["estimate"], iolab.load(toy / "a b")["estimate"])


def test_results_do_not_depend_on_workers_or_subsets(toy):
    whole = iolab.run("toy.yaml", NOISY, "dgp.n=10,20", cache=False, n_jobs=2)
    assert (toy / "solved.log").read_text().count("solved") == 2
    for settings in (HERE, {"n_jobs": 1, "cache": False}):
        part = iolab.run("toy.yaml", NOISY, "dgp.n=20", only="noisy", replications=9, **settings)
        expected = whole["estimate"].sel({"dgp.n": 20}).sel(estimator="noisy", parameter="mean")
        assert_array_equal(part["estimate"].sel(parameter="mean")[0], expected[:9])
    other = iolab.run("toy.yaml", NOISY, "dgp.n=10,20", seed=1, **HERE)
    assert not (other["estimate"] == whole["estimate"]).sel(parameter="mean").any()


def test_an_estimator_option_sweeps_without_refitting_the_others(toy):
    results = iolab.run("toy.yaml", sweep={"estimators.shifted.shift": [0, 1]}, **HERE)
    assert results.attrs["fits_computed"] == 4 * 30
    bias = results["bias"].sel(parameter="mean").transpose("estimator", ...)
    assert_allclose(bias.diff("estimators.shifted.shift").squeeze(), [0, 1, 0], atol=1e-12)


def test_estimators_see_no_latent_draws_and_cannot_spoil_the_sample(toy):
    mine = {name.lower(): f"toy_model.{name}" for name in ("vandal", "plain", "cheat", "Oracle")}
    results = iolab.run("toy.yaml", estimators=mine, **HERE).sel(parameter="mean")
    assert_array_equal(*(results["estimate"].sel(estimator=name) for name in ("plain", "mean")))
    assert results["n_ok"].sel(estimator=["cheat", "oracle"]).values.tolist() == [0, 30]


@pytest.mark.parametrize(
    ("how", "status", "words"),
    [
        ("raise", 2, "ZeroDivisionError"),
        ("stall", 1, "stuck"),
        ("nan", 2, "the estimate of mean is nan"),
        ("die", 2, "the worker died"),
        ("hang", 3, "timeout of 1.5 seconds"),
    ],
)
def test_a_bad_fit_costs_one_cell(toy, how, status, words):
    bad = [iolab.draw("toy.yaml", replication=r).data["y"][0] > 2 for r in range(6)]
    assert 0 < sum(bad) < 3
    settings = {"timeout": 1.5, "n_jobs": 1} if how in ("die", "hang") else HERE
    mine = {"bad": {"_target_": "toy_model.faulty", "how": how}, "after": "toy_model.plain"}
    results = iolab.run("toy.yaml", estimators=mine, replications=6, **settings)
    fits = results.sel(estimator="bad", parameter="mean")
    assert_array_equal(fits["status"], np.where(bad, status, 0))
    assert words in fits["message"].values[bad][0]
    assert results["n_failed"].sum() == sum(bad) == 6 - fits["n_ok"]
    assert_allclose(fits["bias"], fits["estimate"][~np.array(bad)].mean() - 1)


def test_a_target_that_some_fits_lack_is_counted_and_shown(command):
    status, out, _ = command(*RUN, "+estimators.x._target_=toy_model.partial", "out=a")
    fits = iolab.load("a").sel(estimator="x", parameter="mean")
    assert 0 < fits["n_absent"] == fits["estimate"].isnull().sum() == 30 - fits["n_ok"]
    assert status == 0 and f"no value for some target, at most: x ({int(fits['n_absent'])})." in out


def test_the_printed_replay_command_shows_the_traceback(command):
    status, out, _ = command(*RUN, "+estimators.bad._target_=toy_model.faulty")
    assert status == 0
    replay = next(line for line in out.splitlines() if "iolab replay" in line).split()[1:]
    status, _, err = command(*(word.strip("'") for word in replay))
    assert status == 1
    assert "Traceback" in err and "in faulty" in err


def test_an_estimator_that_always_fails_is_exit_status_1(command):
    status, _, err = command(*RUN, "+estimators.bad._target_=toy_model.cheat")
    assert status == 1
    assert "bad failed in every replication" in err


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("replicatons=3", "did you mean 'replications'"),
        ("dgp.maen=3", "did you mean 'dgp.mean'"),
        ("estimators.meen.shift=3", "did you mean 'mean'"),
        ("estimators.mean.shfit=3", "did you mean 'estimators.mean.shift'"),
        ("only=[haf]", "did you mean 'half'"),
        ("known.sdd=2", "did you mean 'known.sd'"),
        ("known.sd=wide", "known.sd must be a finite number"),
        ("columns.yy=a", "did you mean 'columns.y'"),
        ("style=papre", "did you mean 'paper'"),
        ("experiment=prodution", "did you mean 'production'"),
        ("dgp=prodution", "did you mean 'production'"),
        ("dgp.n=2.5", "n must be a whole number"),
        ("dgp.n=1", "n must be at least 2"),
        ("dgp.n=5,6", "-m"),
        ("-m dgp.n=range(0)", "no values"),
        ("-m replications=5,6", "cannot be swept"),
        ("replications=0", "at least 1"),
        ("+estimators.x._target_=nowhere.X", "cannot import 'nowhere.X'"),
        ("dgp.n=1e13", "the limit is"),
        ("replications=1e12", "the limit is"),
        ("-m dgp.n=range(2,1000000000)", "the limit"),
        ("-m dgp.n=range(2,202) dgp.mean=range(200)", "40,000 design points"),
        ("out=toy.yaml/below", "not a writable folder"),
        ("--multi", "did you mean '--multirun'"),
    ],
)
def test_bad_input_gets_one_line(command, toy, words, says):
    status, _, err = command(*RUN, *words.split())
    assert (status, err.count("\n")) == (2, 1)
    assert says in err
    assert not (toy / "results").exists()


def test_a_result_is_never_overwritten(command, toy):
    assert command(*RUN, "out=a")[0] == 0
    before = (toy / "a" / "results.nc").read_bytes()
    assert command(*RUN, "out=a")[0] == command(*RUN, "out=a", "seed=2")[0] == 2
    assert (toy / "a" / "results.nc").read_bytes() == before
    assert command(*RUN)[0] == command(*RUN)[0] == 0
    assert len(list(toy.glob("results/toy/*/results.nc"))) == 2


def test_a_users_config_folder_wins_and_each_study_gets_a_folder(command, toy):
    (toy / "conf" / "experiment").mkdir(parents=True)
    for name in ("production", "other"):
        (toy / "conf" / "experiment" / f"{name}.yaml").write_text((toy / "toy.yaml").read_text())
    words = ("-m", "experiment=production,other", "--config-dir", "conf", "out=both")
    assert command(*RUN, *words)[0] == 0
    for name in ("production", "other"):
        assert "half" in iolab.load(toy / "both" / name)["estimator"]


def test_a_users_study_can_use_the_packaged_groups(command, toy):
    lines = ["defaults:", "- /dgp: production/production", "- _self_", "dgp: {n: 77}"]
    (toy / "mine.yaml").write_text("\n".join(lines))
    added = "+estimator@estimators.ols=production/ols"
    status, out, _ = command("run", "experiment=mine.yaml", added, "--cfg", "job")
    assert status == 0
    assert "n: 77" in out and "iolab.estimators.production" in out


def test_precision_stops_when_it_is_reached(toy):
    results = iolab.run("toy.yaml", precision=0.015, replications=10**9, backend="serial")
    assert results["bias_mcse"].max() < 0.015
    assert 150 < results.sizes["replication"] < 400  # half needs 1 / (20 * 0.015^2) = 222
    capped = iolab.run("toy.yaml", precision=1e-5, replications=70, backend="serial")
    assert (capped.sizes["replication"], capped.attrs["fits_computed"]) == (70, 0)


def test_stored_text_and_odd_sweep_values_survive(toy):
    mine = {"é<long name>": "toy_model.faulty"}
    results = iolab.run("toy.yaml", "known.sd=null,2", estimators=mine, **HERE)
    store.save(results, toy / "results.nc")
    xr.testing.assert_equal(iolab.load(toy), results)
    assert iolab.load(toy)["known.sd"].values.tolist() == ["null", "2"]
    store.save(results.assign_attrs(format_version=99), toy / "results.nc")
    with pytest.raises(iolab.InputError, match="newer iolab"):
        iolab.load(toy)


def test_the_catalogue_imports_nothing_heavy():
    code = "import sys; from iolab.experiments.cli import main; main(['list']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "production" in printed
    assert not {"numpy", "pandas", "hydra"} & set(printed)
