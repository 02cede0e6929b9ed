"""The compiled search against plain regressions and against other searches."""

import numpy as np
import pytest
from scipy.optimize import root

from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.production.acf_designs import ACFDesigns
from iolab.dgp.production.lumpy import LumpyFirms
from iolab.estimators.production import acf
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.shared import kernels
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.panel import FirmPanel
from iolab.estimators.production.shared.search import cross_products, linear_law_roots, moment_roots


def law_of(sample, degree, lags=1, control=False):
    panel = FirmPanel.of(sample)
    rows, x = panel.with_lags(lags), panel.matrix("labor", "capital")
    phi = panel.values("materials")
    controls = (panel.values("wage")[rows],) if control else ()
    z = np.column_stack([x[rows - 1, 0], x[rows, 1]])
    return LawOfMotion.of(rows, phi, phi, x, degree, lags, controls, z)


def moments(law, b):
    return law.instruments.T @ law.fit(b).residuals


@pytest.mark.parametrize(("lags", "control"), [(1, False), (2, False), (1, True)])
def test_cross_products_give_the_regressions_moments_and_their_slope(firms, lags, control):
    law, b = law_of(firms, 3, lags, control), np.array([0.3, 0.0])
    products, cross = cross_products(law)
    c = kernels.residual(b, *products)
    assert cross @ c[0] == pytest.approx(moments(law, b))
    assert cross @ c[1:].T == pytest.approx(jacobian(lambda at: moments(law, at), b), rel=1e-6)
    residuals = law.fit(b).residuals
    assert kernels.sums_of_squares(b[None], *products)[0] == pytest.approx(residuals @ residuals)


@pytest.fixture(scope="module")
def design():
    return ACFDesigns(n=300, years=5).simulate(np.random.default_rng(0))


@pytest.mark.parametrize("degree", [1, 3])
def test_a_brute_force_search_finds_no_further_root(design, degree):
    law = law_of(design, degree)
    roots = moment_roots(law, np.ones(2, dtype=bool), 32)
    assert max(np.abs(moments(law, b)).max() for b in roots) < 1e-6
    reached = set()
    for start in np.random.default_rng(1).uniform(-1, 2, (30, 2)):
        found = root(lambda b: moments(law, b), start)
        if np.abs(found.fun).max() < 1e-6:
            distances = np.abs(roots - found.x).max(axis=1)
            assert distances.min() < 1e-5
            reached.add(distances.argmin())
    assert len(reached) >= 2


def test_the_linear_laws_real_roots_need_no_search(design):
    law = law_of(design, 1)
    roots = linear_law_roots(law)
    real = roots[np.abs(roots.imag).max(axis=1) == 0].real
    assert len(roots) == 5 and len(real) >= 2
    assert max(np.abs(moments(law, b)).max() for b in real) < 1e-5


def test_a_point_that_is_not_a_root_is_not_converged(design, monkeypatch):
    products, cross = cross_products(law_of(design, 3))
    cross[0] = np.eye(cross.shape[1])[0]  # this moment is 1 everywhere
    assert not kernels.follow(np.array([[0.6, 0.4]]), cross, *products).any()
    monkeypatch.setattr(kernels, "follow", lambda points, *_: np.zeros(len(points), dtype=bool))
    with pytest.raises(NotConverged):
        acf.AckerbergCavesFrazer().fit(design, None)


def test_rounding_does_not_stall_the_least_squares_search():
    firms, rng = LumpyFirms(zero_share=0.6), np.random.default_rng(0)
    _, stalled = firms.simulate(rng), firms.simulate(rng)
    fit = OlleyPakes(zeros="keep").fit(stalled, None)
    assert fit.values["beta_capital"] == pytest.approx(0.323216, abs=1e-6)
