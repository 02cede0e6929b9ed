"""The commands of the README and the chapters' pages run, on the real files that they name."""

import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from iolab.experiments.cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*/*.md"))]
QUICK = {
    "run": ["replications=2", "backend=serial", "report=false"],
    "replicate": ["replications=2", "backend=serial", "report=false"],
    "fit": ["bootstrap=3", "formats=[png]"],
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_pages_commands_run(page, real_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for file in real_data.glob("*.csv"):
        (tmp_path / file.name).symlink_to(file)
    cereals = pd.read_csv("nevo_products.csv")  # the merger that docs/conduct describes in words
    cereals.assign(merger_ids=cereals["firm_ids"].replace(2, 1)).to_csv("cereal_merger.csv")
    blocks = re.findall(r"^```\w*\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    for line in "".join(blocks).replace("\\\n", " ").splitlines():
        if line.startswith("head "):
            subprocess.run(line, shell=True, check=True)
        elif line.startswith("iolab "):
            words = shlex.split(line, comments=True)[1:]
            status = main([*words, *QUICK.get(words[0], [])])
            errors = re.findall("^error: [^,\n]*", capsys.readouterr().err, re.MULTILINE)
            # Two replications can agree by chance, and so misjudge a published cell.
            assert status == 0 or errors == ["error: cells differ"], (line, errors)
