"""A whole proposed layout: the options that were given, the labels that are not understood, and the tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.context import Context
from lifedb.readers.layout.column_roles import VIRTUAL
from lifedb.readers.layout_file import parse_layout
from lifedb.readers.options import ReadOptions
from lifedb.readers.proposal.tables import Proposal, propose_tables
from lifedb.readers.proposal.toml_text import comment, inline_table, setting, switched_off
from lifedb.readers.sources.registry import recognise
from lifedb.readers.tally.count import guessed_roles
from lifedb.values.errors import BadInput

_GUIDE = """\
# Correct it, then load with --layout. A line that starts with # is off. What is not stated is guessed.
#
# A column is named by its position (from 1), its header, or a pattern such as "Pop {period}" or "A{age}". It has
#   a role:     age, sex, period, place, place_code, country, cause, measure, or other to pass it over; or
#   a measure:  deaths, population, exposure, mx, qx, lx, ax or ex, with any of
#               sex = "female", period = "2019", age = "1-4", place = "Utopia", date = "01-01", unit = 1000.
# A table may also give place, sex, period, age and date for all its columns."""
_EXAMPLES = {"kind": "deaths", "place": "Utopia", "sex": "female", "period": "2019"}


def propose_layout(sheets: Sequence[Sheet], context: Context) -> str:
    """It never refuses, since it is most needed for the files that a load would refuse."""
    context = Context(context.file, context.options, find_beside=context.find_beside)  # to say nothing twice
    options = context.options
    lines = [comment(f"The layout of {file_name(context)}, as lifedb guesses it."), _GUIDE, ""]
    if roles := next(filter(None, (_roles_of_records(sheet, context) for sheet in sheets)), None):
        entries = [f"  {inline_table({'header': header, 'role': role})}" for role, header in roles.items()]
        lines += [*_options(replace(options, kind="records")), "", "[[table]]", "columns = [", *entries, "]"]
        return "\n".join(lines) + "\n"
    proposals = {sheet.name: _proposal(sheet, context) for sheet in sheets}
    # Beside sheets with tables by age, the others are notes and summaries.
    chosen = {name: proposal for name, proposal in proposals.items() if proposal.is_understood} or proposals
    lines += _options(options, list(chosen.values()))
    if others := [str(name) for name in proposals if name not in chosen]:
        lines += ["", comment(f"No table by age was found on: {', '.join(others)}.")]
    lines += _tables(chosen, len(proposals))
    return "\n".join(lines) + "\n"


def _roles_of_records(sheet: Sheet, context: Context) -> dict[str, str] | None:
    try:
        return guessed_roles(sheet, context)
    except BadInput:
        return None


def _proposal(sheet: Sheet, context: Context) -> Proposal:
    try:
        sheet, convention = recognise(sheet, context)
    except BadInput:
        return Proposal([], {}, is_understood=False)
    if sheet.convention:  # the format itself says what everything is
        return Proposal([], {}, is_understood=False)
    return propose_tables(sheet, context, convention)


def _options(options: ReadOptions, proposals: Sequence[Proposal] = ()) -> Iterator[str]:
    given = {name: getattr(options, name) for name in ("place", "place_code", "country", "sex", "period", "date")}
    given = {"kind": f"{options.kind} per {options.per}" if options.per else options.kind, **given}
    given |= {name: getattr(options, name) for name in ("decimal", "encoding", "absent")}
    for name, value in given.items():
        if value is not None:
            yield setting(name, str(value), "change it for another year" if name in ("period", "date") else "")
        elif name in _EXAMPLES:
            yield switched_off(setting(name, _EXAMPLES[name], "if the file does not say"))
    for name, values in (("sheets", options.sheet), ("sum", options.sum), ("zero", options.zero)):
        if values:
            yield setting(name, list(values))
    layout = parse_layout(options.layout)
    if layout.separator:
        yield setting("separator", layout.separator)
    if not layout.publisher:
        yield "publisher = false"
    if options.where:
        yield from ("", "[where]", *(setting(header, list(values)) for header, values in options.where.items()))
    if named := _columns_outside_tables(options, proposals):
        yield from ("", "[column]", *(setting(role, header) for role, header in named.items()))
    yield from _labels(options, proposals)


def _columns_outside_tables(options: ReadOptions, proposals: Sequence[Proposal]) -> dict[str, str]:
    """What --column says that no column's entry can: a role for the sheet's name, or a measure for some rows."""
    by_row = any('role = "measure"' in line for one in proposals for table in one.tables for line in table)
    return {
        role: header
        for role, header in options.column.items()
        if header.lower() in VIRTUAL or role == "other" or (by_row and role != "measure")
    }


def _labels(options: ReadOptions, proposals: Sequence[Proposal]) -> Iterator[str]:
    unknown: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for proposal in proposals:
        for role, labels in proposal.unknown_labels.items():
            unknown[role] |= dict.fromkeys(labels)
    for role in dict.fromkeys([*options.label, *(role for role in unknown if unknown[role])]):
        yield from ("", f"[labels.{role}]")
        yield from (setting(text, meaning) for text, meaning in options.label.get(role, {}).items())
        yield from (switched_off(setting(text, "", "NOT UNDERSTOOD")) for text in unknown[role])


def _tables(proposals: dict[str | None, Proposal], sheets: int) -> Iterator[str]:
    """Sheets that are laid out alike share their entries, and only the first one's cells are quoted."""
    alike: dict[object, list[str | None]] = {}
    for name, proposal in proposals.items():
        statements = tuple(_statement(line) for table in proposal.tables for line in table if _statement(line))
        alike.setdefault(statements, []).append(name)
    for names in alike.values():
        for table in proposals[names[0]].tables:
            yield from ("", "[[table]]")
            if len(names) < sheets:
                yield setting("sheets", [str(name) for name in names])
            yield from table


def _statement(line: str) -> str:
    return "" if line.lstrip().startswith("#") else line.partition("  # ")[0]
