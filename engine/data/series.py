"""A file as named series, and the numbers of one of them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from .. import checks, files
from ..errors import InputError
from .cells import Cell, Reading, is_numeric, possible_marks, read_cell, with_bounds
from .indicators import COVERAGE, indicator_of, scale_of
from .layout import Entry, Table, find_table
from .sheets import MAX_FILE_BYTES, read_sheets

DECIMAL_MARKS = {"point": ".", "comma": ","}
_MOST_SERIES = 5000


@dataclass(eq=False)
class Series:
    file: str
    heading: str
    indicator: str | None  # as recognised
    scale: float
    entries: list[Entry]
    neighbours: "list[Series]" = field(repr=False)  # every series of the file
    is_comma_separated: bool
    notes: list[str]

    @property
    def key(self) -> str:
        return f"{self.file}: {self.heading}"

    @cached_property
    def _marked(self) -> dict[str, list[Cell]]:
        """The cells that read only with a point, only with a comma, and differently with each."""
        found = defaultdict(list)
        for cell in dict.fromkeys(entry.cell for entry in self.entries):
            found[possible_marks(cell)].append(cell)
        return found

    def _decimal_mark(self, indicator: str) -> tuple[str, str]:
        """The mark, and what to tell the person if it had to be inferred."""
        point, comma, unclear = (self._marked[marks] for marks in (".", ",", ".,"))
        if point and comma:
            raise InputError(f"{self.key} mixes number formats, as in {point[0]} and {comma[0]}.")
        if point or comma or not unclear:
            return "," if comma else ".", ""
        example = str(unclear[0])
        used, other = (",", ".") if "," in example else (".", ",")
        elsewhere = {mark for series in self.neighbours for mark in ".," if series._marked[mark]}
        is_count = self.scale == 1 and not indicator.endswith("_pct")
        if len(elsewhere) == 1:
            mark = elsewhere.pop()
        elif indicator.endswith("_pct"):
            mark = used
        elif (used == "," and self.is_comma_separated) or (
            is_count and all(re.search(r"00\b", str(c)) for c in unclear)
        ):
            mark = other
        else:
            raise InputError(
                f"{self.key}: {example} could have a decimal mark or a thousands separator. "
                "Choose the decimal mark (--decimal point or --decimal comma)."
            )
        meaning = read_cell(example, mark) or Reading()
        return mark, f"{self.key}: {example} is read as {np.nanmax(meaning):.10g}."

    def readings(
        self, entries: Iterable[Entry], indicator: str, decimal: str | None
    ) -> tuple[dict[int, Reading], list[str]]:
        """By year, with notes on anything that was inferred."""
        mark, note = (decimal, "") if decimal else self._decimal_mark(indicator)
        found: dict[int, dict[str, Reading]] = defaultdict(dict)
        for entry in entries:
            where = f"{self.key}, line {entry.line}"
            reading = read_cell(entry.cell, mark)
            if reading is None:
                raise InputError(
                    f"{where}: {checks.quoted(entry.cell)} is not a number of 0 or more."
                )
            if "%" in str(entry.cell) and not indicator.endswith("_pct"):
                raise InputError(f"{where}: {entry.cell} is a percentage, where a count is needed.")
            if np.isnan(reading).all():
                continue
            earlier = found[entry.year].setdefault(entry.role, reading)
            if not np.array_equal(earlier, reading, equal_nan=True):
                raise InputError(f"{where}: {entry.year} appears twice, with different values.")
        dated = {}
        for year, roles in found.items():
            whole = with_bounds(*(roles.get(role, Reading()) for role in Reading._fields))
            if not np.isnan(whole).all():
                dated[year] = Reading(*(size * self.scale for size in whole))
        notes = [note] if note else []
        values = [reading.value for reading in dated.values() if reading.value > 0]
        if indicator == COVERAGE and values and max(values) < 1:
            notes.append(
                f"{self.key}: every value is below 1, and is read as per cent, not as a share."
            )
        return dated, notes


def _columns_are_countries(table: Table) -> bool:
    unplaced = all(not entries[0].country for entries in table.series.values())
    return unplaced and len(table.series) > 1 and not any(map(indicator_of, table.series))


def read_file(name: str, content: bytes) -> list[Series]:
    sheets = read_sheets(name, content)
    tables = [(sheet, table) for sheet in sheets if (table := find_table(name, sheet))]
    if not tables:
        raise InputError(
            f"{name} holds no table that can be read. It needs a header row, and years either "
            "down a column or along the header."
        )
    found: list[Series] = []
    merged: dict[str, Series] = {}
    for sheet, table in tables:
        # What the columns leave unsaid may stand in a title, the sheet's name or the file's.
        hints = [*reversed(table.titles), sheet.name, Path(name).stem]
        hint = next((text for text in hints if indicator_of(text)), "")
        if hint and _columns_are_countries(table):
            table.series = {
                "": [e._replace(country=c) for c, es in table.series.items() for e in es]
            }
        is_country = len(tables) > 1 and not indicator_of(sheet.name)
        notes = [
            f"{name}, line {line}, has no year and is left out." for line in table.skipped_lines[:3]
        ]
        for heading, entries in table.series.items():
            if not any(is_numeric(entry.cell) for entry in entries) and not indicator_of(heading):
                continue
            if is_country and sum(table.series.keys() == t.series.keys() for _, t in tables) > 1:
                entries = [e if e.country else e._replace(country=sheet.name) for e in entries]
            label = heading or hint or "values"
            indicator = indicator_of(label)
            if indicator == "on_treatment" and any("%" in str(entry.cell) for entry in entries):
                indicator = COVERAGE
            scale = scale_of(label)
            if scale == 1 and not (indicator or "").endswith("_pct"):
                scale = max(map(scale_of, ["", *table.titles]))
            if label not in merged:
                merged[label] = Series(
                    name,
                    label,
                    indicator,
                    scale,
                    [],
                    found,
                    sheet.separator == ",",
                    notes,
                )
                found.append(merged[label])
            merged[label].entries += entries
    checks.items(found, f"The list of series in {name}", _MOST_SERIES, least=1)
    return found


def read_path(path: str | Path) -> list[Series]:
    return read_file(Path(path).name, files.read_bytes(path, MAX_FILE_BYTES))
