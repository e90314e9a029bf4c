import csv
import io

import openpyxl
import pytest

from engine import simulate
from engine.export.script import python_script
from engine.export.tables import csv_bytes
from engine.export.workbook import comparison_workbook
from engine.planning.changes import Change
from engine.planning.comparison import compare
from engine.planning.plans import Plan
from tests.helpers import teaching

NAMES = ["=1+1", "<script>", "**x**", "Year", "'\"); x"]
PLANS = [Plan(name, (Change("@contact", 2020, -10 * k),)) for k, name in enumerate(NAMES, 1)]


def test_the_workbook_holds_the_numbers_and_no_formula():
    found = compare(teaching(), PLANS)
    book = openpyxl.load_workbook(io.BytesIO(comparison_workbook(found)))
    assert [cell.value for cell in book["Summary"]["A"][2:]] == NAMES
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    assert [c.value for c in book["New infections"]["C"][1:]] == pytest.approx(
        found.results["=1+1"]["new_infections"]
    )


def test_csv_keeps_names_as_text():
    found = compare(teaching(), PLANS)
    header = next(csv.reader(io.StringIO(csv_bytes(found.curves("S")).decode())))
    assert header == ["Year", "Baseline", "'=1+1", *NAMES[1:]]
    assert "\n'=1+1," in csv_bytes(found.table()).decode()


def test_the_python_script_reproduces_the_runs():
    baseline = teaching(parameters={"mu": 1 / 57})
    scenarios = {plan.name: plan.scenario(baseline) for plan in PLANS}
    printed = {}
    exec(python_script(scenarios).replace("frachiv.", ""), {"print": printed.__setitem__})
    assert list(printed) == NAMES
    assert all(printed[name].equals(simulate(scenarios[name]).to_frame()) for name in NAMES)
