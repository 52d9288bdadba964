"""Sorting a block's columns into keys, values and the rest.

The layout's word comes first, then --column, then a publisher's habits, then the headers, and last the cells.
"""

import re
from dataclasses import dataclass, field, replace

from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import BY_A_WORD, BY_USER, Claim, HeaderMeaning, key_role, parse_header
from lifedb.readers.labels.place_names import is_known_place
from lifedb.readers.labels.words import BY_PRODUCTS, COUNTS, KEY_HEADERS, READ_APART, is_total, words_only
from lifedb.readers.layout.blocks import ACROSS, Block, text_at
from lifedb.readers.layout.column_meanings import Meanings, column_meanings, merged, upper_meanings, value_columns
from lifedb.readers.layout.person_years import person_year_columns
from lifedb.readers.layout.stated import is_value
from lifedb.readers.layout.titles import title_labels
from lifedb.readers.layout_file import StatedColumn
from lifedb.values.errors import WrongCall

EXACT_MEASURES = ("logit", "weight", "Lx", "Tx", "h")  # which no header's words give
PLACE_ROLES = ("place", "place_code", "country", "country_code", "place_level")


@dataclass(frozen=True)
class SortedColumns:
    keys: dict[str, int]  # by role
    values: Meanings
    unused: Meanings  # those that nobody chose to pass over
    apart: Meanings = field(default_factory=dict)  # they are no part of `values`, and are read by themselves


def sort_columns(block: Block, context: Context, convention: Convention) -> SortedColumns:
    """With births or prevalences beside other measures, `values` has only the others."""
    columns = _all_sorted(block, context, convention)
    if block.only_measure:
        values = {i: one for i, one in columns.values.items() if is_read_with(one.measure, block.only_measure)}
        if others := [block.name(i) for i in columns.values if i not in values and "age" in block.stated.labels]:
            context.tell(
                f"the table has no ages, so {listing(others)} cannot be stored beside the {block.only_measure}"
            )
        return replace(columns, values=values)
    apart = {i: one for i, one in columns.values.items() if one.measure in READ_APART}
    rest = {i: one for i, one in columns.values.items() if i not in apart}
    if not rest:
        rest = {i: one for i, one in apart.items() if one.measure != "births"} or apart
        apart = {i: one for i, one in apart.items() if i not in rest}
    return replace(columns, values=rest, apart=apart)


def is_read_with(measure: str | None, only: str) -> bool:
    return measure is None or READ_APART.get(measure, measure) == only


def _all_sorted(block: Block, context: Context, convention: Convention) -> SortedColumns:
    claims = _claims(block, context, convention)
    keys = _keys(block, claims)
    told = _told_values(block, claims, context)
    set_aside = {i for i, column in block.stated_columns.items() if not is_value(column)}
    free = [i for i in range(len(block.headers)) if i not in claims and i not in set_aside and i != block.age_column]
    meanings = column_meanings(block, free, context)
    stated = {i: _as_stated(meanings.get(i), column) for i, column in block.stated_columns.items() if i in free}
    if stated:
        values = dict(sorted((stated | told).items()))
    else:
        values = _guessed_values(block, meanings, told, is_standard="logit" in convention.roles, context=context)
    if any(meaning.measure for meaning in values.values()):
        keys.pop("measure", None)
    if block.age_column == ACROSS:
        keys.pop("age", None)
    rest = [i for i in free if i not in values]
    _name_keys_by_content(block, keys, rest, context, convention)
    if not context.options.kind and not any(meaning.measure for meaning in values.values()):
        _name_measures_by_content(block, keys, rest)
    replaced = {meaning.measure for meaning in told.values()} - {None}
    unused = {i: meanings.get(i, HeaderMeaning()) for i in rest if i not in keys.values()}
    return SortedColumns(keys, values, {i: one for i, one in unused.items() if one.measure not in replaced})


def asks_for_heading(context: Context) -> bool:
    options = context.options
    return "heading" in (header.lower() for header in (*options.column.values(), *options.where, *options.sum))


def _claims(block: Block, context: Context, convention: Convention) -> dict[int, Claim]:
    """The role that each column's header asks for, strongest claim first."""
    claims = {}
    for i, header in enumerate(block.headers):
        name = header or next(iter(block.upper_headers[i]), "")
        by_position = key_role(f"column {i + 1}", context, convention)
        if i not in block.stated_columns and (claim := by_position or key_role(name, context, convention)):
            claims[i] = claim
    for role, header in context.options.column.items():
        if header in block.headers:  # `nDx` does not mean `ndx` too
            alike = [i for i, claim in claims.items() if claim == (role, BY_USER) and block.headers[i] != header]
            claims = {i: claim for i, claim in claims.items() if i not in alike or role == "other"}
    # `Form of declaring the age` only mentions it, and may well head the counts.
    claims = {i: claim for i, claim in claims.items() if claim.rank != BY_A_WORD or not block.holds_numbers(i)}
    return dict(sorted(claims.items(), key=lambda item: item[1].rank))


def _is_measure(role: str) -> bool:
    return role in EXACT_MEASURES or (role not in KEY_HEADERS and not parse_header(role).is_empty)


def _keys(block: Block, claims: dict[int, Claim]) -> dict[str, int]:
    keys = {} if block.age_column == ACROSS else {"age": block.age_column}
    stated = [(i, column.role) for i, column in block.stated_columns.items() if column.role and not is_value(column)]
    for i, role in (*stated, *((i, claim.role) for i, claim in claims.items())):
        if role != "other" and not _is_measure(role) and i != block.age_column:
            keys.setdefault(role, i)
    return keys


