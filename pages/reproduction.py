"""R0, its threshold, and the equilibria."""

from pages.common import startup

startup.enter_through_app()

from pages.common import live, show, state
from pages.common.views import headline, registry


def draw() -> None:
    (_, value, verdict), meaning = headline.r0_figure(state.scenario())
    show.sentence(f"R₀ is {value}, {verdict}. {meaning}" if verdict else meaning)
    if state.scenario().interventions:
        show.note("Everything below uses the values at the start, before the changes over time.")
    registry.tabs("reproduction")
    show.script(lambda: {"": state.scenario()}, "reproduction_number")


live.results(draw)
