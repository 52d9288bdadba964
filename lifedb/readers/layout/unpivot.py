"""Blocks, long or wide, to records.

The value columns that share their labels, such as deaths and population under `Males 2019`, make a panel.
Each panel gives records of its own, with those labels as constant keys.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from lifedb.readers.columns import Labels
from lifedb.readers.context import Context, listing, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.age_series import ages_by_their_numbers
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.place_names import without_sex_and_period
from lifedb.readers.labels.relabel import relabelled, relabelled_column
from lifedb.readers.labels.words import AGELESS, READ_APART
from lifedb.readers.layout.blocks import Block
from lifedb.readers.layout.column_roles import VIRTUAL, Roles, ValueColumn, assign_roles
from lifedb.readers.layout.data_rows import Keys, check_grand_totals, filled_keys, row_kinds
from lifedb.readers.layout.leftovers import warn_of_columns
from lifedb.readers.layout.read_apart import rows_with_cells, sparing_the_rest
from lifedb.readers.layout.read_numbers import read_numbers, scaled
from lifedb.readers.layout.records import AdjustingConvention, Part, Records
from lifedb.readers.layout.sort_columns import PLACE_ROLES
from lifedb.readers.layout.title_checks import check_titles
from lifedb.values.ages import Mask


def unpivot(block: Block, context: Context, convention: Convention) -> Iterator[Records]:
    with sparing_the_rest("births", context, is_alone=True) if block.only_measure == "births" else nullcontext():
        roles = assign_roles(block, context, convention)
        filled = {i: rows_with_cells(block, i) for i in roles.apart}
        has_others = np.logical_or.reduce(list(filled.values())) if filled else None
        yield from _records(block, roles, context, convention, has_others)
    for measure in dict.fromkeys(READ_APART[str(one.measure)] for i, one in roles.apart.items() if filled[i].any()):
        apart = replace(block, only_measure=measure)
        with sparing_the_rest(measure, context, is_alone=False):
            yield from list(_records(apart, assign_roles(apart, context, convention), context, convention))


def _records(
    block: Block, roles: Roles, context: Context, convention: Convention, has_others: Mask | None = None
) -> Iterator[Records]:
    """A row that only `has_others`, such as the births of the year before, is left to them."""
    _describe(block, roles, context)
    texts, raw = block.body.read(list(roles.keys.values()), [value.position for value in roles.values])
    as_written = {role: texts[i].map(str.strip) for role, i in roles.keys.items()}
    keys = {role: relabelled_column(context, role, column) for role, column in as_written.items()}
    if "age" in keys:
        keys["age"] = _understood_ages(block, keys["age"], context, convention)
    numbers = read_numbers(block, roles.values, raw, keys.get("age"), context, convention)
    kinds = row_kinds(block, keys, list(numbers.values()), convention)
    if has_others is not None:
        is_empty = np.logical_and.reduce([np.isnan(values) for values in numbers.values()])
        kinds = kinds._replace(data=kinds.data & ~(has_others & is_empty))
    length = len(kinds.data)
    keys = {role: Labels.constant(label, length) for role, label in convention.stated.items()} | filled_keys(keys)
    if roles.left_over:
        warn_of_columns(block, roles.left_over, [value.measure for value in roles.values], context)
    merged = _merged_by_labels(as_written, context)
    for values in _panels(block, roles.values, context):
        labels, virtual = _constant_labels(block, roles, values, set(keys), context, convention)
        columns = {value.measure or "value": value.position for value in values}
        day = next((value.day for value in values if value.day), None)
        records = Records(
            labels=dict([*keys.items(), *((role, Labels.constant(text, length)) for role, text in labels.items())]),
            values={measure: numbers[i] for measure, i in columns.items()},
            parts=[Part(block, length, roles.keys | columns, virtual, frozenset(numbers))],
            context=context,
            convention=replace(convention, day=day) if day else convention,
        )
        for role, column in merged.items():
            records = records.with_summed(f"the labels of one {role}", column)
        check_grand_totals(records, kinds)
        if kinds.data.any():
            yield _with_unit_of_qx(records.keep(kinds.data))


def _understood_ages(block: Block, ages: Labels[str], context: Context, convention: Convention) -> Labels[str]:
    if isinstance(convention, AdjustingConvention) or all(map(parse_age, ages.items)):  # the first are still in codes
        return ages
    if guessed := ages_by_their_numbers(ages.items):
        label, age = next(iter(guessed.items()))
        context.tell(f"ages in unknown words are read by their numbers: {label!r} is {age}")
        return ages.map(lambda text: guessed.get(text, text))
    # A table by other ages than years, such as infants' months, may stand beside the ones that count.
    if len(ages.items) > 2 and not any(map(parse_age, ages.items)):
        problem = f"the column {block.headers[block.age_column]!r} holds no ages in years: {listing(ages.items, 4)}"
        remedy = (
            f"Say what each means, as in {option('label', f'age:{ages.items[0][:60]}=AGE')}, "
            "or name another column with --column age=HEADER."
        )
        raise context.unusable(problem, remedy)
    return ages


def _merged_by_labels(as_written: Keys, context: Context) -> dict[str, Labels[str]]:
    """Rows to which --label gives one meaning, such as infants' days and months, are to be added up."""
    merged = {}
    for role in as_written.keys() & context.options.label.keys():
        column = filled_keys(as_written).get(role, as_written[role])
        meanings = {text: relabelled(context, role, text) for text in column.items}
        uses = Counter(meaning for text, meaning in meanings.items() if meaning != text)
        alike = {text: f"label {text}" for text, meaning in meanings.items() if meaning != text and uses[meaning] > 1}
        if alike:
            merged[role] = Labels(column.codes, [alike.get(text, "") for text in column.items]).map(str)
    return merged


