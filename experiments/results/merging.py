"""Join shards, and runs that add estimators, sweep values or seeds, into the bits of one run."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import InputError
from iolab.estimators.base import Status
from iolab.experiments import progress
from iolab.experiments.results.assembly import blank, in_order, with_flags
from iolab.experiments.results.dataset import (
    AXES,
    FORMAT_VERSION,
    as_text,
    config_of,
    coordinate,
    is_per_fit,
    stored_words,
    whole,
)
from iolab.experiments.results.intervals import at_usual_level
from iolab.experiments.results.summaries import summarize
from iolab.experiments.study import yaml_text
from iolab.experiments.study.compose import base_config
from iolab.experiments.study.overrides import spell
from iolab.experiments.study.stored import point_settings

Sweep = dict[str, list[Any]]


def _distinct(values: Iterable[Any]) -> list[Any]:
    found: list[Any] = []
    for value in values:
        found += [value] * (value not in found)
    return found


@dataclass(frozen=True)
class Part:
    """One of the runs to merge."""

    name: str
    stored: xr.Dataset

    @cached_property
    def fits(self) -> xr.Dataset:
        derived = list(stored_words(self.stored, "derived"))
        return at_usual_level(whole(self.stored)).drop_sel(parameter=derived, errors="ignore")

    @cached_property
    def config(self) -> dict[str, Any]:
        return {**base_config(), **config_of(self.stored)}

    @cached_property
    def points(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        return point_settings(self.config)

    @cached_property
    def fixed(self) -> dict[str, Any]:
        """The settings that all its points share, other than those that its named axes set."""
        bundles = (
            b
            for axis in (self.config["designs"], *self.config["groups"].values())
            for b in axis.values()
        )
        named = tuple(f"{key.lstrip('+~')}." for bundle in bundles for key in bundle)
        return {
            key: value
            for key, value in self.points[0][1].items()
            if not f"{key}.".startswith(named)
            and all(settings.get(key) == value for _, settings in self.points)
        }

    def values(self, key: str) -> list[Any] | None:
        """Its values of a key; None if they do not matter to it, as another estimator's options."""
        if key in self.config["sweep"]:
            stated = self.config["sweep"][key]
            if key not in self.fits.dims:
                raise InputError(f"{self.name} is a selection from its run; use xarray.concat")
            return [
                stated[coordinate(stated).tolist().index(v)] for v in self.fits[key].values.tolist()
            ]
        if key.startswith("estimators.") and key.split(".")[1] not in self.fits["estimator"]:
            return None
        if key == "dgp" and self.config.get("dgp_name"):
            return [self.config["dgp_name"]]
        if key in self.fixed or key.startswith(("flaws.", "types.")):
            return [self.fixed.get(key, 0)]
        raise InputError(f"the runs differ in {key}, of which {self.name} has no value")


def _conflict(key: str, values: Mapping[str, Any]) -> str:
    firsts = {spell(value): name for name, value in [*values.items()][::-1]}
    return f"{key} ({'; '.join(f'{value} in {name}' for value, name in reversed(firsts.items()))})"


def _sweep(parts: Sequence[Part]) -> tuple[Sweep, list[str]]:
    """Every key that is swept or differs, with its values; and the latter in words."""
    keys = list(dict.fromkeys(key for part in parts for key in part.config["sweep"]))
    differing = []
    for key in dict.fromkeys(key for part in parts for key in part.fixed):
        off = {p.name: 0 for p in parts if key.startswith(("flaws.", "types."))}
        values = off | {part.name: part.fixed[key] for part in parts if key in part.fixed}
        if (
            key not in keys
            and len(_distinct(values.values())) > 1
            and not ("dgp" in keys and key.startswith("dgp."))
        ):
            if key.endswith("_target_"):
                raise InputError(f"the runs conflict in {_conflict(key, values)}")
            keys.append(key)
            differing.append(_conflict(key, values))
    sweep = {key: _distinct(v for part in parts for v in part.values(key) or ()) for key in keys}
    for key, values_ in sweep.items():
        alike = any(part.values(key) == values_ for part in parts)
        if not alike and coordinate(values_).dtype.kind in "if":
            values_.sort()
    return sweep, differing


