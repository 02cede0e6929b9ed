"""A run stored in any format still opens, whole. The files in stored/ are never rewritten."""

from pathlib import Path

import pytest
import xarray as xr

import iolab
from iolab.experiments.results import store
from iolab.experiments.results.dataset import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def file(request):
    """A sweep of the toy study over two keys, with a curve, a test, bounds and failures.

    From format 2 it has designs, resampled intervals at 90% and a derived parameter too.
    """
    return STORED / f"format_{request.param}.nc"


def test_every_variable_and_attribute_survives(file):
    raw, results = xr.load_dataset(file), iolab.load(file)
    xr.testing.assert_equal(results[list(raw)], raw)
    kept = raw.attrs.keys() - {"format_version"}
    assert all(results.attrs[name] == raw.attrs[name] for name in kept)
    first = results.sel({"dgp.n": 4, "dgp.mean": 1, "parameter": "mean", "replication": 0})
    first = first.isel(design=0, missing_dims="ignore")
    assert first["estimate"].sel(estimator="mean") == pytest.approx(1.96308578)
    assert first["message"].sel(estimator="faulty") == "ZeroDivisionError: <b>broken</b>"


def test_it_can_be_summarised_and_drawn_again(file):
    results = iolab.load(file)
    xr.testing.assert_allclose(iolab.summarize(results)[list(results)], results)
    assert iolab.figures.bias(results).axes[0].has_data()
    assert results["mse"].notnull().any() and not results["n_not_run"].any()
    assert iolab.figures.model(results).axes[0].get_title() == "The line"


def test_a_later_format_is_refused(tmp_path):
    later = iolab.load(STORED / "format_1.nc").assign_attrs(format_version=FORMAT_VERSION + 1)
    store.save(later, tmp_path / "results.nc")
    with pytest.raises(iolab.InputError, match="needs a newer iolab"):
        iolab.load(tmp_path)
