"""PC-Axis (px), the cube format of PxWeb, as a table with a row for each cell."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from lifedb.readers.archives import Input
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.cells.typed_columns import batches_of, crossed, typed_sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.dates import named_day
from lifedb.readers.labels.headers import key_role, parse_header
from lifedb.values.ages import Floats
from lifedb.values.errors import BadInput
from lifedb.values.limits import MAX_SHEET_CELLS, MAX_WHOLE_FILE_BYTES

_TEXT = r'"[^"]*+"'
_KEYWORD = re.compile(rf"\s*+([\w-]++)(?:\[([\w-]++)\])?\s*+(?:\(((?:{_TEXT}|[^\")]++)*+)\))?\s*+=")
_VALUE = re.compile(rf'((?:{_TEXT}|[^";]++)*+);')
_LIST_ITEM = re.compile(rf"(?:{_TEXT}\s*+)++")  # a long text is cut into several quoted pieces
_CELL = re.compile(rf"{_TEXT}|[^\s,;]+")
_REFERENCE_DAY = re.compile(r"reference da|stichtag|de r[eé]f[eé]rence|de referencia", re.IGNORECASE)
_KNOWN_LANGUAGES = ("en", "es", "pt", "fr", "de")
_MONTH_NAMES = {1: "January", 7: "July", 12: "December"}


def pc_axis_sheet(item: Input, context: Context) -> Sheet:
    """In messages, line 1 is the first cell of the data."""
    if item.size > MAX_WHOLE_FILE_BYTES:
        problem = f"it is a PC-Axis file of more than {MAX_WHOLE_FILE_BYTES >> 20} MB"
        raise context.refusal(problem, "Download a part of the table at a time.")
    keywords, data = _parse(_text(item, context), context)
    variables = [*keywords.get("STUB"), *keywords.get("HEADING")]
    values = {variable: keywords.get("VALUES", variable) for variable in variables}
    if not variables or not all(values.values()):
        raise _damaged("STUB, HEADING or VALUES is missing", context)
    if math.prod(map(len, values.values())) > MAX_SHEET_CELLS:
        problem = f"it has more than {MAX_SHEET_CELLS:,} cells"
        raise context.refusal(problem, "Download a part of the table at a time.")
    cube = _cube(data, keywords, values, context)
    # A variable that says what is measured becomes a column for each of its values.
    contents = next((name for name in keywords.get("CONTVARIABLE") if name in values), None)
    measures = values.pop(contents) if contents else []
    if len(measures) > 1 or (measures and parse_header(measures[0]).measure):
        headers = [_with_unit(measure, keywords.get("UNITS", measure)) for measure in measures]
    else:
        headers = ["value"]
    numbers = np.moveaxis(cube, variables.index(contents), 0) if contents else cube[np.newaxis]
    labels = [_with_total(name, texts, keywords, context) for name, texts in values.items()]
    arrays = [*crossed(labels), *(pa.array(column.ravel()) for column in numbers)]
    context.note("PC-Axis file")
    keys = [_header(name, keywords, context) for name in values]
    return typed_sheet([*keys, *headers], batches_of(arrays), context, titles=_titles(keywords, measures))


@dataclass(frozen=True)
class _Keywords:
    """The metadata in one language. Each value is kept as written, by keyword, language and subject."""

    written: dict[tuple[str, str, str], str]
    language: str  # blank for the file's main one

    def get(self, keyword: str, subject: str = "") -> list[str]:
        return _items(self.written.get((keyword, self.language, subject), ""))

    def has(self, keyword: str, subject: str) -> bool:
        return (keyword, self.language, subject) in self.written

    def titles(self) -> list[str]:
        return [*self.get("CONTENTS"), *self.get("TITLE"), *self.get("DESCRIPTION")]


def _text(item: Input, context: Context) -> str:
    """Files that were saved again as UTF-8 often keep their old CODEPAGE, so that is tried second."""
    data = item.head(item.size)
    declared = re.search(rb'\bCODEPAGE\s*=\s*"([\w-]{1,30})"', data[:2000])
    if declared and not context.options.encoding:
        for encoding in ("utf-8-sig", declared[1].decode()):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    return b"".join(utf8_blocks(item, context, 1 << 22)).decode()


def _parse(text: str, context: Context) -> tuple[_Keywords, str]:
    """The keywords, and the text of the data."""
    written: dict[tuple[str, str, str], str] = {}
    position = 0
    while head := _KEYWORD.match(text, position):
        keyword = head[1].upper()
        if keyword == "DATA":
            return _in_known_language(_Keywords(written, "")), text[head.end() :].rstrip("\x1a\r\n ")
        value = _VALUE.match(text, head.end())
        if value is None:
            break
        written[keyword, head[2] or "", ",".join(_items(head[3] or ""))] = value[1].strip()
        position = value.end()
    raise _damaged(f"no keyword can be read after line {text.count(chr(10), 0, position) + 1}", context)


def _in_known_language(keywords: _Keywords) -> _Keywords:
    """The main language, unless lifedb can tell what is counted only from a translation."""
    for language in ("", *_KNOWN_LANGUAGES):
        version = replace(keywords, language=language)
        names_a_measure = any(parse_header(title).measure for title in version.titles())
        if names_a_measure and (version.get("STUB") or version.get("HEADING")):
            return version
    return keywords


def _items(written: str) -> list[str]:
    return ["".join(re.findall('"([^"]*)"', item)).strip() for item in _LIST_ITEM.findall(written)]


def _cube(data: str, keywords: _Keywords, values: dict[str, list[str]], context: Context) -> Floats:
    shape = [len(texts) for texts in values.values()]
    cells = (cell[0] for cell in _CELL.finditer(data))
    if any(keyword == "KEYS" for keyword, _, _ in keywords.written):
        return _keyed_cube(list(cells), replace(keywords, language=""), shape, context)
    numbers = np.fromiter((_number(cell, context) for cell in cells), np.float64)
    if len(numbers) != math.prod(shape):
        raise _damaged(f"it has {len(numbers):,} cells of data, but its values make {math.prod(shape):,}", context)
    if not data.endswith(";"):
        context.warn("The data do not end in a semicolon, so the last number may have been cut short.")
    return numbers.reshape(shape)


def _keyed_cube(cells: list[str], keywords: _Keywords, shape: Sequence[int], context: Context) -> Floats:
    """With KEYS, each row starts with its values or their codes, and rows of zeros are left out."""
    stub = keywords.get("STUB")
    positions = []
    for name in stub:
        by_code = keywords.written.get(("KEYS", "", name)) == "CODES"
        positions.append({key: i for i, key in enumerate(keywords.get("CODES" if by_code else "VALUES", name))})
    cube = np.zeros((*shape[: len(stub)], math.prod(shape[len(stub) :])))
    width = len(stub) + cube.shape[-1]
    for start in range(0, len(cells), width):
        row = cells[start : start + width]
        try:
            where = tuple(known[key.strip('" ')] for known, key in zip(positions, row, strict=False))
            cube[where] = np.reshape([_number(cell, context) for cell in row[len(stub) :]], cube.shape[-1])
        except (LookupError, ValueError):
            raise _damaged(f"row {start // width + 1} of its data does not match its KEYS", context) from None
    return cube.reshape(shape)


def _number(cell: str, context: Context) -> float:
    """By the format's rules a dash is nil, and one to six dots are the ways of being missing."""
    try:
        return float(cell)
    except ValueError:
        mark = cell.strip('"')
    if mark == "-":
        return 0.0
    if mark.strip(". ") and not cell.startswith('"'):
        raise _damaged(f"{cell[:40]!r} among its data is no number", context)
    return math.nan


