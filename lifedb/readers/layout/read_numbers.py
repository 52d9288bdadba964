"""A block's columns of values as numbers: their decimal marks decided, their units applied, their faults named."""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedb.readers.columns import Codes, Labels, RawNumbers, RowBody
from lifedb.readers.context import Context, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.numbers import NumberColumn, decimal_mark, prove_by_size, written
from lifedb.readers.labels.words import COUNTS, words_only
from lifedb.readers.layout.blocks import Block, Irregular
from lifedb.readers.layout.column_roles import ValueColumn
from lifedb.readers.layout.data_rows import MAX_IRREGULAR_ROWS, last_true
from lifedb.readers.layout.records import where
from lifedb.values.ages import Floats, Mask
from lifedb.values.errors import MAX_FAULTS_SHOWN, BadInput, Fault

_LONGEST_FOOTER = 200  # rows
_LONGEST_MARK = 3  # characters


def read_numbers(
    block: Block,
    values: Sequence[ValueColumn],
    raw: Mapping[int, RawNumbers],
    ages: Labels[str] | None,
    context: Context,
    convention: Convention,
) -> dict[int, Floats]:
    """The numbers of each column, by its position. `ages` is the block's column of them, if it has one."""
    columns = {i: NumberColumn(column) for i, column in raw.items()}
    marks = _decimal_marks(block, values, columns, context, convention)
    numbers = {}
    faults: list[Fault] = []
    count = 0
    for value in values:
        column = columns[value.position]
        mark = marks[value.measure]
        zeros = {*convention.zeros, *(context.options.zero if value.measure in (None, *COUNTS) else ())}
        numbers[value.position], bad = column.values(mark, zeros)
        if len(bad) and ages is not None:
            bad = bad[~_is_prose(block, ages, column.raw.text_rows[bad])]
        if len(bad):
            _look_for_footnotes(block, column.raw, bad)
        if column.flagged:
            context.tell(f"flags after numbers are dropped, as in {column.flagged[0][:30]!r}", topic="flags")
        count += len(bad)
        faults += [_not_a_number(block, value, column.raw, at, mark, context) for at in bad[:MAX_FAULTS_SHOWN]]
        if value.scale != 1:
            numbers[value.position] = scaled(numbers[value.position], value.scale)
            context.note(f"{value.measure} multiplied by {value.scale:g}")
    if faults:
        raise BadInput(sorted(faults, key=lambda fault: fault.line or 0), count)
    return numbers


def scaled(values: Floats, factor: float) -> Floats:
    """Rounded where counts in thousands would otherwise end in binary noise."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.round(values * factor, 6) if factor > 1 else values / round(1 / factor)


def _decimal_marks(
    block: Block,
    values: Sequence[ValueColumn],
    columns: Mapping[int, NumberColumn],
    context: Context,
    convention: Convention,
) -> dict[str | None, str]:
    """The decimal mark of each measure."""

    def unscaled(measure: str) -> list[NumberColumn]:
        return [columns[value.position] for value in values if value.measure == measure and value.scale == 1]

    deaths = unscaled("deaths")
    mark_of_deaths = decimal_mark(deaths, columns.values(), "deaths", block.separator, convention.decimal)
    for people in ("population", "exposure"):
        prove_by_size(unscaled(people), deaths, mark_of_deaths)
    marks = {}
    for measure in dict.fromkeys(value.measure for value in values):
        own = {value.position: columns[value.position] for value in values if value.measure == measure}
        mark = context.options.decimal or decimal_mark(
            list(own.values()), columns.values(), measure or "deaths", block.separator, convention.decimal
        )
        if mark is None:
            raise _ambiguous(block, own, context)
        if mark == ",":
            context.note("numbers: a comma marks decimals, and a point thousands")
        marks[measure] = mark
    return marks


def _is_prose(block: Block, ages: Labels[str], rows: Codes) -> Mask:
    """Which rows are a repeated header, or a footer that happens to reach into a column of numbers."""
    header = words_only(block.headers[block.age_column])
    is_header = ages.where(lambda text: header and words_only(text) == header)
    return np.asarray(is_header[rows] | (rows > last_true(ages.where(parse_age))))


def _look_for_footnotes(block: Block, raw: RawNumbers, bad: Codes) -> None:
    """Numbered footnotes at the end of a large file look like ages, until it is read row by row."""
    length = len(raw.values)
    is_at_end = raw.text_rows[bad[0]] > length - _LONGEST_FOOTER
    if is_at_end and not isinstance(block.body, RowBody) and length < MAX_IRREGULAR_ROWS and block.separator:
        raise Irregular


def _not_a_number(block: Block, value: ValueColumn, raw: RawNumbers, at: int, mark: str, context: Context) -> Fault:
    text = raw.texts.at(at)
    problem = "this is not a number"
    remedy = "Correct it, or leave the cell empty if the value is missing."
    if written(text) != (None, None):
        problem = f"this is not a number with {mark!r} as its decimal mark"
        remedy = "Write all numbers one way, or name the mark with --decimal."
    elif text.rstrip().endswith("%") and value.measure == "prevalence":
        remedy = f"Take the per cent signs out, and add {option('kind', 'prevalence per 100')}."
    elif len(text.strip()) <= _LONGEST_MARK and value.measure in (None, *COUNTS):
        remedy += f" If it stands for none, add {option('zero', text.strip())}."
    line = block.body.line(int(raw.text_rows[at]))
    return Fault(problem, remedy, where(block, context), line, block.headers[value.position], text[:80])


def _ambiguous(block: Block, columns: Mapping[int, NumberColumn], context: Context) -> BadInput:
    remedy = "Name the decimal mark with --decimal . or --decimal ,"
    for position, column in columns.items():
        if column.doubtful:
            at = int(np.argmax(column.raw.texts.codes == column.doubtful[0]))
            line = block.body.line(int(column.raw.text_rows[at]))
            problem = "nothing shows whether this mark is for decimals or for thousands"
            text = column.raw.texts.at(at)
            return BadInput(Fault(problem, remedy, where(block, context), line, block.headers[position], text))
    return context.refusal("some numbers have a decimal point and others a decimal comma", remedy)
