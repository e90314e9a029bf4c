"""Choices that several views ask for in the same way."""

from collections.abc import Mapping

from engine.errors import UndefinedError
from engine.model.definition import Model

from ..controls import Choices


def columns(model: Model) -> dict[str, str]:
    return {name: model.label(name) for name in (*model.reported_outcomes, *model.compartments)}


def column(
    model: Model, ask: Choices, default: str = "living_with_hiv", key: str = "column"
) -> str:
    return ask.one(key, "Show", columns(model), default, width=270)


def parameters(model: Model) -> dict[str, str]:
    """Treatment and contact first."""
    if not model.parameters:
        raise UndefinedError("This model has no parameters.")
    names = dict.fromkeys([*model.group("treatment"), *model.group("contact"), *model.parameters])
    return {name: model.label(name) for name in names}


def parameter(
    model: Model, ask: Choices, key: str, label: str, also: Mapping[str, str] | None = None
) -> str:
    return ask.one(key, label, {**(also or {}), **parameters(model)}, width=290)
