"""What a heading says is being counted."""

import re
import unicodedata

from ..model.definition import OUTCOMES

FITTED = ("living_with_hiv", "new_infections", "hiv_deaths", "on_treatment", "population")
COVERAGE = "art_coverage_pct"
INDICATORS = {name: OUTCOMES[name] for name in FITTED} | {
    COVERAGE: "Treatment coverage, %",
    "prevalence_15_49_pct": "Prevalence at ages 15-49, %",
    "population_15_64": "Population aged 15-64",
}

_BOUNDS = {
    "lower": r"\b(lower|low|lo|min|minimum|lb|lci)\b",
    "upper": r"\b(upper|high|hi|max|maximum|ub|uci)\b",
}
_FILLER = (
    r"\b(values?|val|estimates?|estimated|est|central|point|numbers?|count|total|data|obs|fact"
    r"|numeric|bounds?|limit|ci|95|of)\b"
)
_EVERYONE = r"adults? (and )?children|all ages|(fe)?males? and (fe)?males?|men and women|both sexes"
_PART_OF_EVERYONE = (
    r"\b(child\w*|adults?|wom[ae]n|men|(fe)?males?|girls?|boys?|young|youth|adolescents?|infants?"
    r"|pregnant|mothers?|pmtct|orphans?|urban|rural|workers?|inject\w*|prison\w*|ages?d? \d\d?"
    r"|\d\d? (to )?\d\d?|\d\d? plus|under \d+)\b"
)
_OTHER_MEASURE = (
    r"\b(rates?|ratio|per (100|1000|10000|100000|1|capita|million)|averted|cumulative|change|growth"
    r"|know\w*|aware|suppress\w*|need\w*|eligible|density|tb|tuberculosis|all causes?|non aids"
    r"|footnotes?|newly (on|start\w*|diagnosed)|diagnos\w*)\b"
)
_PERCENT = r"\b(percent\w*|per cent|pct|coverage|share|proportion)\b"
_TREATED = r"\b(art|arvs?|antiretroviral\w*|treatment|treated)\b"
_SCALES = {
    r"\b(x ?10|tens)\b(?! 000)": 10.0,
    r"\b(x ?100|hundreds)\b(?! 000)": 100.0,
    r"\b(x ?1 ?000|thousands?|1?000s|(?<!\d )000)\b(?! 000)": 1e3,
    r"\b(x ?1 ?000 ?000|millions?)\b": 1e6,
}


def words(text: object) -> str:
    """Lower-case words, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(text)[:400].replace("×", "x"))
    spaced = re.sub(r"(?<=\d)\+", " plus ", spaced.replace("%", " percent "))
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def split_bound(heading: str) -> tuple[str, str]:
    """The heading's words without any mention of a bound, and "value", "lower" or "upper"."""
    text = words(heading)
    role = next((role for role, pattern in _BOUNDS.items() if re.search(pattern, text)), "value")
    return " ".join(re.sub("|".join([*_BOUNDS.values(), _FILLER]), " ", text).split()), role


def is_part_of_everyone(heading: str) -> bool:
    return bool(re.search(_PART_OF_EVERYONE, re.sub(_EVERYONE, " ", words(heading))))


def indicator_of(heading: str) -> str | None:
    """None unless the heading names just one indicator, for the whole population."""
    text = words(heading)

    def has(pattern: str) -> bool:
        return bool(re.search(pattern, text))

    if has(r"\bprevalence\b"):
        rest = re.sub(r"\b(ages?d? )?15 (to )?49\b|\badults?\b", "", text)
        names_adults = has(r"\b15 (to )?49\b|\badults?\b") and not has(_EVERYONE)
        return "prevalence_15_49_pct" if names_adults and not is_part_of_everyone(rest) else None
    if has(_OTHER_MEASURE):
        return None
    if has(r"\bpop(ulation)?\b") and has(r"\b15 (to )?64\b") and not has(_PERCENT):
        rest = re.sub(r"\b(ages?d? )?15 (to )?64\b", "", text)
        return None if is_part_of_everyone(rest) else "population_15_64"
    if is_part_of_everyone(text):
        return None
    if has(_PERCENT):
        return COVERAGE if has(_TREATED) else None
    found = {
        "on_treatment": has(_TREATED) and not has(r"\b(not|without)\b"),
        "hiv_deaths": has(r"\b(deaths?|died|mortality)\b"),
        "new_infections": has(r"\b(infections?|newly infected|new (hiv )?cases|incidence)\b"),
    }
    found["living_with_hiv"] = has(
        r"\b(living with|plhiv|plwh\w*|hiv positive|people with hiv)\b"
    ) and not has(_TREATED)
    named = [name for name, is_named in found.items() if is_named]
    if not named and has(r"\bpop(ulation)?\b") and not has(r"\b(hiv|aids|key)\b"):
        return "population"
    return named[0] if len(named) == 1 else None


def scale_of(heading: str) -> float:
    """10 for a column in tens, and so on."""
    text = words(heading)
    return next((scale for pattern, scale in _SCALES.items() if re.search(pattern, text)), 1.0)
