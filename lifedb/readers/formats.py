"""What kind of file this is, judged by its content."""

import codecs
import re
from collections.abc import Iterator

from lifedb.readers.archives import Input
from lifedb.readers.cells.delimited import text_sheet
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_sheets(item: Input, context: Context) -> Iterator[Sheet]:
    head = item.head(2048)
    if head.startswith(_WORKBOOKS):
        from lifedb.readers.cells.workbooks import workbook_sheets

        yield from workbook_sheets(item, context)
    elif head.startswith(b"PAR1"):
        from lifedb.readers.cells.parquet import parquet_sheet

        yield parquet_sheet(item, context)
    elif re.match(rb"\s*\[\s*\{", head.removeprefix(codecs.BOM_UTF8)):
        from lifedb.readers.cells.json_rows import json_sheet

        yield json_sheet(item, context)
    elif b"<XTbML" in head.replace(b"\0", b""):
        from lifedb.readers.sources.xtbml import xtbml_sheet

        yield xtbml_sheet(item, context)
    elif head.removeprefix(codecs.BOM_UTF8).lstrip().lower().startswith((b"<?xml", b"<!doctype", b"<html")):
        remedy = "If it is a page that stood in for a download, fetch the file again; or save the table as CSV."
        raise context.unusable("it is a web page or an XML document, not a table", remedy)
    else:
        yield text_sheet(item, context)
