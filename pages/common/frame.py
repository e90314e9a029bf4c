"""The frame around every page."""

from pathlib import Path
from typing import Any

import streamlit as st

from . import show, sidebar

_STYLE = f"<style>{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>"


def run(page: Any) -> None:
    st.html(_STYLE)
    with st.sidebar:
        sidebar.draw()
    with show.errors():
        page.run()
