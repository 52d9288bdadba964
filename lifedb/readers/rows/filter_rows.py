"""The user's choice of rows (--where) and of what they count (--kind), and measures named row by row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lifedb.readers.columns import group
from lifedb.readers.context import Context, listing
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.headers import HeaderMeaning, parse_header
from lifedb.readers.labels.key_labels import clean_name, parse_period, parse_sex_label
from lifedb.readers.labels.words import plain, words_only
from lifedb.readers.layout.records import Records
from lifedb.readers.layout.unpivot import scaled
from lifedb.readers.rows.totals import require_unique
from lifedb.values.keys import Place


def select_rows(records: Records) -> Records:
    """`COLUMN=VALUE` keeps the rows with that value, and `COLUMN!=VALUE` leaves them out."""
    context = records.context
    for option, wanted in context.options.where.items():
        header = option.removesuffix("!")
        role = records.role_of(header)
        column = records.labels[role] if role else records.column(header)
        if column is None:
            continue
        beside = {words_only(item) for item in column.items} if role == "sex" else set()
        meaning = partial(_meaning, role=role, beside=beside, records=records)
        meanings, chosen = column.map(meaning), set(map(meaning, wanted))
        context.values_seen.setdefault(option, {}).update(dict.fromkeys(column.items[:200]))
        context.values_matched.update((option, v) for v in wanted if meaning(v) in meanings.items)
        records = records.keep(meanings.where(chosen.__contains__) == (header == option))
        context.note(f"only rows where {header} is {'' if header == option else 'not '}{listing(wanted)}")
    return records


def check_selection(context: Context) -> None:
    """Once a whole file is read: refuse a --where that found no such column, or no such value."""
    for option, wanted in context.options.where.items():
        header = option.removesuffix("!")
        unmatched = [value for value in wanted if (option, value) not in context.values_matched]
        if option not in context.values_seen:
            problem, remedy = f"there is no column {header!r}", "`--dry-run` without --where lists the columns."
        elif unmatched:
            problem = f"no row has {header} = {listing(unmatched)}"
            remedy = f"Its values are {listing(context.values_seen[option], 30)}."
        else:
            continue
        if context.alone:
            raise context.refusal(problem, remedy)
        context.warn(f"For --where, {problem}.")


def _meaning(text: str, role: str | None, beside: set[str], records: Records) -> object:
    """What must be equal for a label to match: `Mujeres` matches `female`, and `06` matches `6`."""
    meaning: object = None
    if role == "sex":
        meaning = records.convention.sex_codes.get(text) or parse_sex_label(text, beside)
    elif role in ("age", "period"):
        meaning = parse_age(text) if role == "age" else parse_period(text)
    elif role in ("place", "place_code") and records.convention.place:
        text = records.convention.place(Place(text)).name
    name = plain(clean_name(text))
    return meaning or (name.lstrip("0") if name.isdigit() else name) + "."


def apply_kind(records: Records) -> Records:
    """--kind can say that a column headed `population` holds person-years."""
    if records.context.options.kind == "exposure" and "exposure" not in records.values:
        values = {"exposure" if m == "population" else m: v for m, v in records.values.items()}
        return replace(records, values=values)
    return records


def spread_measures(records: Records) -> Iterator[Records]:
    """Where a column says what each row measures, give each measure a column of its own."""
    if "value" not in records.values:
        yield records
        return
    said = records.label("measure").map(lambda text: _measure(text, records))
    names = said.map(lambda f: f.measure if f.measure != "derived" else None)
    if unused := records.label("measure").take(np.flatnonzero(names.where(lambda name: not name))).items:
        records.context.note(f"rows not used: {listing(unused)}")
    value = records.values["value"].copy()
    for code, f in enumerate(said.items):
        if (factor := records.convention.scale.get(f.measure or "", f.scale)) != 1:
            value[said.codes == code] = scaled(value[said.codes == code], factor)
            records.context.note(f"{f.measure} multiplied by {factor:g}")
    records = replace(records, values={"value": value}).with_labels(measure=names)
    records = records.keep(names.where(bool))
    if len(records):
        yield _pivoted(records)


def _measure(text: str, records: Records) -> HeaderMeaning:
    told = {words_only(header): role for role, header in records.context.options.column.items()}
    said = parse_header(told.get(words_only(text), text))
    return said if not said.rest or said.day else HeaderMeaning()


def _pivoted(records: Records) -> Records:
    require_unique(records)
    keys = list(records.without("measure").labels.values())
    cells, first = group(keys, len(records))
    names, values = records.labels["measure"], {}
    for code, measure in enumerate(names.items):
        rows = names.codes == code
        values[measure] = np.full(len(first), np.nan)
        values[measure][cells[rows]] = records.values["value"][rows]
    records.context.note(f"measures named row by row: {', '.join(values)}")
    return replace(records.take(first).without("measure"), values=values)
