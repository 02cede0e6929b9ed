"""The manual's page, run as it is printed; and users' files for declared models."""

import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iolab
from iolab.experiments.cli import main

ROOT = Path(__file__).parents[3]
BLOCKS = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "dynamic-models.md").read_text(), re.S)
TRUTH = {"level_return": 1, "investment_cost": 2, "competition": 0.3}


@pytest.fixture(scope="module")
def model():
    exec(BLOCKS[0], names := {"__name__": "__main__"})
    return names["model"]


@pytest.fixture(scope="module")
def frame(model):
    return iolab.simulate(model=model, truth=TRUTH, dgp={"n": 300})


def fit(model, data, **settings):
    return iolab.fit(model=model, data=data, **{"only": "npl", "backend": "serial"} | settings)


def test_the_first_screen():
    assert (ROOT / "examples" / "ladder.py").read_text() == BLOCKS[0]
    exec(BLOCKS[0] + BLOCKS[1], names := {"__name__": "__main__"})
    results, estimates = names["results"], names["estimates"]
    assert results["estimator"].values.tolist() == ["npl", "bbl"] and (results["status"] == 0).all()
    assert (abs(results["bias"]) < 0.08).all() and results["coverage"].notnull().all()
    assert set(estimates.estimator) == {"ccp", "pml", "npl", "epl", "als", "pob", "bbl"}
    assert (
        abs(estimates.estimate - estimates.parameter.map(TRUTH)) < 4 * estimates.std_error
    ).all()


@pytest.fixture
def words(tmp_path, monkeypatch):
    (tmp_path / "my_ladder.py").write_text(BLOCKS[0])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield ["model=my_ladder.model", *(f"truth.{k}={v}" for k, v in TRUTH.items())]
    del sys.modules["my_ladder"]


def test_simulate_prints_the_command_that_fits_its_file(words, model, frame, capsys):
    assert main(["simulate", *words, "dgp.n=300", "only=npl", "out=firms.csv"]) == 0
    printed = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*printed[1:], "backend=serial", "out=fitted"]) == 0
    found = pd.read_csv("fitted/estimates.csv")
    np.testing.assert_allclose(found.estimate, fit(model, frame).estimate, 1e-9)


def test_stress_puts_a_flaw_on_its_columns(model):
    settings = {"only": "npl", "replications": 3, "backend": "serial"}
    results = iolab.stress(model=model, truth=TRUTH, violations="misclassified_action", **settings)
    bias = results["bias"].sel(parameter="investment_cost").values.ravel()
    assert abs(bias[0]) < 0.1 and bias[-1] < -0.1


def test_types_without_a_hidden_state_are_refused_before_any_fit(model):
    with pytest.raises(iolab.InputError, match="no state is hidden"):
        iolab.run(model=model, truth=TRUTH, estimators={"npl": {"types": "fixed"}})


def test_a_stored_run_runs_again_and_says_what_it_skipped(words, capsys):
    words += ["dgp.truth.competition=0.1,0.3", "only=[nfxp,pml]", "replications=2", "report=false"]
    assert main(["run", "-m", *words, "backend=serial", "out=first"]) == 0
    assert "nfxp is skipped: a game may have several equilibria" in "".join(capsys.readouterr())
    assert (
        main(["run", "experiment=first/config.yaml", "cache=false", "n_jobs=1", "out=again"]) == 0
    )
    first, again = (iolab.load(folder) for folder in ("first", "again"))
    assert first["truth"].sel(parameter="competition").values.ravel().tolist() == [0.1, 0.3]
    assert first["estimate"].equals(again["estimate"])


def test_own_names_labels_gaps_and_row_order(model, frame):
    kept = frame.query("period != 4 or market > 100")
    own = kept.assign(firm=kept.market.astype(str) + "-" + kept.firm.astype(str))
    own = own.rename(columns={"level": "quality"}).sample(frac=1, random_state=0)
    found = fit(model, own, columns={"level": "quality"}, known={"estimated_moves": ["level"]})
    plain = fit(replace(model, own={"level": iolab.State([1, 2, 3, 4, 5])}), kept)
    np.testing.assert_allclose(
        found[["estimate", "std_error"]], plain[["estimate", "std_error"]], 1e-6
    )
    assert (plain.std_error > fit(model, kept).std_error).all()


def test_players_who_differ_are_matched_by_name():
    def payoff(me, rivals, market):
        own = {f"profit_{name}": (me.action == "in") * (me.player == name) for name in ("z", "a")}
        return own | {
            "rivalry": -1.0 * (me.action == "in") * market.size * (rivals.action == "in").sum(-1)
        }

    common = {"size": iolab.State([0.5, 1.5, 3.0], "fixed")}
    model = iolab.DynamicModel(
        players=["z", "a"], actions=["out", "in"], payoff=payoff, discount=0.5, common=common
    )
    truth = {"profit_z": 1.0, "profit_a": -0.5, "rivalry": 0.6}
    found = fit(model, iolab.simulate(model=model, truth=truth))
    assert (abs(found.estimate - found.parameter.map(truth)) < 4 * found.std_error).all()


def test_a_single_agent_is_named_by_market_or_by_firm(model):
    def payoff(me, rivals, market):
        return {"level_return": np.log(me.level), "investment_cost": -me.action}

    alone = replace(model, players=1, payoff=payoff)
    data = iolab.simulate(model=alone, truth={"level_return": 1, "investment_cost": 2})
    by_market, by_firm = (
        fit(alone, data.rename(columns={"market": unit}), inference="bootstrap", bootstrap=5)
        for unit in ("market", "firm")
    )
    np.testing.assert_allclose(by_market.std_error, by_firm.std_error)


def test_moves_that_the_model_rules_out_lead_the_output(model, frame):
    notes = fit(model, frame.assign(period=11 - frame.period)).attrs["notes"]
    assert "are impossible in the model" in notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.assign(level=data.level + 1), "has 6 at market .*values are 1, 2, 3"),
        (lambda data: data.query("firm < 3"), "lack a row for some firm"),
        (lambda data: data.drop(columns="level"), "columns.level"),
    ],
)
def test_a_bad_file_is_refused(model, frame, spoil, message):
    with pytest.raises(iolab.InputError, match=message):
        fit(model, spoil(frame))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"truth": {"level_return": 1}}, "lacks 'investment_cost'"),
        ({"truth": TRUTH | {"competiton": 1}}, "did you mean 'competition'"),
        ({"truth": {}}, "set truth.level_return"),
        ({"only": "nfxp"}, "no estimator suits this model"),
        ({"dgp": {"equilibrium": 2}}, r"no equilibrium 2: the search found 1 \(stable"),
        ({"dgp": {"policy_change": 1}}, "needs the policy_parameter"),
    ],
)
def test_a_bad_setting_is_refused(model, settings, message):
    with pytest.raises(iolab.InputError, match=message):
        iolab.run(model=model, **{"truth": TRUTH, "backend": "serial"} | settings)
