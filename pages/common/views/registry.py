"""Every view, under the name by which links, papers and lessons ask for it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import streamlit as st

from engine.scenario import Scenario

from .. import show, state
from ..controls import Choices
from . import (
    comparison,
    data_check,
    elasticity,
    ensemble,
    fitting,
    reproduction,
    structure,
    trajectories,
    uncertainty,
)


class View(NamedTuple):
    page: str
    title: str
    draw: Callable[[Scenario, Choices], None]


VIEWS = {
    "curves": View("simulate", "Curves", trajectories.curves),
    "family": View("simulate", "Vary one value", trajectories.family),
    "operators": View("simulate", "Operators", trajectories.operators),
    "ensemble": View("simulate", "Ensemble", ensemble.draw),
    "model": View("simulate", "The model", structure.whole_model),
    "two-parameters": View("reproduction", "Two parameters", reproduction.two_parameters),
    "threshold": View("reproduction", "Where R₀ = 1", reproduction.tipping_point),
    "equilibria": View("reproduction", "Equilibria", reproduction.equilibria),
    "endemic-level": View("reproduction", "Long-run level", reproduction.endemic_level),
    "elasticities": View("sensitivity", "Small changes", elasticity.draw),
    "global": View("sensitivity", "Whole ranges", uncertainty.indices),
    "bands": View("sensitivity", "Bands on the curves", uncertainty.bands),
    "outcomes": View("compare", "Outcomes", comparison.outcomes),
    "goal": View("compare", "Goal seek", comparison.goal_seek),
    "robustness": View("compare", "Robustness", comparison.ranking),
    "fit": View("fit", "The fit", fitting.draw),
    "data": View("fit", "Check the data", data_check.draw),
    "forecast": View("fit", "Does memory help?", fitting.forecast),
}


def tabs(page: str) -> None:
    """A page's views as tabs. Only the open one is computed and drawn."""
    names = {view.title: name for name, view in VIEWS.items() if view.page == page}
    widget, wanted = f"tabs-{page}", state.view().get(page)
    title = next((title for title, name in names.items() if name == wanted), next(iter(names)))
    if st.session_state.get(widget) != title:
        st.session_state[widget] = title

    def remember() -> None:
        state.view()[page] = names[st.session_state[widget]]

    panes = dict(zip(names, st.tabs(list(names), key=widget, on_change=remember), strict=True))
    with panes[title], show.errors():
        VIEWS[names[title]].draw(state.scenario(), Choices())


def embed(name: str, scenario: Scenario, choices: Mapping[str, Any]) -> None:
    """A view without its controls."""
    with show.errors():
        VIEWS[name].draw(scenario, Choices(choices))


def open_view(name: str, scenario: Scenario, choices: Mapping[str, Any]) -> None:
    """Go to the view's own page, showing just what `embed` shows."""
    state.start_over(scenario)
    state.view().clear()
    state.view().update({**choices, VIEWS[name].page: name})
    st.switch_page(state.page(VIEWS[name].page))
