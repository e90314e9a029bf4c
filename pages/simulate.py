"""The run itself."""

from pages.common import startup

startup.enter_through_app()

from pages.common import live, show, state
from pages.common.views import headline, registry, structure


def draw() -> None:
    headline.draw(state.scenario())
    registry.tabs("simulate")
    structure.preset_note(state.scenario())
    show.script(lambda: {"": state.scenario()})


live.results(draw)