def _config(parts: Sequence[Part], sweep: Sweep) -> dict[str, Any]:
    """One that runs the whole again. Each part's every point must be one of its points."""
    ranked = sorted(parts, key=lambda part: -len(part.config["sweep"]))
    config = dict(ranked[0].config)
    for section in ("estimators", "labels", "designs", "derived"):
        config[section] = {k: v for part in parts for k, v in part.config[section].items()}
        config[section] |= {k: v for part in ranked[::-1] for k, v in part.config[section].items()}
    config["groups"] = {}
    for part in parts:
        own = {"dgp": {part.config.get("dgp_name"): {"dgp": part.config["dgp"]}}}
        lacks = "dgp" in sweep and "dgp" not in part.config["sweep"]
        for key, bundles in (part.config["groups"] | (own if lacks else {})).items():
            config["groups"][key] = config["groups"].get(key, {}) | bundles
    raced = _distinct(name for part in parts for name in part.fits["estimator"].values.tolist())
    order = _distinct(
        [*(n for part in parts for n in part.config.get("estimator_order", ())), *raced]
    )
    config["estimators"] = {n: config["estimators"][n] for n in order if n in config["estimators"]}
    only = [name for name in order if name in raced]
    everything = not any(part.config["only"] for part in parts)
    config |= {"sweep": sweep, "shard": None, "out": None, "only": None if everything else only}
    config["replications"] = max(
        part.config["replications"] if part.config["shard"] else part.fits.sizes["replication"]
        for part in parts
    )
    config |= {"precision": None, "estimator_order": order}
    merged = point_settings(config)
    for part in parts:
        own_values = {key: part.values(key) for key in sweep}
        for at, settings in part.points:
            place = {
                key: at.get(key, values and values[0])
                for key, values in own_values.items()
                if values
            }
            same = next(
                (s for where, s in merged if all(where[k] == v for k, v in place.items())), settings
            )
            for key in dict.fromkeys([*settings, *same]):
                mine = (
                    not key.startswith("estimators.") or key.split(".")[1] in part.fits["estimator"]
                )
                if mine and (settings.get(key) or None) != (same.get(key) or None):
                    values = {part.name: settings.get(key), "another": same.get(key)}
                    raise InputError(f"the runs conflict in {_conflict(key, values)}")
    return config


def _place(part: Part, levels: Mapping[str, list[Any]], dims: Sequence[Any]) -> tuple[Array, ...]:
    """Where a part's variable with these dimensions goes in the whole."""
    own = {
        d: part.fits[d].values.tolist() if d in AXES else part.values(d) or levels[d] for d in dims
    }
    return np.ix_(
        *(own[d] if d == "replication" else list(map(levels[d].index, own[d])) for d in dims)
    )


def _join(parts: Sequence[Part], levels: Mapping[str, list[Any]]) -> dict[str, Any]:
    keys = [key for key in levels if key not in AXES]
    joined: dict[str, tuple[list[str], Array]] = {}
    owner = np.full([len(levels[dim]) for dim in (*keys, *AXES[::2])], -1)
    for number, part in enumerate(parts):
        ran = (part.fits["status"] != Status.NOT_RUN) | (part.fits["message"] != "")
        for name in part.fits:
            values = part.fits[name].variable
            dims = [*keys, *(dim for dim in AXES if dim in values.dims)]
            if name not in joined:
                joined[str(name)] = (
                    dims,
                    blank(
                        "message" if name == "problem" else str(name),
                        (len(levels[d]) for d in dims),
                    ),
                )
            at, held = _place(part, levels, dims), joined[str(name)][1]
            new = values.set_dims(dims).to_numpy()
            taken = ran.variable.set_dims(dims).to_numpy() if is_per_fit(name) else new == new
            if name == "truth" and (abs(held[at] - new) > 1e-8 * (1 + abs(new))).any():
                raise InputError(f"the runs conflict in the true values: {part.name} has others")
            if name == "status":
                if (
                    len(before := owner[at][np.broadcast_to(taken, owner[at].shape)])
                    and before.max() >= 0
                ):
                    shard = f" (shard={part.config['shard']})" * bool(part.config["shard"])
                    raise InputError(
                        f"{parts[before.max()].name} and {part.name}{shard} overlap: both hold a "
                        "replication of one estimator at one design point, under one seed"
                    )
                owner[at] = np.where(taken, number, owner[at])
            held[at] = np.where(taken, new, held[at])
    return joined


