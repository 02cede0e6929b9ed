"""What a run's folder keeps in source/: the user's code and config files as they were when it
began, the versions of every library, and a record of the machine."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import iolab
from iolab.dgp.errors import InputError
from iolab.experiments.engine import fingerprint
from iolab.experiments.files import replacing
from iolab.experiments.study.plan import Plan

FOLDER = "source"
Files = dict[str, bytes]
SECTIONS = ("dgp", "estimators", "flaws", "designs", "groups", "sweep", "model_figures")


def texts_in(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every text in a config, with the key that it stands under."""
    if isinstance(value, Mapping):
        yield from (pair for name, item in value.items() for pair in texts_in(item, str(name)))
    elif isinstance(value, list):
        yield from (pair for item in value for pair in texts_in(item, key))
    elif isinstance(value, str):
        yield key, value


def own_package() -> Files:
    """iolab itself, by path in a wheel."""
    home = Path(iolab.__file__).parent
    found = {f"iolab/{file.name}": file for file in (*home.glob("*.py"), home / "py.typed")}
    for name in ("dgp", "estimators", "experiments", "conf"):
        folder = Path(import_module(f"iolab.{name}").__path__[0])
        files = (f for f in folder.rglob("*.*") if "__pycache__" not in f.parts and f.is_file())
        found |= {f"iolab/{name}/{file.relative_to(folder).as_posix()}": file for file in files}
    return {name: file.read_bytes() for name, file in sorted(found.items())}


def digest_of(files: Files) -> str:
    return hashlib.sha256(b"\0".join(files.values())).hexdigest()


@cache
def _needs(name: str, extra: str) -> tuple[str, list[tuple[str, str]]]:
    """An installed distribution's version, and those that it requires, with their extras."""
    stated = metadata.metadata(name)
    wanted = map(Requirement, stated.get_all("Requires-Dist") or ())
    kept = (each for each in wanted if not each.marker or each.marker.evaluate({"extra": extra}))
    return stated["Version"], [(each.name, more) for each in kept for more in ("", *each.extras)]


def requirements(libraries: Iterable[str] = ()) -> bytes:
    """Pins for iolab's needs, and for the libraries that these modules come from."""
    pending = [("iolab", "")]
    pending += [(name, "") for each in libraries for name in fingerprint.distributions(each)]
    seen, pins = set(), {}
    while pending:
        if (wanted := pending.pop()) not in seen:
            seen.add(wanted)
            try:
                pins[canonicalize_name(wanted[0])], needs = _needs(*wanted)
            except metadata.PackageNotFoundError:
                continue
            pending += needs
    return "".join(f"{name}=={pins[name]}\n" for name in sorted(pins) if name != "iolab").encode()


def is_portable(target: str) -> bool:
    """Whether another process can import what a `_target_` names."""
    module = target.rpartition(".")[0]
    return bool(re.fullmatch(r"[\w.]+", target)) and module != "__main__"


def snapshot(plan: Plan) -> Files:
    """The files of source/, by name."""
    texts = [text for _, text in texts_in({key: plan.config[key] for key in SECTIONS})]
    roots = fingerprint.named_modules(t for t in texts if not t.startswith(("iolab.", "__main__.")))
    files, libraries, stale = {}, set(), []
    for name, file in fingerprint.imported_by(roots):
        if file is None:
            libraries |= {name} - fingerprint.versions().keys()
        elif name.partition(".")[0] != "iolab":
            folders = name.split(".")[: None if file.stem == "__init__" else -1]
            files["/".join(["code", *folders, file.name])] = file.read_bytes()
            stale += [name] * fingerprint.is_stale(name, file)
    files |= {f"config/{name}": file.read_bytes() for name, file in plan.files.items()}
    data = {text: Path(text) for text in texts if os.path.isfile(text)}
    record = {
        "system": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "iolab": digest_of(own_package()),
        "edited_since_import": stale,
        "data": {
            text: {
                "path": str(file.absolute()),
                "sha256": hashlib.sha256(file.read_bytes()).hexdigest(),
            }
            for text, file in data.items()
        },
    }
    return files | {
        "requirements.txt": requirements(libraries),
        "run.json": json.dumps(record, indent=1).encode(),
    }


def write(files: Files, folder: Path) -> None:
    for name, content in files.items():
        with replacing(folder / FOLDER / name) as draft:
            draft.write_bytes(content)


def read(folder: Path) -> Files:
    home = folder / FOLDER
    files = (
        file
        for file in sorted(home.rglob("*"))
        if file.is_file() and "__pycache__" not in file.parts
    )
    return {file.relative_to(home).as_posix(): file.read_bytes() for file in files}


def joined(runs: Mapping[str, Files]) -> Files:
    """Those of runs that are merged, whose code must be the same."""
    found: dict[str, tuple[str, bytes]] = {}
    for run, files in runs.items():
        for name, content in files.items():
            first, before = found.setdefault(name, (run, content))
            if name.startswith("code/") and before != content:
                raise InputError(
                    f"the runs conflict in {name[5:]}: it was edited between {first} and {run}"
                )
    return {name: content for name, (_, content) in found.items()}
