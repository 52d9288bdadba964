"""What each column of a block is: a key, or a value with its measure, labels, unit and day."""

from dataclasses import dataclass
from typing import NamedTuple

from lifedb.readers.cells.sheet import file_name
from lifedb.readers.context import Context, listing, option
from lifedb.readers.convention import Convention, DayOfYear
from lifedb.readers.labels.dates import named_day
from lifedb.readers.labels.headers import HeaderMeaning, parse_header
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.labels.words import COUNTS, KEY_HEADERS, SURVEY
from lifedb.readers.layout.blocks import Block
from lifedb.readers.layout.column_meanings import Meanings
from lifedb.readers.layout.leftovers import unexplained_columns
from lifedb.readers.layout.sort_columns import EXACT_MEASURES, SortedColumns, asks_for_heading, sort_columns
from lifedb.readers.layout.titles import lone_unit, subject, title_labels
from lifedb.readers.layout_file import StatedColumn, parse_layout
from lifedb.values.errors import WrongCall

DIMENSIONS = ("sex", "period", "age")
VIRTUAL = ("sheet", "section", "heading")  # stand for columns, where tables or their columns differ in these
KIND_OPTIONS = (*COUNTS, "census", "mx", "qx", "lx", "prevalence")
ANY_HEADER = "HEADER"


class ValueColumn(NamedTuple):
    """A column of numbers. Without a measure, each row names its own."""

    position: int
    measure: str | None
    labels: tuple[tuple[str, str], ...]  # by role: what holds for the whole column, and for no key column
    scale: float
    day: DayOfYear | None


@dataclass(frozen=True)
class Roles:
    keys: dict[str, int]
    values: list[ValueColumn]
    defaults: dict[str, str]  # role -> label, from the titles
    left_over: Meanings  # the columns of numbers that are neither used nor understood
    apart: Meanings  # the columns that are read by themselves


def check_roles(context: Context, convention: Convention) -> None:
    known = {*KEY_HEADERS, *convention.roles.values(), *EXACT_MEASURES, "value", "other"}
    stated = [column.role for table in parse_layout(context.options.layout).tables for column in table.columns]
    for role in (*context.options.column, *filter(None, stated)):
        if role not in known and parse_header(role).measure in (None, "derived"):
            roles = ", ".join([*KEY_HEADERS, *COUNTS, "mx", "qx", "lx", "ax", "ex", *SURVEY, "value", "other"])
            where = "for --column" if role in context.options.column else "for a column of a layout"
            raise WrongCall(f"{role!r} is not a role {where}. Use one of {roles}.")


def assign_roles(block: Block, context: Context, convention: Convention) -> Roles:
    columns = sort_columns(block, context, convention)
    if not columns.values:
        numeric = [block.name(i) for i in columns.unused if block.holds_numbers(i)]
        remedy = f"Name one, as in {option('column', f'deaths={numeric[-1] if numeric else ANY_HEADER}')}."
        problem = f"no column holds deaths, population, exposure, mx, qx or lx: there are {listing(block.headers)}"
        raise context.unusable(problem, remedy)
    values = value_columns_of(block, columns, context, convention)
    if "measure" not in columns.keys and any(value.measure is None for value in values):
        remedy = f"Say so with --kind ({', '.join(KIND_OPTIONS)}), or with --column as in --column deaths=HEADER."
        raise context.refusal("the file does not say what its numbers count", remedy, block.header_line)
    left_over = {i: columns.unused[i] for i in unexplained_columns(block, columns.unused, context, convention)}
    defaults = _shared_by_headers(block, values) | title_labels(block, context, convention) | dict(convention.defaults)
    return Roles(columns.keys, values, defaults, left_over, columns.apart)


def value_columns_of(
    block: Block, columns: SortedColumns, context: Context, convention: Convention
) -> list[ValueColumn]:
    """Each column of values, with what the titles and the options add to its header."""
    varying = _varying(block, columns, context)
    titled = subject(block, context)
    unit = lone_unit(block)
    lacks_measure = "measure" not in columns.keys and any(not one.measure for one in columns.values.values())
    usual = _measure_of_block(titled, context, convention) if lacks_measure else None
    day_of_periods = named_day(block.headers[columns.keys["period"]]) if "period" in columns.keys else None
    values = []
    for i, meaning in columns.values.items():
        stated = block.stated_columns.get(i, StatedColumn())
        measure = meaning.measure or usual
        about_it = titled if titled.measure == measure else HeaderMeaning()
        scales = [meaning.scale, about_it.scale, unit if measure == "population" or not meaning.measure else 1]
        scale = _told_scale(stated, measure, context) or convention.scale.get(measure or "") or _scale(scales, measure)
        date = stated.date or block.stated.date
        day = _day_of(date) if date else meaning.day or about_it.day or day_of_periods
        labels = _labels(block, i, meaning, varying, columns.keys, context)
        values.append(
            ValueColumn(i, measure, tuple(labels.items()), scale, day if measure in (None, "population") else None)
        )
    if asks_for_heading(context) or len({(one.measure, one.labels, one.day) for one in values}) < len(values):
        values = [_with_heading(block, value, columns.values) for value in values]
    return values


