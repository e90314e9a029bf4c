from unittest.mock import Mock

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager


@pytest.fixture(autouse=True)
def _no_third_party_components(monkeypatch):
    """Each AppTest would search every installed package for them, which takes most of its time."""
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", Mock())