def _holes(parts: Sequence[Part], fits: xr.Dataset, differing: list[str]) -> str:
    """Why the parts are not a whole; empty if they are."""
    absent = (fits["status"] == Status.NOT_RUN) & (fits["message"] == "")
    if not absent.any():
        return ""
    sizes = {part.name: part.config["replications"] for part in parts}
    differing = differing + [_conflict("replications", sizes)] * (len(set(sizes.values())) > 1)
    shards = {part.config["shard"] for part in parts} - {None}
    counts = sorted({int(shard.partition("/")[2]) for shard in shards})
    missing = [s for n in counts for k in range(n) if (s := f"{k + 1}/{n}") not in shards]
    first = absent.isel(absent.argmax(...))  # type: ignore[arg-type]
    where = " ".join(f"{dim}={as_text(first[dim].item())}" for dim in absent.dims)
    reasons = [
        f"they differ in {' and '.join(differing)}" * bool(differing),
        f"missing shards: {', '.join(missing)}" * bool(missing),
        *(f"{part.name} was interrupted" for part in parts if part.stored.attrs.get("partial")),
    ]
    return "; ".join([*filter(None, reasons), f"no run has {where}"])


def merge_runs(runs: Mapping[str, xr.Dataset], partial: bool = False) -> xr.Dataset:
    """With `partial`, fits that no run holds are marked as not run, where they are an error."""
    require(runs, "merge takes the folders of runs: iolab merge DIR DIR ... out=DIR")
    parts = [Part(name, results) for name, results in runs.items()]
    sweep, differing = _sweep(parts)
    config = _config(parts, sweep)
    lists = [part.fits["parameter"].values.tolist() for part in parts]
    true = [
        p
        for part in parts
        for p in part.fits["truth"].dropna("parameter", how="all")["parameter"].values
    ]
    parameters = lists[0] if len(_distinct(lists)) == 1 else in_order(true, sum(lists, []))
    estimators = [
        n for n in config["estimator_order"] if any(n in p.fits["estimator"] for p in parts)
    ]
    axes = {"estimator": estimators, "parameter": parameters}
    levels = {**sweep, **axes, "replication": list(range(config["replications"]))}

    def marked(mark: str, dim: str) -> tuple[str, Array]:
        names = {name for part in parts for name in part.fits[dim].values[part.fits[mark].values]}
        return dim, np.array([name in names for name in levels[dim]], bool)

    fits = xr.Dataset(
        _join(parts, levels),
        coords={
            **{key: coordinate(values) for key, values in levels.items()},
            "is_test": marked("is_test", "parameter"),
            "infeasible": marked("infeasible", "estimator"),
        },
    )
    if (holes := _holes(parts, fits, differing)) and not partial:
        raise InputError(
            f"the runs do not make one whole: {holes}. partial=true joins what there is"
        )
    if holes:
        progress.note(f"the merged result is partial: {holes}")
    if len({part.stored.attrs.get("versions") for part in parts}) > 1:
        progress.note("the runs used different versions of the software; the first's are recorded")
    commands = {re.sub(r" shard=\S+", "", part.stored.attrs.get("command", "")) for part in parts}
    fits.attrs = {
        **parts[0].stored.attrs,
        **{
            n: sum(int(p.stored.attrs.get(n, 0)) for p in parts)
            for n in ("fits_computed", "fits_reused")
        },
        **{
            name: json.dumps({k: v for p in parts for k, v in stored_words(p.stored, name).items()})
            for name in ("no_truth", "no_resampling", "notes", "derived")
        },
        "format_version": FORMAT_VERSION,
        "config": yaml_text.dump(config),
        "command": commands.pop() if len(commands) == 1 else "iolab run experiment=config.yaml",
        "partial": int(bool(holes)),
    }
    return summarize(with_flags(fits), derived=stored_words(fits, "derived"))
