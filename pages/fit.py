"""The sidebar's model, fitted to a country's data."""

from pages.common import startup

startup.enter_through_app()

from pages.common import data_source
from pages.common.views import registry

data_source.draw()
registry.tabs("fit")
