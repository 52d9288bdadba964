"""The UN Population Division's file of Coale-Demeny and UN model life tables."""

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.labels.words import words_only
from lifedb.readers.layout.records import AdjustingConvention, Records

_NAMES = {"un latin": "un-latin-american", "un far east asian": "un-far-eastern"}


def is_family_file(sheet: Sheet) -> bool:
    return sheet.has_headers("family", "type", "e0", "age")


def recognise(sheet: Sheet, context: Context) -> None:
    if is_family_file(sheet):
        problem = "it holds model life tables, which belong to no place or period"
        raise context.unusable(problem, "Load it with `lifedb standards load`.")


def _name_families(records: Records, _: Context) -> Records:
    names = records.labels["standard"].map(
        lambda text: _NAMES.get(words_only(text), words_only(text).replace(" ", "-"))
    )
    return records.with_labels(standard=names)


CONVENTION = AdjustingConvention(
    name="model life tables",
    roles={"type": "standard", "e0": "level", "lxn": "other", "logit": "logit"},
    stated={"kind": "model", "source": "UN Population Division, extended model life tables"},
    adjust=_name_families,
)
