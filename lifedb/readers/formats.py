"""What kind of file this is, judged by its content. Each reader is imported only when a file needs it."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from lifedb.readers.archives import Input
from lifedb.readers.cells.delimited import text_sheet
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R = re.compile(rb"(?:RD[XAB][23]\n)?(?:X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n)")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0")
_SPSS = (b"$FL2", b"$FL3")
# A version and a date, and after 32 bytes the name and the type of the first field.
_DBASE = re.compile(
    rb"[\x02-\x05\x30-\x32\x43\x63\x83\x8b\xcb\xf5\xfb].[\0-\x0c][\0-\x1f].{28}[^\0].{9}\0[A-Z]", re.DOTALL
)
_PC_AXIS = re.compile(
    rb"\s*(?:CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|SUBJECT-(?:CODE|AREA)|TITLE|STUB)\s*="
    rb'\s*(?:"[^"]*"[\s,]*|[0-9]+\s*)+;\s*[A-Z-]+[\[(=]'
)
_EXCEL_XML = b"urn:schemas-microsoft-com:office:spreadsheet"


def open_sheets(item: Input, context: Context) -> Iterator[Sheet]:
    head = item.head(2048)
    sheets = _binary_sheets(head, item, context)
    if sheets is None:
        # Without its NULs, the start of UTF-16 text reads as ASCII does.
        start = head.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16).lstrip()
        sheets = _text_sheets(start, item, context)
    yield from sheets


def _binary_sheets(head: bytes, item: Input, context: Context) -> Iterable[Sheet] | None:
    if head.startswith(_WORKBOOKS):
        from lifedb.readers.cells.workbooks import workbook_sheets

        return workbook_sheets(item, context)
    if head.startswith(b"PAR1"):
        from lifedb.readers.cells.parquet import parquet_sheet

        return [parquet_sheet(item, context)]
    if _R.match(head):
        with _extra_needed("R data", context):
            from lifedb.readers.cells.r_data import r_sheets

        return r_sheets(item, context)
    if _STATA.match(head) or head.startswith(_SPSS):
        with _extra_needed("a Stata or SPSS file", context):
            from lifedb.readers.cells.stata_spss import spss_sheet, stata_sheet

        return [spss_sheet(item, context) if head.startswith(_SPSS) else stata_sheet(item, context)]
    if _DBASE.match(head):
        if item.name.lower().endswith(".dbc"):
            raise context.unusable("it is a dBase table that DATASUS has packed", "Expand it to dbf with TabWin.")
        with _extra_needed("a dBase table", context):
            from lifedb.readers.cells.dbase import dbase_sheet

        return [dbase_sheet(item, context)]
    return None


def _text_sheets(start: bytes, item: Input, context: Context) -> Iterable[Sheet]:
    if re.match(rb"\[\s*\{", start):
        from lifedb.readers.cells.json_rows import json_sheet

        return [json_sheet(item, context)]
    if _PC_AXIS.match(start):
        from lifedb.readers.cells.pc_axis import pc_axis_sheet

        return [pc_axis_sheet(item, context)]
    if b"<XTbML" in start:
        from lifedb.readers.sources.xtbml import xtbml_sheet

        return [xtbml_sheet(item, context)]
    if start.startswith(b"<") and _EXCEL_XML in start and re.search(rb"<(?:\w+:)?Workbook\b", start):
        from lifedb.readers.cells.xml_workbooks import xml_workbook_sheets

        return xml_workbook_sheets(item, context)
    if start.lower().startswith((b"<?xml", b"<!doctype", b"<html")):
        remedy = "If it is a page that stood in for a download, fetch the file again; or save the table as CSV."
        raise context.unusable("it is a web page or an XML document, not a table", remedy)
    return [text_sheet(item, context)]


@contextmanager
def _extra_needed(what: str, context: Context) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as missing:
        problem = f"it is {what}, for which the package {missing.name} is needed"
        remedy = "Install lifedb's extra `formats`: in its folder, run pip install '.[formats]'."
        raise context.refusal(problem, remedy) from None
