"""What the headers of a block's columns say, each in the light of its neighbours."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise

from lifedb.readers.context import Context
from lifedb.readers.labels.age_series import ages_in_headers
from lifedb.readers.labels.headers import SEX_LETTERS, SYMBOL, HeaderMeaning, parse_header
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT, parse_sex_label
from lifedb.readers.labels.numbers import is_number, written
from lifedb.readers.labels.relabel import relabelled_phrase
from lifedb.readers.labels.words import QUALIFIERS, READ_APART, squeeze
from lifedb.readers.layout.blocks import ACROSS, Block

Meanings = dict[int, HeaderMeaning]  # by the position of the column

_DERIVED = HeaderMeaning(measure="derived")
_LETTERS = {"m": "mx", "q": "qx", "l": "lx", "a": "ax", "e": "ex", "h": "h"}
_SYMBOLS_OF_DEATHS = ("dx", "ndx", "d")
_SYMBOLS_OF_COUNTS = {
    **dict.fromkeys(_SYMBOLS_OF_DEATHS, "deaths"),
    **dict.fromkeys(("ex", "e"), "exposure"),
    **dict.fromkeys(("px", "npx", "p", "nx", "nnx", "kx", "nkx", "n"), "population"),
}
# A letter that may be a sex: `N_h`, `PopF`, `M2019` or `Dm`.
_LONE_LETTER = re.compile(
    r"(?<![^\W_])[fhmvwtFHMVWT](?![^\W_])|(?<=[a-z]{2})[FHMVWT]$|^[FHMVWT](?=[0-9]{4}$)|(?<=[0-9]{4})[FHMVWT]$"
    r"|(?<=^[DNPE])[fhmw]$"
)
_WIDEST_GROUP = 25
_LONGEST_FLAG = 3


def column_meanings(block: Block, columns: Collection[int], context: Context) -> Meanings:
    """The meaning of each of these columns that has a header, or numbers under an upper one."""
    columns = [i for i in columns if block.headers[i] or (block.upper_headers[i] and block.holds_numbers(i))]
    headers = {i: relabelled_phrase(context, block.headers[i]) for i in columns}
    headers, sexes = _without_sex_letters(headers)
    own = {i: parse_header(header) for i, header in headers.items()}
    if block.age_column == ACROSS:
        packed = ages_in_headers(headers)
        own |= {i: _packed_meaning(one.words)._replace(age=one.age) for i, one in packed.items()}
        if packed:
            first = min(packed)
            context.tell(f"headers are read as ages by their numbers: {headers[first]!r} is {packed[first].age}")
    elif len({meaning.age for meaning in own.values()}) > 1:  # beside a column of ages, `qx.1` is a second qx
        own |= {i: one._replace(age=None, rest=(*one.rest, one.age)) for i, one in own.items() if one.age}
    upper = upper_meanings(block, context)
    meanings = {i: merged(own[i], upper[i]) for i in columns}
    _read_symbols(block, headers, upper, meanings)
    _read_letters_before_ages(meanings)
    _set_commutation_aside(headers, meanings)
    return {i: meaning._replace(sex=sexes.get(i, meaning.sex)) for i, meaning in meanings.items()}


def _packed_meaning(words: str) -> HeaderMeaning:
    meaning = parse_header(words)
    return HeaderMeaning() if meaning.measure == "derived" else meaning


def upper_meanings(block: Block, context: Context) -> list[list[HeaderMeaning]]:
    letters = {text.lower() for texts in block.upper_headers for text in texts if text.lower() in SEX_LETTERS}
    sexes = sexes_of_letters(letters)
    return [
        [parse_header(sexes.get(text.lower()) or relabelled_phrase(context, text)) for text in texts]
        for texts in block.upper_headers
    ]


def merged(own: HeaderMeaning, others: list[HeaderMeaning]) -> HeaderMeaning:
    """A column's own header, with whatever it leaves unsaid taken from the headers above and below it."""
    for other in others:
        own = own._replace(
            measure=own.measure or (other.measure if not own.rest else None),
            sex=own.sex or other.sex,
            period=own.period or (other.period if len(other.rest) < 2 else None),
            marker=own.marker or other.marker,
            scale=other.scale if own.scale == 1 else own.scale,
            day=own.day or other.day,
        )
    return own


