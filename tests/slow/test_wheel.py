"""A wheel, installed in a fresh environment away from the checkout, runs every study."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from iolab.experiments.study import catalogue

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The command. Its wheel is built from a copy of the source that is then deleted."""
    home = tmp_path_factory.mktemp("wheel")
    source, programs = home / "source", home / "venv" / "bin"
    litter = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")

    def left_out(folder, names):
        """The runs in results/, and not the package experiments/results."""
        return litter(folder, names) | ({"results"} if Path(folder) == ROOT else set())

    shutil.copytree(ROOT, source, symlinks=True, ignore=left_out)
    subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)
    pip = [programs / "python", "-m", "pip", "-q"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", home, source], check=True, env=CLEAN)
    shutil.rmtree(source)
    subprocess.run([*pip, "install", *home.glob("iolab-*.whl")], check=True, env=CLEAN)
    return programs / "iolab"


@pytest.mark.xdist_group("wheel")
@pytest.mark.parametrize("study", catalogue.choices("experiment"))
def test_the_study_runs(installed, study, tmp_path):
    words = [installed, "run", f"experiment={study}", "replications=2", "n_jobs=1", "out=run"]
    done = subprocess.run(words, cwd=tmp_path, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert xr.load_dataset(tmp_path / "run" / "results.nc")["n_ok"].max() == 2
    assert (tmp_path / "run" / "report.html").exists()
