"""Numbers as people write them. Decimal and thousands marks are decided from evidence, never guessed."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lifedb.readers.columns import Cell, Codes, RawNumbers
from lifedb.readers.labels.words import COUNTS, phrases, plain
from lifedb.values.ages import Floats

MISSING = phrases(
    """, ., .., ..., :, -, --, x, *, **, ?, /, na, n/a, n.a., n.a, #n/a, <na>, nan, null, none, nd, n.d., n/d, s/d,
    missing, suppressed, not applicable, not available, unreliable, confidential, [x], [c], [z], (x), \\n"""
)
_WHOLE = (*COUNTS, "respondents", "lx", "weight")  # measures that run into thousands
_PEOPLE = ("population", "births", "respondents")  # of those, the ones that seldom have decimals
# A break in the series, an estimate, a provisional or a revised figure.
_FLAG = re.compile(r"(?<=[0-9])(?: [beprE]{1,2}| ?\([beprE]\)| ?\[[bepru]\])$")
_GROUPED = r"[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+|[1-9][0-9]?(?:{0}[0-9]{{2}})+{0}[0-9]{{3}}"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|{_GROUPED.format(re.escape(other))}|{_GROUPED.format(' ')})"
        rf"(?:{re.escape(mark)}[0-9]*)?|{re.escape(mark)}[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}


class Written(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None where it cannot be read so."""

    point: float | None
    comma: float | None

    @property
    def is_proof(self) -> bool:
        """Whether it can be read in just one way, and so shows the decimal mark."""
        return (self.point is None) != (self.comma is None)


_NO_NUMBER = Written(None, None)
# The usual cell, which skips the slow forms. Three decimals are left to them, since they may be thousands.
_PLAIN_DECIMAL = re.compile(r"[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,20})")


def written(text: str) -> Written:
    text = text.strip()
    if text.isascii() and text.isdigit() and len(text) < 300:
        return Written(float(text), float(text))
    if _PLAIN_DECIMAL.fullmatch(text):
        return Written(float(text), None)
    if not text.isascii():
        if any(unicodedata.category(c) == "No" for c in text):  # a footnote's ¹ is not a digit
            return _NO_NUMBER
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    text = text.strip("'\0").replace("'", " ")
    point = float(re.sub("[ ,]", "", text)) if _FORMS["."].fullmatch(text) else None
    comma = float(re.sub("[ .]", "", text).replace(",", ".")) if _FORMS[","].fullmatch(text) else None
    return Written(point, comma)


def as_code(text: str) -> str:
    """A numeric code without what a spreadsheet may have added or dropped: `06` and `6.0` are `6`."""
    number = written(text).point
    return str(int(number)) if number is not None and number.is_integer() and number < 1e15 else text


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or written(cell) != _NO_NUMBER


def is_missing(text: str) -> bool:
    return plain(text) in MISSING


class NumberColumn:
    """A column's cells, each distinct text read both ways."""

    def __init__(self, raw: RawNumbers) -> None:
        self.raw = raw
        self.forms = [written(text) for text in raw.texts.items]
        self.flagged: list[str] = []  # cells such as `108 p`, whose flag is dropped
        for i, text in enumerate(raw.texts.items):
            if self.forms[i] == _NO_NUMBER and (form := written(_FLAG.sub("", text.strip()))) != _NO_NUMBER:
                self.forms[i] = form
                self.flagged.append(text)
        self.proved = set(raw.marks)
        self.proved.update("." if form.comma is None else "," for form in self.forms if form.is_proof)
        self.doubtful = [i for i, form in enumerate(self.forms) if None not in form and form.point != form.comma]

    def values(self, mark: str, zeros: Collection[str] = ()) -> tuple[Floats, Codes]:
        """The numbers, and the positions in `raw.text_rows` of the cells that hold none."""
        numbers = np.full(len(self.forms), np.nan)
        bad = np.zeros(len(self.forms), bool)
        for i, (text, form) in enumerate(zip(self.raw.texts.items, self.forms, strict=True)):
            number = form.point if mark == "." else form.comma
            if number is not None:
                numbers[i] = number
            elif text.strip() in zeros:
                numbers[i] = 0
            else:
                bad[i] = not is_missing(text)
        self.raw.values[self.raw.text_rows] = numbers[self.raw.texts.codes]
        return self.raw.values, np.flatnonzero(bad[self.raw.texts.codes])

    def least_total(self, mark: str | None = None) -> float:
        """The column's sum with this decimal mark; without one, if every mark that is in doubt is for decimals."""
        readings = [form if mark is None else [form.point if mark == "." else form.comma] for form in self.forms]
        least = np.array([min((n for n in some if n is not None), default=np.nan) for some in readings])
        return float(np.nansum(self.raw.values) + np.nansum(least[self.raw.texts.codes]))

    def whole_numbers(self) -> Floats:
        """The cells above zero that are written with no mark at all."""
        bare = [form.point for form in self.forms if form.point and form.point == form.comma]
        numbers = np.append(self.raw.values[self.raw.values > 0], bare)
        return np.extract(numbers == np.floor(numbers), numbers)


