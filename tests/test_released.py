"""What a release offered still works. Each file in released/ is what one offered, and stays."""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import iolab
from iolab.experiments.study import catalogue
from iolab.moved import MOVED

RELEASES = [json.loads(f.read_text()) for f in Path(__file__).with_name("released").glob("*.json")]


@pytest.mark.parametrize("offered", RELEASES)
def test_every_name_takes_the_arguments_that_it_took(offered):
    lost = []
    for path, arguments in offered["names"].items():
        thing = pkgutil.resolve_name(path)
        have = inspect.signature(thing).parameters if arguments else {}
        lost += [f"{path}({name}=)" for name in {*arguments} - {*have, "overrides", "settings"}]
    assert lost == []


@pytest.mark.parametrize("offered", RELEASES)
def test_every_study_takes_the_keys_that_it_took(offered):
    assert all((catalogue.PACKAGED / f"{group}.yaml").exists() for group in offered["groups"])
    for study, keys in offered["studies"].items():
        assert {*keys} - {*iolab.list(study)["key"]} == set(), study


def test_an_old_path_is_the_same_module_and_no_copy():
    for old, new in MOVED.items():
        assert importlib.import_module(f"iolab.{old}") is importlib.import_module(f"iolab.{new}")
