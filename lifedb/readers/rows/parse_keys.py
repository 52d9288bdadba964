"""Labels to meanings: every row gets a place, a sex, a period and an age, or the file is refused."""

import unicodedata
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from lifedb.readers.columns import Labels, zipped
from lifedb.readers.context import listing, option
from lifedb.readers.labels.age_labels import Span, parse_age
from lifedb.readers.labels.key_labels import When, clean_name, may_be_split_year, parse_period, parse_sex_label
from lifedb.readers.labels.numbers import as_code
from lifedb.readers.labels.words import is_total, is_unknown, words_only
from lifedb.readers.layout.column_roles import VIRTUAL
from lifedb.readers.layout.records import Records, faults
from lifedb.readers.layout.sort_columns import PLACE_ROLES
from lifedb.readers.rows.age_groups import with_exact_ends
from lifedb.readers.rows.ageless_rows import with_ageless_rows_named
from lifedb.values import names
from lifedb.values.errors import BadInput, Fault, KeysOmitted
from lifedb.values.keys import Period, Place, PlaceLevel
from lifedb.values.limits import MAX_AGE, MAX_NAME_LENGTH

_LEVELS: dict[str, PlaceLevel] = {level: level for level in get_args(PlaceLevel)}


def interpret(records: Records) -> Records:
    options = records.context.options
    is_known = {
        "place": options.place or options.country or not records.labels.keys().isdisjoint(PLACE_ROLES[:4]),
        "sex": options.sex or "sex" in records.labels,
        "period": options.period or options.date or "period" in records.labels or "first_year" in records.labels,
    }
    if omitted := [role for role, known in is_known.items() if not known]:
        _refuse_omitted(records, omitted)
    if options.absent == "zero":
        records = replace(records, convention=replace(records.convention, absent_is_zero=True))
    records = with_ageless_rows_named(records)
    meanings = {
        "age": ages(records),
        "sex": sexes(records),
        "period": _periods(records),
        "place": _places(records),
    }
    for role in ("sex", "age"):  # `Indeterminate` beside `Not stated`
        if (
            "unknown" in meanings[role].items
            and len(set(map(words_only, filter(is_unknown, records.labels[role].items)))) > 1
        ):
            unknowns = records.labels[role].map(lambda text: text if is_unknown(text) else "")
            records = records.with_summed(f"unknown {role}", unknowns)
    return records.without(*PLACE_ROLES, "first_year", "last_year").with_labels(**meanings)


def _refuse_omitted(records: Records, roles: list[str]) -> None:
    remedy = f"Give it with {' and '.join(f'--{role}' for role in roles)}, or name its column with --column ROLE=HEADER"
    others = [header for header in records.other_headers() if header not in VIRTUAL]
    remedy += f" (the other columns are {listing(others, 8)})." if others else "."
    headings = [heading for part in records.parts if (heading := part.virtual.get("heading"))]
    if "sex" in roles and len(set(headings)) in (2, 3):
        remedy += f" If the headers are sexes, say which each is, as in {option('label', f'sex:{headings[0]}=SEX')}."
    if "period" in roles and not {"deaths", "population", "exposure"}.intersection(records.values):
        remedy += " A model table without a period is loaded with `lifedb standards load`."
    raise KeysOmitted(Fault(f"the file names no {' or '.join(roles)}", remedy, records.context.file), roles)


def _parsed(records: Records, role: str, parse: Callable[[str], Hashable], remedy: str) -> Labels[Any]:
    """Refuses each label that means nothing, at the first row that has it."""
    labels = records.label(role)
    meanings = labels.map(parse)
    if None not in meanings.items:
        return meanings
    bad = np.flatnonzero(meanings.where(lambda meaning: meaning is None))
    _, first_of_each = np.unique(labels.codes[bad], return_index=True)

    def describe(row: int) -> Fault:
        text = labels.at(row)
        noun = "an age" if role == "age" else f"a {role}"
        problem = f"this is not {noun}" if text else f"the {role} is empty"
        told = option("label", f"{role}:{text}={role.upper()}") if len(text) <= 80 else "--label"
        return records.fault(row, role, text, problem, f"{remedy} Or say what it means, with {told}.")

    raise faults(bad[np.sort(first_of_each)], describe)


