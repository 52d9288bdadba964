"""The user's word on what a label means (--label), put in place of the label before anything interprets it."""

import re
from collections.abc import Callable

from lifedb.readers.columns import Labels
from lifedb.readers.context import Context
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import parse_period, parse_sex_label
from lifedb.readers.labels.numbers import as_code, is_number
from lifedb.readers.labels.words import KEY_HEADERS, plain
from lifedb.values.errors import WrongCall

_ROLES = (*KEY_HEADERS, "age_unit", "birth_date", "death_date")  # the last are those of death records
_IN_PHRASES = ("sex", "measure")  # the labels that may be one word of a longer header or title
_CHECKS: dict[str, tuple[Callable[[str], object], str]] = {
    "age": (parse_age, "an age such as 0, 1-4 or 85+, total or unknown"),
    "sex": (parse_sex_label, "female, male, both or unknown"),
    "period": (parse_period, "a period such as 2019 or 2005-2009, a date, total or unknown"),
    "measure": (lambda text: text == "other" or parse_header(text).measure, "a measure such as deaths, or other"),
}


def check_labels(context: Context) -> None:
    for role, meanings in context.options.label.items():
        if role not in _ROLES:
            raise WrongCall(f"{role!r} is not a role for --label. Use one of {', '.join(_ROLES)}.")
        parse, expected = _CHECKS.get(role, (str.strip, "a name"))
        for text, meaning in meanings.items():
            if not parse(meaning):
                raise WrongCall(f"--label says that {text!r} means {meaning!r}, which is not {expected}.")


def relabelled(context: Context, role: str, text: str) -> str:
    """What the user says that this label of this role means; or the label itself.

    Case, accents and padding do not count, and the code `02` is `2`.
    """
    meanings = context.options.label.get(role, {})
    given = text if text in meanings else next((given for given in meanings if _key(given) == _key(text)), None)
    if given is None:
        return text
    context.labels_matched.add((role, given))
    return meanings[given]


def relabelled_column(context: Context, role: str, column: Labels[str]) -> Labels[str]:
    if role not in context.options.label:
        return column
    return column.map(lambda text: relabelled(context, role, text))


def relabelled_cell(context: Context, text: str) -> str:
    """A cell whose role is not known yet. Numbers stay as they are: the code 1 of a sex is also an age."""
    if not context.options.label or not text.strip() or is_number(text):
        return text
    meanings = (relabelled(context, role, text) for role in context.options.label)
    return next((meaning for meaning in meanings if meaning != text), text)


def relabelled_phrase(context: Context, text: str) -> str:
    """A header or a title, of which a label may be a part, as `h` is of `N_h`."""
    if (whole := relabelled_cell(context, text)) != text:
        return whole
    words = {
        given.casefold(): (role, given)
        for role in _IN_PHRASES
        for given in context.options.label.get(role, {})
        if given.strip() and not is_number(given)
    }
    if not words:
        return text
    choices = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))

    def meaning(match: re.Match[str]) -> str:
        found = words.get(match[0].casefold())
        return f" {relabelled(context, *found)} " if found else match[0]

    return re.sub(rf"(?<![^\W\d_])(?:{choices})(?![^\W\d_])", meaning, text, flags=re.IGNORECASE).strip()


def warn_of_unused_labels(context: Context) -> None:
    """A layout may list labels for other years' files, but one typed for this file alone should occur in it."""
    if context.alone and context.options.layout is None:
        for role, meanings in context.options.label.items():
            for text in meanings:
                if (role, text) not in context.labels_matched:
                    context.warn(f"--label names the {role} {text!r}, which does not occur in the file.")


def _key(text: str) -> str:
    return as_code(plain(text))
