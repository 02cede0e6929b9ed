"""A weight of two is a unit that stands twice, and a cluster of copies counts once."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.choice.binary import BinaryChoice
from iolab.dgp.choice.instruments import LinearInstruments
from iolab.dgp.choice.mixed import MixedLogit
from iolab.dgp.choice.multinomial import MultinomialLogit
from iolab.dgp.choice.nested import NestedLogit
from iolab.dgp.choice.probit import MultinomialProbit
from iolab.dgp.errors import DataError
from iolab.estimators.choice.binary import BinaryLikelihood, LinearProbability
from iolab.estimators.choice.conditional_logit import ConditionalLogit
from iolab.estimators.choice.efficient_gmm import EfficientGMM
from iolab.estimators.choice.fiml import FullInformation
from iolab.estimators.choice.ghk import GHK
from iolab.estimators.choice.hausman_mcfadden import LogitWithTest
from iolab.estimators.choice.latent_class import LatentClass
from iolab.estimators.choice.linear import LeastSquares
from iolab.estimators.choice.mixed_msl import MixedLogitMSL
from iolab.estimators.choice.nlls import NonlinearLeastSquares
from iolab.estimators.choice.probit_likelihood import ExactLikelihood, SimulatedProbit


def weighted_and_copied(dgp):
    sample = dgp.simulate(np.random.default_rng(0))
    labels = [name for name in ("person", "chooser") if name in sample.data]
    unit = sample.data[labels[0]] if labels else sample.data.index
    data = sample.data.assign(unit=unit, w=1 + 3 * (unit % 4 == 0))
    heavy = data[data["w"] > 1]
    copies = [heavy.assign(**{n: heavy[n] + 10**6 * c for n in labels}) for c in (1, 2, 3)]
    return (
        replace(sample, data=data, columns={**sample.columns, "weights": "w"}),
        replace(
            sample, data=pd.concat([data, *copies]), columns={**sample.columns, "cluster": "unit"}
        ),
    )


@pytest.mark.parametrize(
    ("dgp", "estimator", "tolerance"),
    [
        (BinaryChoice(300), LinearProbability(), 1e-5),
        (BinaryChoice(300), BinaryLikelihood(), 1e-5),
        (BinaryChoice(300), ExactLikelihood(), 1e-5),
        (BinaryChoice(300), SimulatedProbit(1000), 0.2),
        (LinearInstruments(), LeastSquares(), 1e-5),
        (LinearInstruments(), LeastSquares(instrumented=True), 1e-5),
        (LinearInstruments(), EfficientGMM(iterate=True), 1e-5),
        (MultinomialLogit(300), ConditionalLogit(elasticity=True), 1e-5),
        (MultinomialLogit(300), NonlinearLeastSquares(), 1e-5),
        (NestedLogit(400), FullInformation(), 1e-4),
        (NestedLogit(400), LogitWithTest(), 1e-5),
        (MultinomialProbit(300), GHK(), 0.05),
        (MixedLogit(100), ConditionalLogit(), 1e-5),
        (MixedLogit(100), LatentClass(starts=8), 1e-4),
        (MixedLogit(100), MixedLogitMSL(512, "sobol"), 0.1),
        (MixedLogit(100), MixedLogitMSL(512, "sobol", panel=False), 0.1),
    ],
)
def test_weights_are_copies_in_one_cluster(fit, dgp, estimator, tolerance):
    """Simulated fits agree less closely, since each copy has draws of its own."""
    assert {"weights", "cluster"} <= {*estimator.honours}
    (values, errors), (copied, clustered) = (fit(estimator, s) for s in weighted_and_copied(dgp))
    assert (abs(values - copied) < tolerance * errors).all()
    assert_allclose(errors, clustered, rtol=tolerance)


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
def test_weighted_and_clustered_errors_are_statsmodels(fit):
    import statsmodels.api as sm

    sample = weighted_and_copied(BinaryChoice(300))[0]
    data = sample.data.assign(town=sample.data.index // 10)
    sample = replace(sample, data=data, columns={**sample.columns, "cluster": "town"})
    x, family = sm.add_constant(data[["price", "quality"]]), sm.families.Binomial()
    peer = sm.GLM(data["choice"], x, family, var_weights=data["w"]).fit(
        cov_type="cluster", cov_kwds={"groups": data["town"], "use_correction": False}
    )
    values, errors = fit(BinaryLikelihood(), sample)
    assert_allclose([values[:3], errors[:3]], [peer.params, peer.bse], rtol=1e-5)


def test_a_panels_weights_belong_to_people(fit):
    sample = weighted_and_copied(MixedLogit(20))[0]
    with pytest.raises(DataError, match="varies within one person"):
        fit(
            MixedLogitMSL(4), replace(sample, data=sample.data.assign(w=1 + sample.data["chooser"]))
        )
