"""Names that users choose, and the countries of ISO 3166."""

import unicodedata
from functools import cache

from lifedb.values.errors import WrongCall
from lifedb.values.limits import MAX_NAME_LENGTH


def fold_case(name: str) -> str:
    """A name with case, and the way its accents are encoded, set aside."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def checked_name(name: str, what: str) -> str:
    if not name.strip() or len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise WrongCall(f"The name of a {what} must be 1 to {MAX_NAME_LENGTH} printable characters.")
    return name


def iso_country(text: str) -> str | None:
    """The three-letter code of the country that has exactly this name, or this two- or three-letter code."""
    return _countries().get(fold_case(text))


@cache
def _countries() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    return {
        fold_case(text): country.alpha_3
        for country in pycountry.countries
        for field in fields
        if (text := getattr(country, field, None))
    }
