"""A model of one's own."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common import show
from pages.common.views import model_editor

file, result = st.columns(2, gap="large")
with file:
    model_editor.editor()
with result, show.errors():
    model_editor.preview()