def _role(name: str, context: Context) -> str | None:
    found = key_role(name, context, Convention())
    return found[0] if found else None


def _header(name: str, keywords: _Keywords, context: Context) -> str:
    """TIMEVAL marks the variable of time, in any language."""
    return "period" if keywords.has("TIMEVAL", name) and _role(name, context) is None else name


def _with_total(name: str, texts: list[str], keywords: _Keywords, context: Context) -> list[str]:
    """ELIMINATION names the value that is the total of the others. A total of places keeps its name."""
    if _role(name, context) in ("place", "country", "cause", "measure"):
        return texts
    totals = keywords.get("ELIMINATION", name)
    return ["Total" if text in totals else text for text in texts]


def _with_unit(text: str, units: list[str]) -> str:
    scaled = [unit for unit in units if parse_header(unit).scale != parse_header(text).scale]
    return f"{text} ({scaled[0]})" if scaled else text


def _titles(keywords: _Keywords, measures: list[str]) -> list[str]:
    """One line that says what is counted, in what unit and on which day."""
    candidates = [*measures, *keywords.titles()]
    if not candidates:
        return []
    title = next((text for text in candidates if parse_header(text).measure), candidates[0])
    subject = measures[0] if measures else ""
    title = _with_unit(title, keywords.get("UNITS", subject) or keywords.get("UNITS"))
    notes = [line for note in keywords.get("NOTE") for line in note.split("#") if _REFERENCE_DAY.search(line)]
    dated = [*keywords.get("REFPERIOD", subject), *keywords.get("REFPERIOD"), *notes]
    days = {day for text in dated if (day := named_day(text))}
    if len(days) == 1 and not named_day(title):
        month, day_of_month = days.pop()
        title += f", {day_of_month} {_MONTH_NAMES[month]}"
    return [title]


def _damaged(reason: str, context: Context) -> BadInput:
    return context.refusal(f"the PC-Axis file is damaged or cut short: {reason}", "Download it again.")
