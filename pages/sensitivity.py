"""Which parameters matter."""

from pages.common import startup

startup.enter_through_app()

from pages.common import live, show, state
from pages.common.views import registry


def draw() -> None:
    registry.tabs("sensitivity")
    show.script(lambda: {"": state.scenario()}, "elasticities")


live.results(draw)
