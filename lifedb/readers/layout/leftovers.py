"""Accounting for every number: what is neither stored nor understood is named in a warning."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from lifedb.readers.cells.sheet import Row, Sheet, row_text
from lifedb.readers.context import Context, listing, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import HeaderMeaning, parse_header, same_header
from lifedb.readers.labels.numbers import written
from lifedb.readers.labels.words import BY_PRODUCTS, is_statistic, is_total, words_only
from lifedb.readers.layout.blocks import ACROSS, Block, filled, is_count, numbers_the_columns, text_at

LAYOUT_ADVICE = "write a layout with --dry-run --save-layout FILE, correct it, and load with --layout FILE"
_FEWEST_ROWS = 3  # of one number each; fewer may be a table's number or a count of rows
_ROWS_OF_A_SHEET = 300  # looked at, to see whether it holds numbers
_WIDTHS = ("n", "w", "nx", "ageint", "agegrpspan")


def warn_of_stray_rows(sheet: Sheet, covered: Collection[int], context: Context) -> None:
    """Name the rows of numbers that lie outside every block of a sheet."""
    counts = {i: n for i, row in enumerate(sheet.rows) if i not in covered and (n := _numbers_in(row))}
    if len(counts) >= _FEWEST_ROWS or any(n > 1 or i - 1 in covered for i, n in counts.items()):
        first = min(counts)
        more = f", and those on {len(counts) - 1} more lines," if len(counts) > 1 else ""
        where = f"line {sheet.lines[first]}" + ("" if sheet.name is None else f" of sheet {sheet.name!r}")
        context.warn(
            f"The numbers on {where} ({row_text(sheet.rows[first])[:40]!r}){more} lie outside any table by age, "
            f"and were not stored. If they are needed, {LAYOUT_ADVICE}.",
            topic="rows",
        )


def numbers_on(sheet: Sheet) -> int:
    """How many counts or rates the top of a sheet holds."""
    return sum(map(_numbers_in, sheet.rows[:_ROWS_OF_A_SHEET]))


def _numbers_in(row: Row) -> int:
    """How many counts or rates a row has after its label. Prose, totals and statistics have none."""
    cells = filled(row)
    if len(cells) < 2 or numbers_the_columns(row):
        return 0
    labels = [text_at(row, j) for j in cells if not is_count(row[j])]
    if any(is_statistic(label) or is_total(label) for label in labels[:1]):
        return 0
    numbers = sum(is_count(row[j]) for j in cells[1:])
    return numbers if len(labels) <= numbers + 4 and sum(map(len, labels)) < 200 else 0


def unexplained_columns(
    block: Block, unused: Mapping[int, HeaderMeaning], context: Context, convention: Convention
) -> list[int]:
    """Those of the unused columns that hold numbers, and are not known to be codes or by-products."""
    options = context.options
    named = [*(header.removesuffix("!") for header in options.where), *options.sum, *convention.summed]
    return [
        i
        for i, meaning in unused.items()
        if block.holds_numbers(i)
        and not any(same_header(header, block.name(i)) for header in named)
        and not _is_by_product(block.headers[i], meaning)
        and not _identifies_rows(block, i)
    ]


def _is_by_product(header: str, meaning: HeaderMeaning) -> bool:
    words = words_only(re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", header))
    is_margin = words.startswith("m e ")
    is_width = words.replace(" ", "") in _WIDTHS and not header.startswith("N")
    is_named = not BY_PRODUCTS.isdisjoint(words.split()) or "%" in header or is_statistic(header)
    return meaning.measure == "derived" or is_margin or is_width or is_named


def _identifies_rows(block: Block, i: int) -> bool:
    """Whether the numbers are years, count the rows, or stay the same from age to age as a code does."""
    cells = block.cells(i)
    numbers = [written(cell).point for cell in cells]
    if len(block.sample) <= _FEWEST_ROWS:
        return False
    if all(parse_header(cell).period for cell in cells) and max(numbers, key=lambda n: n or 0) in range(1800, 2101):
        return True
    if len(cells) > _FEWEST_ROWS and all(a is not None and b == a + 1 for a, b in pairwise(numbers)):
        return True
    changes = sum(a != b for a, b in pairwise(cells))
    return changes <= len(block.sample) / 8 and (not changes or numbers.count(0) < len(numbers) / 2)


def warn_of_columns(
    block: Block, columns: Mapping[int, HeaderMeaning], stored: Sequence[str | None], context: Context
) -> None:
    """`stored` are the measures of the columns that are used."""
    first = min(columns)
    header = block.headers[first] if block.headers.count(block.name(first)) == 1 else f"column {first + 1}"
    if block.stated_columns:
        remedy = 'Give each a measure in the layout, or role = "other".'
    elif block.age_column == ACROSS and block.headers[first]:
        remedy = f"If a header is an age, say which: {option('label', f'age:{block.headers[first]}=AGE')}."
    else:
        lacking = {"deaths", "population"}.difference(stored)
        measure = columns[first].measure or (lacking.pop() if len(lacking) == 1 else "MEASURE")
        remedy = (
            f"To load one, say what it holds, as in {option('column', f'{measure}={header}')}. "
            f"If it is not needed, {option('column', f'other={header}')} says so."
        )
    noun = "column" if len(columns) == 1 else "columns"
    names = listing(dict.fromkeys(map(block.name, columns)))
    context.warn(f"The numbers in the {noun} {names} were not stored. {remedy}", topic="columns")
