"""Summaries, paired comparisons and claims."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose
from scipy import stats

import iolab
from iolab.experiments.claims.looks import EARLY_LEVEL, LOOKS, Looks
from iolab.experiments.claims.scope import ClaimedRun
from iolab.experiments.claims.verdicts import FAMILY_LEVEL, Check, judged, verdicts
from iolab.experiments.results.paired import MEASURES, linearise, mcse, rmse_difference
from iolab.experiments.results.summaries import measures


def test_summaries_reproduce_rsimsum(real_data):
    draws = pd.read_csv(real_data / "misim.csv").set_index(["method", "dataset"]).to_xarray()
    draws = draws.rename(method="estimator", dataset="replication", b="estimate", se="std_error")
    reach = 1.959964 * draws["std_error"]
    draws = draws.assign(lower=draws["estimate"] - reach, upper=draws["estimate"] + reach)
    status = xr.zeros_like(draws["estimate"], int)
    summary = iolab.summarize(draws.expand_dims(parameter=["b"]).assign(status=status, truth=0.5))
    summary = summary.assign(off=100 * (summary.se_ratio - 1), off_mcse=100 * summary.se_ratio_mcse)
    ours = {"bias": "bias", "empse": "sd", "mse": "mse", "modelse": "model_std_error"}
    ours |= {"cover": "coverage", "power": "rejection", "rbias": "relative_bias"}
    ours |= {"becover": "bias_eliminated_coverage", "relerror": "off"}
    printed = pd.read_csv(real_data / "published" / "rsimsum_misim.csv")
    printed = printed[printed["measure"].isin(ours)]
    assert len(printed) == 27
    for method, measure, value, error in printed.itertuples(index=False):
        found = summary.sel(estimator=method, parameter="b")
        pair = [found[ours[measure]], found[f"{ours[measure]}_mcse"]]
        assert_allclose(pair, [value, error], atol=5.01e-5)


def test_bounds_are_summarised_and_an_empty_set_is_a_miss():
    nothing = np.full(4, np.nan)
    lower, upper = np.array([0, 0, 2, np.inf]), np.array([2, 4, 4, -np.inf])
    found = measures(nothing, nothing, lower, upper, truth=1.0, is_test=False)
    assert (found["coverage"], found["width"], found["n_ok"]) == (0.5, 2.0, 4)
    assert "bias" not in found


@pytest.mark.parametrize("measure", [*MEASURES, "median_bias"])
def test_monte_carlo_errors_match_the_spread_over_runs(measure):
    runs = [linearise(e, measure) for e in np.random.default_rng(0).normal(0.5, 1, (800, 400))]
    spread = np.std([value for value, _ in runs])
    assert_allclose(np.mean([mcse(influence) for _, influence in runs]), spread, rtol=0.1)


def test_paired_errors_allow_for_common_noise():
    common, own = np.random.default_rng(0).normal(size=(2, 800, 300))
    found = pd.DataFrame(map(rmse_difference, common + 0.2 * own, common))
    assert_allclose(found["mcse"].mean(), found["rmse_difference"].std(), rtol=0.1)
    assert_allclose(found["rmse_difference"].mean(), np.sqrt(1.04) - 1, rtol=0.1)


CLAIMS = """
held:
  - {kind: consistent, estimators: [mean, half], tolerance: 0.02, naive: shifted}
  - {kind: consistent, estimators: [mean], tolerance: 0.02, median: true}
  - {kind: biased, estimators: [shifted], direction: up, by: 0.2}
  - {kind: rate, estimators: [mean, half]}
  - {kind: covers, estimators: [mean]}
  - {kind: undercovers, estimators: [shifted]}
  - {kind: size, estimators: [mean], parameters: [is_one]}
  - {kind: power, estimators: [shifted], parameters: [is_one], above: 0.7}
  - {kind: beats, estimators: [mean], than: half}
  - {kind: beats, estimators: [mean], than: {at: {dgp.n: 25}}}
  - {kind: ratio, estimators: [half], than: mean, measure: sd, low: 1.2, high: 1.6}
  - {kind: agrees, estimators: [mean], than: shifted, tolerance: 0.31}
failed:
  - {kind: consistent, estimators: [shifted], tolerance: 0.02}
  - {kind: consistent, estimators: [mean], tolerance: 0.5, naive: shifted}
  - {kind: consistent, estimators: [mean], parameters: [absent], tolerance: 0.02}
  - {kind: biased, estimators: [shifted], direction: down, by: 0.1}
  - {kind: rate, estimators: [shifted]}
  - {kind: covers, estimators: [shifted]}
  - {kind: undercovers, estimators: [mean], below: 0.85}
  - {kind: size, estimators: [shifted], parameters: [is_one]}
  - {kind: power, estimators: [mean], parameters: [is_one], above: 0.5}
  - {kind: beats, estimators: [half], than: mean}
  - {kind: ratio, estimators: [half], than: mean, measure: sd, low: 0.9, high: 1.1}
  - {kind: agrees, estimators: [mean], than: half, tolerance: 0.01}
undecided:
  - {kind: consistent, estimators: [mean], tolerance: 0.0001}
  - {kind: biased, estimators: [shifted], direction: up, by: 0.3}
not tested:
  - {kind: covers, estimators: [mean], at: {dgp.mean: 5}}
  - {kind: beats, estimators: [mean], than: absent}
