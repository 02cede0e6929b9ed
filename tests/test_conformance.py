"""What every study must do. A new study is picked up from its YAML file."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iolab
from iolab.experiments.claims.claim import Claim
from iolab.experiments.study import catalogue
from iolab.experiments.study.compose import study_config
from iolab.experiments.study.overrides import Change, parse, plain, spell
from iolab.experiments.study.plan import make_plan

STUDIES = list(catalogue.choices("experiment"))
QUICK = {"backend": "serial", "cache": False, "report": False, "seed": 5}


@pytest.mark.parametrize("study", STUDIES)
def test_the_study_is_fully_stated(study):
    config = study_config(study, None)
    assert all(config[key] for key in ("title", "question", "lesson", "claims", "verify"))
    assert config["replications"] >= 50
    estimators = set()
    for words in ["", *config["verify"]]:
        plan = make_plan([Change("experiment", (study,)), *map(parse, shlex.split(words))])
        estimators |= set(plan.points[0].estimators)
    for claim in map(Claim.of, config["claims"]):
        assert {*claim.estimators, claim.rival[0]} - {None} <= estimators
    claimed = {key for claim in config["claims"] for key in claim.get("at", ())}
    assert {violation["key"] for violation in config["stress"].values()} <= claimed


@pytest.mark.parametrize("study", STUDIES)
def test_the_study_runs_repeats_and_survives_a_file(study, tmp_path):
    config = study_config(study, None)
    smoke = shlex.split(config["smoke"])
    results = iolab.run(study, "~sweep", smoke, replications=1, **QUICK).isel(replication=0)
    messages = results["message"].to_series()[results["status"].to_series() != 0]
    assert messages.drop(config["may_fail"], errors="ignore").to_dict() == {}

    # Without the earlier estimators, since none may lean on what another did.
    names = results["estimator"].to_numpy().tolist()
    later = names[len(names) // 2 :]
    repeat = iolab.run(study, "~sweep", smoke, only=later, replications=1, **QUICK)
    for name in ("estimate", "std_error", "lower", "upper"):
        second = repeat[name].isel(replication=0)
        first = results[name].sel(estimator=second["estimator"], parameter=second["parameter"])
        assert np.array_equal(first, second, equal_nan=True)

    data = iolab.simulate(study, smoke, seed=5, out=tmp_path / "sample.csv")
    for file in tmp_path.glob("*.csv"):
        pd.read_csv(file, dtype=str).sample(frac=1, random_state=0).to_csv(file, index=False)
    words = shlex.split(data.attrs["command"])[2:]
    fitted = iolab.fit(words, bootstrap=0)
    feasible = results["estimator"][~results["infeasible"]].to_numpy()
    assert list(fitted["estimator"].unique()) == list(feasible)
    for name, table in fitted.groupby("estimator"):
        expected = results.sel(estimator=name)
        assert (table["status"] == "ok").all() == (expected["status"] == 0), fitted.attrs["notes"]
        if expected["status"] == 0:
            expected = expected.sel(parameter=expected["n_ok"] > 0)
            table = table.set_index("parameter")
            assert set(table.index) == set(expected["parameter"].to_numpy())
            for column in ("estimate", "std_error", "lower", "upper"):
                found = table.loc[expected["parameter"].to_numpy(), column]
                assert_allclose(found, expected[column], rtol=1e-6, atol=1e-8, err_msg=name)


@pytest.fixture(scope="module", params=STUDIES)
def drawn(request):
    """A study's design point at its smoke size, and a sample straight from its DGP."""
    smoke = map(parse, shlex.split(study_config(request.param, None)["smoke"]))
    point = make_plan([Change("experiment", (request.param,)), *smoke], sweep=False).points[0]
    return point, point.dgp.own.simulate(np.random.default_rng(5))


def test_fit_assumes_the_facts_that_a_run_is_given(drawn):
    point, sample = drawn
    assert plain(sample.known) == plain(point.dgp.known)


