"""Tables, long or wide, to records."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.readers.columns import Labels, RawNumbers, RowBody
from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.numbers import NumberColumn, decimal_mark, prove_by_size, written
from lifedb.readers.labels.words import COUNTS, is_total, words_only
from lifedb.readers.layout.column_roles import VIRTUAL, Roles, ValueColumn, assign_roles
from lifedb.readers.layout.find_blocks import ACROSS, Block, Irregular
from lifedb.readers.layout.records import AdjustingConvention, Part, Records, filled_down, where
from lifedb.values.ages import Floats, Mask
from lifedb.values.errors import BadInput, Fault

_MAX_IRREGULAR_ROWS = 500_000  # beyond it, a repeated header is taken to be the same header
_FILLED_DOWN = ("place", "sex", "period", "first_year", "last_year", "age", "cause", "measure", "standard")


def unpivot(block: Block, context: Context, convention: Convention) -> Iterator[Records]:
    """Records for each set of value columns whose headers give the same sex, period and age."""
    roles = assign_roles(block, context, convention)
    _describe(block, roles, context)
    labels, raw = block.body.read(list(roles.keys.values()), [value.position for value in roles.values])
    length = len(raw[roles.values[0].position].values)
    written_keys = {role: labels[i].map(str.strip) for role, i in roles.keys.items()}
    if "age" in written_keys and not isinstance(convention, AdjustingConvention):  # else still in codes
        _require_ages(block, written_keys["age"], context)
    numbers = _numbers(block, roles, raw, written_keys, context, convention)
    wanted, totals = _rows_of_data(block, written_keys, list(numbers.values()), convention)
    if not isinstance(block.body, RowBody) and length < _MAX_IRREGULAR_ROWS and not wanted.all():
        _require_regular(written_keys, wanted | totals)
    keys = _filled(written_keys)
    for role, label in convention.stated.items():
        keys.setdefault(role, Labels.constant(label, length))
    panels: dict[tuple[tuple[str, str], ...], list[ValueColumn]] = {}
    for value in roles.values:
        panels.setdefault(value.labels, []).append(value)
    for panel, values in panels.items():
        meanings = dict(panel)
        if len({value.measure for value in values}) < len(values):
            problem = f"two columns are headed {block.headers[values[-1].position]!r}, or mean the same"
            raise context.refusal(problem, "Remove one, or choose with --column.", block.header_line)
        virtual = {"sheet": block.sheet or "", "section": block.section, "heading": meanings.pop("heading", "")}
        for role, header in context.options.column.items():
            if header.lower() in VIRTUAL and role not in keys:
                meanings[role] = virtual.pop(header.lower(), "")
        meanings |= _from_defaults(roles.defaults, {*keys, *meanings}, context)
        columns = {value.measure or "value": value.position for value in values}
        part = Part(block, length, roles.keys | columns, virtual, frozenset(numbers))
        day = next((value.day for value in values if value.day and value.measure == "population"), None)
        records = Records(
            labels=dict([*keys.items(), *((role, Labels.constant(text, length)) for role, text in meanings.items())]),
            values={measure: numbers[i] for measure, i in columns.items()},
            parts=[part],
            context=context,
            convention=replace(convention, day=datetime.date(2001, *day)) if day else convention,
        )
        _check_grand_total(records, wanted, totals)
        yield records.keep(wanted)


def _require_ages(block: Block, ages: Labels[str], context: Context) -> None:
    """A table by other ages than years, such as infants' months, may stand beside the ones that count."""
    if len(ages.items) > 2 and not any(map(parse_age, ages.items)):
        problem = f"the column {block.headers[block.age_column]!r} holds no ages in years: {listing(ages.items, 4)}"
        raise context.unusable(problem, "Write them as in 0, 1-4 or 85+, or name another with --column age=HEADER.")


def _require_regular(keys: dict[str, Labels[str]], is_data: Mask) -> None:
    above_the_last = np.arange(len(is_data)) < np.flatnonzero(is_data)[-1:].sum()
    if any((column.where(bool) & ~is_data & above_the_last).any() for column in keys.values()):
        raise Irregular


