"""Adding up: causes, the columns that the user names, and unknown sex. Totals are checked, never added."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifedb.readers.columns import Codes, Labels, group
from lifedb.readers.context import listing, option
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.words import COUNTS, SURVEY, is_total, words_only
from lifedb.readers.layout.column_roles import VIRTUAL
from lifedb.readers.layout.leftovers import LAYOUT_ADVICE
from lifedb.readers.layout.records import Records, Role, Summed, faults
from lifedb.values.ages import Floats, Mask
from lifedb.values.errors import BadInput, Fault
from lifedb.values.keys import Place

KEYS = ("place", "sex", "period", "age")
_ALL_CAUSES = re.compile(r"all causes|todas las causas|todas as causas|toutes causes|^a00 [yz][89][0-9]|^a r v y$")
_ICD_RANGE = re.compile(r"\b([A-Z][0-9]{2})(?:\.[0-9])? ?- ?([A-Z][0-9]{2})\b")
_ICD_CODE = re.compile(r"\W*([A-Z][0-9]{2})")


def with_summed_columns(records: Records) -> Records:
    """Add the columns to be summed to the labels, so that they tell rows apart until then."""
    for header in (*records.convention.summed, *records.context.options.sum):
        role = records.role_of(header)
        if role in KEYS:
            problem = f"--sum names {header!r}, which is the {role}"
            remedy = f"Give that role to another column, or to none with --column 'other={header}'."
            raise records.context.refusal(problem, remedy)
        if role is None and (column := records.column(header)) is not None:
            with_column = records.with_summed(header, column)
            # A second name for the cause, such as its code, would keep "all causes" apart from its parts.
            if "cause" not in records.labels or _cell_count(with_column) > _cell_count(records):
                records = with_column
    return records


def _cell_count(records: Records) -> int:
    _, first = group(records.labels.values(), len(records))
    return len(first)


def add_up(records: Records) -> Records:
    """Leave one row for each place, sex, period and age."""
    summed = [role for role in records.labels if role not in KEYS]
    several_places = len(records.labels["place"].items) > 1
    is_part_total: dict[str, Callable[[Any], bool]] = {
        "period": lambda when: when == "total",
        "place": lambda place: several_places and _is_total_place(place),
    }
    totalled = [role for role, test in is_part_total.items() if any(map(test, records.labels[role].items))]
    unknown = [role for role in ("sex", "period") if "unknown" in records.labels[role].items]
    if summed or totalled or unknown:
        require_unique(records)
    for role in totalled:
        totals = records.labels[role].where(is_part_total[role])
        _compare(records, role, totals)
        records.context.note(f"the total over every {role} is checked, and not stored")
        records = records.keep(~totals)
    for column in summed:
        records = _summed(records, column)
    if "period" in unknown:
        records = _without_unknown_period(records)
    return _with_unknown_sex(records) if "unknown" in records.labels["sex"].items else records


def _is_total_place(place: Place) -> bool:
    return place.name[:3].lower() in ("tot", "ins", "ens", "all", "gra") and is_total(place.name)


def require_unique(records: Records) -> None:
    cells, first = group(records.labels.values(), len(records))
    if len(first) < len(records):
        repeats = np.flatnonzero(first[cells] != np.arange(len(records), dtype=np.int32))
        raise _repeated(records, repeats, first[cells[repeats]])


def _repeated(records: Records, repeats: Codes, earlier: Codes) -> BadInput:
    """Name the column that tells the repeated rows apart, if there is one."""
    splitting = {}
    for header in records.other_headers()[:40]:
        column = None if Summed(header) in records.labels else records.column(header)
        if column is not None and (column.codes[repeats] != column.codes[earlier]).mean() > 0.2:
            splitting[header] = column.items
    few = {header: items for header, items in splitting.items() if _may_split(header, items, len(records))}
    few = {header: items for header, items in few.items() if header.removesuffix(" Code") not in few.keys() - {header}}
    if few:
        return BadInput(_split_by(header, items, records) for header, items in few.items())
    before = dict(zip(repeats[:20].tolist(), earlier[:20].tolist(), strict=True))

    def describe(row: int) -> Fault:
        problem = f"two values for one cell: line {records.line(before[row])} also gives {cell_name(records, row)}"
        remedy = "Remove one of the rows, or correct its labels."
        if row == repeats[0] and len(repeats) > len(records) / 4:
            remedy += f" If each row is one death, add --kind records. If the tables differ, {LAYOUT_ADVICE}."
        return records.fault(row, "age", None, problem, remedy)

    return faults(repeats, describe)


def _may_split(header: str, items: Sequence[str], rows: int) -> bool:
    """A column with a value for almost every row, such as a rate or a row number, explains nothing."""
    if header in VIRTUAL:
        return True
    is_measured = len(items) > 2 and any(re.fullmatch(r"-?0[.,][0-9]+", item) for item in items[:50])
    is_row_number = words_only(header) in ("index", "row", "id")
    return len(items) <= max(rows / 3, 2) and not (is_measured or is_row_number)


def _split_by(header: str, items: Sequence[str], records: Records) -> Fault:
    """Offers only what can work: rates cannot be added up, and a key cannot be given twice."""
    remedy = f"Choose with {option('where', f'{header}=VALUE')}"
    meanings = [parse_header(item) for item in items[:50]]
    if all(meaning.period for meaning in meanings):
        role = "period"
    elif all(meaning.sex and not meaning.rest for meaning in meanings):
        role = "sex"
    else:
        role = "place"
    can_be_added = set(records.values) <= {*COUNTS, "value"}
    remedy += f", or add them up with {option('sum', header)}." if can_be_added else "."
    if header in VIRTUAL or len(records.label(role).items) == 1 or "name" in words_only(header).split():
        plural = "sexes" if role == "sex" else f"{role}s"
        instead = f" in place of --{role}" if getattr(records.context.options, role) else ""
        remedy += f" If they are {plural}, use {option('column', f'{role}={header}')}{instead}."
    problem = f"the rows are also split by {header!r}, whose values are {listing(items)}"
    return Fault(problem, remedy, records.context.file)


def cell_name(records: Records, row: int) -> str:
    labels = {role: records.labels[role].at(row) for role in KEYS if role in records.labels}
    return ", ".join(f"age {v}" if role == "age" else str(getattr(v, "name", v)) for role, v in labels.items())


def _sums(values: Floats, cells: Codes, count: int, rows: Mask) -> Floats:
    """A missing part makes its sum missing."""
    return np.asarray(np.bincount(cells[rows], values[rows], count), dtype=np.float64)


def _compare(records: Records, role: Role, totals: Mask) -> tuple[Codes, Codes]:
    """Warn where a total over `role` is not the sum of its parts. Gives the grouping by all other labels."""
    cells, first = group(records.without(role).labels.values(), len(records))
    rows = np.flatnonzero(totals)
    parts = np.bincount(cells[~totals], minlength=len(first))[cells[rows]]
    for measure in COUNTS:
        if measure in records.values and (measure == "deaths" or role != "cause"):
            sums = _sums(records.values[measure], cells, len(first), ~totals)[cells[rows]]
            report_totals(records, measure, str(role), rows, np.where(parts > 0, sums, np.nan), parts)
    return cells, first


def report_totals(records: Records, measure: str, over: str, rows: Codes, sums: Floats, parts: Any) -> None:
    """Warn if the totals in `rows` differ from `sums` by more than the rounding of so many parts."""
    gaps = np.abs(records.values[measure][rows] - sums)
    wrong = gaps > records.convention.rounding * parts + 1e-12 * sums
    if wrong.any():
        worst = int(np.argmax(np.where(wrong, gaps, 0)))
        row = int(rows[worst])
        count = int(wrong.sum())
        records.context.warn(
            f"Line {records.line(row)} ({cell_name(records, row)}) gives {records.values[measure][row]:.12g} as the "
            f"total of {measure} over {over}, but its parts add up to {sums[worst]:.12g}."
            + (f" {count - 1} more such totals differ, by no more than that." if count > 1 else ""),
            topic="totals",
        )


def _is_total_of_column(label: str) -> bool:
    """`Total`, or with the name of what it sums over: `Citizenship - total`."""
    return is_total(label) or any(part.strip().lower() == "total" for part in label.split(" - "))


def is_all_causes(label: str) -> bool:
    return is_total(label) or bool(_ALL_CAUSES.search(words_only(label)))


def _summed(records: Records, role: Role) -> Records:
    """Sum over one column. Where the file has a total for it, that is taken instead."""
    column = records.labels[role]
    name = str(role)
    totals = column.where(is_all_causes if role == "cause" else _is_total_of_column)
    if role == "cause" and not totals.any():
        _refuse_nested_causes(records, column)
    cells, first = _compare(records, role, totals)
    has_total = np.bincount(cells[totals], minlength=len(first))
    records.refuse(totals & (has_total > 1)[cells], role, "a second total for these rows", "Choose with --where.")
    counted = totals | (has_total == 0)[cells]
    values = {m: _sums(v, cells, len(first), counted) for m, v in records.values.items() if m in COUNTS}
    if role == "cause":  # the same people are exposed to every cause
        shared = [m for m in records.values if m in (*COUNTS, *SURVEY) and m != "deaths"]
        values |= {m: _shared(records, m, cells, len(first)) for m in shared}
    if not values and len(first) < len(records):
        problem = f"rates and life tables cannot be added up over {name!r}"
        raise records.context.refusal(problem, f"Choose one value with --where '{name}=VALUE'.")
    records.context.note(f"summed over {name}: {listing(column.items, 5)}")
    merged = records.take(first).without(role)
    is_sparse = records.convention.absent_is_zero or (role == "cause" and not records.convention.exact_ages)
    return replace(
        merged, values=values or merged.values, convention=replace(merged.convention, absent_is_zero=is_sparse)
    )


def _shared(records: Records, measure: str, cells: Codes, count: int) -> Floats:
    values = records.values[measure]
    shared = np.full(count, np.nan)
    known = ~np.isnan(values)
    shared[cells[known]] = values[known]
    problem = f"the {measure} differs between the causes of one age"
    records.refuse(known & (shared[cells] != values), measure, problem, "Give the same for every cause.")
    return shared


def _refuse_nested_causes(records: Records, causes: Labels[str]) -> None:
    """Chapters of the ICD listed beside their own causes would count deaths twice."""
    ranges = {
        text: found[0] for text in causes.items if len(found := _ICD_RANGE.findall(text)) == 1 and "," not in text
    }
    codes = {text: (m[1], m[1]) for text in causes.items if (m := _ICD_CODE.match(text))} | ranges
    for outer, (low, high) in ranges.items():
        inner = next((t for t, (a, b) in codes.items() if t != outer and low <= a <= b <= high and low < high), None)
        if inner is not None:
            problem = f"the cause {inner!r} lies within {outer!r}, so the causes cannot be added up"
            raise records.context.refusal(problem, "Choose causes that do not overlap with --where.")


def _without_unknown_period(records: Records) -> Records:
    unknown = records.labels["period"].where(lambda when: when == "unknown")
    if unknown.any():
        records.context.warn("Rows of unknown period belong to no table, and were left out.")
    return records.keep(~unknown)


def _with_unknown_sex(records: Records) -> Records:
    """Those of unknown sex count in `both`, which is made here for the populations that lack it."""
    sex = records.labels["sex"]
    both, unknown = sex.where("both".__eq__), sex.where("unknown".__eq__)
    if unknown.all():
        raise records.context.refusal("every row is of unknown sex", "Write female, male or both.")
    records = replace(
        records,
        values={
            m: np.where(unknown & np.isnan(v), 0, v) if m in ("population", "exposure") else v
            for m, v in records.values.items()
        },
    )
    cells, first = _compare(records, "sex", both)
    populations, _ = group([records.labels["place"], records.labels["period"]], len(records))
    lacking = ~np.isin(populations[first], populations[both])
    whole = np.bincount(cells[~both & ~unknown], minlength=len(first)) == 2
    whole |= records.labels["age"].where(lambda age: age == "unknown")[first]
    values = {}
    for measure, column in records.values.items():
        complete = whole | (records.convention.absent_is_zero and measure == "deaths")
        sums = _sums(column, cells, len(first), ~both)
        values[measure] = np.where(complete & (measure in COUNTS), sums, np.nan)[lacking]
    made = records.take(first[lacking])
    made = replace(made, values=values).with_labels(sex=Labels.constant("both", len(made)))
    records.context.note("those of unknown sex count in `both`")
    joined = Records.joined([records.keep(~unknown), made])
    return replace(joined, sexes_checked=True)
