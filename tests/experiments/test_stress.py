"""Flaws against theory, hidden types, and breakdown points."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import iolab
from iolab.experiments.claims.breakdown import crossing
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.stress import Findings

HERE = {"backend": "serial", "cache": False}


def pair(study, flaw, *words):
    return iolab.simulate(study, *words), iolab.simulate(study, *words, f"flaws.{flaw}")


def test_noise_attenuates_a_regression_and_level_zero_changes_no_bit(toy):
    results = iolab.run("line.yaml", "dgp.n=5000", "flaws.noise.x=0,0.25,1", **HERE)
    slopes = results.sel(parameter="slope", estimator="ols")
    assert (abs(slopes["mean"] - 2 / np.array([1, 1.25, 2])) < 3.5 * slopes["mean_mcse"]).all()
    assert_array_equal(
        results["estimate"][0], iolab.run("line.yaml", "dgp.n=5000", **HERE)["estimate"]
    )


def test_levels_share_their_random_numbers(toy):
    clean, mild = pair("line.yaml", "noise.x=0.1")
    severe = iolab.simulate("line.yaml", "flaws.noise.x=0.4", "flaws.outliers.y=0.1")
    assert_allclose(severe["x"] - clean["x"], 2 * (mild["x"] - clean["x"]))
    few, many = (set(pair("line.yaml", f"missing.x={level}")[1]["x"]) for level in (0.1, 0.4))
    assert many < few


def test_each_flaw_does_what_its_level_says(toy):
    def both(flaw):
        return pair("line.yaml", flaw, "dgp.n=20000")

    clean, data = both("outliers.y=0.05")
    moves = abs(data["y"] - clean["y"]) / clean["y"].std(ddof=0)
    assert_allclose((moves > 0).mean(), 0.05, atol=0.005)
    assert 5 <= moves[moves > 0].min() < 5.1 and 9.9 < moves.max() <= 10
    step = 0.5 * clean["x"].std(ddof=0)
    assert_allclose(both("rounded.x=0.5")[1]["x"], step * (clean["x"] / step).round())
    assert_allclose((both("misclassified.d=0.2")[1]["d"] != clean["d"]).mean(), 0.2, atol=0.01)
    assert_allclose(len(both("missing.y=0.3")[1]) / 20000, 0.7, atol=0.012)
    assert_array_equal(np.sort(both("truncated.y=0.25")[1]["y"]), np.sort(clean["y"])[5000:])


def test_a_flaw_respects_its_role():
    clean, data = pair("logit_demand", "noise.shares=3")
    assert (data["shares"] > 0).all() and (data.groupby("market_ids")["shares"].sum() < 1).all()
    assert not np.isclose(data["shares"], clean["shares"]).any()
    clean, data = pair("first_price", "noise.bid=0.3", "dgp.n=20000")
    assert (data["bid"] > 0).all()
    assert_allclose((data["bid"] - clean["bid"]).var() / clean["bid"].var(), 0.3, rtol=0.1)
    assert (pair("first_price", "outliers.bid=0.5")[1]["bid"] > 0).all()
    clean, data = pair("dynamic_entry", "misclassified.size=0.5")
    assert (data.groupby(["market", "period"])["size"].nunique() == 1).all()
    assert set(abs(data["size"] - clean["size"])) == {0, 1}
    clean, data = pair("multinomial", "misclassified.choice=0.3")
    assert (data.groupby("chooser")["choice"].sum() == 1).all()
    assert_allclose(1 - data["choice"][clean["choice"] == 1].mean(), 0.3, atol=0.05)
    clean, data = pair("multinomial", "missing.price=0.3")
    assert set(data.groupby("chooser").size()) == set(clean.groupby("chooser").size())
    assert_allclose(len(data) / len(clean), 0.7, atol=0.05)


@pytest.mark.parametrize(
    ("word", "says"),
    [
        ("flaws.noise.state=0.1", "try flaws.misclassified.state"),
        ("flaws.misclassified.bus=0", "try flaws.missing.bus"),
        ("flaws.nosie.state=0.1", "did you mean 'noise'"),
        ("flaws.missing.stat=0.1", "did you mean 'state'"),
        ("flaws.missing.state=2", r"must be in \[0, 0.99\]"),
        ("flaws.noise=0.1", "name a role too"),
        ("types.discont=0.1", "did you mean 'types.discount'"),
    ],
)
def test_a_flaw_that_makes_no_sense_is_refused(word, says):
    with pytest.raises(iolab.InputError, match=says):
        iolab.run("bus", word, "~sweep", only="ccp", **HERE)


def test_a_users_own_flaw(toy):
    words = ("flaws.shrunk._target_=toy_model.halved", "flaws.shrunk.y=0,0.5")
    slopes = iolab.run("line.yaml", words, backend="serial")["estimate"].sel(parameter="slope")
    assert_allclose(slopes[1], slopes[0] / 2)

    class Censor:
        def __call__(self, values, level, rng):
            return values < level

    data = iolab.simulate("line.yaml", flaws={"top": {"_target_": Censor(), "y": 2}})
    assert_array_equal(data["y"], iolab.simulate("line.yaml").query("y < 2")["y"])


def test_hidden_types_mix_any_dgp_over_an_option(toy):
    words = ("dgp.n=4000", "types.mean=[-9,11]", "types.shares=[0.25,0.75]")
    data = iolab.simulate("toy.yaml", words)
    units = data.groupby("unit")["y"].agg(["min", "max", "size"])
    assert (units["size"] == 2).all() and (units["min"] * units["max"] > 0).all()
    assert (data["y"] > 0).mean() == 0.75 and abs(np.corrcoef(data["unit"], data["y"])[0, 1]) < 0.1
    assert iolab.run("toy.yaml", words, replications=2, **HERE)["truth"].sel(parameter="mean") == 6
    results = iolab.run("toy.yaml", "types.mean=0,3", backend="serial").sel(parameter="mean")
    assert_array_equal(
        results["estimate"][0], iolab.run("toy.yaml", **HERE)["estimate"].sel(parameter="mean")
    )
    assert results["truth"].values.tolist() == [1, 1]


def test_a_crossing_is_interpolated():
    paths = np.array([[0.95, 0.92, 0.84], [0.8, 0.95, 0.1], [0.95, 0.9, 0.93]])
    assert_allclose(crossing(paths, 0.9), [1.25, 0, np.inf])


BLOCK = """
stress:
  shift: {key: estimators.mean.shift, levels: [0.08, 0.12, 0.2], assumption: nothing is added}
  scale: {key: known.sd, levels: [1.1, 1.2], label: Too wide}
