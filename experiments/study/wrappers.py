"""The settings that wrap any DGP or estimator: hidden types, flaws, inference and corrections."""

import inspect
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

from iolab.dgp.base import Layout
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import InputError, unknown
from iolab.dgp.flaws.base import Flaw, FlawLevel, Flaws, OwnFlaw
from iolab.dgp.flaws.misclassified import Misclassified
from iolab.dgp.flaws.missing import Missing
from iolab.dgp.flaws.mixture import HiddenTypes
from iolab.dgp.flaws.noise import Noise
from iolab.dgp.flaws.outliers import Outliers
from iolab.dgp.flaws.rounded import Rounded
from iolab.dgp.flaws.truncated import Truncated
from iolab.dgp.options import is_built, options_of
from iolab.estimators.base import CompleteEstimator
from iolab.estimators.inference.choice import Inference, refusal
from iolab.estimators.inference.jackknife import HalfSampleJackknife
from iolab.experiments.study import specs
from iolab.experiments.study.editing import Config
from iolab.experiments.study.imports import locate

FLAWS: dict[str, Flaw] = {
    "noise": Noise(),
    "misclassified": Misclassified(),
    "outliers": Outliers(),
    "rounded": Rounded(),
    "missing": Missing(),
    "truncated": Truncated(),
}
ANY_ESTIMATORS = ("inference", "correction")
"""Keys that every estimator takes, unless it has an option of that name."""


def split_spec(spec: specs.Spec) -> tuple[specs.Spec, dict[str, Any]]:
    """An estimator's own spec, and the keys that wrap it."""
    given = [key for key in ANY_ESTIMATORS if key in spec]
    target = locate(spec["_target_"]) if given and "_target_" in spec else None
    own = inspect.signature(target).parameters if callable(target) and not is_built(target) else ()
    around = {key: spec[key] for key in given if key not in own}
    return (
        {key: value for key, value in spec.items() if key not in around} if around else spec
    ), around


def complete_estimator(spec: specs.Spec, where: str) -> specs.Spec:
    own, around = split_spec(spec)
    return specs.complete(own, where) | around


def build_estimators(
    config: Config, layout: Layout
) -> tuple[dict[str, CompleteEstimator], dict[str, Inference], dict[str, str]]:
    """A method that is invalid is refused where it was set for that estimator, or suits none.

    Last come the estimators that do not suit the model, each with its reason.
    """
    estimators, methods, skipped = {}, {}, {}
    for name, spec in config["estimators"].items():
        where, (own, around) = f"estimators.{name}", split_spec(spec)
        estimator = CompleteEstimator(specs.build_as(own, where, "fit"))
        if reason := estimator.unsuited(layout):
            skipped[name] = reason
            continue
        why = refusal(estimator, layout)
        if conform(f"{where}.correction", around.get("correction"), Literal["jackknife"] | None):
            require(not why, f"{where}.correction=jackknife is refused: {why}")
            estimator = CompleteEstimator(HalfSampleJackknife(estimator.own))
        stated = around.get("inference")
        method = Inference(stated or config["inference"], config["bootstrap"], why)
        if why and stated not in (None, "auto", "analytic"):
            raise InputError(f"{where}.inference={stated} is refused: {why}")
        estimators[name], methods[name] = estimator, method
    reasons = "; ".join(f"{name}: {reason}" for name, reason in skipped.items())
    require(estimators or not skipped, f"no estimator suits this model ({reasons})")
    asked = config["inference"] not in ("auto", "analytic")
    if asked and methods and all(method.refusal for method in methods.values()):
        reasons = "; ".join(f"{name}: {method.refusal}" for name, method in methods.items())
        raise InputError(f"inference={config['inference']} is refused for {reasons}")
    return estimators, methods, skipped


def with_types(dgp: Any, types: Mapping[str, Any]) -> Any:
    """`types.OPTION` lists each type's value, or is the distance of two types from the DGP's."""
    options = {name: value for name, value in types.items() if name != "shares"}
    for name in options.keys() - options_of(type(dgp)).keys():
        raise unknown("key", f"types.{name}", (f"types.{each}" for each in options_of(type(dgp))))
    options = {name: value for name, value in options.items() if value not in (0, None)}
    require(len(options) < 2, f"types differ in one option, not in {' and '.join(options)}")
    for name, values in options.items():
        if not isinstance(values, list):
            centre, spread = getattr(dgp, name), conform(f"types.{name}", values, float)
            require(isinstance(centre, Real), f"types.{name} must list each type's value")
            values = [centre - spread, centre + spread]
        try:
            return HiddenTypes(dgp, name, tuple(values), types.get("shares") or ())
        except InputError as error:
            raise InputError(f"types.{name}: {error}") from None
    return dgp


def _own_flaw(kind: str, stated: Mapping[str, Any]) -> tuple[Flaw, dict[str, Any]]:
    """A user's flaw, and its levels by role. A class takes its own options from among them."""
    target = locate(stated["_target_"])
    require(callable(target), f"flaws.{kind}._target_ must be a function or a class")
    names = inspect.signature(target).parameters if isinstance(target, type) else ()
    options = {name: value for name, value in stated.items() if name in (*names, "_target_")}
    spoil = specs.build(options, f"flaws.{kind}") if isinstance(target, type) else target
    return OwnFlaw(spoil), {name: level for name, level in stated.items() if name not in options}


def build_flaws(config: Config) -> Flaws:
    settings = []
    for kind, levels in config["flaws"].items():
        require(isinstance(levels, dict), f"name a role too, as flaws.{kind}.ROLE=LEVEL")
        if "_target_" not in levels and kind not in FLAWS:
            raise unknown("flaw", kind, FLAWS)
        flaw, levels = _own_flaw(kind, levels) if "_target_" in levels else (FLAWS[kind], levels)
        for name, stated in levels.items():
            level = conform(key := f"flaws.{kind}.{name}", stated, float)
            require(0 <= level <= flaw.most, f"{key} must be in [0, {flaw.most:g}], not {level:g}")
            settings.append(FlawLevel(kind, flaw, str(name), level))
    return Flaws(tuple(settings), tuple(FLAWS.items()))
