"""Apply changes to a config. Nothing that it names is imported."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from iolab.dgp.checks import require
from iolab.dgp.errors import unknown
from iolab.dgp.options import is_built
from iolab.experiments.study import specs
from iolab.experiments.study.catalogue import find, read_yaml
from iolab.experiments.study.overrides import Change

Config = dict[str, Any]

_BY_NAME = ("columns", "labels", "model_figures", "derived")  # whose names may hold dots
_WHOLE_OR_BY_NAME = ("colors", "limits")


def lookup(config: Mapping[str, Any], key: str) -> Any:
    """The value at a dotted key."""
    value: Any = config
    for part in key.split("."):
        if not isinstance(value, Mapping):
            raise KeyError(key)
        value = value[part]
    return value


def flat(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Every value by its dotted key."""
    found: dict[str, Any] = {}
    for key, value in config.items():
        name = f"{prefix}{key}"
        found |= flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return found


def fresh(value: Any) -> Any:
    """Nested dicts afresh; a user's objects in them are shared, not copied."""
    return {key: fresh(item) for key, item in value.items()} if isinstance(value, dict) else value


def replaced_by(change: Change) -> str:
    """`dgp` or `estimators.NAME` if the change puts another in its place, and otherwise empty."""
    key = change.key.removesuffix("._target_")
    whole = key == "dgp" or (key.startswith("estimators.") and key.count(".") == 1)
    amends = isinstance(change.value, Mapping) and "_target_" not in change.value
    return key if whole and not amends else ""


def edited(base: Config, changes: Sequence[Change], config_dir: Path | None = None) -> Config:
    """What picks a DGP or an estimator goes before its options, in whatever order they came."""
    config = fresh(base)
    for change in sorted(changes, key=lambda c: (not replaced_by(c), c.key.count("."))):
        _apply(config, change, config_dir)
    return config


def _apply(config: Config, change: Change, config_dir: Path | None) -> None:
    section, _, rest = change.key.partition(".")
    value, removing = change.value, change.prefix == "~"
    if replaced_by(change) == "dgp":
        named = isinstance(value, str) and not rest
        config["dgp"] = read_yaml(find("dgp", value, config_dir)) if named else specs.spec_of(value)
        config.update(dgp=fresh(config["dgp"]), dgp_name=value if named else "", model_figures={})
    elif section == "estimators" and rest:
        _apply_to_estimator(config, change)
    elif section == "show" and rest:
        if rest not in config["show"]:
            raise unknown("key", change.key, (f"show.{key}" for key in config["show"]))
        config["show"][rest] = value
    elif section in _WHOLE_OR_BY_NAME and not rest:
        config[section] = fresh(value)
    elif section in _WHOLE_OR_BY_NAME:
        config[section] = config[section] if isinstance(config[section], dict) else {}
        _set(config[section], rest, change)
    elif rest and (isinstance(config.get(section), dict) or change.prefix == "+"):
        _set(config.setdefault(section, {}), rest, change, nested=section not in _BY_NAME)
    elif isinstance(config.get(change.key), dict):
        require(isinstance(value, dict) or removing, f"set one key of it, as {section}.NAME=VALUE")
        config[section] = {**config[section], **fresh(value)} if value else {}
    elif rest:
        sections = (key for key, item in config.items() if isinstance(item, dict))
        raise unknown("key", change.key, (f"{key}.{rest}" for key in sections))
    else:
        config[change.key] = value


def _apply_to_estimator(config: Config, change: Change) -> None:
    name, _, option = change.key.removeprefix("estimators.").partition(".")
    estimators = config["estimators"]
    new = change.prefix == "+" or option == "_target_"
    if name not in estimators and not new:
        raise unknown("estimator", name, estimators)
    if not option and change.prefix == "~":
        del estimators[name]
    elif replaced_by(change):
        estimators[name] = fresh(specs.spec_of(change.value))
        config["labels"].pop(name, None)
    elif option:
        estimators[name] = specs.spec_of(estimators.get(name, {}))
        _set(estimators[name], option, change)
    else:
        estimators[name] = {**specs.spec_of(estimators.get(name, {})), **fresh(change.value)}


def _set(options: Config, key: str, change: Change, nested: bool = True) -> None:
    head, _, rest = key.partition(".") if nested else (key, "", "")
    if rest:
        if not isinstance(options.get(head), dict):
            options[head] = specs.spec_of(options[head]) if is_built(options.get(head)) else {}
        _set(options[head], rest, change)
    elif change.prefix == "~":
        options.pop(head, None)
    else:
        options[head] = fresh(change.value)
