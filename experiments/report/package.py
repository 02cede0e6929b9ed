"""`iolab export`: a stored run as a replication package, which holds no path of this machine."""

import hashlib
import io
import json
import os
import re
import tempfile
import zipfile
from base64 import urlsafe_b64encode
from importlib import metadata
from pathlib import Path, PurePath
from typing import Any

import xarray as xr
from jinja2 import Environment

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError
from iolab.experiments import progress
from iolab.experiments.files import check_folder, replacing
from iolab.experiments.report.folder import drawing_settings, publish
from iolab.experiments.report.labels import plain_text
from iolab.experiments.report.selection import Selection
from iolab.experiments.report.tables import markdown_text
from iolab.experiments.results import provenance, store
from iolab.experiments.results.dataset import config_of, stored_words
from iolab.experiments.results.provenance import Files
from iolab.experiments.study import yaml_text
from iolab.experiments.study.compose import base_config
from iolab.experiments.study.settings import LOCAL

_COMMAND = "iolab run experiment=config.yaml out=again"
_ABSOLUTE = r"(?<![\w.:/\\)\]}<$])(?:/|[A-Za-z]:\\)(?:[\w.@+~ -]+[/\\])+(?=[\w.])"


def _zipped(files: Files) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


def _wheel(files: Files) -> Files:
    """The installed iolab, since no index has it."""
    installed = metadata.distribution("iolab")
    stem = f"iolab-{installed.version}"
    about = {
        "METADATA": installed.read_text("METADATA") or installed.read_text("PKG-INFO") or "",
        "entry_points.txt": installed.read_text("entry_points.txt") or "",
        "WHEEL": "Wheel-Version: 1.0\nGenerator: iolab\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files = files | {f"{stem}.dist-info/{name}": text.encode() for name, text in about.items()}
    record = [
        f"{name},sha256={urlsafe_b64encode(hashlib.sha256(each).digest()).decode().rstrip('=')},{len(each)}"
        for name, each in files.items()
    ]
    files[f"{stem}.dist-info/RECORD"] = "\n".join([*record, f"{stem}.dist-info/RECORD,,"]).encode()
    return {f"software/{stem}-py3-none-any.whl": _zipped(files)}


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _portable(results: xr.Dataset, names: dict[str, str]) -> xr.Dataset:
    """The result with its data files under `names`, and without the places that it ran in."""
    config, defaults = config_of(results), base_config()
    for key, target in provenance.texts_in({k: config.get(k) for k in provenance.SECTIONS}):
        if key.endswith("_target_") and not provenance.is_portable(target):
            raise InputError(
                f"{target} was defined in a notebook or a script, or is an object, so it cannot be "
                "packaged; put its class or function in a module, and run again"
            )
    config = _renamed(config, names) | {key: defaults[key] for key in (*LOCAL, "data")}
    for key, text in provenance.texts_in(config):
        require(
            not os.path.isabs(text),
            f"{key} holds the absolute path '{text}'; run again with a relative one",
        )
    messages = {
        name: results[name]
        .to_series()
        .str.replace(_ABSOLUTE, "", regex=True)
        .to_numpy(object)
        .reshape(results[name].shape)
        for name in {"message", "problem"} & set(results)
        if results[name].ndim
    }
    swept = {
        k: _renamed(results[k].values.tolist(), names)
        for k in config["sweep"]
        if results[k].dtype.kind in "OU"
    }
    results = results.assign({name: (results[name].dims, text) for name, text in messages.items()})
    return results.assign_coords(swept).assign_attrs(
        config=yaml_text.dump(config), command=_COMMAND
    )


def _outputs(results: xr.Dataset) -> Files:
    """The result with its tables and figures, drawn again from the portable copy."""
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        store.save(results, folder / "results.nc")
        settings = drawing_settings([], config_of(results))[0]
        publish(Selection.of(results), folder, settings, config_of(results).get("report", True))
        files = (file for file in sorted(folder.rglob("*")) if file.is_file())
        return {
            f"results/{file.relative_to(folder).as_posix()}": file.read_bytes() for file in files
        }


def _source(folder: Path, results: xr.Dataset) -> Files:
    if source := provenance.read(folder):
        for name in json.loads(source["run.json"])["edited_since_import"]:
            progress.note(f"{name} was edited after its import, and may not be the code that ran")
        return source
    config = {key: config_of(results).get(key) for key in provenance.SECTIONS}
    for key, target in provenance.texts_in(config):
        if key.endswith("_target_") and not target.startswith("iolab."):
            raise InputError(
                f"'{folder}' has no copy of the code of {target}; run its config.yaml again"
            )
    progress.note("this run kept no record of its libraries, so those installed now are pinned")
    record = {"system": "not recorded", "iolab": "", "data": {}}
    return {"requirements.txt": provenance.requirements(), "run.json": json.dumps(record).encode()}


def export(source: Path, out: Path, include_data: bool = False) -> Path:
    require(out.suffix == ".zip", f"out must be a .zip file, not '{out}'")
    check_folder(out.parent, [out.name])
    results = store.load(source)
    require(not results.attrs.get("partial"), f"'{source}' is partial; finish the run first")
    files = _source(source if source.is_dir() else source.parent, results)
    record, own = json.loads(files.pop("run.json")), provenance.own_package()
    if changed := record["iolab"] != provenance.digest_of(own):
        progress.note(
            "iolab has changed since this run, and the package holds today's: run its script"
        )
    names = {text: f"data/{PurePath(text).name}" for text in record["data"]}
    require(len(set(names.values())) == len(names), "two data files have one name; rename one")
    for text, about in record["data"].items() if include_data else ():
        files[names[text]] = content = Path(about["path"]).read_bytes()
        require(
            hashlib.sha256(content).hexdigest() == about["sha256"],
            f"'{text}' has changed since the run",
        )
    if names and not include_data:
        progress.note(f"left out: {', '.join(names.values())}; include_data=true adds them")
    for name in [name for name in files if name.startswith(("config/", "code/"))]:
        text = files[name].decode(errors="replace")
        if name.startswith("config/"):  # config.yaml is what runs; these are for the reader
            places = rf"(?m)^(\s*-?\s*(?!defaults|-\s*/)[^\n#]*?:\s+[^\n#]*?){_ABSOLUTE}"
            files[name] = re.sub(places, r"\1", text).encode()
        elif re.search(rf"""["']{_ABSOLUTE}""", text):
            progress.note(f"{name} holds an absolute path, which will not exist elsewhere")
    results = _portable(results, names)
    outputs, config = _outputs(results), config_of(results)
    here = Path(__file__).parent
    readme = Environment(trim_blocks=True).from_string((here / "package.md.j2").read_text("utf-8"))
    files |= {
        "config.yaml": results.attrs["config"].encode(),
        "replicate.py": (here / "replicate.py.txt").read_bytes(),
        "README.md": readme.render(
            title=markdown_text(plain_text(str(config["title"] or config["experiment"]))),
            config=config,
            seeds=config["sweep"].get("seed", [config["seed"]]),
            versions=stored_words(results, "versions"),
            system=record["system"],
            changed=changed,
            seconds=float(results["seconds"].sum()),
            replications=results.sizes["replication"],
            data={names[text]: about["sha256"] for text, about in record["data"].items()},
            include_data=include_data,
            outputs=[name.removeprefix("results/") for name in outputs],
            code=[name for name in files if name.startswith("code/")],
            command=_COMMAND,
        ).encode(),
    }
    with replacing(out) as draft:
        draft.write_bytes(_zipped(dict(sorted(files.items())) | outputs | _wheel(own)))
    return out
