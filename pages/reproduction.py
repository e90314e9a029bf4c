"""R0, its threshold, and the equilibria."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common import show, state
from pages.common.views import headline, registry

st.title("Reproduction number", anchor=False)
(_, value, verdict), meaning = headline.r0_figure(state.scenario())
show.sentence(f"R₀ is {value}, {verdict}. {meaning}" if verdict else meaning)
registry.tabs("reproduction")