def _describe(block: Block, roles: Roles, context: Context) -> None:
    keys = [f"{role} = {block.headers[i] or f'column {i + 1}'}" for role, i in roles.keys.items()]
    across = dict.fromkeys(role for value in roles.values for role, _ in value.labels)
    measures = dict.fromkeys(value.measure or "value" for value in roles.values)
    if across:
        context.note(f"wide layout: {', '.join(measures)} in a column for each {' and '.join(across)}")
    else:
        keys += [f"{value.measure or 'value'} = {block.headers[value.position]}" for value in roles.values]
    context.note(f"columns: {', '.join(keys)}")
    used = {*roles.keys.values(), *(value.position for value in roles.values)}
    if unused := [name for i, name in enumerate(block.headers) if name and i not in used]:
        context.note(f"other columns: {', '.join(dict.fromkeys(unused))}")


def _from_defaults(defaults: dict[str, str], present: set[str], context: Context) -> dict[str, str]:
    """What the titles supply, where neither a column nor an option does."""
    options = context.options
    if present & {"first_year"} or options.period or (options.date and "period" not in defaults):
        present.add("period")
    if present & {"place", "place_code", "country", "country_code"} or options.place:
        present |= {"place", "country"}
    if options.sex:
        present.add("sex")
    used = {role: label for role, label in defaults.items() if role not in present}
    for role, label in used.items():
        context.note(f"{role} from the title or the name of the sheet or file: {label}", topic=role)
    return used


def _filled(keys: dict[str, Labels[str]]) -> dict[str, Labels[str]]:
    """Keys repeated down their blocks. A place's code and country are repeated only where its name is."""
    filled = {role: filled_down(c) if role in _FILLED_DOWN else c for role, c in keys.items()}
    for role in {"place_code", "country", "country_code", "place_level"}.intersection(keys):
        if "place" not in keys or filled["place"] is not keys["place"] or role == "country":
            filled[role] = filled_down(keys[role]) if "place_level" not in keys else keys[role]
    if "age" in keys and filled["age"] is not keys["age"]:
        blanks = keys["age"].where(lambda text: not text)
        if blanks.mean() < 0.4:  # ages written once per block leave at least half the cells blank
            filled["age"] = keys["age"]
    return {role: column for role, column in filled.items() if role == "age" or list(column.items) != [""]}


def _numbers(
    block: Block,
    roles: Roles,
    raw: dict[int, RawNumbers],
    keys: dict[str, Labels[str]],
    context: Context,
    convention: Convention,
) -> dict[int, Floats]:
    columns = {i: NumberColumn(column) for i, column in raw.items()}
    unscaled = [value for value in roles.values if convention.scale.get(value.measure or "", value.scale) == 1]
    deaths = [columns[value.position] for value in unscaled if value.measure == "deaths"]
    mark_of_deaths = decimal_mark(deaths, columns.values(), "deaths", block.separator, convention.decimal)
    for people in ("population", "exposure"):
        prove_by_size([columns[v.position] for v in unscaled if v.measure == people], deaths, mark_of_deaths)
    numbers, problems, count = {}, [], 0
    for measure in dict.fromkeys(value.measure for value in roles.values):
        values = [value for value in roles.values if value.measure == measure]
        own = [columns[value.position] for value in values]
        mark = context.options.decimal or decimal_mark(
            own, columns.values(), measure or "deaths", block.separator, convention.decimal
        )
        if mark is None:
            raise _ambiguous(block, values, columns, context)
        if mark == ",":
            context.note("numbers: a comma marks decimals, and a point thousands")
        zeros = {*convention.zeros, *(context.options.zero if measure in (None, *COUNTS) else ())}
        for value in values:
            column = columns[value.position]
            numbers[value.position], bad = column.values(mark, zeros)
            if len(bad):
                bad = bad[~_is_prose(block, keys, column.raw.text_rows[bad])]
            count += len(bad)
            problems += [_not_a_number(block, value.position, column.raw, at, mark, context) for at in bad[:10]]
            factor = convention.scale.get(measure or "", value.scale)
            if factor != 1:
                numbers[value.position] = scaled(numbers[value.position], factor)
                context.note(f"{measure} multiplied by {factor:g}")
    if problems:
        raise BadInput(sorted(problems, key=lambda fault: fault.line or 0), count)
    return numbers


