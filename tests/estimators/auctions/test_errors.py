"""Bootstrap standard errors against the spread of the estimates over fresh samples."""

from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.auctions.asymmetric import Asymmetric
from iolab.dgp.auctions.correlated import Affiliated, CommonValue
from iolab.dgp.auctions.dynamic import DynamicAuction
from iolab.estimators.auctions.apv import APV
from iolab.estimators.auctions.deconvolution import Deconvolution
from iolab.estimators.auctions.dynamic import JofreBonetPesendorfer
from iolab.estimators.auctions.gpv_asymmetric import AsymmetricGPV
from iolab.estimators.auctions.unobserved_heterogeneity import UnobservedHeterogeneity


@pytest.mark.parametrize(
    ("dgp", "estimator", "name"),
    [
        (Asymmetric(), AsymmetricGPV(), "value_q50_strong"),
        # So correlated that drawing bids, not auctions, would halve the errors.
        (Affiliated(300, bidders=6, correlation=0.8), APV(), "value_q50"),
        pytest.param(
            Affiliated(300, 6, correlation=0.8, source="heterogeneity"),
            UnobservedHeterogeneity(),
            "value_q50",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            CommonValue(2000, bidders=3), Deconvolution(), "value_q50", marks=pytest.mark.slow
        ),
        pytest.param(
            DynamicAuction(1000, max_backlog=1),
            JofreBonetPesendorfer(),
            "option_value",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_bootstrap_errors_match_the_monte_carlo_spread(dgp, estimator, name):
    rng = np.random.default_rng(0)
    fits = [replace(estimator, draws=10 * (r < 6)).fit(dgp.simulate(rng), rng) for r in range(60)]
    spread = np.std([each.values[name] for each in fits], ddof=1)
    errors = np.array([each.std_errors[name] for each in fits[:6]])
    assert 0.7 < np.sqrt(np.mean(errors**2)) / spread < 1.4  # the ratio's own error is about 0.13
    low, high = fits[0].intervals[name]
    assert (high - low) / 2 == pytest.approx(2.262 * errors[0], rel=0.02)  # Student's, 9 degrees
