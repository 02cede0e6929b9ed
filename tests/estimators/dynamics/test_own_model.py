"""The manual's example of a user's own reader, run as it is printed."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from iolab.dgp.base import Sample
from iolab.estimators.dynamics.nfxp_joint import JointNFXP
from iolab.estimators.dynamics.two_types import EMCCP, MixtureNFXP

PAGE = Path(__file__).parents[3] / "docs" / "dynamics" / "own-reader.md"
MODULE, SCRIPT = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)


@pytest.fixture
def machines(tmp_path, monkeypatch):
    (tmp_path / "machines.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("machines")
    del sys.modules["machines"]


def test_the_example(machines):
    names = {}
    exec(SCRIPT, names)
    results = names["results"]
    assert results["estimator"].size == 8 and (results["status"] == 0).all()
    error = abs(results["bias"] / results["truth"]).max("parameter")
    assert error.sel(estimator="Myopic") > 1
    assert error.drop_sel(estimator="Myopic").max() < 0.05


def test_types_and_the_discount_factor(machines, rng):
    cheap, dear = (machines.Machines(600, (0.1, cost, 4.0)).simulate(rng) for cost in (1.5, 3.0))
    fit = JointNFXP("machines.read").fit(dear, rng)
    assert abs(fit.values["discount"] - 0.9) < 3 * fit.std_errors["discount"] < 0.9

    both = pd.concat([cheap.data, dear.data.assign(machine=dear.data["machine"] + 600)])
    for method in (MixtureNFXP, EMCCP):
        fit = method("machines.read", varies="repair_cost").fit(Sample(both, cheap.known), rng)
        found = [fit.values[name] for name in ("repair_cost_low", "repair_cost_high", "share_high")]
        assert not fit.status and found == pytest.approx([1.5, 3.0, 0.5], rel=0.1)