def scaled(values: Floats, factor: float) -> Floats:
    """Rounded where counts in thousands would otherwise end in binary noise."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.round(values * factor, 6) if factor > 1 else values / round(1 / factor)


def _is_prose(block: Block, keys: dict[str, Labels[str]], rows: np.ndarray) -> Mask:
    """Which rows are a repeated header, or a footer that happens to reach into a column of numbers."""
    if block.age_column == ACROSS:
        return np.zeros(len(rows), bool)
    ages = keys["age"]
    last = np.flatnonzero(ages.where(parse_age))[-1:]
    header = words_only(block.headers[block.age_column])
    return np.asarray(ages.where(lambda text: header and words_only(text) == header)[rows] | (rows > last.sum()))


def _not_a_number(block: Block, index: int, raw: RawNumbers, at: int, mark: str, context: Context) -> Fault:
    text, line = raw.texts.at(at), block.body.line(int(raw.text_rows[at]))
    problem, remedy = "this is not a number", "Correct it, or leave the cell empty if the value is missing."
    if written(text) != (None, None):
        problem = f"this is not a number with {mark!r} as its decimal mark"
        remedy = "Write all numbers one way, or name the mark with --decimal."
    return Fault(problem, remedy, where(block, context), line, block.headers[index], text[:80])


def _ambiguous(block: Block, values: list[ValueColumn], columns: dict[int, NumberColumn], context: Context) -> BadInput:
    remedy = "Name the decimal mark with --decimal . or --decimal ,"
    for value in values:
        column = columns[value.position]
        if column.doubtful:
            at = int(np.argmax(column.raw.texts.codes == column.doubtful[0]))
            line, text = block.body.line(int(column.raw.text_rows[at])), column.raw.texts.at(at)
            problem = "nothing shows whether this mark is for decimals or for thousands"
            return BadInput(Fault(problem, remedy, where(block, context), line, block.headers[value.position], text))
    return context.refusal("some numbers have a decimal point and others a decimal comma", remedy)


def _rows_of_data(
    block: Block, keys: dict[str, Labels[str]], numbers: Sequence[Floats], convention: Convention
) -> tuple[Mask, Mask]:
    """Which rows hold data, and which a total without an age. The rest are blank, headers or footers."""
    length = len(numbers[0])
    totals = np.zeros(length, bool)
    if block.age_column != ACROSS and all(map(parse_age, keys["age"].items)):
        return ~totals, totals
    empty = np.ones(length, bool)
    for values in numbers:
        empty &= np.isnan(values)
    if block.age_column == ACROSS:
        blank = sum((column.where(lambda text: not text).astype(int) for column in keys.values()), np.zeros(length))
        return ~(empty & (blank >= max(len(keys) - 1, 1))), totals
    ages, header = keys["age"], words_only(block.headers[block.age_column])
    no_age, valid = ages.where(lambda text: not text), ages.where(parse_age)
    ageless = no_age.copy()
    ageless[-1] = not valid[-1]  # a spreadsheet's row of sums may have summed the ages too
    alone = np.ones(length, bool)
    for role, column in keys.items():
        if role != "age":
            totals |= ageless & column.where(is_total) & ~empty
            alone &= column.where(lambda text: not text)
    if _filled(keys)["age"] is not ages:
        return ~(empty & no_age & alone), np.zeros(length, bool)
    if len(keys) > 1 and not convention.zeros:  # a last line of sums, with or without a word before it
        totals[-1] |= no_age[-1] and alone[-1] and not empty[-1]
    footer = np.arange(length) > np.flatnonzero(valid)[-1:].sum()
    repeated = ages.where(lambda text: header and words_only(text) == header)
    return ~(totals | repeated | (empty & ~valid & (no_age | alone | footer))), totals


def _check_grand_total(records: Records, wanted: Mask, totals: Mask) -> None:
    """A row of totals without an age sums the rows since the one before it, or all of them."""
    rows = np.flatnonzero(totals)
    for measure in set(COUNTS).intersection(records.values) if len(rows) else ():
        values = records.values[measure]
        running = np.cumsum(np.where(wanted, np.nan_to_num(values, posinf=0, neginf=0), 0))[rows]
        for row, since, overall in zip(rows.tolist(), np.diff(running, prepend=0), running, strict=True):
            if not np.isnan(values[row]) and not np.isclose(values[row], [since, overall], 1e-9, 0.5).any():
                records.context.warn(
                    f"Line {records.line(row)} gives a total of {values[row]:.15g} for {measure}, but the rows "
                    f"above it add up to {since:.15g}. The total was not used.",
                    topic="totals",
                )
    if len(rows):
        records.context.note("rows of totals are checked, and not counted again")
