"""The names under which publishers and people know a country."""

import re
import unicodedata
from functools import lru_cache

_FILLERS = {"the", "of", "and", "s"}
_SHORT_FORMS = {"dem": "democratic", "rep": "republic", "st": "saint"}
# By ISO code, with the usual name first.
_OTHER_NAMES = {
    "ARE": "United Arab Emirates; UAE",
    "BOL": "Bolivia; Plurinational State of Bolivia",
    "CAF": "Central African Republic; CAR",
    "CIV": "Côte d'Ivoire; Cote dIvoire; Ivory Coast",
    "COD": "Democratic Republic of the Congo; DR Congo; DRC; Congo-Kinshasa",
    "COG": "Congo; Republic of the Congo; Congo-Brazzaville",
    "CPV": "Cabo Verde; Cape Verde",
    "CZE": "Czechia; Czech Republic",
    "EGY": "Egypt; Arab Republic of Egypt",
    "GBR": "United Kingdom; UK; Great Britain; Britain",
    "GMB": "Gambia; The Gambia",
    "IRN": "Iran; Islamic Republic of Iran",
    "KGZ": "Kyrgyzstan; Kyrgyz Republic",
    "KOR": "South Korea; Republic of Korea",
    "LAO": "Laos; Lao PDR; Lao People's Democratic Republic",
    "MDA": "Moldova; Republic of Moldova",
    "MKD": "North Macedonia; Macedonia",
    "MMR": "Myanmar; Burma",
    "NLD": "Netherlands; Kingdom of the Netherlands; Holland",
    "PNG": "Papua New Guinea",
    "PRK": "North Korea; Democratic People's Republic of Korea",
    "RUS": "Russia; Russian Federation",
    "SOM": "Somalia; Federal Republic of Somalia; Somalia, Fed. Rep.",
    "SVK": "Slovakia; Slovak Republic",
    "SWZ": "Eswatini; Swaziland",
    "SYR": "Syria; Syrian Arab Republic",
    "TLS": "Timor-Leste; East Timor",
    "TUR": "Türkiye; Turkey",
    "TZA": "Tanzania; United Republic of Tanzania",
    "USA": "United States; United States of America; US",
    "VEN": "Venezuela; Bolivarian Republic of Venezuela; Venezuela, RB",
    "VNM": "Viet Nam; Vietnam",
    "WLD": "Global; World",
    "YEM": "Yemen; Republic of Yemen",
}


def other_names(code: str) -> list[str]:
    return _OTHER_NAMES[code].split("; ") if code in _OTHER_NAMES else []


def unaccented(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name[:200].casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1024)
def name_key(name: str) -> frozenset[str]:
    """The same whatever the case, accents or order of words."""
    words = re.findall(r"\w+", unaccented(name))
    return frozenset(_SHORT_FORMS.get(word, word) for word in words) - _FILLERS


# Initials are left out: in a file, CAR may as well be the Caribbean.
_USUAL_NAMES = {
    name_key(name): names[0]
    for names in map(other_names, _OTHER_NAMES)
    for name in names
    if not name.isupper()
}


def usual_name(name: str) -> str:
    return _USUAL_NAMES.get(name_key(name), name)
