import re

import pytest

from engine.model.catalog import shipped_models
from engine.sharing import Saved
from tests.helpers import scenario_of
from tests.page_helpers import page

PRESETS = [(name, preset) for name, model in shipped_models().items() for preset in model.presets]


def shown(app):
    for slider in app.select_slider:
        yield slider.format_func(slider.value)
    for slider in app.slider:  # the browser writes these without an exponent, down to 1e-7
        yield f"{float(slider.proto.format % slider.value):.12f}".rstrip("0")


@pytest.mark.parametrize(("model", "preset"), [*PRESETS, ("cascade", "KEN")])
def test_no_slider_opens_on_an_exponent_or_a_long_number(model, preset):
    app = page("sensitivity", Saved(scenario_of(model, preset=preset)), ["more", "other"])
    labels = list(shown(app))
    assert len(labels) >= len(shipped_models()[model].parameters)
    fractions = [label for label in labels if re.search(r"\.\d", label)]
    assert [label for label in fractions if len(re.sub(r"[-.]", "", label).strip("0")) > 4] == []
    assert not any("e" in label for label in labels)
