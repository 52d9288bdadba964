"""What each column of a table is: a key, a value, or something else."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lifedb.readers.cells.sheet import file_name
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, Convention, listing
from lifedb.readers.labels.headers import SEX_LETTERS, Facets, facets, key_role
from lifedb.readers.labels.key_labels import parse_sex
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.labels.words import COUNTS, KEY_HEADERS, QUALIFIERS, words_only
from lifedb.readers.layout.find_blocks import ACROSS, Table
from lifedb.values.errors import WrongCall

DIMENSIONS = ("sex", "period", "age")
VIRTUAL = ("sheet", "section", "heading")  # stand for columns, where tables or their columns differ in these
KINDS = (*COUNTS, "census", "mx", "qx", "lx")
_EXTRA_MEASURES = ("logit", "weight")  # of standards
_NOT_ABOUT_THE_DATA = re.compile(
    r"source|fuente|fonte|quelle|export|extract|updat|modified|download|creat|generat|print|publish|releas"
    r"|version|copyright|\u00a9|actualiz|atualiz|\bstand\b|report|query|as of"
)


class Value(NamedTuple):
    """A column of numbers. Without a measure, each row names its own."""

    position: int
    measure: str | None
    labels: tuple[tuple[str, str], ...]  # what its header says of sex, period and age
    scale: float
    day: tuple[int, int] | None


@dataclass(frozen=True)
class Roles:
    keys: dict[str, int]
    values: list[Value]
    hints: dict[str, str]  # role -> label, from the titles


def check_roles(context: Context, convention: Convention) -> None:
    known = {*KEY_HEADERS, *convention.roles.values(), "value", "other"}
    for role in context.options.column:
        if role not in known and facets(role).measure in (None, "derived"):
            roles = ", ".join([*KEY_HEADERS, *COUNTS, "mx", "qx", "lx", "ax", "ex", "value"])
            raise WrongCall(f"{role!r} is not a role for --column. Use one of {roles}.")


def assign_roles(table: Table, context: Context, convention: Convention) -> Roles:
    asked = {i: ask for i in range(len(table.names)) if (ask := _asked_role(table, i, context, convention))}
    keys = {} if table.age_column == ACROSS else {"age": table.age_column}
    said: dict[int, Facets] = {}
    for i, (role, _) in sorted(asked.items(), key=lambda item: item[1][1]):
        if role in _EXTRA_MEASURES or (role not in KEY_HEADERS and not facets(role).is_empty):
            told = Facets(measure=role) if role in _EXTRA_MEASURES else facets(role)
            said[i] = _merged(table.stacks[i], told)
        elif role != "other" and i != table.age_column:
            keys.setdefault(role, i)
    told_measures = {f.measure for f in said.values()}
    free = [i for i in range(len(table.names)) if i not in asked and i != table.age_column]
    found = _value_facets(table, free, is_standard="logit" in convention.roles)
    said |= {i: f for i, f in found.items() if f.measure not in told_measures}
    if any(f.measure for f in said.values()):
        said = {i: f for i, f in said.items() if f.measure not in (None, "derived")}
        keys.pop("measure", None)
    elif not said or _asks_for_heading(context):  # headers that lifedb does not know, such as names of places
        said = {i: Facets() for i in free if table.names[i] and _holds_numbers(table, i)} | said
    if table.age_column == ACROSS:
        said = {i: f for i, f in said.items() if f.age or f.marker}
        keys.pop("age", None)
    if not said:
        remedy = "Name one with --column, as in --column deaths=HEADER."
        problem = f"no column holds deaths, population, exposure, mx, qx or lx: there are {listing(table.names)}"
        raise context.unusable(problem, remedy)
    _name_keys_by_content(table, keys, [i for i in free if i not in said])
    return Roles(keys, _values(table, said, keys, context, convention), _hints(table, context, convention))


def _asks_for_heading(context: Context) -> bool:
    options = context.options
    return "heading" in (header.lower() for header in (*options.column.values(), *options.where, *options.sum))


def _asked_role(table: Table, i: int, context: Context, convention: Convention) -> tuple[str, int] | None:
    name = table.names[i] or next(iter(table.stacks[i]), "")
    return key_role(name, context, convention) or key_role(f"column {i + 1}", context, convention)


def _value_facets(table: Table, free: list[int], is_standard: bool) -> dict[int, Facets]:
    names = {i: words_only(table.names[i]).replace(" ", "") for i in free}
    said = {i: _merged(table.stacks[i], facets(table.names[i])) for i in free if table.names[i] or table.stacks[i]}
    said = {i: f for i, f in said.items() if table.names[i] or _holds_numbers(table, i)}
    _read_symbols(table, names, said)
    _read_sex_letters(said)
    _set_commutation_aside(table, said)
    clean = {i: f for i, f in said.items() if not f.is_empty and (not f.rest or (f.day and f.measure))}
    have = {f.measure for f in clean.values()}
    wordy = {
        i: f
        for i, f in said.items()
        if f.measure not in (None, *have) and not QUALIFIERS.intersection(f.rest) and _holds_numbers(table, i)
    }
    chosen = dict(sorted((clean | wordy).items()))
    if is_standard:
        return {i: f._replace(measure="weight") if f.measure == "population" else f for i, f in chosen.items()}
    return chosen


def _read_symbols(table: Table, names: dict[int, str], said: dict[int, Facets]) -> None:
    """Letters whose meaning depends on the columns beside them: Lx and lx, Dx and dx, m for a rate or a sex."""
    present = set(names.values())
    measures = {f.measure for f in said.values()}
    life_table = bool(measures & {"lx", "qx"} or present & {"q", "l"})
    letters = {"m": "mx", "q": "qx", "l": "lx", "a": "ax", "e": "ex", "h": "h"}
    counts = {"dx": "deaths", "ndx": "deaths", "d": "deaths", "ex": "exposure", "e": "exposure"}
    counts |= dict.fromkeys(("px", "npx", "p", "nx", "nnx", "kx", "nkx"), "population")
    sexes = bool(present & {"f", "w", "v"}) or (present >= {"h", "m"} and not life_table)
    for i, name in names.items():
        if i not in said:
            continue
        header, above = table.names[i].strip(), _merged(table.stacks[i], Facets())
        if sexes and len(name) == 1 and (sex := parse_sex(name, present)):
            said[i] = above._replace(sex=sex)
        elif not life_table and name in counts and (present & {"dx", "ndx", "d"}) and "tx" not in present:
            said[i] = above._replace(measure=counts[name])
        elif name in letters and (name in "mql" or present & {"m", "q", "l"}):
            said[i] = above._replace(measure=letters[name])
        if said[i].measure == "lx" and name in ("l", "lx", "lxn") and header.startswith("L"):
            others = [table.names[j].strip() for j in said if said[j].measure in ("mx", "qx", "lx") and j != i]
            earlier = any(names[j] == name and table.stacks[j] == table.stacks[i] for j in names if j < i)
            if earlier or any(other[:1].islower() for other in others):
                said[i] = Facets(measure="derived")
        elif said[i].measure == "exposure" and life_table and "deaths" not in measures:
            said[i] = Facets(measure="derived")  # the person-years of the life table itself


def _read_sex_letters(said: dict[int, Facets]) -> None:
    """`F0`, `F1`, ... `M0`, `M1`: a letter before an age is a sex if there are two of them."""
    lettered = {i: f.rest[0] for i, f in said.items() if f.age and len(f.rest) == 1 and f.rest[0] in SEX_LETTERS}
    letters = set(lettered.values())
    if {parse_sex(letter, letters) for letter in letters} == {"female", "male"}:
        said.update({i: said[i]._replace(sex=parse_sex(letter, letters), rest=()) for i, letter in lettered.items()})


def _set_commutation_aside(table: Table, said: dict[int, Facets]) -> None:
    """Among an actuary's commutation columns, Mx is no death rate, and Ax and ax are an insurance and an annuity."""
    symbols = {i: re.sub(r"[\W_]", "", table.names[i]) for i in said}
    if {"Dx", "Nx"} <= set(symbols.values()) and {"Ax", "Cx"}.intersection(symbols.values()):
        said.update({i: Facets(measure="derived") for i, symbol in symbols.items() if symbol in ("Mx", "Ax", "ax")})


