"""A text file as a sheet: separated by commas, semicolons, tabs or pipes, or aligned with spaces."""

from contextlib import closing

from lifedb.readers.archives import Input
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.cells.text_rows import SEPARATORS, find_separator, split_rows
from lifedb.readers.columns import Body
from lifedb.readers.context import Context
from lifedb.readers.layout_file import parse_layout

LARGE = 1 << 18  # bytes from which a compiled reader repays its import
_SAMPLE_BYTES = 1 << 16
_SAMPLE_LINES = 60


def text_sheet(item: Input, context: Context) -> Sheet:
    """A small file is split whole. Of a large one only the first lines are, and the rest is read by column."""
    with closing(utf8_blocks(item, context, _SAMPLE_BYTES)) as blocks:
        sample = next(blocks, b"").decode()
    head = sample.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    separator = parse_layout(context.options.layout).separator or find_separator(head)
    context.note(f"text separated by {SEPARATORS[separator]}")

    def all_rows() -> Sheet:
        text = b"".join(utf8_blocks(item, context, LARGE)).decode()
        return Sheet(*split_rows(text, separator, 1, context), separator=separator)

    if item.size < LARGE or len(head) <= 2:  # lines so long that the sample shows no table
        return all_rows()
    rows, lines = split_rows("\n".join(head), separator, 1, context)

    def rest(first_row: int, width: int) -> Body:
        from lifedb.readers.cells.large_files import TextBody  # spares small files the import of pyarrow

        return TextBody(item, context, separator, lines[first_row], width)

    return Sheet(rows, lines, separator=separator, rest=rest, all_rows=all_rows)
