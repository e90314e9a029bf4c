"""Finding the table in a sheet, and turning any layout into series of dated cells.

Years run either down a column (long) or along the header (wide). Other columns describe the row,
by country, indicator or subgroup, or hold its values.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from .cells import Cell, is_missing, is_numeric, year_of
from .indicators import indicator_of, is_part_of_everyone, split_bound, words
from .sheets import Row, Sheet

_HEADER_WITHIN = 60  # rows
_ROLES = {
    "year": r"(calendar |report(ing)? )?(years?|yr)|(time )?period|time( dim)?|date"
    r"|annee|jahr|ann?o",
    "country": r"(geo |ref )?(country|countries|entity|location|area|nation|pays|pais|land)"
    r"( name| or area| region)?",
    "code": r"(country |area )?(iso ?3?( code)?|code)|spatial dim value code|area id",
    "indicator": r"(indicator|series|measure|variable)( name)?",
    "qualifier": r"(sex|gender|age|age group|sub ?group|dim ?\d|units?|metric)( name)?",
    "aside": r".*\b(code|id|notes?|footnotes?|comments?|source|type|parent|region)\b.*",
}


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


class _Column(NamedTuple):
    position: int
    heading: str
    role: str
    year: int | None = None  # set in a wide layout


def _role_of(heading: Cell) -> str | None:
    return next(
        (role for role, names in _ROLES.items() if re.fullmatch(names, words(heading))), None
    )


def _year_heading(cell: Cell) -> tuple[int, str] | None:
    """The year and the rest of a heading such as 1990, 1990_lower or 1990 [YR1990]."""
    if year := year_of(cell):
        return year, ""
    match = re.fullmatch(r"(?:yr?|x)? ?((?:19|20)\d\d)( yr\d{4})?((?: [a-z]+){0,2})", words(cell))
    return (int(match[1]), match[3].strip()) if match else None


def _is_wide_header(row: Row) -> bool:
    years = list(dict.fromkeys(found[0] for found in map(_year_heading, row.cells) if found))
    if any(is_numeric(cell) and not _year_heading(cell) for cell in row.cells):
        return False
    if len(years) == 1:
        return any(_role_of(cell) in ("country", "indicator") for cell in row.cells)
    return len({later > earlier for earlier, later in pairwise(years)}) == 1


def _filled(row: Row, width: int) -> list[Cell]:
    """A merged cell's text stands in its first column only."""
    cells = [row.at(0)]
    for column in range(1, width):
        cells.append(cells[-1] if row.at(column) == "" else row.at(column))
    return cells


def _long_headings(above: list[Row], width: int) -> list[str]:
    """The last row's headings, completed from the rows over it where they need that."""
    headings = [str(above[-1].at(column)) for column in range(width)]
    for row, below in reversed(list(pairwise(above[-3:]))):
        if row.line + 1 != below.line or all(cell == "" for cell in row.cells[1:]):
            break
        for column, group in enumerate(map(str, _filled(row, width))):
            own = headings[column]
            if not own:
                headings[column] = str(row.at(column))
            elif (
                not _role_of(own)
                and not _role_of(group)
                and (not indicator_of(own) or (is_part_of_everyone(group) and group != row.at(0)))
            ):
                headings[column] = f"{group} {own}"
    return headings


def _describers(headings: list[str], body: list[Row], wide: bool) -> dict[int, str]:
    """The role of each column that describes its row: by its heading, or else by its cells."""
    roles = {k: role for k, heading in enumerate(headings) if (role := _role_of(heading))}
    if wide:
        roles = {k: role for k, role in roles.items() if role != "year"}
    for column, heading in enumerate(headings):
        cells = [row.at(column) for row in body[:300] if not is_missing(row.at(column))]
        if (
            column in roles
            or not cells
            or indicator_of(heading)
            or (wide and _year_heading(heading))
        ):
            continue
        if (
            not wide
            and "year" not in roles.values()
            and sum(map(bool, map(year_of, cells))) > 0.7 * len(cells)
        ):
            roles[column] = "year"
        elif sum(map(is_numeric, cells)) < 0.2 * len(cells) and (
            not heading or split_bound(heading)[0]
        ):
            if all(re.fullmatch("[A-Z]{3}", str(cell)) for cell in cells) and not indicator_of(
                str(cells[0])
            ):
                roles[column] = "code"
            elif _role_of(heading) == "year" or any(indicator_of(str(cell)) for cell in set(cells)):
                roles[column] = "indicator"
            else:
                roles[column] = (
                    "aside" if "country" in roles.values() or (not wide and heading) else "country"
                )
    return roles


