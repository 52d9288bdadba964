"""JSON to cells: an array of objects, a row each."""

import json

from lifedb.readers.archives import Input
from lifedb.readers.cells.delimited import LARGE
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import Row, Sheet, check_size
from lifedb.readers.columns import as_cell
from lifedb.readers.context import Context
from lifedb.values.limits import MAX_WHOLE_FILE_BYTES


def json_sheet(item: Input, context: Context) -> Sheet:
    """In messages, line 1 is the first object."""
    remedy = "Write an array of objects with the same keys, or save the table as CSV."
    if item.size > MAX_WHOLE_FILE_BYTES:
        problem = f"it is JSON of more than {MAX_WHOLE_FILE_BYTES >> 20} MB"
        raise context.refusal(problem, "Save the table as CSV or Parquet.")
    try:
        objects = json.loads(b"".join(utf8_blocks(item, context, LARGE)), parse_int=float)
    except (ValueError, RecursionError) as error:
        raise context.refusal(f"it is not valid JSON ({error})", remedy) from None
    header = list(objects[0])
    check_size(header, 1, context)
    rows: list[Row] = [header]
    for number, row in enumerate(objects, 1):
        if not isinstance(row, dict) or row.keys() != objects[0].keys():
            raise context.refusal(f"item {number} does not have the keys of the first", remedy)
        rows.append([as_cell(row[key]) for key in header])
        check_size(rows[-1], number, context)
    return Sheet(rows, list(range(len(rows))))
