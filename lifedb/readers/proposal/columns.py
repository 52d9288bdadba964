"""The `columns` of a proposed table.

They must serve for next year's file too. So a column is named by its header where that is enough, and a year
or an age in the header becomes a pattern. A position is stated together with the header that must stand there.
"""

from collections.abc import Iterator, Mapping, Sequence

from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import HeaderMeaning, parse_header
from lifedb.readers.labels.key_labels import parse_sex_label
from lifedb.readers.labels.words import KEY_HEADERS
from lifedb.readers.layout.blocks import ACROSS, Block, Origin
from lifedb.readers.layout.column_roles import ValueColumn, value_columns_of
from lifedb.readers.layout.leftovers import unexplained_columns
from lifedb.readers.layout.sort_columns import SortedColumns
from lifedb.readers.layout.stated import LEVELS_JOINED_BY, matching
from lifedb.readers.layout_file import LABELLED, StatedColumn
from lifedb.readers.proposal.toml_text import TomlValue, inline_table, switched_off, with_remark

Fields = dict[str, TomlValue]


def column_lines(
    block: Block, columns: SortedColumns, beside: Sequence[Origin], context: Context, convention: Convention
) -> list[str]:
    """`beside` are the columns of other tables in the same rows."""
    read_as = value_columns_of(block, columns, context, convention)
    values = {value.position: _without_titles(value, columns.values[value.position], block) for value in read_as}
    measures = {value.position: value.measure or "MEASURE NOT KNOWN" for value in read_as}
    roles = {i: role for role, i in columns.keys.items()}
    left_over = unexplained_columns(block, columns.unused, context, convention)
    everything = [*block.origins, *beside]
    lines = []
    done: set[int] = set()
    for i, origin in enumerate(block.origins):
        if i in done:
            continue
        name = naming(origin, everything, context)
        cells = ", ".join(list(dict.fromkeys(block.cells(i)))[:3])
        if i in values:
            fields, matched = _by_pattern(block, i, values, everything, context, convention)
            done |= matched
            fields = fields or name | _about(values[i], block, convention, LABELLED)
            is_unsaid = "measure" not in fields and "measure" not in columns.keys
            lines.append(with_remark(inline_table(fields), f"{measures[i]}: {cells}" if is_unsaid else cells))
        elif i in roles and roles[i] in KEY_HEADERS:
            lines.append(with_remark(inline_table(name | {"role": roles[i]}), cells))
        elif i in columns.apart:
            lines.append(with_remark(inline_table(name | {"measure": str(columns.apart[i].measure)}), cells))
        elif i in left_over:
            lacking = "age" if block.age_column == ACROSS else "measure"
            lines.append(switched_off(with_remark(inline_table(name | {lacking: ""}), f"NOT STORED: {cells}")))
        elif block.stated_columns.get(i, StatedColumn()).role == "other":
            lines.append(with_remark(inline_table(name | {"role": "other"}), cells))
        elif cells:
            lines.append(switched_off(with_remark(inline_table(name | {"role": "other"}), cells)))
    runs = _runs(sorted(origin.position + 1 for origin in beside))
    return [*lines, *(with_remark(inline_table({"position": run, "role": "other"}), "another table") for run in runs)]


def _without_titles(value: ValueColumn, meaning: HeaderMeaning, block: Block) -> ValueColumn:
    """A title is left to be read again: the same layout may then serve for deaths and for a population."""
    stated = block.stated_columns.get(value.position, StatedColumn())
    return value._replace(
        measure=meaning.measure,
        scale=value.scale if stated.unit or meaning.scale != 1 else 1,
        day=value.day if stated.date or block.stated.date or meaning.day else None,
    )


def naming(origin: Origin, everything: Sequence[Origin], context: Context) -> Fields:
    """What picks out this column alone."""
    if not origin.path:
        return {"position": origin.position + 1}
    header = " ".join(LEVELS_JOINED_BY.join(origin.path).split())
    is_unique = len(matching(StatedColumn(header=header), everything, context)) == 1
    return {"header": header} if is_unique else {"position": origin.position + 1, "header": header}


def _about(value: ValueColumn, block: Block, convention: Convention, roles: Sequence[str]) -> Fields:
    """What a column of values holds, with its labels of these roles."""
    fields: Fields = {"measure": value.measure} if value.measure else {"role": "value"}
    for role, label in value.labels:
        if role in roles and role not in block.stated.labels:
            fields[role] = (parse_sex_label(label) or label) if role == "sex" else label
    if value.day:
        fields["date"] = f"{value.day.month:02}-{value.day.day:02}"
    if value.scale != 1 and value.measure not in convention.scale:
        fields["unit"] = round(value.scale) if value.scale > 1 else f"per {round(1 / value.scale)}"
    return fields


def _by_pattern(
    block: Block,
    i: int,
    values: Mapping[int, ValueColumn],
    everything: Sequence[Origin],
    context: Context,
    convention: Convention,
) -> tuple[Fields, set[int]]:
    """An entry with a pattern for this column and its like, and those columns. Empty if no pattern is exact."""
    header = " ".join(LEVELS_JOINED_BY.join(block.origins[i].path).split())
    labels = dict(values[i].labels)
    pattern = header
    for role in ("age", "period"):
        if role in labels and not parse_header(labels[role]).marker:
            before, found, after = pattern.rpartition(labels[role])
            pattern = f"{before}{{{role}}}{after}" if found else pattern
    if pattern == header or set(header).intersection("{}*"):
        return {}, set()
    fixed = [role for role in LABELLED if f"{{{role}}}" not in pattern]
    about = _about(values[i], block, convention, fixed)
    matches = matching(StatedColumn(pattern=pattern), everything, context)
    numeric = {j for j in matches if j >= len(block.origins) or block.holds_numbers(j) or not block.cells(j)}
    for j in numeric:
        if j not in values or _about(values[j], block, convention, fixed) != about:
            return {}, set()
        own = dict(values[j].labels)
        if any(parse_header(text) != parse_header(own.get(role, "")) for role, text in matches[j].items()):
            return {}, set()
    return ({"pattern": pattern, **about}, numeric) if i in numeric else ({}, set())


def _runs(numbers: Sequence[int]) -> Iterator[str]:
    start = 0
    for end, number in enumerate(numbers, 1):
        if end == len(numbers) or numbers[end] != number + 1:
            yield f"{numbers[start]}-{number}"
            start = end