def _wide_columns(header: Row, below: Row | None, width: int) -> list[_Column]:
    columns = []
    for position, cell in enumerate(_filled(header, width) if below else header.cells):
        if found := _year_heading(cell):
            rest, role = split_bound(f"{found[1]} {below.at(position) if below else ''}")
            if not rest or indicator_of(rest):
                columns.append(_Column(position, rest, role, found[0]))
    return columns


def _long_columns(headings: list[str], roles: dict[int, str]) -> list[_Column]:
    """A bound's column belongs to the value with the same words, or else to the one before it."""
    parts = {k: split_bound(h) for k, h in enumerate(headings) if h and k not in roles}
    if "indicator" in roles.values():  # the rows say what is counted: one value, and its bounds
        plain = {role: k for k, (rest, role) in reversed(parts.items()) if not rest}
        parts = {k: parts[k] for k in sorted(plain.values())} if "value" in plain else parts
    values = {k: rest for k, (rest, role) in parts.items() if role == "value"}
    columns = []
    for position, (rest, role) in parts.items():
        if role == "value":
            columns.append(_Column(position, headings[position] if rest else "", role))
            continue
        before = sorted(values, key=lambda k: (k > position, abs(k - position)))
        named = indicator_of(rest)
        owners = [
            k
            for k in before
            if rest in ("", values[k]) or (named and named == indicator_of(values[k]))
        ]
        if owners:
            columns.append(
                _Column(position, headings[owners[0]] if values[owners[0]] else "", role)
            )
    return columns


def _row_labels(body: list[Row], columns: list[int]) -> list[tuple[str, str]]:
    """What each row counts, and its role. A row of bounds takes the label of its row of values."""
    labels = [" ".join(str(row.at(column)) for column in columns).strip() for row in body]
    parts = {label: split_bound(label) for label in dict.fromkeys(labels)}
    names = {rest: label for label, (rest, role) in parts.items() if rest and role == "value"}
    return [(names.get(parts[label][0], parts[label][0]), parts[label][1]) for label in labels]


def _fill(table: Table, body: list[Row], roles: dict[int, str], columns: list[_Column]) -> None:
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


def find_table(where: str, sheet: Sheet) -> Table | None:
    """None if the sheet holds no dated numbers."""
    rows = sheet.rows
    width = max((len(row.cells) for row in rows), default=0)
    has_year_heading = False
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if not has_year_heading and _is_wide_header(row):
            after = rows[index + 1 : index + 2]
            below = next(
                (
                    r
                    for r in after
                    if any(split_bound(str(c))[1] != "value" for c in r.cells[2:])
                    and not any(map(is_numeric, r.cells))
                ),
                None,
            )
            titles, header, body = rows[:index], row, rows[index + 1 + bool(below) :]
            headings = [str(row.at(k) or (below.at(k) if below else "")) for k in range(width)]
            roles = _describers(headings, body, wide=True)
            columns = _wide_columns(row, below, width)
            break
        dated = any(map(year_of, row.cells))
        if index and dated and (has_year_heading or sum(map(is_numeric, row.cells)) > 1):
            titles, header, body = rows[: index - 1], rows[index - 1], rows[index:]
            headings = _long_headings(rows[:index], width)
            roles = _describers(headings, body, wide=False)
            columns = _long_columns(headings, roles) if "year" in roles.values() else []
            break
        has_year_heading |= len(row.cells) > 1 and any(
            _role_of(cell) == "year" for cell in row.cells
        )
    else:
        return None
    for row in body if sheet.separator else ():
        if any(is_numeric(cell) for cell in row.cells[len(header.cells) :]):
            raise InputError(
                f"{where}, line {row.line}, has more values than the header has columns. If a "
                f"number contains “{sheet.separator}”, put it in quotes or save with semicolons."
            )
    table = Table([" ".join(map(str, row.cells)).strip() for row in titles])
    _fill(table, body, roles, columns)
    return table if table.series else None
