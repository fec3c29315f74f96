"""The other settings that `heatmpi diagnose` tries. None replaces a condition that the case gives as a number.

Replacing such a condition would hide a wrong model.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..case.conditions import INITIAL, INSULATED, Condition
from ..case.schema import Case
from .observation import Observation

COUNT = "shape.voids"
TRANSFER = (3.0, "150%")
"""The Biot number from which a transfer coefficient is estimated, and its uncertainty.

That is about halfway from a cold to an insulating void, and twenty times more or less is still plausible.
"""


@dataclass(frozen=True)
class Alternative:
    """A setting to try. ``words`` are the case file's, with ``{}`` for the value of the key that is ``estimated``."""

    name: str
    words: str
    overrides: dict[str, Any]
    estimated: str = ""
    may_fit_alike: bool = False
    """Whether it may be right although the case fits too, so that only the evidence can tell."""


def alternatives(observation: Observation) -> list[Alternative]:
    """The settings to try, the simplest first."""
    case = observation.scaled.case
    return [*_other_bases(case), *_other_conditions(observation), *_other_counts(case)]


def _in_words(overrides: dict[str, Any]) -> str:
    return " and ".join(f"{key}: {value}" for key, value in overrides.items())


def _other_bases(case: Case) -> Iterator[Alternative]:
    shape = case.shape
    is_slab = case.body.dimension == 1
    freed = {}
    if not shape.is_default_and_may_grow:
        named = {"shape.n_k": None if is_slab else shape.n_k, "shape.n_l": shape.n_l}
        freed = {key: "auto" for key, degree in named.items() if degree is not None}
    if freed:
        yield Alternative("a larger basis", _in_words(freed), freed)
    if shape.centre == "fixed" and not is_slab:
        freed = freed | {"shape.centre": "free"}
        yield Alternative("a free centre", _in_words(freed), freed)


def _other_counts(case: Case) -> Iterator[Alternative]:
    if case.shape.voids is not None and case.body.dimension > 1:
        freed = {"shape.centre": "free"} if case.shape.centre == "fixed" else {}
        words = _in_words({COUNT: "{}"} | freed)
        yield Alternative("another count of voids", words, {COUNT: "auto"} | freed, COUNT, may_fit_alike=True)


def _other_conditions(observation: Observation) -> Iterator[Alternative]:
    """Other conditions on a void that is insulated or at the initial temperature, either of which may be a guess."""
    scaled = observation.scaled
    stated = scaled.case.conditions.void
    is_insulated = stated == Condition()
    if not is_insulated and (stated.temperature != INITIAL or scaled.case.uncertainty.void.temperature):
        return

    def on_void(
        name: str, words: str, condition: Any, doubts: dict[str, Any], may_fit_alike: bool = False
    ) -> Alternative:
        overrides = {"conditions.void": condition, "uncertainty.void": doubts}
        estimated = "".join(f"conditions.void.{entry}" for entry in doubts)
        return Alternative(name, f"conditions.void: {words}", overrides, estimated, may_fit_alike)

    held = {"temperature": INITIAL}
    if is_insulated:
        yield on_void("a void at the initial temperature", "{temperature: initial}", held, {})
    else:
        yield on_void("an insulating void", INSULATED, INSULATED, {})
    doubt = {"temperature": observation.scales.kelvin}
    yield on_void("another temperature in the void", "{temperature: {}}", held, doubt, may_fit_alike=not is_insulated)
    biot, doubt_of_transfer = TRANSFER
    likely = {"transfer": biot * scaled.conductivity / scaled.length, "ambient": INITIAL}
    yield on_void("a transfer coefficient", "{transfer: {}, ambient: initial}", likely, {"transfer": doubt_of_transfer})
