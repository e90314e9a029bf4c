"""Checking what a heading seems to say against the values and the rest of the file.

A reading that the file contradicts is withdrawn, with the reason. One that is only likely is kept,
with a note.
"""

import re
from collections.abc import Mapping, Sequence
from statistics import median

from .cells import Reading
from .indicators import (
    COVERAGE,
    IN_CARE,
    NO_DENOMINATOR,
    OTHER_CAUSE,
    OTHER_PREVALENCE,
    PREVALENCE,
    RATE,
    SHARES,
    SUBGROUP,
    meaning_of,
)
from .measured import Series
from .phrases import (
    has_topic,
    has_unknown_words,
    is_part_of_everyone,
    is_per_head,
    names_everyone,
    names_hiv,
    names_number,
    names_other_cause,
    says,
    unknown_words,
)
from .vocabulary import english

_VITAL = r"\b(births?|\w*migra\w+|life expectancy|fertility|marriages|natural (change|increase))\b"
_MAYBE_ALL_DEATHS = "not said to be from HIV, and seemingly deaths from all causes"
_MAYBE_COVERAGE = f"small enough to be coverage in per cent ({COVERAGE}) rather than people"
_MAYBE_RATE = "small fractions that look like a rate, not a number of people"
_MAYBE_PERCENT = "small enough to be in per cent rather than people"
_MAYBE_DIAGNOSES = "far fewer than the treated, so seemingly each year's new diagnoses"
_LESS_PLAIN = "not plainly the total, which another series gives"
REMEDIES = {
    SUBGROUP: "Use figures for all ages and both sexes, or add the groups up in a new column.",
    RATE: "Use the publisher's numbers of people.",
    OTHER_PREVALENCE: "If it is for ages 15-49, or is a number of people, say so in its heading.",
    _MAYBE_ALL_DEATHS: "If they are deaths from HIV, say so in the heading.",
    _MAYBE_COVERAGE: "Put “%” or “number” in its heading or in the file's name.",
    _MAYBE_PERCENT: "Put “number”, or “% of” and whom, in its heading.",
    NO_DENOMINATOR: "Put “% of people living with HIV” or “% of people on ART” in its heading.",
}

_HIGHEST_COVERAGE = 120  # per cent: reported numbers can pass an estimated denominator
_HIGHEST_PREVALENCE = 0.4  # no country has reached it
# Yearly deaths for each person, beyond which they are more likely to be from all causes.
_MOST_HIV_DEATHS = {"population": 0.004, "living_with_hiv": 0.25}
_TREATMENT_WAS_RARE_UNTIL = 2008


def _is_vague(series: Series) -> bool:
    """Whether the wording leaves open that something else is counted."""
    if series.indicator == "hiv_deaths":
        return not names_hiv(series.wording)
    return not names_hiv(series.wording) and has_unknown_words(series.wording)


class _File:
    """What a file's series and titles say as a whole."""

    def __init__(self, series: Sequence[Series]) -> None:
        self.plain = {s.indicator: s for s in series if s.indicator and not _is_vague(s)}
        self.has_vital_statistics = any(says(s.wording, _VITAL) for s in series)
        self.has_subgroups = any(s.reason == SUBGROUP for s in series)
        self.has_rates = any(s.reason == RATE or is_per_head(s.wording) for s in series)

    def largest(self, indicator: str) -> float:
        return self.plain[indicator].largest if indicator in self.plain else 0.0


def _names_rate_of(title: str, series: Series) -> bool:
    counted = meaning_of(re.sub(r"\brates?\b", "", english(title))).indicator
    return meaning_of(title).reason == RATE and counted == series.indicator


def _against_titles(series: Series, file: _File) -> str:
    """A title speaks for every column, unless the columns draw that distinction themselves."""
    is_count = series.indicator not in (COVERAGE, PREVALENCE, "population_15_64", *SHARES)
    may_be_other_disease = not str(series.indicator).startswith("population") and not any(
        map(names_hiv, [series.wording, *series.titles])
    )
    for title in series.titles:
        if may_be_other_disease and names_other_cause(title):
            return f"by “{title}”, {OTHER_CAUSE}"
        if not is_count or title in series.wording:
            continue
        is_rate = is_per_head(title) or (series.largest < 1000 and _names_rate_of(title, series))
        if is_rate and not (file.has_rates or names_number(series.wording)):
            return f"by “{title}”, {RATE}"
        if is_part_of_everyone(title) and not (
            file.has_subgroups or names_everyone(series.wording)
        ):
            if has_topic(title) and meaning_of(title).reason == SUBGROUP:
                return f"by “{title}”, {SUBGROUP}"
            series.guesses.append(f"{series.key} is taken to be for everyone, despite “{title}”.")
    return ""


def _against_deaths(series: Series, file: _File) -> str:
    if names_hiv(series.wording):
        return ""
    is_titled = any(map(names_hiv, series.titles))
    # Where a title names HIV, deaths may be a larger part of the population.
    whole = "living_with_hiv" if is_titled or "living_with_hiv" in file.plain else "population"
    is_too_many = 0 < _MOST_HIV_DEATHS[whole] * file.largest(whole) < series.largest
    is_total = says(series.wording, r"\b(total|all) deaths\b") and not is_titled
    is_vital = (file.has_vital_statistics or is_total) and "living_with_hiv" not in file.plain
    return _MAYBE_ALL_DEATHS if is_too_many or is_vital else ""