def ages(records: Records) -> Labels[Any]:
    meanings = _parsed(
        records, "age", parse_age, f"Write whole years up to {MAX_AGE}, as in 0, 1-4 or 85+, total or unknown."
    )
    shortened = with_exact_ends([age for age in meanings.items if isinstance(age, Span)])
    if not shortened:
        return meanings
    written = min(shortened)
    records.context.note(f"a group ends where the next starts: {written} is read as {shortened[written]}")
    return meanings.map(lambda age: shortened.get(age, age))


def sexes(records: Records) -> Labels[Any]:
    told = records.context.options.sex
    if "sex" not in records.labels:
        return Labels.constant(told, len(records))
    column = records.labels["sex"]
    codes = records.convention.sex_codes
    beside = {words_only(text) for text in column.items}
    is_code = len(beside) == 1 and not (codes or parse_sex_label(column.items[0]))
    if told and (is_code or (beside == {"m"} and told != "both")):  # the user explains it
        return Labels.constant(told, len(records))
    part = records.parts[0]
    header = part.block.headers[part.columns["sex"]] if "sex" in part.columns else "sex"
    if beside == {"m"} and words_only(header) in ("sexo", "genero"):
        problem = "M alone may stand for mujer or for masculino"
        raise records.context.refusal(problem, "Say which with --sex.")
    remedy = "Write female, male or both."
    meanings = _parsed(records, "sex", lambda text: codes.get(as_code(text)) or parse_sex_label(text, beside), remedy)
    _require_agreement(records, "sex", told, meanings)
    return meanings


def _periods(records: Records) -> Labels[Any]:
    options = records.context.options
    if "period" not in records.labels and "first_year" in records.labels:
        ends = zipped([records.labels["first_year"], records.label("last_year")])
        records = records.with_labels(
            period=ends.map(lambda pair: "-".join(str(parse_period(year) or year) for year in pair if year))
        )
    labels = records.labels["period"].items if "period" in records.labels else []
    is_explained = options.period and len(labels) == 1 and parse_period(labels[0]) is None  # such as `2019JJ`
    if not labels or is_explained:
        year = options.date.year if options.date else 0
        return Labels.constant(When(options.period or Period(year, year)), len(records))
    meanings = _parsed(records, "period", parse_period, "Write it as 2019, 1929-1931 or 2020-03-15.")
    if set(records.values) != {"population"}:  # only a population is counted on a day
        problem = "only a population can be that of a year's end"
        remedy = "Write the year alone."
        records.refuse(meanings.where(lambda w: isinstance(w, When) and w.before_change), "period", problem, remedy)
        meanings = meanings.map(lambda when: When(when.period) if isinstance(when, When) else when)
    _require_agreement(records, "period", options.period, meanings.map(lambda w: getattr(w, "period", w)))
    _check_split_years(records)
    return meanings


def _check_split_years(records: Records) -> None:
    """Exposure is population times years, so twelve months read as two years would halve every rate."""
    label = next(filter(may_be_split_year, records.labels["period"].items), None)
    if label is None or "exposure" in records.values or records.context.options.kind == "population":
        return
    problem = "this may be twelve months, or two whole years"
    if "population" in records.values:
        row = int(records.labels["period"].where(label.__eq__).argmax())
        remedy = "For twelve months add --kind exposure, and for two years --kind population."
        raise BadInput(records.fault(row, "period", label, problem, remedy))
    if "deaths" in records.values:
        records.context.warn(
            f"The period {label} was taken as two years. If it is twelve months, load its population "
            "under the same period with --kind exposure."
        )


def _require_agreement(records: Records, role: str, told: object, found: Labels[Any]) -> None:
    if told and list(found.items) != [told]:
        raise records.context.refusal(
            f"--{role} says {told}, but the file has {listing(found.items)}",
            f"Leave --{role} out, or choose rows with --where {role}=VALUE.",
        )