def _merged(stack: list[str], own: Facets) -> Facets:
    """A header with what the headers above and below it add."""
    for other in map(facets, stack):
        own = own._replace(
            measure=own.measure or (other.measure if not own.rest else None),
            sex=own.sex or other.sex,
            period=own.period or (other.period if len(other.rest) < 2 else None),
            marker=own.marker or other.marker,
            scale=other.scale if own.scale == 1 else own.scale,
            day=own.day or other.day,
        )
    return own


def _holds_numbers(table: Table, i: int) -> bool:
    cells = [row[i] for row in table.sample if i < len(row) and not is_missing(cell_text(row[i]))]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _name_keys_by_content(table: Table, keys: dict[str, int], columns: list[int]) -> None:
    for i in columns:
        said = [facets(text) for row in table.sample if i < len(row) and (text := cell_text(row[i]).strip())]
        if any(f.sex for f in said) and all((f.sex or f.marker) and not f.rest for f in said):
            keys.setdefault("sex", i)
        elif not table.names[i] and any(f.period for f in said) and all(f.period or f.marker for f in said):
            keys.setdefault("period", i)


def _values(
    table: Table, said: dict[int, Facets], keys: dict[str, int], context: Context, convention: Convention
) -> list[Value]:
    varying = [d for d in DIMENSIONS if any(getattr(f, d) for f in said.values())]
    varying = [d for d in varying if d not in keys or len({getattr(f, d) for f in said.values()}) > 1]
    if clash := next((d for d in varying if d in keys), None):
        problem = f"both the column {table.names[keys[clash]]!r} and the headers of the values give the {clash}"
        raise context.refusal(problem, "Keep one, or name the value columns with --column.", table.header_line)
    titled = next((f for f in map(facets, table.titles) if f.measure), Facets())
    unit = next((f.scale for f in map(facets, table.titles) if f.scale != 1 and not f.measure and len(f.rest) < 2), 1)
    values = []
    for i, f in said.items():
        labels = {d: getattr(f, d) or f.marker or ("Total" if d == "sex" else None) for d in varying}
        measure = f.measure or (None if "measure" in keys else _table_measure(titled, table, context, convention))
        about_it = titled if titled.measure == measure else Facets()
        scales = (f.scale, about_it.scale, unit if measure == "population" or not f.measure else 1)
        scale = next((factor for factor in scales if factor != 1), 1)
        if (scale > 1) != (measure in COUNTS):  # thousands are for counts, and `per 1000` for rates
            scale = 1
        values.append(Value(i, measure, tuple((d, v) for d, v in labels.items() if v), scale, f.day or about_it.day))
    if _asks_for_heading(context) or len({(v.measure, v.labels) for v in values}) < len(
        values
    ):  # what sets them apart is the rest of the header
        headings = {v.position: " ".join([*table.stacks[v.position][:1], *said[v.position].rest]) for v in values}
        headings = {i: table.names[i] if said[i].is_empty else text for i, text in headings.items()}
        headings = {i: text or said[i].marker or table.names[i] for i, text in headings.items()}
        values = [v._replace(labels=(*v.labels, ("heading", headings[v.position]))) for v in values]
    return values