def _told_values(block: Block, claims: dict[int, Claim], context: Context) -> Meanings:
    """The columns that --column or a publisher gives a measure. Their headers may still add a unit or a day."""
    told = {}
    upper = upper_meanings(block, context) if claims else []
    for i, (role, _) in claims.items():
        if _is_measure(role):
            own = parse_header(block.headers[i])
            meaning = HeaderMeaning(measure=role) if role in EXACT_MEASURES else parse_header(role)
            told[i] = merged(meaning, [HeaderMeaning(scale=own.scale, day=own.day), *upper[i]])
    return told


def _as_stated(guessed: HeaderMeaning | None, column: StatedColumn) -> HeaderMeaning:
    guessed = guessed or HeaderMeaning()
    name = column.measure or (column.role if column.role != "value" else None)
    said = parse_header(name or "")
    if name and name not in EXACT_MEASURES and said.measure in (None, "derived"):
        raise WrongCall(f"The layout has the measure {name!r}. Use deaths, population, exposure, mx, qx, lx, ax or ex.")
    measure = name if name in EXACT_MEASURES else said.measure or guessed.measure
    return guessed._replace(
        measure=None if measure == "derived" else measure,
        sex=column.labels.get("sex", guessed.sex),
        period=column.labels.get("period", guessed.period),
        age=column.labels.get("age", guessed.age),
        scale=said.scale if said.scale != 1 else guessed.scale,
    )


def _guessed_values(block: Block, meanings: Meanings, told: Meanings, is_standard: bool, context: Context) -> Meanings:
    found = value_columns(block, meanings)
    if is_standard:
        found |= {i: one._replace(measure="weight") for i, one in found.items() if one.measure == "population"}
    if not told and not context.options.sex:
        found = _with_measure_of_total(found)
    told_measures = {meaning.measure for meaning in told.values()}
    values = told | {i: meaning for i, meaning in found.items() if meaning.measure not in told_measures}
    numeric = {i: block.headers[i] for i in values if block.holds_numbers(i)}
    values |= {i: values[i]._replace(measure=name) for i, name in person_year_columns(numeric, values).items()}
    if any(meaning.measure for meaning in values.values()):
        values = {i: meaning for i, meaning in values.items() if meaning.measure not in (None, "derived")}
    elif not values or asks_for_heading(context):  # headers that lifedb does not know, such as names of places
        values = _unknown_values(block, meanings, context) | values
    if block.age_column == ACROSS and "age" not in block.stated.labels:
        values = {i: meaning for i, meaning in values.items() if meaning.age or meaning.marker}
    return values


def _with_measure_of_total(values: Meanings) -> Meanings:
    """In `Total population, Male, Female`, the first says what the others are."""
    named = [one for one in values.values() if one.measure]
    measure = named[0].measure if named else None
    if measure not in COUNTS or not all(one.measure == measure and one.marker == "Total" for one in named):
        return values
    scale = named[0].scale
    return values | {i: one._replace(measure=measure, scale=scale) for i, one in values.items() if one.sex}


def _unknown_values(block: Block, meanings: Meanings, context: Context) -> Meanings:
    """Every column of numbers, but for codes and years. `DTH2019` beside `DTH2020` keeps its year."""
    numbers = [i for i in meanings if block.headers[i] and block.holds_numbers(i)]
    if asks_for_heading(context):
        return dict.fromkeys(numbers, HeaderMeaning())
    is_code = {i: not BY_PRODUCTS.isdisjoint(words_only(block.headers[i]).split()) for i in numbers}
    counts = [i for i in numbers if not is_code[i] and not _holds_years(block, i)] or numbers
    is_by_year = all(meanings[i].period for i in counts) and not context.options.period
    return {i: HeaderMeaning(period=meanings[i].period if is_by_year else None) for i in counts}


def _holds_years(block: Block, i: int) -> bool:
    cells = block.cells(i)
    return len(cells) > 3 and all(re.fullmatch("(?:18|19|20)[0-9]{2}", cell) for cell in cells)


def _name_keys_by_content(
    block: Block, keys: dict[str, int], columns: list[int], context: Context, convention: Convention
) -> None:
    for i in columns:
        cells = list(dict.fromkeys(text for row in block.sample if (text := text_at(row, i))))
        meanings = list(map(parse_header, cells))
        if _are_sexes(cells, meanings):
            keys.setdefault("sex", i)
        elif block.headers[i] or not cells:
            continue
        elif any(one.period for one in meanings) and all(one.period or one.marker for one in meanings):
            keys.setdefault("period", i)
        elif _lacks_place(block, keys, context, convention) and not block.holds_numbers(i):
            names = [cell for cell in cells if not is_total(cell)]
            if 2 * sum(map(is_known_place, names)) > len(names):
                keys["place"] = i


def _name_measures_by_content(block: Block, keys: dict[str, int], columns: list[int]) -> None:
    """A column of any name, or none, whose cells say `Deaths` or `Population`."""
    for i in columns:
        meanings = list(map(parse_header, dict.fromkeys(block.cells(i))))
        if meanings and all(one.measure and (one.day or not one.rest) and not one.sex for one in meanings):
            keys.setdefault("measure", i)


def _are_sexes(cells: list[str], meanings: list[HeaderMeaning]) -> bool:
    is_named = any(one.sex for one in meanings) or any(re.search("(?i)sex|gender|geschlecht", cell) for cell in cells)
    return is_named and all((one.sex or one.marker) and not one.rest for one in meanings)


def _lacks_place(block: Block, keys: dict[str, int], context: Context, convention: Convention) -> bool:
    named = {*keys, *context.options.column, *convention.stated, *title_labels(block, context, convention)}
    return named.isdisjoint(PLACE_ROLES) and not (context.options.place or context.options.country)
