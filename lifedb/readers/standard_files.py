"""Files of reference schedules: plain ones, and the Coale-Demeny and UN families."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from lifedb.readers.archives import find_inputs, unpacked
from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.columns import Labels, group
from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention
from lifedb.readers.formats import open_sheets
from lifedb.readers.labels.key_labels import When, clean_name
from lifedb.readers.layout.records import Records, Role
from lifedb.readers.options import ReadOptions
from lifedb.readers.pipeline import chosen_rows, read_records
from lifedb.readers.rows import parse_keys
from lifedb.readers.rows.check_values import check_values
from lifedb.readers.rows.to_schedules import Assembly
from lifedb.readers.sources import model_families
from lifedb.readers.sources.registry import recognise
from lifedb.readers.standard_columns import standard_values
from lifedb.values.errors import WrongCall
from lifedb.values.keys import Period, Place
from lifedb.values.names import checked_name
from lifedb.values.standards import Standard, StandardKind

_KINDS = get_args(StandardKind)
_ROLES = {
    **dict.fromkeys(("standard", "table", "name"), "standard"),
    **dict.fromkeys(("weight", "weights", "standard population", "peso"), "weight"),
    **{role: role for role in ("source", "kind", "level", "logit")},
}


def read_standards(path: str | Path, options: ReadOptions, name: str | None = None) -> list[Standard]:
    """`name` is for a file that holds one standard. Failing that and a column of names, it is the file's."""
    if options.kind not in (None, *_KINDS, "mx", "qx", "lx"):
        raise WrongCall(f"{options.kind!r} is not a kind of standard. Use table, weights or probabilities.")
    standards: list[Standard] = []
    for packed in find_inputs([path]):
        for item in unpacked(packed):
            measure = {"weights": "population", "probabilities": "qx", "table": None}.get(
                options.kind or "", options.kind
            )
            context = Context(item.name, replace(options, kind=measure))
            sheets = (_with_convention(sheet, context) for sheet in open_sheets(item, context))
            for records in chosen_rows(read_records(sheets, context), context):
                standards += _standards(check_values(records), options.kind, name)
    return standards


def _with_convention(sheet: Sheet, context: Context) -> tuple[Sheet, Convention]:
    if model_families.is_family_file(sheet):
        return sheet, model_families.CONVENTION
    sheet, convention = recognise(sheet, context)
    return sheet, replace(convention, roles={**_ROLES, **convention.roles})


def _standards(records: Records, kind: str | None, name: str | None) -> Iterator[Standard]:
    """Each standard is assembled as a population would be, under a place that is only its row number."""
    context = records.context
    names = next((records.labels[r] for r in ("standard", "place", "country") if r in records.labels), None)
    names = (names or Labels.constant(file_name(context).rsplit(".", 1)[0], len(records))).map(clean_name)
    if name and len(names.items) > 1:
        problem = f"a name is for one standard, but the file has {listing(names.items)}"
        raise context.refusal(problem, "Leave the name out, or choose one with --where.")
    if len(periods := records.label("period").items) > 1:
        raise context.refusal(f"a standard has no period, but the file has {listing(periods)}", "Choose with --where.")
    described = {role: records.label(role).map(clean_name) for role in ("kind", "level", "source")}
    which, first = group([names, described["kind"], described["level"]], len(records))
    has_sex = "sex" in records.labels or context.options.sex
    labels: dict[Role, Labels[Any]] = {
        "place": Labels(which, [Place(name or names.at(row), str(row)) for row in first]),
        "sex": parse_keys.sexes(records) if has_sex else Labels.constant("both", len(records)),
        "period": Labels.constant(When(Period(1, 1)), len(records)),
        "age": parse_keys.ages(records),
    }
    records.refuse(labels["sex"].where(lambda sex: sex == "unknown"), "sex", "a standard needs a sex", "Correct it.")
    values = {"weight" if m in ("population", "exposure") else m: v for m, v in records.values.items()}
    if not values.keys() & {"mx", "qx", "lx", "logit", "weight"}:
        raise context.refusal("no column holds lx, qx, mx, logit or weight", "Name one with --column.")
    for schedules in Assembly(replace(records, labels=labels, values=values), False).schedules():
        for i, key in enumerate(schedules.keys):
            said = {role: column.at(int(key.place.code or 0)) for role, column in described.items()}
            columns = {m: v[i] for m, v in schedules.values.items() if not np.isnan(v[i]).all()}
            its_kind = _kind(said["kind"].lower() or kind, said["level"], columns.keys() == {"weight"}, context)
            try:
                ages, columns = standard_values(its_kind, schedules.ages, columns)
                level = float(said["level"]) if its_kind == "model" else None
            except ValueError as error:
                raise context.refusal(f"{key.place.name}, {key.sex}: {error}", "Correct the file.") from None
            source = said["source"] or file_name(context)
            yield Standard(checked_name(key.place.name, "standard"), key.sex, its_kind, ages, columns, source, level)


def _kind(stated: str | None, level: str, only_weights: bool, context: Context) -> StandardKind:
    if stated in _KINDS:
        return cast(StandardKind, stated)
    if stated not in (None, "mx", "qx", "lx"):
        raise context.refusal(f"{stated!r} is not a kind of standard", f"Use one of {', '.join(_KINDS)}.")
    return "weights" if only_weights else "model" if level else "table"
