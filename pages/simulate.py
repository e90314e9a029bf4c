"""The run itself."""

from pages.common import startup

startup.enter_through_app()

from pages.common import show, state
from pages.common.views import headline, registry, structure

headline.draw(state.scenario())
registry.tabs("simulate")
structure.preset_note(state.scenario())
show.script(lambda: {"": state.scenario()})
