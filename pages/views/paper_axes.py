"""One click for each R0 figure that a paper shows."""

import streamlit as st

from engine.papers.catalog import Figure, Paper, shortcuts

from .. import state


def _show(paper: Paper, figure: Figure) -> None:
    """The sliders keep their values if the paper's model is already chosen."""
    if state.scenario().model != paper.model:
        state.start_over(figure.build())
    state.view().update(figure.choices)


def draw() -> None:
    entries = shortcuts("landscape")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"The axes of {entries[0][0].authors}:", width="content")
        for paper, figure in entries:
            st.button(figure.label, help=figure.title, on_click=_show, args=(paper, figure))