def prove_by_size(people: Sequence[NumberColumn], deaths: Sequence[NumberColumn], mark_of_deaths: str | None) -> None:
    """`99.790` people are 99790 if the people would otherwise be fewer than their deaths."""
    seen = {"." if "." in column.raw.texts.items[i] else "," for column in people for i in column.doubtful}
    if len(seen) == 1 and not any(column.proved for column in people):
        fewest_people = sum(column.least_total() for column in people)
        if fewest_people < sum(column.least_total(mark_of_deaths) for column in deaths):
            for column in people:
                column.proved = {".", ","} - seen


def decimal_mark(
    columns: Sequence[NumberColumn],
    neighbours: Iterable[NumberColumn],
    measure: str,
    separator: str | None,
    usual: str | None,
) -> str | None:
    """The decimal mark of the columns that hold one measure; None if nothing shows what `1.234` means.

    `usual` is the publisher's habit, which only the column's own cells can overrule.
    """
    proved = _proved(columns)
    if len(proved) == 2:
        return _mark_of_the_majority(columns)
    doubtful = [column.raw.texts.items[i] for column in columns for i in column.doubtful]
    if proved:
        against_habit = usual not in (None, *proved)
        is_thin = doubtful and measure in _WHOLE and _is_thin_proof(columns, len(doubtful), against_habit)
        return None if is_thin else proved.pop()
    if usual == "," and measure in _WHOLE and any("," in text for text in doubtful):
        usual = None  # those publishers count whole people, so the file has been saved again elsewhere
    if usual or not doubtful:
        return usual or "."
    seen = {"." if "." in text else "," for text in doubtful}
    if len(seen) == 2:
        return None
    if measure not in _WHOLE:
        return seen.pop()
    if len(around := _proved(neighbours)) == 1:
        return around.pop()
    return _mark_by_pattern(columns, seen.pop(), len(doubtful), measure, separator)


def _proved(columns: Iterable[NumberColumn]) -> set[str]:
    return {mark for column in columns for mark in column.proved}


def _mark_of_the_majority(columns: Sequence[NumberColumn]) -> str | None:
    """Where cells prove both marks. Those that go against the result will be reported."""
    if already_read := {mark for column in columns for mark in column.raw.marks}:
        return already_read.pop() if len(already_read) == 1 else None
    forms = [form for column in columns for form in column.forms]
    commas = sum(form.point is None for form in forms)
    points = sum(form.comma is None for form in forms)
    return "," if commas > points else "."


def _mark_by_pattern(
    columns: Sequence[NumberColumn], seen: str, doubtful: int, measure: str, separator: str | None
) -> str | None:
    """For counts whose one mark, `seen`, always has three digits after it.

    If every number without a mark lies below 1000, the mark is there to group the thousands.
    """
    other = "," if seen == "." else "."
    bare = np.concatenate([column.whole_numbers() for column in columns])
    marked_from_1000 = len(bare) > 0 and bare.max() < 1000
    if separator == "," and seen == ",":
        return other
    if separator == ",":
        looks_grouped = doubtful >= 3 if marked_from_1000 else not len(bare) and measure in _PEOPLE
        return None if looks_grouped else seen
    if separator == ";" and seen == ",":  # such files come from places that write decimal commas
        return seen if len(bare) and bare.max() >= 10000 else None
    return other if marked_from_1000 else None


def _is_thin_proof(columns: Sequence[NumberColumn], doubtful: int, against_habit: bool) -> bool:
    """One slip such as `12.5` must not turn a column of `977` and `4.061` into decimals."""
    if any(column.raw.marks for column in columns):
        return False
    proofs = [
        text
        for column in columns
        for text, form in zip(column.raw.texts.items, column.forms, strict=True)
        if form.is_proof and text.count(".") + text.count(",") == 1
    ]
    bare = np.concatenate([column.whole_numbers() for column in columns])
    looks_grouped = len(bare) > 3 * len(proofs) and bare.max() < 1000 and doubtful >= 10 * len(proofs)
    return bool(proofs) and (against_habit or looks_grouped)
