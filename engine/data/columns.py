"""What each column of a table holds: a description of its row, a value, or a bound."""

import re
from itertools import pairwise
from typing import NamedTuple

from .cells import Cell, is_missing, is_numeric, year_of
from .indicators import indicator_of, is_part_of_everyone, split_bound, words
from .sheets import Row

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


class Column(NamedTuple):
    position: int
    heading: str
    role: str
    year: int | None = None  # set in a wide layout


def role_of(heading: Cell) -> str | None:
    return next(
        (role for role, names in _ROLES.items() if re.fullmatch(names, words(heading))), None
    )


def year_heading(cell: Cell) -> tuple[int, str] | None:
    """The year and the rest of a heading such as 1990, 1990_lower or 1990 [YR1990]."""
    if year := year_of(cell):
        return year, ""
    match = re.fullmatch(r"(?:yr?|x)? ?((?:19|20)\d\d)( yr\d{4})?((?: [a-z]+){0,2})", words(cell))
    return (int(match[1]), match[3].strip()) if match else None


def _filled(row: Row, width: int) -> list[Cell]:
    """A merged cell's text stands in its first column only."""
    cells = [row.at(0)]
    for column in range(1, width):
        cells.append(cells[-1] if row.at(column) == "" else row.at(column))
    return cells


def long_headings(above: list[Row], width: int) -> list[str]:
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
                not role_of(own)
                and not role_of(group)
                and (not indicator_of(own) or (is_part_of_everyone(group) and group != row.at(0)))
            ):
                headings[column] = f"{group} {own}"
    return headings


def describers(headings: list[str], body: list[Row], wide: bool) -> dict[int, str]:
    """The role of each column that describes its row: by its heading, or else by its cells."""
    roles = {k: role for k, heading in enumerate(headings) if (role := role_of(heading))}
    if wide:
        roles = {k: role for k, role in roles.items() if role != "year"}
    for column, heading in enumerate(headings):
        cells = [row.at(column) for row in body[:300] if not is_missing(row.at(column))]
        if (
            column in roles
            or not cells
            or indicator_of(heading)
            or (wide and year_heading(heading))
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
            elif role_of(heading) == "year" or any(indicator_of(str(cell)) for cell in set(cells)):
                roles[column] = "indicator"
            else:
                roles[column] = (
                    "aside" if "country" in roles.values() or (not wide and heading) else "country"
                )
    return roles


def wide_columns(header: Row, below: Row | None, width: int) -> list[Column]:
    columns = []
    for position, cell in enumerate(_filled(header, width) if below else header.cells):
        if found := year_heading(cell):
            rest, role = split_bound(f"{found[1]} {below.at(position) if below else ''}")
            if not rest or indicator_of(rest):
                columns.append(Column(position, rest, role, found[0]))
    return columns


def long_columns(headings: list[str], roles: dict[int, str]) -> list[Column]:
    """A bound's column belongs to the value with the same words, or else to the one before it."""
    parts = {k: split_bound(h) for k, h in enumerate(headings) if h and k not in roles}
    if "indicator" in roles.values():  # the rows say what is counted: one value, and its bounds
        plain = {role: k for k, (rest, role) in reversed(parts.items()) if not rest}
        parts = {k: parts[k] for k in sorted(plain.values())} if "value" in plain else parts
    values = {k: rest for k, (rest, role) in parts.items() if role == "value"}
    columns = []
    for position, (rest, role) in parts.items():
        if role == "value":
            columns.append(Column(position, headings[position] if rest else "", role))
            continue
        before = sorted(values, key=lambda k: (k > position, abs(k - position)))
        named = indicator_of(rest)
        owners = [
            k
            for k in before
            if rest in ("", values[k]) or (named and named == indicator_of(values[k]))
        ]
        if owners:
            columns.append(Column(position, headings[owners[0]] if values[owners[0]] else "", role))
    return columns