"""


def test_true_claims_hold_and_false_ones_fail(toy):
    results = iolab.run("toy.yaml", "dgp.n=25,100", replications=1500, backend="serial")
    cases = [(word, claim) for word, claims in yaml.safe_load(CLAIMS).items() for claim in claims]
    config = yaml.safe_load(results.attrs["config"])
    config["claims"] = [{"parameters": ["mean"], **claim} for _, claim in cases]
    found = verdicts(results.assign_attrs(config=yaml.safe_dump(config)))
    assert [verdict.result for verdict in found] == [word for word, _ in cases] + ["held"]


def test_verify_exits_with_1_on_a_false_claim_or_too_many_failures(command):
    verify = ("verify", "toy.yaml", "backend=serial")
    assert command(*verify)[0] == 0
    status, out, _ = command(*verify, "estimators.mean.shift=0.1")
    assert status == 1 and "FAILED" in out
    status, out, _ = command(*verify, "+estimators.bad._target_=toy_model.faulty")
    assert status == 1 and "bad, share failed" in out


def test_a_claim_that_is_merely_not_rejected_does_not_hold():
    level = FAMILY_LEVEL / 500
    assert Check("bias", -0.33, 0.08, -0.1, 0.1).result(level) == "undecided"
    assert Check("coverage", 0.79, 0.04, 0.9, 0.98, count=100).result(level) == "undecided"
    assert Check("bias", -0.33, 0.02, -0.1, 0.1).result(level) == "failed"
    assert Check("coverage", 0.79, 0.02, 0.9, 0.98, count=400).result(level) == "failed"


def test_verify_adds_replications_where_a_claim_is_undecided(command, toy):
    verify = ("verify", "toy.yaml", "backend=serial", "replications=50")
    status, out, _ = command(*verify, "budget=1")
    assert status == 1 and "UNDECIDED" in out
    assert command(*verify, "budget=64")[0] == 0
    assert "takes no shard" in command(*verify, "shard=2/2")[2]
    sizes = {
        folder: sum(len(np.load(f)["rows"]) for f in folder.glob("*.npz"))
        for folder in toy.glob("results/.cache/*/")
    }
    assert min(sizes.values()) == 50 and max(sizes.values()) > 200


def test_an_early_look_needs_stronger_evidence_and_fails_nothing():
    level = FAMILY_LEVEL / 500
    fair, strong, false = (Check("bias", bias, 0.02, -0.1, 0.1) for bias in (0.05, 0.03, 0.33))
    assert [each.result(level) for each in (fair, strong, false)] == ["held", "held", "failed"]
    early = [each.result(level, EARLY_LEVEL) for each in (fair, strong, false)]
    assert early == ["undecided", "held", "undecided"]


def test_a_statistic_on_the_edge_of_its_range_passes_one_time_in_ten_at_most():
    looks = Looks(200, 64)
    sizes = [looks.first]
    while sizes[-1] < looks.last:
        sizes.append(looks.after(sizes[-1]))
    assert sizes[:7] == [50, 100, 200, 252, 317, 400, 504] and sizes[-1] == 12_800
    assert len(sizes) == 2 + LOOKS
    draws = np.random.default_rng(0).normal(size=(100_000, len(sizes)))
    means = np.cumsum(draws * np.sqrt(np.diff(sizes, prepend=0)), axis=1) / np.sqrt(sizes)
    passed = means > stats.norm.isf([looks.level(size) for size in sizes])
    assert 0.08 < passed.any(axis=1).mean() < 0.1


def test_a_paired_claim_asks_only_for_the_fit_that_is_behind(toy):
    claim = {"kind": "rate", "estimators": ["mean"], "slack": 0.01}
    results = iolab.run("toy.yaml", "dgp.n=25,100", only="mean", replications=40, backend="serial")
    claim["parameters"] = [results["parameter"].item(0)]
    config = yaml.safe_load(results.attrs["config"]) | {"claims": [claim]}
    results.attrs["config"] = yaml.safe_dump(config)
    assert judged(ClaimedRun(results))[0][1] == {(0, "mean"), (1, "mean")}
    results["status"][{"dgp.n": 1, "replication": slice(30, None)}] = 4
    assert judged(ClaimedRun(results))[0][1] == {(1, "mean")}


def test_failures_at_a_later_design_point_are_still_found(toy):
    results = iolab.run("toy.yaml", "dgp.n=25,100", replications=200, backend="serial")
    results["status"][{"dgp.n": 1, "estimator": 0, "replication": slice(40)}] = 2
    everyone = list(results["estimator"].values)
    assert judged(ClaimedRun(results), shown=everyone)[-1][0].result == "failed"


def test_packaged_claims_are_not_tested_on_a_users_design():
    def results(*words):
        run = iolab.run(
            "production", words, only="ols", replications=5, backend="serial", cache=False
        )
        return verdicts(run)[0].result

    assert results("dgp.n=300") == results("dgp.persistence=0.3,0.7") == "held"
    assert results("dgp.persistence=0.3") == results("flaws.noise.output=0.1") == "not tested"


def test_a_truth_that_does_not_exist_has_a_reason(command, toy):
    (toy / "odd.py").write_text(
        "import toy_model\nclass Odd(toy_model.Normal):\n"
        "    truth, no_truth, notes = {}, {'mean': 'it is Cauchy'}, ('it is odd',)"
    )
    out = command(
        "run", "experiment=toy.yaml", "dgp._target_=odd.Odd", "backend=serial", "report=false"
    )[1]
    assert "It is odd. No true value for Mean: it is Cauchy." in out
    del sys.modules["odd"]
