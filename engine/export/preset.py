"""A fit as a preset to paste into a model file."""

import json
from typing import Any

from ..data.vocabulary import words
from ..scenario import Scenario
from ..scenario.provenance import FitRecord
from .characters import printable

_SETTINGS = (
    "fit",
    "start_year",
    "t_end",
    "points",
    "parameters",
    "initial",
    "phases",
    "interventions",
    "uncertainty",
)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(
                f"{key if key.isascii() else _toml(key)} = {_toml(v)}" for key, v in value.items()
            )
            + " }"
        )
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_toml(entry)},\n" for entry in value) + "]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return printable(json.dumps(value, ensure_ascii=False))


def preset_text(fitted: Scenario, source: str) -> str:
    settings = fitted.to_dict()
    settings["fit"]["source"] = source
    record = FitRecord.from_dict(settings["fit"])
    country = record.place or "data"
    entries = {"title": f"Fitted to {country}", "description": record.describe()}
    entries |= {key: settings[key] for key in _SETTINGS if settings.get(key)}
    name = words(country).replace(" ", "-")
    header = f"[presets.{name if name.isascii() else _toml(name)}]\n"
    return header + "".join(f"{key} = {_toml(value)}\n" for key, value in entries.items())