def _table_measure(titled: Facets, table: Table, context: Context, convention: Convention) -> str:
    kind = "population" if context.options.kind == "census" else context.options.kind
    if measure := convention.measure or kind or titled.measure:
        return measure
    named = facets(file_name(context).rsplit(".", 1)[0].replace("_", " ")).measure
    if named in COUNTS:
        context.note(f"the numbers are taken as {named}, from the file's name")
        return named
    remedy = f"Say so with --kind ({', '.join(KINDS)}), or with --column as in --column deaths=HEADER."
    raise context.refusal("the file does not say what its numbers count", remedy, table.header_line)


def _hints(table: Table, context: Context, convention: Convention) -> dict[str, str]:
    """What the titles say of place, sex and period. The nearest that speaks is believed."""
    hints: dict[str, str] = {}
    for title in table.titles:
        if len(title) > 200 or _NOT_ABOUT_THE_DATA.search(words_only(title)[:25]):
            continue
        name, _, label = (part.strip() for part in title.partition(":"))
        role = (key_role(name, context, convention) or ("",))[0] if label else ""
        if role in ("place", "country", "sex"):
            hints.setdefault(role, label)
        elif words_only(name) not in ("date", "fecha", "datum"):
            said = facets(title)
            sex = "Total" if title == table.section and said.marker == "Total" and not said.rest else said.sex
            hints = {k: v for k, v in (("sex", sex), ("period", said.period)) if v} | hints
    return hints | dict(convention.hints)