def value_columns(block: Block, meanings: Meanings) -> Meanings:
    """The columns whose headers make them values.

    A header with unknown words, such as `Registered deaths (final)`, counts only if no plainer one has its measure.
    Births with unknown words are some of the births, such as the still ones, and so with a prevalence.
    """
    meanings = {i: meaning for i, meaning in meanings.items() if not _holds_flags(block, i, meanings)}
    plain = {i: one for i, one in meanings.items() if not one.is_empty and _is_plain(one)}
    taken = {None, *READ_APART, *(one.measure for one in plain.values())}
    wordy = {
        i: one
        for i, one in meanings.items()
        if one.measure not in taken and QUALIFIERS.isdisjoint(one.rest) and block.holds_numbers(i)
    }
    return dict(sorted((plain | wordy).items()))


def _is_plain(meaning: HeaderMeaning) -> bool:
    is_packed_age = meaning.age and not meaning.measure and QUALIFIERS.isdisjoint(meaning.rest)  # `DrAa5`
    return not meaning.rest or bool(meaning.day and meaning.measure) or bool(is_packed_age)


def _holds_flags(block: Block, i: int, meanings: Meanings) -> bool:
    """A column of marks such as `e` or `p`, after a column of numbers with whose header it makes do."""
    cells = block.cells(i)
    if i - 1 not in meanings or any(is_number(cell) or len(cell) > _LONGEST_FLAG for cell in cells):
        return False
    before = block.origins[i - 1].path
    return block.holds_numbers(i - 1) and (block.origins[i].path == before or meanings[i] == meanings[i - 1])


def sexes_of_letters(letters: Collection[str]) -> dict[str, str]:
    """Letters are sexes where there is one for each: F and M, or H and M."""
    sexes = {letter: parse_sex_label(letter, letters) or "" for letter in letters}
    return sexes if sorted(sex for sex in sexes.values() if sex != "both") == ["female", "male"] else {}


def _without_sex_letters(headers: Mapping[int, str]) -> tuple[dict[int, str], dict[int, str]]:
    """`N_h` and `N_m`, or `PopF` and `PopM`, differ only in a sex. Gives the headers without it, and the sexes."""
    families: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for i, header in headers.items():
        for match in _LONE_LETTER.finditer(header):
            stem = f"{header[: match.start()].rstrip('_ .-(')} {header[match.end() :].lstrip('_ .-)')}".strip()
            families[stem][i] = match[0].lower()
    stems = dict(headers)
    sexes: dict[int, str] = {}
    for stem, letters in families.items():
        if squeeze(stem) not in ("", "x") and (meanings := sexes_of_letters(set(letters.values()))):
            stems |= dict.fromkeys(letters, stem)
            sexes |= {i: meanings[letter] for i, letter in letters.items()}
    return stems, sexes


def _read_symbols(block: Block, headers: dict[int, str], upper: list[list[HeaderMeaning]], meanings: Meanings) -> None:
    """Letters whose meaning depends on the columns beside them: Lx and lx, Dx and dx, m for a rate or a sex."""
    names = {i: squeeze(PERIOD_IN_TEXT.sub("", header)) for i, header in headers.items()}
    present = set(names.values())
    # The columns of a life table that is still to be worked out say nothing of what the others are.
    worked_out = {i for i in meanings if block.cells(i)} or set(meanings)
    used = {names[i] for i in worked_out}
    _read_survivors(block, headers, meanings)
    measures = {meanings[i].measure for i in worked_out}
    is_life_table = bool(measures & {"lx", "qx"} or used & {"q", "l"})
    has_counts = not is_life_table and "tx" not in used and not used.isdisjoint(_SYMBOLS_OF_DEATHS)
    has_sexes = bool(present & {"f", "w", "v"}) or (present >= {"h", "m"} and not is_life_table)
    for i, name in names.items():
        above = merged(HeaderMeaning(period=parse_header(headers[i]).period), upper[i])
        if has_sexes and len(name) == 1 and (sex := parse_sex_label(name, present)):
            meanings[i] = above._replace(sex=sex)
        elif has_counts and name in _SYMBOLS_OF_COUNTS and _may_be_count(block, i, names, worked_out):
            meanings[i] = above._replace(measure=_SYMBOLS_OF_COUNTS[name])
        elif name in _LETTERS and present & {"m", "q", "l"}:
            meanings[i] = above._replace(measure=_LETTERS[name])
        if meanings[i].measure == "lx" and _is_person_years(block, i, headers, meanings):
            meanings[i] = meanings[i]._replace(measure="derived")
        elif is_life_table and _belongs_to_life_table(headers[i], meanings[i], measures):
            meanings[i] = _DERIVED
        elif is_life_table and headers[i] == "nDx" and present & {"nnx", "npx", "nkx"} and "ndx" in headers.values():
            meanings[i] = HeaderMeaning(rest=(name,))  # the real deaths behind the table, which are to be reported