stress_with: replications=1500 inference=analytic
"""


def test_stress_finds_the_breakdown_point_of_theory(command, toy):
    Path("own.yaml").write_text((toy / "toy.yaml").read_text() + BLOCK)
    words = ("stress", "experiment=own.yaml", "backend=serial", "show.parameters=[mean]")
    status, out, err = command(*words, "out=a", "formats=[png]")
    assert (status, err) == (0, "")
    table = pd.read_csv("a/breakdown.csv").query("parameter == 'mean'")
    assert list(table)[:6] == "violation estimator parameter breaks_at breaks_at_mcse n".split()
    table = table.set_index(["violation", "estimator"])
    drift = optimize.brentq(
        lambda d: stats.norm.cdf(1.96 - d) - stats.norm.cdf(-1.96 - d) - 0.9, 0, 2
    )
    level, error = table.loc[("shift", "mean"), ["breaks_at", "breaks_at_mcse"]]
    assert abs(level - drift / 40**0.5) < 3 * error < 0.04
    assert table["breaks_at"].xs("shifted", level=1).tolist() == [0, 1]
    assert table["breaks_at"].xs("half", level=1).isna().all()
    assert table.query("lowest_rmse").index.tolist() == [("shift", "half"), ("scale", "mean")]
    assert f"breaks mean at {level:.3g}; spares half" in out and "At n = 40" in out
    assert {"stress_map", "violation_shift"} <= {file.stem for file in Path("a/figures").iterdir()}
    again = iolab.run("a/config.yaml", out=None)
    assert again.attrs["fits_computed"] == 0
    assert_allclose(iolab.breakdown(again, ["mean"])["breaks_at"], table["breaks_at"])
    some = iolab.stress(
        "own.yaml", "known.sd=2", "dgp.n=10,20", violations="scale", replications=3, **HERE
    )
    assert some["design"].values.tolist() == ["scale=2.0", "scale=1.1", "scale=1.2"]
    assert set(iolab.breakdown(some)["n"]) == {10, 20}


def test_a_study_with_no_block_takes_the_flaws_that_its_columns_allow(toy):
    table = iolab.breakdown(
        iolab.stress("line.yaml", "dgp.n=1000", replications=30, **HERE), ["slope"]
    )
    breaks = table.set_index("violation")["last_coverage"] < 0.5
    assert {"noise_x", "outliers_x", "truncated_y"} <= set(breaks.index[breaks])
    assert {"noise_y", "misclassified_d", "truncated_x", "missing_x"} <= set(breaks.index[~breaks])


def test_a_parameter_that_loses_its_truth_does_not_survive(toy):
    block = {"noise": {"key": "flaws.noise.x", "levels": [1e-6]}}
    results = iolab.stress("line.yaml", stress=block, replications=100, **HERE)
    lost = (results["design"] != "noise=0") & (results["parameter"] == "slope")
    results = iolab.summarize(results.assign(truth=results["truth"].where(~lost)))
    states = Findings.of(Selection.of(results)).rows.set_index("parameter")["state"]
    assert states.to_dict() == {"intercept": "survives", "slope": "no interval"}


def test_a_breakdown_that_is_the_baseline_to_within_its_error_is_not_located(toy):
    block = {"noise": {"key": "flaws.noise.x", "levels": [2.0]}}
    results = iolab.stress("line.yaml", stress=block, replications=10, only="ols", **HERE)
    results = results.sel(parameter=["slope"])
    missed = (results["design"] != "noise=0") | (results["replication"] == 0)
    lower = (0 * results["estimate"] + results["truth"] - 1).where(~missed, 9)
    results = iolab.summarize(results.assign(lower=lower, upper=lower + 2))
    assert iolab.breakdown(results)["breaks_at"].item() == 0
    assert " by 2" in list(Findings.of(Selection.of(results)).verdict())[-1]