def _against_sizes(series: Series, file: _File) -> str:
    if series.indicator == PREVALENCE:
        return OTHER_PREVALENCE if series.largest > 100 else ""
    if series.indicator == "diagnosed" and (
        _HIGHEST_COVERAGE < series.largest < 0.5 * file.largest("on_treatment")
    ):
        return _MAYBE_DIAGNOSES
    if series.indicator in (COVERAGE, *SHARES) or series.scale != 1 or names_number(series.wording):
        return ""
    if series.indicator in IN_CARE and 0 < series.largest <= _HIGHEST_COVERAGE:
        if not 0 < file.largest("living_with_hiv") < 1000:
            return _MAYBE_COVERAGE if series.indicator == "on_treatment" else _MAYBE_PERCENT
        series.guesses.append(f"{series.key} is read as people, not as coverage in per cent.")
    elif says(series.wording, r"\b(incidence|mortality)\b") and 0 < series.largest < 5000:
        if series.has_fractions and series.largest < 1000:
            return _MAYBE_RATE
        series.guesses.append(f"{series.key} is read as a number of people, not as a rate.")
    elif 0 < series.largest < 100 and series.has_fractions:
        series.guesses.append(
            f"{series.key} holds small fractions, and is read as people. If it is a rate, leave "
            "it out; if it is in thousands or millions, say so in its heading."
        )
    return ""


def _guess(series: Series) -> str:
    if series.indicator == "hiv_deaths" and _is_vague(series):
        return "names no cause of death, and is taken to be deaths from HIV"
    if series.indicator == PREVALENCE and not says(series.wording, r"\b49\b"):
        return "names no ages, and is taken to be for ages 15-49"
    if says(series.wording, r"\bcases\b") and not says(series.wording, "infect|incidence|living"):
        return "is taken to be new infections, not diagnoses"
    if series.indicator == "diagnosed" and not says(series.wording, "know|aware|living|plhiv"):
        is_ours = series.wording == "diagnosed"
        return "" if is_ours else "is taken to be all who know their status, not new diagnoses"
    if _is_vague(series):
        return f"is taken to be {series.indicator}"
    # Any word may narrow a heading. A title's other words are mostly places and sources.
    own = "" if series.heading in series.titles else series.heading
    if unknown := " ".join(unknown_words(own)):
        return f"is taken to be {series.indicator} for everyone; “{unknown}” was not understood"
    return ""


def weigh(every_series: Sequence[Series]) -> None:
    """Withdraws or annotates the indicators of one file's series."""
    file = _File(every_series)
    for series in every_series:
        if not series.indicator:
            continue
        is_deaths = series.indicator == "hiv_deaths"
        if _is_vague(series) and series.indicator in file.plain:
            series.reason = _MAYBE_ALL_DEATHS if is_deaths else _LESS_PLAIN
        series.reason = (
            series.reason
            or _against_titles(series, file)
            or (_against_deaths(series, file) if is_deaths else "")
            or _against_sizes(series, file)
        )
        if series.reason:
            series.indicator = None
        elif guess := _guess(series):
            series.guesses.append(f"{series.key} {guess}.")


Dated = Mapping[int, Reading]


def _ratios(top: Dated, bottom: Dated) -> dict[int, float]:
    return {
        year: top[year].value / bottom[year].value
        for year in top
        if year in bottom and top[year].value > 0 and bottom[year].value > 0
    }


def share_factor(
    series: Series, indicator: str, readings: Dated, counts: Mapping[str, Dated]
) -> tuple[float, list[str]]:
    """100 for a percentage that is written as a share of 1, and a note if that was in doubt."""
    if not indicator.endswith("_pct") or not 0 < series.largest <= 1 or series.has_percent_signs:
        return 1, []
    is_coverage = indicator != PREVALENCE
    says_percent = says(series.wording, r"\bpercent\b")
    if not is_coverage and (says_percent or series.largest > _HIGHEST_PREVALENCE):
        return 1, []
    top, bottom = SHARES.get(indicator, ("on_treatment", "living_with_hiv"))
    if not is_coverage:
        top, bottom = "living_with_hiv", "population"
    crude = _ratios(counts.get(top, {}), counts.get(bottom, {}))
    # Near 1 for a share and near 100 for per cent, so 10 parts them with room to spare.
    multiples = _ratios(readings, {year: Reading(ratio) for year, ratio in crude.items()})
    if multiples:
        is_share, why = median(multiples.values()) < 10, f", which agrees with {top} / {bottom}."
    else:
        is_recent = is_coverage and max(readings) > _TREATMENT_WAS_RARE_UNTIL
        is_named = says(series.wording, r"\b(fraction|proportion)\b")
        is_share = not says_percent and (is_named or is_recent)
        why = f". If that is wrong, put “{'%' if is_share else 'fraction'}” in its heading."
        if says_percent:
            why = ". If that is wrong, put “fraction” in its heading, in place of per cent."
    read_as = "a share of 1 and multiplied by 100" if is_share else "per cent, not as a share"
    note = f"{series.key}: no value is above 1, and it is read as {read_as}{why}"
    return 100 if is_share else 1, [note]


def contradictions(found: Mapping[str, Dated]) -> list[str]:
    """Notes on indicators that cannot both be right."""
    limits = [
        ("living_with_hiv", "population", _HIGHEST_PREVALENCE),
        ("on_treatment", "living_with_hiv", _HIGHEST_COVERAGE / 100),
        ("diagnosed", "living_with_hiv", _HIGHEST_COVERAGE / 100),
        ("on_treatment", "diagnosed", _HIGHEST_COVERAGE / 100),
        ("suppressed", "on_treatment", _HIGHEST_COVERAGE / 100),
        ("hiv_deaths", "living_with_hiv", 0.5),
    ]
    notes = []
    for part, whole, most in limits:
        ratios = _ratios(found.get(part, {}), found.get(whole, {}))
        if ratios and (typical := median(ratios.values())) > most:
            notes.append(
                f"{part} is about {100 * typical:,.0f}% of {whole}, which cannot be. Check what "
                "each counts, and whether one is in thousands."
            )
    return notes
