"""Life tables and counts in the text layout of the Human Mortality Database, with every digit kept."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from lifedb.values.errors import LifedbError
from lifedb.values.keys import SEXES
from lifedb.values.results import Rows
from lifedb.values.version import VERSION

Record = dict[str, Any]
Block = list[Record]  # the ages of one population


class _File(NamedTuple):
    ending: str  # of its name
    title: str
    cells: list[list[str]]  # with the header


_TABLE_COLUMNS = {name: name for name in ("mx", "qx", "ax", "lx", "dx")} | {
    "Lx": "person_years",
    "Tx": "person_years_above",
    "ex": "ex",
}
_COUNT_FILES = {"deaths": ("Deaths", "Deaths"), "exposure": ("Exposures", "Exposure to risk")}
_TITLE_SEXES = {"female": "Females", "male": "Males", "both": "Total"}
_COLUMN_SEXES = {"female": "Female", "male": "Male", "both": "Total"}
_KEYS = ("dataset", "country", "place", "place_code", "sex", "period", "period_years", "age_width", "age_group")


def has_hmd_layout(columns: Collection[str]) -> bool:
    return set(_KEYS) <= set(columns) and (_is_table(columns) or any(name in columns for name in _COUNT_FILES))


def _is_table(columns: Collection[str]) -> bool:
    return set(_TABLE_COLUMNS.values()) <= set(columns)


def write_hmd(rows: Rows, folder: Path) -> None:
    """Files named as the HMD names them. The rows come by place, then by population, then by age."""
    records = (dict(zip(rows.columns, row, strict=True)) for row in rows.rows)
    taken: set[str] = set()
    for _, of_place in groupby(records, itemgetter("dataset", "place", "country")):
        tables = [list(ages) for _, ages in groupby(of_place, itemgetter("sex", "period"))]
        place = tables[0][0]
        stem = _stem(place, taken)
        for file in _table_files(tables) if _is_table(rows.columns) else _count_files(tables):
            _write(folder / f"{stem}{file.ending}.txt", f"{place['place']}, {file.title}", file.cells)


def _stem(place: Record, taken: set[str]) -> str:
    """`LUX.`, or `Utopia_` for a place without a code: what stands before a full stop is read as one."""
    has_code = re.fullmatch(r"[\w-]{2,20}", place["place_code"] or "")
    name = re.sub(r"\W+", "-", place["place"]).strip("-")[:40] or "place"
    numbered = chain([f"{name}_"], (f"{name}-{number}_" for number in count(2)))
    stem = f"{place['place_code']}." if has_code else ""
    while not stem or stem.casefold() in taken:
        stem = next(numbered)
    taken.add(stem.casefold())
    return stem


def _shape(table: Block) -> str:
    """`5x1`: the usual width of the age groups, by the years in the period."""
    closed = sorted(row["age_width"] for row in table if row["age_width"]) or [1]
    return f"{closed[len(closed) // 2]}x{table[0]['period_years']}"


def _table_files(tables: Sequence[Block]) -> Iterator[_File]:
    files: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for table in tables:
        if len({row["table_id"] for row in table}) > 1:
            raise LifedbError(
                "{place}, {sex}, {period} has several tables in that view, and HMD text holds one. ".format_map(
                    table[0]
                )
                + "Choose one with --method, from the view life_tables."
            )
        files[table[0]["sex"], _shape(table)] += table
    for (sex, shape), ages in files.items():
        cells = [[row["period"], row["age_group"], *(_number(row[c]) for c in _TABLE_COLUMNS.values())] for row in ages]
        title = f"Life tables (period {shape}), {_TITLE_SEXES[sex]}"
        yield _File(f"{sex[0]}ltper_{shape}", title, [["Year", "Age", *_TABLE_COLUMNS], *cells])


def _count_files(tables: Sequence[Block]) -> Iterator[_File]:
    """The sexes of a period stand side by side where they have the same age groups. No column is left empty."""
    by_period = sorted(tables, key=lambda t: (t[0]["first_year"], t[0]["period"], SEXES.index(t[0]["sex"])))
    for column, (name, title) in _COUNT_FILES.items():
        blocks: dict[tuple[str, ...], list[Block]] = defaultdict(list)
        for table in by_period:
            if any(row.get(column) is not None for row in table):
                blocks[table[0]["period"], *(row["age_group"] for row in table)].append(table)
        files: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
        for block in blocks.values():
            files[_shape(block[0]), *(_COLUMN_SEXES[table[0]["sex"]] for table in block)] += [
                [rows[0]["period"], rows[0]["age_group"], *(_number(row[column]) for row in rows)]
                for rows in zip(*block, strict=True)
            ]
        for (shape, *sexes), cells in files.items():
            ending = "_".join([name, shape, *(sexes if len(sexes) < len(SEXES) else ())])
            only = ", Both sexes" if sexes == ["Total"] else ""  # a lone Total does not say of what
            yield _File(ending, f"{title} (period {shape}){only}", [["Year", "Age", *sexes], *cells])


def _number(value: float | None) -> str:
    return "." if value is None else repr(value)


def _write(path: Path, title: str, cells: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) + 2 for column in zip(*cells, strict=True)]
    with path.open("w", encoding="utf-8", newline="\n") as out:
        out.write(f"{title}\tLast modified: {datetime.date.today():%d %b %Y}; lifedb {VERSION}\n\n")
        out.writelines("".join(map(str.rjust, row, widths)) + "\n" for row in cells)
