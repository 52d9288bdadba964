"""Tables without ages: of live births, or of total deaths for a mortality ratio."""

from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.numbers import is_number
from lifedb.readers.labels.relabel import relabelled_phrase
from lifedb.readers.labels.words import AGELESS
from lifedb.readers.layout.blocks import ACROSS, Block, filled, holds_numbers, is_count, text_at
from lifedb.readers.layout.find_header import HeaderFinder, MainHeader

_TOP_ROWS = 60


def ageless_measure(sheet: Sheet, context: Context, convention: Convention) -> str | None:
    """What may be read from a sheet without ages: what the user asks for, or births if it names nothing else."""
    options = context.options
    if options.kind:
        return options.kind if options.kind in AGELESS else None
    if convention.measure == "births" or "births" in options.column:
        return "births"
    texts = [cell for row in sheet.rows[:_TOP_ROWS] for cell in row if isinstance(cell, str)]
    texts += [sheet.name or "", file_name(context).rsplit(".", 1)[0]]
    measures = {parse_header(relabelled_phrase(context, text)).measure for text in texts}
    return "births" if measures - {None, "derived"} == {"births"} else None


def ageless_header(finder: HeaderFinder) -> tuple[MainHeader, int] | None:
    """The last row of headers above the first counts, and the row of those counts."""
    rows = finder.rows[:_TOP_ROWS]
    header = None
    for i, row in enumerate(rows):
        if header is not None and _is_data(finder, i, header):
            numeric = [j for j in range(len(rows[header])) if holds_numbers(rows[i:], j)]
            return MainHeader(header, ACROSS, numeric), i
        texts = [text_at(row, j) for j in filled(row)]
        is_known = any(finder.role(text) or not parse_header(text).is_empty for text in texts)
        if is_known and not any(map(is_count, row)) and (len(texts) > 1 or header is None):
            header = i
    return None


def is_understood(block: Block, finder: HeaderFinder) -> bool:
    """Whether every column is known. One that is not may hold ages in unknown words."""
    names = [block.name(i) for i in range(len(block.headers)) if block.cells(i)]
    return all(finder.role(name) or not parse_header(name).is_empty for name in names)


def _is_data(finder: HeaderFinder, i: int, header: int) -> bool:
    """Counts such as 2171 look like years, but a row of years is a header only if no column holds the years."""
    row = finder.rows[i]
    headers = [text_at(finder.rows[header], j) for j in filled(finder.rows[header])]
    has_periods = any(is_number(text) or finder.role(text) in ("period", "first_year") for text in headers)
    return len(headers) >= min(len(filled(row)), 2) and any(map(is_number if has_periods else is_count, row))
