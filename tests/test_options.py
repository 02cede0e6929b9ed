"""Every option and role of a packaged DGP or estimator says what it is."""

from typing import get_args

import pytest

from iolab.dgp.options import options_of
from iolab.experiments.study import catalogue
from iolab.experiments.study.imports import locate

CHAPTERS = sorted(folder.name for folder in (catalogue.PACKAGED / "experiment").iterdir())


def is_numeric(hint):
    return hint in (int, float) or any(map(is_numeric, get_args(hint)))


def faults(owner):
    declared = options_of(owner)
    for name, option in declared.items():
        if not option.about:
            yield f"{owner.__name__}.{name} has no description"
        if is_numeric(option.hint) and not option.within:
            yield f"{owner.__name__}.{name} has no range"
        for other in option.when.keys() - declared.keys():
            yield f"{owner.__name__}.{name} depends on {other}, which is no option"


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_option_has_a_meaning_and_a_range(chapter):
    files = (f for g in ("dgp", "estimator") for f in catalogue.choices(g, None, chapter).values())
    owners = {locate(catalogue.read_yaml(file)["_target_"]) for file in files}
    assert owners and [fault for owner in owners for fault in faults(owner)] == []


def test_a_bare_field_is_caught():
    from dataclasses import make_dataclass

    bare = make_dataclass("Bare", [("n", int, 1)])
    assert list(faults(bare)) == ["Bare.n has no description", "Bare.n has no range"]


@pytest.mark.parametrize("study", catalogue.choices("experiment"))
def test_no_estimator_is_told_an_option_of_the_dgp(study):
    """What an estimator needs to know of the model is a known fact, which `fit` prints."""
    stated = catalogue.read_yaml(catalogue.find("experiment", study)).get("estimators", {})
    assert "${dgp." not in str(stated)
