"""Which parameters matter."""

from pages.common import startup

startup.enter_through_app()

from pages.common import show, state
from pages.common.views import registry

registry.tabs("sensitivity")
show.script(lambda: {"": state.scenario()}, "elasticities")
