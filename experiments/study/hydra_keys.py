"""Hydra's own keys and config groups, as the settings that a Hydra user means by them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError
from iolab.experiments.study import catalogue
from iolab.experiments.study.axes import TAKEN
from iolab.experiments.study.compose import Composed, base_config, compose, difference, study_file
from iolab.experiments.study.editing import flat
from iolab.experiments.study.overrides import Change, parse, spell

_LAUNCHERS = {"joblib": Change("backend", ("processes",)), "basic": Change("n_jobs", (1,))}


def is_hydras(change: Change) -> bool:
    return change.key.startswith(("hydra.", "hydra/"))


def in_file(block: Mapping[str, Any]) -> list[Change]:
    """A study's `hydra:` block."""
    settings = flat(block).items()
    return [Change(key if "/" in key else f"hydra.{key}", (value,)) for key, value in settings]


def translated(changes: Sequence[Change], sweeping: bool, notes: list[str]) -> list[Change]:
    found, given = [], {change.key: change for change in changes}
    folders = ["hydra.run.dir", "hydra.sweep.dir"][:: -1 if sweeping else 1]
    for key, change in given.items():
        require(not change.swept, f"{key} cannot be swept")
        if key == next((folder for folder in folders if folder in given), None):
            found.append(Change("out", change.values))
        elif key == "hydra/launcher" and change.value in _LAUNCHERS:
            found.insert(0, _LAUNCHERS[change.value])
        elif key == "hydra.launcher.n_jobs":
            found.append(Change("n_jobs", change.values))
        elif key.startswith("hydra.sweeper.params."):
            found.append(parse(f"{key.removeprefix('hydra.sweeper.params.')}={change.value}"))
        elif key in ("hydra/launcher", "hydra/sweeper") and change.value != "basic":
            raise InputError(
                f"{key}={change.value} is not available: iolab runs a whole grid itself, and on a "
                "cluster takes shard=K/N or backend=dask"
            )
        elif key not in ("hydra.mode", "hydra/sweeper", *folders):
            notes.append(f"{key} has no effect in iolab")
    return found


def from_estimator_group(change: Change, config_dir: Path | None, files: dict[str, Path]) -> Change:
    """`+estimator@estimators.NAME=chapter/method`, or `+estimator=method` under its own name."""
    group, _, key = change.key.partition("@")
    if group != "estimator":
        return change
    specs = []
    for name in map(str, change.values):
        file = catalogue.find("estimator", name, config_dir)
        if not file.is_relative_to(catalogue.PACKAGED):
            files[f"estimator/{file.name}"] = file
        elif "/" not in name and len(homes := list(file.parents[1].glob(f"*/{file.name}"))) > 1:
            some = ", ".join(sorted(f"{home.parent.name}/{name}" for home in homes))
            raise InputError(f"several chapters have the estimator '{name}': name one of {some}")
        specs.append(catalogue.read_yaml(file))
    require(key or not change.swept, "to sweep estimators, name a place: estimator@estimators.NAME")
    return Change(key or f"estimators.{file.stem}", tuple(specs), change.swept, "+")


def _dimension(group: str) -> str:
    return f"{group}_group" if group in TAKEN else group.replace("/", "_")


def with_groups(
    experiment: object, changes: Sequence[Change], config_dir: Path | None
) -> tuple[Composed, list[Change]]:
    """The study under the user's choices from their own config groups, and the changes left.

    A swept group becomes `groups.NAME`: for each option, the settings that it brings.
    """
    study = compose(experiment, config_dir)
    roots = [config_dir, experiment and study_file(experiment, config_dir).parent]
    own = {*base_config(), "experiment", "estimator"} - {"design"}

    def is_group(change: Change) -> bool:
        name = change.key.partition("@")[0]
        folders = (root / name for root in roots if isinstance(root, Path))
        exists = change.key in study.choices or any(any(f.glob("*.y*ml")) for f in folders)
        return name not in own and "." not in name and exists

    def word(change: Change, value: Any) -> list[str]:
        used = change.key in study.choices
        if value is None:
            return [f"~{change.key}"] * used
        return [f"{'' if used else '+'}{change.key}={spell(value)}"]

    groups = [change for change in changes if is_group(change)]
    if groups:
        require(experiment, "a config group needs a study: add experiment=NAME")
        words = {c.key: word(c, None if c.swept else c.value) for c in groups}
        shared = compose(experiment, config_dir, sum(words.values(), []))
        options: dict[str, Any] = {}
        for change in (change for change in groups if change.swept):
            for value in change.values:
                chosen = sum({**words, change.key: word(change, value)}.values(), [])
                one = compose(experiment, config_dir, chosen)
                settings = difference(one.config, shared.config)
                options.setdefault(_dimension(change.key), {})[str(value)] = {
                    f"+{key}": value for key, value in settings.items() if key != "dgp_name"
                }
                shared.files.update(one.files)
        shared.config["designs"] = options.pop("design", shared.config["designs"])
        shared.config["groups"] = {**shared.config["groups"], **options}
        study = shared
    taken = {k: v for k, v in study.choices.items() if v and k.partition("@")[0] not in own}
    if taken:
        study.config["choices"] = taken
    left = (change for change in changes if change not in groups or change.swept)
    return study, [replace(c, key=_dimension(c.key)) if c in groups else c for c in left]