def _varying(block: Block, columns: SortedColumns, context: Context) -> list[str]:
    """Those of sex, period and age that the headers of the values give."""
    varying = []
    for role in DIMENSIONS:
        labels = {getattr(meaning, role) for meaning in columns.values.values()}
        if role in columns.keys and len(labels) > 1:
            header = block.name(columns.keys[role])
            problem = f"both the column {header!r} and the headers of the values give the {role}"
            remedy = f"If the headers are right, add {option('column', f'other={header}')}."
            raise context.refusal(problem, remedy, block.header_line)
        if role not in columns.keys and any(labels):
            varying.append(role)
    return varying


def _labels(
    block: Block, i: int, meaning: HeaderMeaning, varying: list[str], keys: dict[str, int], context: Context
) -> dict[str, str]:
    """From the weakest to the strongest: a layout's table, the column's headers, and the layout's column."""
    stated = block.stated_columns.get(i, StatedColumn())
    date = stated.date or block.stated.date or ""
    labels = {"period": date[:4]} if len(date) > len("12-31") and "period" not in keys else {}
    labels |= block.stated.labels
    for role, text in block.origins[i].labels.items():
        labels[role] = relabelled(context, role, text)
    for role in varying:
        if label := getattr(meaning, role):
            labels[role] = relabelled(context, role, label) if role != "sex" else label
        elif role not in labels and (meaning.marker or role == "sex"):
            labels[role] = meaning.marker or "Total"
    labels |= stated.labels
    if clash := next((role for role in (*block.stated.labels, *stated.labels) if role in keys), None):
        problem = f"the layout states the {clash}, and so does the column {block.name(keys[clash])!r}"
        raise context.refusal(problem, 'Give that column role = "other".', block.header_line)
    return {role: label for role, label in labels.items() if role not in keys}


def _scale(named: list[float], measure: str | None) -> float:
    """The first unit that is named, if it suits: thousands are for counts, and `per 1000` for rates."""
    scale = next((factor for factor in named if factor != 1), 1)
    return scale if (scale > 1) == (measure in COUNTS) else 1


def _told_scale(stated: StatedColumn, measure: str | None, context: Context) -> float | None:
    if not stated.unit:
        return context.options.scale_of(measure)
    return 1 / stated.unit if measure in ("mx", "qx", "prevalence") else stated.unit


def _day_of(date: str) -> DayOfYear:
    month, day = date.split("-")[-2:]
    return DayOfYear(int(month), int(day))


def _with_heading(block: Block, value: ValueColumn, meanings: Meanings) -> ValueColumn:
    """Where columns mean the same, what sets them apart is the rest of their headers."""
    i = value.position
    meaning = meanings[i]
    rest = block.headers[i] if meaning.is_empty else " ".join([*block.upper_headers[i][:1], *meaning.rest])
    return value._replace(labels=(*value.labels, ("heading", rest or meaning.marker or block.headers[i])))


def _measure_of_block(titled: HeaderMeaning, context: Context, convention: Convention) -> str | None:
    kind = "population" if context.options.kind == "census" else context.options.kind
    if measure := convention.measure or kind or titled.measure:
        return measure
    named = parse_header(file_name(context).rsplit(".", 1)[0].replace("_", " ")).measure
    if named not in COUNTS:
        return None
    context.note(f"the numbers are taken as {named}, from the file's name")
    return named


def _shared_by_headers(block: Block, values: list[ValueColumn]) -> dict[str, str]:
    """The sex or period in the headers of columns that --column names, for use if nothing else gives them."""
    meanings = [parse_header(block.headers[value.position]) for value in values]
    found = {role: {getattr(meaning, role) for meaning in meanings} for role in ("sex", "period")}
    return {role: label for role, labels in found.items() if len(labels) == 1 and (label := labels.pop())}
