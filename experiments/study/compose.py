"""Compose a study's YAML files into one plain config, with Hydra."""

from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iolab.dgp.errors import InputError, unknown
from iolab.experiments.study.catalogue import PACKAGED, find, read_yaml

Config = dict[str, Any]


def base_config() -> Config:
    return {k: v for k, v in read_yaml(PACKAGED / "config.yaml").items() if k != "defaults"}


def _through_hydra(path: Path, config_dir: Path | None) -> Config:
    """The file with its defaults list resolved; a user's folder is searched first."""
    roots = [root.resolve() for root in (config_dir, PACKAGED) if root is not None]
    home = next((root for root in roots if path.resolve().is_relative_to(root)), None)
    home = home or path.resolve().parent
    others = ",".join(f"'file://{root}'" for root in roots if root != home)
    name = path.resolve().relative_to(home).as_posix()
    # A user's own Hydra application may be running; it gets its state back.
    outer, GlobalHydra.instance().hydra = GlobalHydra.instance().hydra, None
    try:
        with initialize_config_dir(str(home), version_base="1.3"):
            composed = compose(name, [f"hydra.searchpath=[{others}]"])
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
    finally:
        GlobalHydra.instance().hydra = outer
    config: Any = OmegaConf.to_container(composed)
    if "experiment" in config and isinstance(config["experiment"], dict):
        raise InputError(f"{path} must begin with the line '# @package _global_'")
    return config


@lru_cache(maxsize=128)
def _packaged(path: Path, stamp: tuple[int, ...]) -> Config:
    """Hydra takes a tenth of a second, so a study is composed once for each `stamp`."""
    return _through_hydra(path, None)


def study_config(experiment: str | None, config_dir: Path | None) -> Config:
    """The settings and a study, given by name or as a YAML file, before any override."""
    config = base_config()
    if experiment is None:
        return {"experiment": "custom", **config}
    is_file = str(experiment).endswith((".yaml", ".yml"))
    path = Path(experiment) if is_file else find("experiment", experiment, config_dir)
    if not path.is_file():
        raise InputError(f"there is no study file '{path}'")
    study = read_yaml(path)
    groups = [entry for entry in study.get("defaults", []) if isinstance(entry, dict)]
    if "defaults" in study and config_dir is None and path.is_relative_to(PACKAGED):
        stamp = tuple(file.stat().st_mtime_ns for file in PACKAGED.rglob("*.yaml"))
        study = deepcopy(_packaged(path, stamp))
    elif "defaults" in study:
        study = _through_hydra(path, config_dir)
    for key in study.keys() - {*config, "experiment", "dgp_name", "estimator_order"}:
        raise unknown(f"key in {path.name}", key, config)
    for key, default in config.items():
        if isinstance(default, dict | list) and not isinstance(
            study.get(key, default), type(default)
        ):
            raise InputError(f"{path.name}: {key} must be a {type(default).__name__}")
    show = {**config["show"], **study.get("show", {})}
    chosen = next((str(entry["/dgp"]) for entry in groups if "/dgp" in entry), "")
    named = {"experiment": path.stem, "dgp_name": chosen.rpartition("/")[2]}
    return {**named, **config, **study, "show": show}


def dgp_config(name: str, config_dir: Path | None) -> Config:
    path = find("dgp", name, config_dir)
    read_yaml(path)
    loaded: Any = OmegaConf.to_container(OmegaConf.load(path))
    return loaded


def interpolate(config: Config) -> Config:
    """Resolve `${dgp.discount}` in the options of the DGP and the estimators."""

    def resolve(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: resolve(item) for key, item in value.items()}
        if not (isinstance(value, str) and value.startswith("${") and value.endswith("}")):
            return value
        try:
            return deepcopy(lookup(config, value[2:-1]))
        except KeyError:
            raise InputError(f"{value} refers to no key") from None

    return {**config, **{key: resolve(config[key]) for key in ("dgp", "estimators", "known")}}


def lookup(config: Config, key: str) -> Any:
    """The value at a dotted key."""
    value: Any = config
    for part in key.split("."):
        if not isinstance(value, dict):
            raise KeyError(key)
        value = value[part]
    return value