def _may_be_count(block: Block, i: int, names: dict[int, str], worked_out: set[int]) -> bool:
    if names[i] == "n":  # or the width of the age group
        is_large = [cell for cell in block.cells(i) if (written(cell).point or 0) > _WIDEST_GROUP]
        others = [_SYMBOLS_OF_COUNTS.get(name) or parse_header(name).measure for name in set(names.values()) - {"n"}]
        return len(is_large) > 2 and "population" not in others
    measure = _SYMBOLS_OF_COUNTS[names[i]]
    return i in worked_out or not any(_SYMBOLS_OF_COUNTS.get(names[j]) == measure for j in worked_out)


def _read_survivors(block: Block, headers: dict[int, str], meanings: Meanings) -> None:
    """French tables write S(x) for lx. Elsewhere it is a ratio, below 1."""
    if all(meaning.measure != "lx" for meaning in meanings.values()):
        for i, header in headers.items():
            numbers = [written(cell).point or 0 for cell in block.cells(i)] if squeeze(header) == "sx" else []
            if len(numbers) > 2 and numbers[0] in (1e3, 1e4, 1e5, 1e6) and all(a >= b for a, b in pairwise(numbers)):
                meanings[i] = meanings[i]._replace(measure="lx")


def _is_person_years(block: Block, i: int, headers: dict[int, str], meanings: Meanings) -> bool:
    """`Lx` is the survivors only in a table that writes every symbol in capitals, and has no other."""
    if squeeze(headers[i]) not in ("l", "lx", "lxn") or not headers[i].startswith("L"):
        return False
    symbols = [headers[j] for j, meaning in meanings.items() if meaning.measure in ("mx", "qx", "lx") and j != i]
    twins = [j for j in headers if j < i and squeeze(headers[j]) == squeeze(headers[i])]
    is_second = any(block.upper_headers[j] == block.upper_headers[i] for j in twins)
    return is_second or any(symbol[:1].islower() for symbol in symbols)


def _belongs_to_life_table(header: str, meaning: HeaderMeaning, measures: Collection[str | None]) -> bool:
    """The person-years and the deaths of the table itself, which no real people lived or died."""
    if meaning.measure == "exposure":
        return "deaths" not in measures
    symbol = SYMBOL.search(header)
    has_people = "population" in measures or "exposure" in measures
    return meaning.measure == "deaths" and symbol is not None and symbol[1] == "d" and not has_people


def _read_letters_before_ages(meanings: Meanings) -> None:
    """`F0`, `F1`, ... `M0`, `M1`: a letter before an age is a sex if there are two of them."""
    lettered = {
        i: one.rest[0] for i, one in meanings.items() if one.age and len(one.rest) == 1 and one.rest[0] in SEX_LETTERS
    }
    if sexes := sexes_of_letters(set(lettered.values())):
        meanings.update({i: meanings[i]._replace(sex=sexes[letter], rest=()) for i, letter in lettered.items()})


def _set_commutation_aside(headers: dict[int, str], meanings: Meanings) -> None:
    """Among an actuary's commutation columns, Mx is no death rate, and Ax and ax are an insurance and an annuity."""
    symbols = {i: re.sub(r"[\W_]", "", header) for i, header in headers.items()}
    if {"Dx", "Nx"} <= set(symbols.values()) and {"Ax", "Cx"}.intersection(symbols.values()):
        by_products = ("Mx", "Ax", "ax", "Nx", "Cx", "Rx")
        meanings.update({i: _DERIVED for i, symbol in symbols.items() if symbol in by_products})