def test_a_sample_is_as_its_layout_says(drawn):
    point, whole = drawn
    assert whole.layout == point.layout
    for sample in (whole, *map(whole.table, whole.tables)):
        layout = sample.layout
        timed = {"year", "period", "month", "week", "quarter"} & layout.roles.keys()
        assert layout.period in (timed or {None, *layout.roles})
        assert layout.resampling != "blocks" or layout.period
        for name, role in layout.roles.items():
            if not (columns := [c for c in sample.names(name) if c in sample.data]):
                continue
            values = sample.data[columns]
            if role.level:
                groups = [sample.series(each) for each in role.level]
                assert (values.groupby(groups).nunique() <= 1).all(axis=None), name
            if role.support != "any":
                assert not (values < 0).any(axis=None), name
            # A firm may be idle, and flaws leave its zeros alone.
            if role.support == "positive" and name not in ("investment", "quantity"):
                assert not (values == 0).any(axis=None), name
            if role.support == "state":
                assert (values.nunique() <= 1000).all(), name
            if role.support == "share":
                totals, rows = values.sum(axis=1), list(map(sample.series, layout.together))
                totals = totals.groupby(rows).sum() if rows and not role.many else totals
                assert (totals <= 1 + 1e-9).all(), name


def recoded(table, sample, origin):
    """Units under other labels in the same order, and periods as quarters from another origin."""
    layout, table = sample.layout, table.copy()
    unit = layout.roles.get(layout.unit)
    for name in sample.names(layout.unit) if unit and unit.kind == "label" else ():
        if name in table:
            labels = np.unique(sample.data[name])
            table[name] = table[name].map(
                {old: f"Ü {origin + 3 * i:09}" for i, old in enumerate(labels)}
            )
    period = layout.roles.get(layout.period)
    timeless = layout.period == "age" or "first_period" in sample.known  # payoffs depend on these
    if (
        period
        and period.kind == "integer"
        and not timeless
        and (name := sample.names(layout.period)[0]) in table
    ):
        year, quarter = np.divmod(table[name] - sample.data[name].min() + origin, 4)
        table[name] = (1750 + year).astype(str) + "Q" + (quarter + 1).astype(str)
    return table


@pytest.mark.parametrize("study", STUDIES)
@settings(max_examples=1, phases=[Phase.generate])
@given(origin=st.integers(1, 99))
def test_relabelling_units_and_recoding_periods_changes_nothing(study, refit, origin):
    sample = iolab.draw(study, shlex.split(study_config(study, None)["smoke"]), seed=5)
    before, after = refit(study, lambda table: recoded(table, sample, origin), every_table=True)
    assert list(after.index) == list(before.index)
    assert_allclose(after, before, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("study", STUDIES)
def test_every_key_that_list_shows_is_accepted_and_is_what_simulate_uses(study):
    keys = iolab.list(study)
    words = [f"{key}={spell(value)}" for key, value in zip(keys["key"], keys["value"], strict=True)]
    plans = (
        make_plan([parse(w) for w in (f"experiment={study}", *each)], sweep=False)
        for each in ([], words)
    )
    usual, stated = (plan.points[0].config for plan in plans)
    assert plain([stated["dgp"], stated["estimators"]]) == plain(
        [usual["dgp"], usual["estimators"]]
    )


def test_the_catalogue_is_a_table():
    assert iolab.list().set_index("study").loc["bus", "chapter"] == "dynamics"


def test_a_further_tables_columns_can_be_named():
    sample = iolab.draw("blp", "dgp.n=10")
    given = {
        "data": sample.data,
        "only": "logit_iv",
        "agents": pd.DataFrame({"market_ids": [1], "w": [1], "income": [1]}),
    }
    words = ("columns.weights=w", "columns.demographics=[income]")
    assert (iolab.fit("blp", words, **given)["status"] == "ok").all()
