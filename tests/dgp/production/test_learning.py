"""Exporters invest optimally, and learn as much as the truth says."""

import numpy as np
import pytest

from iolab.dgp.production.investment import DISCOUNT
from iolab.dgp.production.learning import LearningFirms


@pytest.mark.parametrize(("start", "exporter"), [(0.0, 0), (0.0, 1), (-0.3, 1), (0.4, 0)])
def test_investment_is_in_proportion_to_simulated_returns(start, exporter):
    """A unit of capital earns exp(omega / (1 - beta_labor)) in each year that it lasts."""
    firms, rng, paths = LearningFirms(), np.random.default_rng(0), 20_000
    omega, export, worth = np.full(paths, start), np.full(paths, exporter), 0.0
    kept = DISCOUNT * 0.8
    for year in range(35):
        omega = 0.7 * omega + 0.1 * (export - 0.5) + rng.normal(0, 0.2 * np.sqrt(0.51), paths)
        export = rng.logistic(size=paths) < 2.5 * omega + 4 * (export - 0.5)
        worth += kept**year * np.exp(omega / 0.4).mean()
    chosen = np.exp(firms.invest(np.array(start), np.array(exporter)))
    assert chosen == pytest.approx(0.2 * (1 - kept) * worth, rel=0.01)


def test_the_sample_has_the_stated_law_of_motion_and_effects():
    firms = LearningFirms(n=4000, noise_sd=0, beta_rainfall=0.2, industry_sd=0.3, year_sd=0.2)
    sample = firms.simulate(np.random.default_rng(1))
    data = sample.data.assign(omega=sample.latent["productivity"])
    rest = data.eval("output - 0.6 * labor - 0.4 * capital - 0.2 * rainfall - omega")
    cells = rest.groupby([data["industry"], data["year"]])
    assert cells.std().max() < 1e-12 < 0.1 < cells.mean().std()
    x = data[data["year"] < 5][["omega", "export"]].assign(constant=1)
    law = np.linalg.lstsq(x, data["omega"][data["year"] > 1])[0]
    assert law == pytest.approx([0.7, 0.1, -0.05], abs=0.015)
