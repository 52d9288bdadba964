"""The general reader: sheets to blocks, blocks to records, records to schedules."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from lifedb.readers.cells.sheet import Sheet, row_text
from lifedb.readers.context import Context, NothingUsable, listing, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import Span, parse_age
from lifedb.readers.labels.headers import same_header
from lifedb.readers.labels.relabel import check_labels, warn_of_unused_labels
from lifedb.readers.labels.words import AGELESS, COUNTS, KEY_RANKS, squeeze
from lifedb.readers.layout.across_blocks import with_keys_from_names
from lifedb.readers.layout.blocks import Irregular
from lifedb.readers.layout.column_roles import KIND_OPTIONS, VIRTUAL, check_roles
from lifedb.readers.layout.find_blocks import find_blocks
from lifedb.readers.layout.leftovers import LAYOUT_ADVICE, numbers_on
from lifedb.readers.layout.read_apart import sparing_the_rest
from lifedb.readers.layout.records import AdjustingConvention, Records
from lifedb.readers.layout.unpivot import unpivot
from lifedb.readers.rows import filter_rows, parse_keys, totals
from lifedb.readers.rows.absent_ages import without_unused_groups
from lifedb.readers.rows.births import births_without_ages, holds_births
from lifedb.readers.rows.causes import FileCauses
from lifedb.readers.rows.check_values import check_values, counts_and_given, warn_of_missing, warn_of_summed_years
from lifedb.readers.rows.count_dates import with_years_closed
from lifedb.readers.rows.prevalences import holds_survey, survey_schedules
from lifedb.readers.rows.shared_years import shortened_periods, with_shortened_periods
from lifedb.readers.rows.to_schedules import Assembly
from lifedb.values.errors import WrongCall
from lifedb.values.keys import PopulationKey
from lifedb.values.schedules import Schedules

_FEWEST_NUMBERS = 3
_MOST_NUMBERS_IN_NOTES = 150


def read_records(sheets: Iterable[tuple[Sheet, Convention]], context: Context) -> list[Records]:
    """All the rows of a file, with their labels still as text. Blocks with the same columns are joined."""
    check_labels(context)
    pieces: list[Records] = []
    passed_over: dict[str | None, NothingUsable] = {}
    numbers: dict[str | None, int] = {}  # on those sheets
    for sheet, convention in sheets:
        check_roles(context, convention)
        try:
            pieces += _read_sheet(sheet, context, convention)
        except NothingUsable as reason:
            passed_over[sheet.name] = reason
            numbers[sheet.name] = numbers_on(sheet)
    if not pieces:
        if not passed_over:
            raise context.unusable("it has no sheet", "Check that this is the right file.")
        raise passed_over[max(numbers, key=numbers.__getitem__)]
    _report_sheets(passed_over, numbers, pieces[0].convention, context)
    _check_columns([piece.parts[0].block.headers for piece in pieces], context)
    alike: dict[object, list[Records]] = {}
    pieces = with_keys_from_names(pieces, context)
    while pieces:  # emptied, so that joining frees their memory
        piece = pieces.pop(0)
        alike.setdefault((frozenset(piece.labels), frozenset(piece.values), piece.convention.day), []).append(piece)
    return [Records.joined(alike.pop(key)) for key in list(alike)]


def _report_sheets(
    passed_over: dict[str | None, NothingUsable], numbers: dict[str | None, int], read: Convention, context: Context
) -> None:
    """A known publisher's small tables are known to be notes. Anybody else's may be data."""
    if passed_over:
        context.note(f"sheets without a table by age: {listing(passed_over)}")
    fewest = _FEWEST_NUMBERS if read.name == Convention.name else _MOST_NUMBERS_IN_NOTES
    for name in (name for name, count in numbers.items() if count >= fewest):
        context.warn(
            f"Sheet {name!r} was passed over: {passed_over[name].faults[0].problem}. "
            f"To see how it might be loaded, add {option('sheet', str(name))}.",
            topic="sheets",
            limit=3,
        )


def _read_sheet(sheet: Sheet, context: Context, convention: Convention) -> list[Records]:
    pieces: list[Records] = []
    unusable: list[tuple[int, NothingUsable]] = []
    for block in find_blocks(sheet, context, convention):
        try:
            pieces += unpivot(block, context, convention)
        except Irregular:
            return _read_sheet(sheet.whole(), context, convention)
        except NothingUsable as reason:
            unusable.append((block.header_line, reason))
    if not pieces:
        raise unusable[0][1] if unusable else _no_table(sheet, context)
    on_sheet = "" if sheet.name is None else f" of sheet {sheet.name!r}"
    for line, why in unusable:
        problem, remedy = why.faults[0].problem, why.faults[0].remedy
        context.warn(f"A table on line {line}{on_sheet} was passed over: {problem}. {remedy}", topic="tables")
    if line := pieces[0].parts[0].block.header_line:  # a typed table has its names on no line
        context.note(f"header on line {line}{on_sheet}", topic="header")
    return pieces


def chosen_rows(groups: list[Records], context: Context) -> list[Records]:
    """Apply a publisher's adjustments and the user's choices. `groups` is emptied, to free its memory."""
    adjusted: list[Records] = []
    while groups:
        adjusted += _adjusted(groups.pop(0), context)
    shortened = shortened_periods(adjusted, context)  # before --where, which may leave just one
    chosen: list[Records] = []
    while adjusted:
        records = filter_rows.select_rows(adjusted.pop(0))
        if len(records):
            records = with_shortened_periods(filter_rows.whole_areas(records), shortened)
            chosen += filter_rows.spread_measures(totals.with_summed_columns(records))
    filter_rows.check_selection(context)
    if not chosen:
        raise context.unusable("no row holds anything to load", "Check the file, and --where if you gave it.")
    warn_of_unused_labels(context)
    return chosen


def _adjusted(records: Records, context: Context) -> list[Records]:
    convention = records.convention
    adjusted = convention.adjust(records, context) if isinstance(convention, AdjustingConvention) else records
    return adjusted if isinstance(adjusted, list) else [adjusted]


def to_schedules(groups: list[Records], context: Context) -> Iterator[Schedules]:
    """Everything but the totals and the survivors is checked before this returns."""
    _check_options(context)
    chosen = chosen_rows(groups, context)
    surveys = [records for records in chosen if holds_survey(records)]
    chosen = [records for records in chosen if not holds_survey(records)]
    prevalences: list[Schedules] = []
    if surveys:
        with sparing_the_rest("prevalence", context, is_alone=not chosen):
            prevalences = survey_schedules(surveys)
    if not chosen:
        return iter(prevalences)
    return chain(_counts_and_tables(chosen, context, has_survey=bool(surveys)), prevalences)


def _counts_and_tables(chosen: list[Records], context: Context, *, has_survey: bool) -> Iterator[Schedules]:
    """`chosen` is emptied, to free its memory."""
    ready: list[Records] = []
    unusable = None
    causes = FileCauses()
    for records in _added_up(chosen, causes, context):
        try:
            ready += [_without_empty_columns(some) for some in counts_and_given(records) if len(some)]
        except NothingUsable as reason:
            unusable = reason
    if ready and not any(map(_has_a_value_by_age, ready)):
        remedy = "If a mark such as - means none, name it with --zero. If another column holds them, use --column."
        raise context.unusable(f"every value of {' and '.join(ready[0].values)} is missing", remedy)
    if ready and unusable:
        context.warn(f"Part of the file was passed over: {unusable.faults[0].problem}.")
    ready = with_years_closed(list(map(without_unused_groups, ready)))
    for records in ready:
        warn_of_missing(records)
        warn_of_summed_years(records)
    measures = {measure for records in ready for measure in records.values}
    has_both = "deaths" in measures and bool(measures & {"population", "exposure"})
    assemblies = [assembly for records in ready if (assembly := Assembly(records, has_both, causes)).shapes]
    if not assemblies:
        raise unusable or context.unusable(
            "it holds totals only, and nothing by age",
            "Load counts by age. For a mortality ratio, total deaths will do: add --label 'age:Total=0+'.",
        )
    kind = "population" if context.options.kind == "census" else context.options.kind
    measures |= {"prevalence"} if has_survey else set()
    if kind and kind not in measures and context.alone:
        problem = f"--kind says {context.options.kind}, but the file holds {' and '.join(sorted(measures))}"
        raise context.refusal(problem, "Leave --kind out, or name the column with --column.")
    return _each_key_once(assemblies, context)


def _has_a_value_by_age(records: Records) -> bool:
    is_total = records.labels["age"].where(lambda age: age == "total")
    if is_total.all():
        return True  # refused later, for that reason
    return any(not (np.isnan(values) | is_total).all() for values in records.values.values())


def _added_up(chosen: list[Records], causes: FileCauses, context: Context) -> Iterator[Records]:
    """Checked and interpreted, with one row for each place, sex, period and age. The causes go into `causes`."""
    has_only_births = all(map(holds_births, chosen))
    while chosen:
        records = chosen.pop(0)
        if holds_births(records):
            with sparing_the_rest("births", context, is_alone=has_only_births):
                yield totals.add_up(parse_keys.interpret(births_without_ages(check_values(records))))
        else:
            records = parse_keys.interpret(check_values(filter_rows.apply_kind(records)))
            summed = totals.add_up(records)  # first, since it refuses rows that cannot be added
            causes.add(records)
            yield summed


def _check_options(context: Context) -> None:
    options = context.options
    if options.kind not in (None, *KIND_OPTIONS):
        raise WrongCall(f"{options.kind!r} is not a kind. Use {', '.join(KIND_OPTIONS)}.")


def _check_columns(headers: Sequence[Sequence[str]], context: Context) -> None:
    names = {name for table in headers for i, own in enumerate(table) for name in (own, f"column {i + 1}")}
    for header in (*context.options.column.values(), *context.options.sum):
        by_row = any(KEY_RANKS.get(squeeze(name), ("",))[0] == "measure" for name in names)
        if header.lower() in VIRTUAL or by_row or any(same_header(header, name) for name in names):
            continue
        if context.alone:
            raise context.refusal(f"there is no column {header!r}", f"Its columns are {listing(headers[0], 30)}.")
        context.note(f"there is no column {header!r} in this file")


def _without_empty_columns(records: Records) -> Records:
    """A column with nothing in it is taken as absent, so that it cannot replace stored counts."""
    filled = {m: v for m, v in records.values.items() if not np.isnan(np.fmax.reduce(v))}
    if filled and (empty := [measure for measure in records.values if measure not in filled and measure in COUNTS]):
        records.context.note(f"the column of {' and '.join(empty)} is empty")
    return replace(records, values=filled or records.values)


def _each_key_once(assemblies: list[Assembly], context: Context) -> Iterator[Schedules]:
    seen: dict[str, set[PopulationKey]] = {}
    for assembly in assemblies:
        for schedules in assembly.schedules():
            if len(assemblies) > 1 or len(assembly.records.values) == 1:
                keys = seen.setdefault(schedules.kind, set())
                for key in schedules.keys:
                    if key in keys:
                        problem = f"{schedules.kind.replace('_', ' ')} of {key} is given twice"
                        raise context.refusal(problem, "Choose one with --sheet or --where.")
                    keys.add(key)
            yield schedules


def _no_table(sheet: Sheet, context: Context) -> NothingUsable:
    filled = [row for row in sheet.rows[:60] if row_text(row)]
    if not filled:
        return context.unusable("it is empty", "Check that it was saved or downloaded in full.")
    widest = max(filled, key=lambda row: sum(cell != "" for cell in row))
    headers = [text for cell in widest if (text := row_text([cell]))]
    if any(KEY_RANKS.get(squeeze(header), ("",))[0] == "age" for header in headers):
        remedy = f"Check that it was saved in full. If it was, {LAYOUT_ADVICE}."
        return context.unusable("it has a header, but no rows of data", remedy)
    if isinstance(age := parse_age(sheet.name or ""), Span) and (age.end or age.start == 0):
        return context.unusable("no column has ages", "If the sheets are age groups, add --column age=sheet.")
    problem = f"it holds no table by age: no column has ages (the widest row is {listing(headers, 20)})"
    if context.options.kind in AGELESS:
        return context.unusable(
            problem,
            "If a column does hold ages, name it with --column age=HEADER. Totals load once every column is known: "
            f"pass over one with --column other=HEADER. Otherwise {LAYOUT_ADVICE}.",
        )
    return context.unusable(
        problem,
        "Life expectancy or totals alone make no life table. If a column does hold ages, name it with "
        "--column age=HEADER. Births load with --kind births, and total deaths for a mortality ratio with "
        f"--kind deaths. Otherwise {LAYOUT_ADVICE}.",
    )
