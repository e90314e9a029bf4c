"""Finding the table in a sheet, and turning any layout into series of dated cells.

Years run either down a column (long) or along the header (wide). Other columns describe the row,
by country, indicator or subgroup, or hold its values.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from .cells import Cell, is_numeric, year_of
from .columns import (
    Column,
    describers,
    long_columns,
    long_headings,
    role_of,
    wide_columns,
    year_heading,
)
from .indicators import split_bound
from .sheets import Row, Sheet

_HEADER_WITHIN = 60  # rows


class Entry(NamedTuple):
    country: str  # empty if the sheet names none
    code: str
    year: int
    role: str  # value, lower or upper
    cell: Cell
    line: int


@dataclass
class Table:
    titles: list[str]
    series: dict[str, list[Entry]] = field(default_factory=dict)  # by heading, which may be empty
    skipped_lines: list[int] = field(default_factory=list)


def _is_wide_header(row: Row) -> bool:
    years = list(dict.fromkeys(found[0] for found in map(year_heading, row.cells) if found))
    if any(is_numeric(cell) and not year_heading(cell) for cell in row.cells):
        return False
    if len(years) == 1:
        return any(role_of(cell) in ("country", "indicator") for cell in row.cells)
    return len({later > earlier for earlier, later in pairwise(years)}) == 1


def _row_labels(body: list[Row], columns: list[int]) -> list[tuple[str, str]]:
    """What each row counts, and its role. A row of bounds takes the label of its row of values."""
    labels = [" ".join(str(row.at(column)) for column in columns).strip() for row in body]
    parts = {label: split_bound(label) for label in dict.fromkeys(labels)}
    names = {rest: label for label, (rest, role) in parts.items() if rest and role == "value"}
    return [(names.get(parts[label][0], parts[label][0]), parts[label][1]) for label in labels]


def _fill(table: Table, body: list[Row], roles: dict[int, str], columns: list[Column]) -> None:
    first = {role: column for column, role in sorted(roles.items(), reverse=True)}
    labelling = [
        k for k, role in roles.items() if k == first.get("indicator") or role == "qualifier"
    ]
    country = ""
    for row, (label, row_role) in zip(body, _row_labels(body, labelling), strict=True):
        year = year_of(row.at(first.get("year")))
        if not year and not any(is_numeric(row.at(column.position)) for column in columns):
            continue  # a footnote, or the header again
        if "year" in first and not year:
            table.skipped_lines.append(row.line)
            continue
        code = str(row.at(first.get("code")))
        country = str(row.at(first.get("country"))) or code or country
        for column in columns:
            role = column.role if row_role == "value" else row_role
            entry = Entry(
                country, code, column.year or year or 0, role, row.at(column.position), row.line
            )
            table.series.setdefault(f"{label} {column.heading}".strip(), []).append(entry)


class _Layout(NamedTuple):
    titles: list[Row]
    header: Row
    body: list[Row]
    roles: dict[int, str]
    columns: list[Column]


def _names_bounds(row: Row) -> bool:
    has_bound = any(split_bound(str(cell))[1] != "value" for cell in row.cells[2:])
    return has_bound and not any(map(is_numeric, row.cells))


def _wide(titles: list[Row], header: Row, body: list[Row], width: int) -> _Layout:
    below = body[0] if body and _names_bounds(body[0]) else None
    body = body[1:] if below else body
    headings = [str(header.at(k) or (below.at(k) if below else "")) for k in range(width)]
    roles = describers(headings, body, wide=True)
    return _Layout(titles, header, body, roles, wide_columns(header, below, width))


def _long(above: list[Row], body: list[Row], width: int) -> _Layout:
    headings = long_headings(above, width)
    roles = describers(headings, body, wide=False)
    columns = long_columns(headings, roles) if "year" in roles.values() else []
    return _Layout(above[:-1], above[-1], body, roles, columns)


def _find_layout(rows: list[Row]) -> _Layout | None:
    """From the top, the first row that is a wide header or the start of a long table's body."""
    width, seen_year_heading = max((len(row.cells) for row in rows), default=0), False
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if not seen_year_heading and _is_wide_header(row):
            return _wide(rows[:index], row, rows[index + 1 :], width)
        is_body = seen_year_heading or sum(map(is_numeric, row.cells)) > 1
        if index and is_body and any(map(year_of, row.cells)):
            return _long(rows[:index], rows[index:], width)
        seen_year_heading |= len(row.cells) > 1 and "year" in map(role_of, row.cells)
    return None


def find_table(where: str, sheet: Sheet) -> Table | None:
    """None if the sheet holds no dated numbers."""
    if not (layout := _find_layout(sheet.rows)):
        return None
    for row in layout.body if sheet.separator else ():
        if any(map(is_numeric, row.cells[len(layout.header.cells) :])):
            raise InputError(
                f"{where}, line {row.line}, has more values than the header has columns. If a "
                f"number contains “{sheet.separator}”, put it in quotes or save with semicolons."
            )
    table = Table([" ".join(map(str, row.cells)).strip() for row in layout.titles])
    _fill(table, layout.body, layout.roles, layout.columns)
    return table if table.series else None
