"""Save and load results.nc."""

from os import PathLike
from pathlib import Path

import xarray as xr

from iolab.dgp.errors import InputError
from iolab.experiments.files import replacing
from iolab.experiments.results.dataset import FORMAT_VERSION, NUMBERS, is_per_fit
from iolab.experiments.results.summaries import summarize


def save(results: xr.Dataset, path: Path) -> None:
    # A loaded Dataset remembers its strings' widths, which would cut longer ones short.
    results = results.drop_encoding()
    encoding = {name: {"zlib": True, "complevel": 1} for name in results if is_per_fit(name)}
    # As characters, empty messages compress to nothing and load as one shared string.
    encoding["message"] |= {"dtype": "S1", "char_dim_name": "message_length"}  # type: ignore[dict-item]
    # HDF5 reports a full disk late and badly, so the file is built in memory.
    content = results.to_netcdf(engine="h5netcdf", encoding=encoding)
    with replacing(path) as draft:
        draft.write_bytes(content)


def load(path: str | PathLike[str]) -> xr.Dataset:
    """A stored run, from its folder or its results.nc."""
    file = Path(path).expanduser()
    file = file / "results.nc" if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"there is no stored run at '{file}'")
    try:
        results = xr.load_dataset(file, engine="h5netcdf")
    except Exception as error:  # HDF5 reports damage under many exception types
        raise InputError(f"'{file}' is damaged or is not a NetCDF file: {error}") from None
    version = results.attrs.get("format_version")
    if version is None or not {*NUMBERS, "status", "truth"} <= set(results):
        raise InputError(f"'{file}' does not hold iolab results")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"'{file}' has format {version}, which needs a newer iolab than this")
    return _migrated(results.drop_encoding()) if version == 1 else results.drop_encoding()


def _migrated(old: xr.Dataset) -> xr.Dataset:
    """Format 1 lacks the later summaries, and counted fits that never ran as failed."""
    new = summarize(old)
    added = {name: new[name] for name in new if name not in old or name == "n_failed"}
    return old.assign(added).assign_attrs(new.attrs, format_version=FORMAT_VERSION)
