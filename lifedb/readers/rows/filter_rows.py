"""The user's choice of rows (--where) and of what they count (--kind), and measures named row by row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import eq

import numpy as np

from lifedb.readers.columns import Labels, group
from lifedb.readers.context import Context, listing, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.headers import HeaderMeaning, parse_header
from lifedb.readers.labels.key_labels import clean_name, parse_period, parse_sex_label
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.labels.words import BY_PRODUCTS, READ_APART, SURVEY, is_total, phrases, plain, words_only
from lifedb.readers.layout.read_numbers import scaled
from lifedb.readers.layout.records import Records
from lifedb.readers.rows.totals import require_unique
from lifedb.values.keys import Place

_KINDS_OF_AREA = phrases("urban, rural, urbano, urbana, urbain, urbaine, rurale, semi urban")


def select_rows(records: Records) -> Records:
    """`COLUMN=VALUE` keeps the rows with that value, and `COLUMN!=VALUE` leaves them out."""
    context = records.context
    for name, wanted in context.options.where.items():
        header = name.removesuffix("!")
        role = records.role_of(header)
        column = records.labels[role] if role else records.column(header)
        if column is None:
            continue
        beside = {words_only(item) for item in column.items} if role == "sex" else set()
        meaning = partial(_meaning, role=role, beside=beside, records=records)
        meanings = column.map(meaning)
        # A key has been relabelled by now, and the user may choose by the label or by its meaning.
        asked = {text: meaning(relabelled(context, role, text) if role else text) for text in wanted}
        chosen = set(asked.values())
        context.values_seen.setdefault(name, {}).update(dict.fromkeys(column.items[:200]))
        context.values_matched.update((name, text) for text in wanted if asked[text] in meanings.items)
        records = records.keep(meanings.where(chosen.__contains__) == (header == name))
        context.note(f"only rows where {header} is {'' if header == name else 'not '}{listing(wanted)}")
    return records


def check_selection(context: Context) -> None:
    """Once a whole file is read: refuse a --where that found no such column, or no such value."""
    for name, wanted in context.options.where.items():
        header = name.removesuffix("!")
        unmatched = [value for value in wanted if (name, value) not in context.values_matched]
        if name not in context.values_seen:
            problem, remedy = f"there is no column {header!r}", "`--dry-run` without --where lists the columns."
        elif unmatched:
            problem = f"no row has {header} = {listing(unmatched)}"
            remedy = f"Its values are {listing(context.values_seen[name], 30)}."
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


def whole_areas(records: Records) -> Records:
    """`Total`, `Urban` and `Rural` beside a country are no places. The country's total is what is wanted."""
    if "country" not in records.labels or "place" not in records.labels:
        return records
    areas = records.labels["place"]
    parts = [area for area in areas.items if not is_total(area)]
    if not 0 < len(parts) < len(areas.items) or not _KINDS_OF_AREA.issuperset(map(words_only, parts)):
        return records
    part = records.parts[0]
    header = part.block.name(part.columns["place"]) if "place" in part.columns else "place"
    is_whole = areas.where(is_total)
    records.context.tell(
        f"the totals are stored, and not their parts {listing(parts)}; "
        f"for one of those add {option('where', f'{header}={parts[0]}')}"
    )
    populations, first = group([records.label(role) for role in ("country", "sex", "period")], len(records))
    if lacking := len(first) - len(np.unique(populations[is_whole])):
        records.context.warn(f"{lacking} populations have only {listing(parts)} and no total, and were left out.")
    return records.keep(is_whole).without("place")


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
    meanings = _measures(records)
    value = records.values["value"].copy()
    for code, meaning in enumerate(meanings.items):
        told = records.context.options.scale_of(meaning.measure)
        if (factor := told or records.convention.scale.get(meaning.measure or "", meaning.scale)) != 1:
            value[meanings.codes == code] = scaled(value[meanings.codes == code], factor)
            records.context.note(f"{meaning.measure} multiplied by {factor:g}")
    names = meanings.map(lambda meaning: meaning.measure if meaning.measure != "derived" else None)
    records = replace(records, values={"value": value}).with_labels(measure=names)
    only = records.parts[0].block.only_measure
    if "births" in names.items and only in (None, "births"):
        yield replace(records, values={"births": value}).keep(names.where(partial(eq, "births"))).without("measure")
    if "prevalence" in names.items and only in (None, "prevalence"):
        yield _pivoted(records.keep(names.where(SURVEY.__contains__)))
    is_wanted = names.where(lambda name: name not in (None, *READ_APART) and only in (None, name))
    days = meanings.map(lambda meaning: meaning.day if meaning.measure == "population" else None)
    dated = [day for day in days.items if day]
    if len(dated) == 1 and all(one.day for one in meanings.items if one.measure == "population"):
        days = Labels.constant(dated[0], len(records))  # it may stand beside deaths
    for day in days.items:
        some = records.keep(is_wanted & days.where(partial(eq, day)))
        if len(some):
            yield _pivoted(replace(some, convention=replace(some.convention, day=day or some.convention.day)))


def _measures(records: Records) -> Labels[HeaderMeaning]:
    """What each row measures. The rows that name nothing known are reported."""
    context = records.context
    labels = records.label("measure")
    meanings = {text: _measure(text, records) for text in labels.items}
    if len(meanings) == 1 and context.options.kind and not meanings[labels.items[0]].measure:
        kind = "population" if context.options.kind == "census" else context.options.kind
        return Labels.constant(HeaderMeaning(measure=kind), len(records))
    if unused := [text for text, meaning in meanings.items() if meaning.measure in (None, "derived")]:
        context.note(f"rows not used: {listing(unused)}")
    unknown = [text for text in unused if not meanings[text].measure and not _is_by_product(text)]
    remedy = f"Say what one holds, as in {option('label', f'measure:{(unknown or labels.items)[0]}=deaths')}."
    if len(unused) == len(meanings) and unknown:
        raise context.unusable(f"no row is known to hold counts or rates: there are {listing(unused)}", remedy)
    if unknown and records.convention.name == Convention.name:  # a known publisher's others are by-products
        context.warn(f"The rows of {listing(unknown)} were not stored. {remedy}")
    return labels.map(meanings.__getitem__)


def _is_by_product(text: str) -> bool:
    words = words_only(text).split()
    return text == "other" or not BY_PRODUCTS.isdisjoint(words) or parse_header(text).measure == "derived"


def _measure(text: str, records: Records) -> HeaderMeaning:
    told = {words_only(header): role for role, header in records.context.options.column.items()}
    meaning = parse_header(told.get(words_only(text), text))
    return meaning if not meaning.rest or meaning.day else HeaderMeaning()


def _pivoted(records: Records) -> Records:
    require_unique(records)
    keys = list(records.without("measure").labels.values())
    cells, first = group(keys, len(records))
    names = records.labels["measure"]
    values = {}
    for code, measure in enumerate(names.items):
        rows = names.codes == code
        values[measure] = np.full(len(first), np.nan)
        values[measure][cells[rows]] = records.values["value"][rows]
    records.context.note(f"measures named row by row: {', '.join(values)}")
    return replace(records.take(first).without("measure"), values=values)
