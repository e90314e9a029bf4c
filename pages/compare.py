"""What-if scenarios against the sidebar's baseline."""

from pages.common import startup

startup.enter_through_app()

from engine.planning.plans import BASELINE
from pages.common import live, show, state
from pages.common.views import registry


def draw() -> None:
    registry.tabs("compare")
    baseline = state.scenario()
    show.script(
        lambda: {BASELINE: baseline} | {p.name: p.scenario(baseline) for p in state.compared()}
    )


live.results(draw)
