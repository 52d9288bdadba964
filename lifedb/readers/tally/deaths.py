"""From a sheet of records to the keys of the deaths that the user chose."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifedb.readers.columns import Labels
from lifedb.readers.context import Context, listing
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import parse_sex_label
from lifedb.readers.labels.numbers import as_code
from lifedb.readers.labels.words import plain, words_only
from lifedb.readers.tally import decode
from lifedb.readers.tally.coverage import Coverage, coverage_of
from lifedb.readers.tally.fields import Column, Fields, column_named, describe_period, describe_place
from lifedb.readers.tally.raw_columns import RawColumns, read_columns
from lifedb.readers.tally.recognise import RecordSheet, check_options
from lifedb.values.ages import Floats, Mask
from lifedb.values.keys import Place

_DECODERS: dict[str, Callable[[RawColumns], Labels[Any]]] = {
    "place": decode.places,
    "sex": decode.sexes,
    "period": decode.periods,
    "cause": decode.causes,
}


class Deaths(NamedTuple):
    keys: dict[str, Labels[Any]]  # the age, and those of place, sex, period and cause that the records give
    weights: Floats | None  # None if each row is one death
    coverage: Coverage
    publisher: str


def chosen_deaths(records: RecordSheet, context: Context) -> Deaths | None:
    """None if no row is left to count."""
    check_options(records, context)
    fields = _needed(records.fields)
    filtered = [column_named(option.removesuffix("!"), records.columns) for option in context.options.where]
    raw = read_columns(records, fields, [column for column in filtered if column], context)
    raw = _without_fetal_deaths(raw)
    for option in context.options.where:
        if (wanted := _wanted(raw, option)) is not None:
            raw = raw.keep(wanted)
    if "period" in fields:
        raw = _with_known_period(raw)
    if not len(raw):
        return None
    keys = {role: decoder(raw) for role, decoder in _DECODERS.items() if role in fields}
    keys["age"] = decode.ages(raw)
    if "period" not in keys and not context.options.period and (period := _period_in_titles(records)):
        keys["period"] = Labels.constant(period, len(raw))
    _say_how(raw)
    return Deaths(keys, decode.weights(raw) if "deaths" in fields else None, coverage_of(raw), records.publisher.name)


def _needed(fields: Fields) -> Fields:
    unneeded = {"birth_date"} if "age" in fields else {"age_unit"}
    for helper, role in (("parent", "place"), ("external_cause", "cause"), ("registered", "period")):
        if role not in fields:
            unneeded.add(helper)
    return {role: column for role, column in fields.items() if role not in unneeded}


def _without_fetal_deaths(raw: RawColumns) -> RawColumns:
    if "fetal" not in raw.fields:
        return raw
    is_fetal = raw.written("fetal").where(lambda cell: as_code(cell) == "1" or plain(cell) == "fetal")
    if is_fetal.any():
        raw.context.tell(f"fetal deaths ({int(is_fetal.sum()):,}) were left out")
    return raw.keep(~is_fetal)


def _with_known_period(raw: RawColumns) -> RawColumns:
    is_unknown = decode.periods(raw).where("unknown".__eq__)
    if is_unknown.any():
        rows = f"Rows with no year in {raw.fields['period'].header} ({int(is_unknown.sum()):,})"
        raw.context.warn(f"{rows} belong to no table, and were left out.")
    return raw.keep(~is_unknown)


def _wanted(raw: RawColumns, option: str) -> Mask | None:
    """The rows that one --where keeps. A value may be given as it is written, or as it is understood."""
    context = raw.context
    header = option.removesuffix("!")
    column = column_named(header, raw.records.columns)
    role = _role_of(column, raw.fields) if column else words_only(header)
    decoder = _DECODERS.get(role) if role in raw.fields else None
    if column is None and decoder is None:
        return None
    matched = np.zeros(len(raw), bool)
    for value in context.options.where[option]:
        rows = _equal(raw.cells[column.position], value) if column else np.zeros(len(raw), bool)
        if decoder and not rows.any():
            meaning = parse_sex_label(value) if role == "sex" else None
            rows = _equal(decoder(raw), meaning or value)
        # Another sheet may have the value, so `check_where` judges once all are read.
        if rows.any():
            context.values_matched.add((option, value))
        matched |= rows
    context.values_seen.setdefault(option, {})
    keeps = header == option
    context.note(f"only rows where {header} is {'' if keeps else 'not '}{listing(context.options.where[option])}")
    return matched if keeps else ~matched


def _role_of(column: Column, fields: Fields) -> str:
    return next((role for role in _DECODERS if fields.get(role) == column), "")


def _equal(column: Labels[Any], value: str) -> Mask:
    def folded(item: str | Place) -> str:
        return as_code(plain(item.name if isinstance(item, Place) else item))

    return column.where(lambda item: folded(item) == folded(value))


def check_where(context: Context) -> None:
    """Refuse a --where that found nothing. The column's values are not listed: they may be people's names."""
    for option, values in context.options.where.items():
        header = option.removesuffix("!")
        unmatched = [value for value in values if (option, value) not in context.values_matched]
        if unmatched:
            has_column = option in context.values_seen
            problem = f"no row has {header} = {listing(unmatched)}" if has_column else f"there is no column {header!r}"
            if context.alone:
                raise context.refusal(problem, "Correct --where.")
            context.warn(f"For --where, {problem}.")


def _period_in_titles(records: RecordSheet) -> str | None:
    titles = [*records.sheet.texts(slice(max(records.first_row - 1, 0))), records.sheet.name or ""]
    return next((said.period for said in map(parse_header, titles) if said.period), None)


def _say_how(raw: RawColumns) -> None:
    fields = raw.fields
    by = []
    if "place" in fields:
        by.append(f"{describe_place(fields['place'])} ({fields['place'].header})")
    if "period" in fields:
        by.append(f"{describe_period(fields['period'])} ({fields['period'].header})")
    each = f"the deaths in {fields['deaths'].header}" if "deaths" in fields else "one death"
    how = f", by {' and '.join(by)}" if by else ""
    raw.context.tell(f"each of {len(raw):,} rows was counted as {each}{how}", topic="records")
    raw.context.note("records: " + ", ".join(f"{role} = {column.header}" for role, column in fields.items()))