def _panels(block: Block, values: Sequence[ValueColumn], context: Context) -> list[list[ValueColumn]]:
    has_several_days = len({value.day for value in values if value.measure in (None, "population")}) > 1
    panels: defaultdict[object, list[ValueColumn]] = defaultdict(list)
    for value in values:
        panel = panels[value.labels, value.day if has_several_days else None]
        if twin := next((other for other in panel if other.measure == value.measure), None):
            problem = f"two columns are headed {block.headers[value.position]!r}, or mean the same"
            remedy = f"Choose one, as in {option('column', f'{value.measure}=column {twin.position + 1}')}."
            raise context.refusal(problem, remedy, block.header_line)
        panel.append(value)
    return list(panels.values())


def _constant_labels(
    block: Block, roles: Roles, panel: list[ValueColumn], keyed: set[str], context: Context, convention: Convention
) -> tuple[dict[str, str], dict[str, str]]:
    """The labels that hold for a whole panel, by role; and its sheet, section and heading, where they have none."""
    labels = dict(panel[0].labels)
    virtual = {"sheet": block.sheet or "", "section": block.section, "heading": labels.pop("heading", "")}
    texts = dict(virtual)
    for role, header in context.options.column.items():
        if header.lower() in VIRTUAL and role not in keyed:
            labels[role] = _label_in(texts[header.lower()], role, context)
            virtual.pop(header.lower(), None)
    from_titles = _from_titles(roles.defaults, {*keyed, *labels}, context)
    if panel[0] is roles.values[0]:
        check_titles(block, roles, from_titles, context, convention)
    return labels | from_titles, virtual


def _label_in(name: str, role: str, context: Context) -> str:
    """A sheet named `Ontario - Males` gives a place, or a sex, whichever is asked for."""
    if (told := relabelled(context, role, name)) != name:
        return told
    if role == "place":
        return relabelled(context, role, without_sex_and_period(name))
    meaning = parse_header(name)
    return {"sex": meaning.sex, "period": meaning.period}.get(role) or name


def _from_titles(defaults: Mapping[str, str], present: set[str], context: Context) -> dict[str, str]:
    """What the titles supply, where neither a column nor an option does."""
    options = context.options
    if "first_year" in present or options.period or (options.date and "period" not in defaults):
        present.add("period")
    if present.intersection(PLACE_ROLES[:-1]) or options.place:
        present |= {"place", "country"}
    if options.sex:
        present.add("sex")
    used = {role: relabelled(context, role, label) for role, label in defaults.items() if role not in present}
    for role, label in used.items():
        context.note(f"{role} from the title or the name of the sheet or file: {label}", topic=role)
    return used


def _with_unit_of_qx(records: Records) -> Records:
    """Probabilities far above 1 are per 1000 or per 100,000. The survivors beside them show which."""
    qx, lx = records.values.get("qx"), records.values.get("lx")
    if qx is None or lx is None or np.count_nonzero(qx > 1) <= len(qx) / 5:
        return records
    with np.errstate(all="ignore"):
        ratios = qx[:-1] / (1 - lx[1:] / lx[:-1])
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    for unit in (100, 1000, 10_000, 100_000, 1_000_000):
        if np.count_nonzero(np.abs(ratios / unit - 1) < 0.05) > max(len(ratios) / 2, 2):
            records.context.tell(f"qx is per {unit:,}, as the survivors beside it show")
            return replace(records, values={**records.values, "qx": scaled(qx, 1 / unit)})
    return records


def _describe(block: Block, roles: Roles, context: Context) -> None:
    keys = [f"{role} = {block.name(i)}" for role, i in roles.keys.items()]
    across = dict.fromkeys(role for value in roles.values for role, _ in value.labels)
    if block.only_measure in AGELESS:
        across.pop("age", None)
    measures = dict.fromkeys(value.measure or "value" for value in roles.values)
    if across:
        context.note(f"wide layout: {', '.join(measures)} in a column for each {' and '.join(across)}")
    else:
        keys += [f"{value.measure or 'value'} = {block.name(value.position)}" for value in roles.values]
    context.note(f"columns: {', '.join(keys)}")
    used = {*roles.keys.values(), *(value.position for value in roles.values)}
    if unused := [name for i, name in enumerate(block.headers) if name and i not in used]:
        context.note(f"other columns: {', '.join(dict.fromkeys(unused))}")
