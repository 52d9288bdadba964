"""Finding the place in a title such as `Table 1. Life tables, males, Ontario`."""

import gettext
import re
from functools import cache

from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT, parse_sex_label
from lifedb.readers.labels.words import AGE_WORDS, BY_PRODUCTS, KEY_RANKS, UNITS, phrases, squeeze, words_only

_LANGUAGES = ("es", "pt", "fr", "de", "it", "nl")
_BETWEEN_PARTS = re.compile(r"[,:;()\u2013\u2014]| - |(?<=[0-9])[a-z]?\. |\. (?=[A-Z][a-z]+ [a-z])| (?:by|in|for|en) ")
_JOINING_WORDS = phrases("and, of, the, de, del, do, da, dos, das, la, le, les, y, e, et, und, am, an, der, sur, d, l")
# Written with a capital, and yet no place.
_NOT_PLACES = (BY_PRODUCTS | AGE_WORDS | UNITS) - {"no"} | phrases(
    """table, tables, tabla, tablas, tabela, tableau, tabelle, cuadro, sterbetafel, sterbetafeln, life, abridged,
    complete, provisional, preliminary, final, revised, census, period, annual, data, estimates, projections, urban,
    rural, national, white, whites, black, blacks, hispanic, smokers, nonsmokers, married, single, total, all,
    mortality, mortalite, mortalidad, mortalidade, sheet, medium, variant, thousands"""
)
_TOO_COMMON = phrases("north, south, east, west, central, centre, northern, southern, eastern, western, capital")


def names_in(title: str) -> list[str]:
    """The parts of a title that are written as names are, and are not about tables, sexes, ages or years."""
    parts = (part.strip(" .-*") for part in _BETWEEN_PARTS.split(PERIOD_IN_TEXT.sub(",", title)))
    return [part for part in parts if _is_name(part)]


def _is_name(text: str) -> bool:
    words = re.findall(r"[^\W_]+", text)
    if not words or any(letter.isdigit() for letter in text) or squeeze(text) in KEY_RANKS:
        return False
    is_capitalised = all(word[0].isupper() or word.lower() in _JOINING_WORDS for word in words)
    is_vocabulary = not parse_header(text).is_empty or not _NOT_PLACES.isdisjoint(words_only(text).split())
    return is_capitalised and words[0][0].isupper() and len(text) > 2 and not is_vocabulary


def is_country(name: str) -> bool:
    return words_only(name) in _countries()


def is_known_place(name: str) -> bool:
    """A country, or a subdivision in ISO 3166-2."""
    return is_country(name) or words_only(name) in _subdivisions()


def without_sex_and_period(name: str) -> str:
    """The place in the name of a sheet or a section, such as `Ontario - Males` or `Ontario 2019`."""
    parts = re.split(r"( - |[_,:] ?| )", PERIOD_IN_TEXT.sub("", name).strip(" _,:-"))
    for size in (3, 1):  # `Both sexes` is two words and a space
        if len(parts) > size and _is_sex("".join(parts[-size:])):
            parts = parts[: -size - 1]
        elif len(parts) > size and _is_sex("".join(parts[:size])):
            parts = parts[size + 1 :]
    return "".join(parts).strip(" _,:-") or name


def _is_sex(text: str) -> bool:
    meaning = parse_header(text.strip("()"))
    return meaning.sex is not None and not meaning.rest and parse_sex_label(text) is not None


@cache
def _countries() -> frozenset[str]:
    import pycountry

    fields = ("name", "common_name", "official_name")
    english = [name for country in pycountry.countries for field in fields if (name := getattr(country, field, None))]
    names = set(english)
    for language in _LANGUAGES:
        translation = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
        names.update(map(translation.gettext, english))
    return frozenset(map(words_only, names))


@cache
def _subdivisions() -> frozenset[str]:
    import pycountry

    return frozenset(words_only(area.name) for area in pycountry.subdivisions) - _TOO_COMMON