def _places(records: Records) -> Labels[Any]:
    options = records.context.options
    translate = records.convention.place
    columns = {role: _names(records, role) for role in PLACE_ROLES if role in records.labels}
    if list(columns) == ["place"]:
        places = Labels(columns["place"].codes, list(map(Place, columns["place"].items)))
    elif columns:
        places = zipped(list(columns.values())).map(lambda row: _place(**dict(zip(columns, row, strict=True))))
    else:
        places = Labels.constant(Place(options.place or options.country or ""), len(records))
    if not (options.place and len(places.items) == 1):
        remedy = "Write it in every row, or once at the top of each block."
        records.refuse(places.where(lambda place: not place.name), "place", "the place is empty", remedy)
    if translate:
        places = places.map(translate)
    if all(place.country and is_total(place.name) for place in places.items):  # countries that are not divided
        places = places.map(lambda place: _place(country=place.country or ""))
    if len(places.items) == 1 and is_total(places.items[0].name) and not options.place:
        raise records.context.refusal(f"the only place is {places.items[0].name!r}", "Name it with --place.")
    if options.place or options.place_code:
        if len(places.items) > 1:
            raise records.context.refusal(
                f"--place and --place-code are for one place, but the file has {listing(p.name for p in places.items)}",
                "Leave them out, or choose one with --where place=NAME.",
            )
        places = places.map(lambda place: _renamed(place, options.place, options.place_code))
    if options.country:
        places = places.map(lambda place: _within(place, options.country or "", records))
    return places


def _names(records: Records, role: str) -> Labels[str]:
    """Names that differ only in case, in width or by a final stop take their commonest spelling."""
    column = records.labels[role].map(clean_name)
    alike = [unicodedata.normalize("NFKC", name).casefold().removesuffix(".") or name for name in column.items]
    if len(set(alike)) < len(alike):
        by_use = np.argsort(-np.bincount(column.codes), kind="stable")[::-1].tolist()
        commonest = {alike[code]: column.items[code] for code in by_use}
        column = Labels(column.codes, alike).map(commonest.__getitem__)
    if max(map(len, column.items), default=0) > MAX_NAME_LENGTH or "\0" in "".join(column.items):
        problem = f"a name is longer than {MAX_NAME_LENGTH} characters, or holds a NUL"
        records.refuse(column.where(lambda n: len(n) > MAX_NAME_LENGTH or "\0" in n), role, problem, "Correct it.")
    return column


def _place(
    place: str = "", place_code: str = "", country: str = "", country_code: str = "", place_level: str = ""
) -> Place:
    nation = country or country_code
    is_nation = not (place or place_code) or (bool(nation) and _same_country(place or place_code, nation))
    level = _LEVELS.get(place_level.lower(), "subnational" if nation and not is_nation else "unknown")
    if is_nation:
        return Place(place or nation, place_code or country_code or None, nation or None, level)
    return Place(place or place_code, place_code or None, nation or None, level)


def _same_country(a: str, b: str) -> bool:
    return (names.iso_country(a) or names.fold_case(a)) == (names.iso_country(b) or names.fold_case(b))


def _renamed(place: Place, name: str | None, code: str | None) -> Place:
    """A country under another name loses its ISO code, or it would still be that country."""
    if not name or name == place.name:
        return place._replace(code=code or place.code)
    is_iso = bool(place.code and names.iso_country(place.code))
    if is_iso or place.code in (None, place.name):
        kept = place.level == "subnational" and not names.iso_country(name)
        return place._replace(name=name, code=code) if kept else Place(name, code)
    return place._replace(name=name, code=code or place.code)


def _within(place: Place, country: str, records: Records) -> Place:
    if place.country and not _same_country(place.country, country):
        problem = f"--country says {country}, but the file has {place.country!r}"
        raise records.context.refusal(problem, "Leave --country out, or choose rows with --where.")
    if place.country or _same_country(place.name, country):
        return place
    return place._replace(country=country, level="subnational")
