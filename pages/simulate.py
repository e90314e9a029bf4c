"""The run itself."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common import state
from pages.common.views import headline, registry, structure

st.title("Simulate", anchor=False)
headline.draw(state.scenario())
registry.tabs("simulate")
structure.preset_note(state.scenario())
