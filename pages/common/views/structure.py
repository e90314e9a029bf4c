"""What a model is: its flows, equations and values."""

import pandas as pd
import streamlit as st

from engine.model.typeset import latex_equations
from engine.operators import OPERATORS
from engine.scenario import Scenario

from .. import show
from ..controls import Choices
from ..figures.diagram import flow_diagram


def diagram(scenario: Scenario, ask: Choices) -> None:
    st.graphviz_chart(flow_diagram(scenario.model), width="stretch", alt="The model's flows")
    st.caption("Red arrows are new infections. Dashed arrows enter or leave the population.")


def preset_note(scenario: Scenario) -> None:
    preset = scenario.model.presets[scenario.preset]
    show.note(preset.summary and f"Starting values: {preset.title}. {preset.summary}")


def parameter_table(scenario: Scenario) -> pd.DataFrame:
    """Each value with where it comes from."""
    model = scenario.model
    preset = model.presets[scenario.preset]
    from_preset = preset.settings.get("parameters", {})

    def origin(name: str, value: float) -> str:
        if value != from_preset.get(name, model.parameters[name].value):
            return "Changed from the preset"
        return f"Preset: {preset.title}" if name in from_preset else model.parameters[name].source

    rows = [
        (model.label(name), f"{value:.6g}", model.unit_of(name), origin(name, value))
        for name, value in scenario.parameters.items()
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Value", "Unit", "Source"])


def whole_model(scenario: Scenario, ask: Choices) -> None:
    model, phase = scenario.model, scenario.phases[0]
    show.sentence(model.description)
    diagram(scenario, ask)
    st.latex(latex_equations(model, OPERATORS[phase.operator].latex))
    show.note(
        "N is the total population."
        + (" Below order 1 the rates have the unit year^-σ." if phase.order < 1 else "")
        + (" Each compartment X also gets the Itô noise ν X dB." if phase.noise else "")
    )
    show.table(parameter_table(scenario))
    show.note(model.limits and f"Limits: {model.limits}")
    show.note(model.source and f"Source: {model.source}")
