"""What each column of a table is: a key, a value, or something else."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lifedb.readers.cells.sheet import file_name
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import SEX_LETTERS, HeaderMeaning, key_role, parse_header
from lifedb.readers.labels.key_labels import parse_sex_label
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.labels.words import COUNTS, KEY_HEADERS, QUALIFIERS, words_only
from lifedb.readers.layout.find_blocks import ACROSS, Block
from lifedb.readers.layout.person_years import person_year_columns
from lifedb.values.errors import WrongCall

DIMENSIONS = ("sex", "period", "age")
VIRTUAL = ("sheet", "section", "heading")  # stand for columns, where tables or their columns differ in these
KIND_OPTIONS = (*COUNTS, "census", "mx", "qx", "lx")
_EXTRA_MEASURES = ("logit", "weight")  # of standards
_NOT_ABOUT_THE_DATA = re.compile(
    r"source|fuente|fonte|quelle|export|extract|updat|modified|download|creat|generat|print|publish|releas"
    r"|version|copyright|\u00a9|actualiz|atualiz|\bstand\b|report|query|as of"
)


class ValueColumn(NamedTuple):
    """A column of numbers. Without a measure, each row names its own."""

    position: int
    measure: str | None
    labels: tuple[tuple[str, str], ...]  # what its header says of sex, period and age
    scale: float
    day: tuple[int, int] | None


@dataclass(frozen=True)
class Roles:
    keys: dict[str, int]
    values: list[ValueColumn]
    defaults: dict[str, str]  # role -> label, from the titles


def check_roles(context: Context, convention: Convention) -> None:
    known = {*KEY_HEADERS, *convention.roles.values(), "value", "other"}
    for role in context.options.column:
        if role not in known and parse_header(role).measure in (None, "derived"):
            roles = ", ".join([*KEY_HEADERS, *COUNTS, "mx", "qx", "lx", "ax", "ex", "value"])
            raise WrongCall(f"{role!r} is not a role for --column. Use one of {roles}.")


def assign_roles(block: Block, context: Context, convention: Convention) -> Roles:
    asked = {i: ask for i in range(len(block.headers)) if (ask := _asked_role(block, i, context, convention))}
    keys = {} if block.age_column == ACROSS else {"age": block.age_column}
    meanings: dict[int, HeaderMeaning] = {}
    for i, (role, _) in sorted(asked.items(), key=lambda item: item[1][1]):
        if role in _EXTRA_MEASURES or (role not in KEY_HEADERS and not parse_header(role).is_empty):
            told = HeaderMeaning(measure=role) if role in _EXTRA_MEASURES else parse_header(role)
            meanings[i] = _merged(block.upper_headers[i], told)
        elif role != "other" and i != block.age_column:
            keys.setdefault(role, i)
    told_measures = {f.measure for f in meanings.values()}
    free = [i for i in range(len(block.headers)) if i not in asked and i != block.age_column]
    found = _value_meanings(block, free, is_standard="logit" in convention.roles)
    meanings |= {i: f for i, f in found.items() if f.measure not in told_measures}
    numeric = {i: block.headers[i] for i in meanings if _holds_numbers(block, i)}
    meanings |= {i: meanings[i]._replace(measure=name) for i, name in person_year_columns(numeric, meanings).items()}
    if any(f.measure for f in meanings.values()):
        meanings = {i: f for i, f in meanings.items() if f.measure not in (None, "derived")}
        keys.pop("measure", None)
    elif not meanings or _asks_for_heading(context):  # headers that lifedb does not know, such as names of places
        meanings = {i: HeaderMeaning() for i in free if block.headers[i] and _holds_numbers(block, i)} | meanings
    if block.age_column == ACROSS:
        meanings = {i: f for i, f in meanings.items() if f.age or f.marker}
        keys.pop("age", None)
    if not meanings:
        remedy = "Name one with --column, as in --column deaths=HEADER."
        problem = f"no column holds deaths, population, exposure, mx, qx or lx: there are {listing(block.headers)}"
        raise context.unusable(problem, remedy)
    _name_keys_by_content(block, keys, [i for i in free if i not in meanings])
    return Roles(keys, _values(block, meanings, keys, context, convention), _defaults(block, context, convention))


def _asks_for_heading(context: Context) -> bool:
    options = context.options
    return "heading" in (header.lower() for header in (*options.column.values(), *options.where, *options.sum))


def _asked_role(block: Block, i: int, context: Context, convention: Convention) -> tuple[str, int] | None:
    name = block.headers[i] or next(iter(block.upper_headers[i]), "")
    return key_role(name, context, convention) or key_role(f"column {i + 1}", context, convention)


def _value_meanings(block: Block, free: list[int], is_standard: bool) -> dict[int, HeaderMeaning]:
    names = {i: words_only(block.headers[i]).replace(" ", "") for i in free}
    meanings = {
        i: _merged(block.upper_headers[i], parse_header(block.headers[i]))
        for i in free
        if block.headers[i] or block.upper_headers[i]
    }
    meanings = {i: f for i, f in meanings.items() if block.headers[i] or _holds_numbers(block, i)}
    _read_symbols(block, names, meanings)
    _read_sex_letters(meanings)
    _set_commutation_aside(block, meanings)
    clean = {i: f for i, f in meanings.items() if not f.is_empty and (not f.rest or (f.day and f.measure))}
    have = {f.measure for f in clean.values()}
    wordy = {
        i: f
        for i, f in meanings.items()
        if f.measure not in (None, *have) and not QUALIFIERS.intersection(f.rest) and _holds_numbers(block, i)
    }
    chosen = dict(sorted((clean | wordy).items()))
    if is_standard:
        return {i: f._replace(measure="weight") if f.measure == "population" else f for i, f in chosen.items()}
    return chosen


def _read_symbols(block: Block, names: dict[int, str], meanings: dict[int, HeaderMeaning]) -> None:
    """Letters whose meaning depends on the columns beside them: Lx and lx, Dx and dx, m for a rate or a sex."""
    present = set(names.values())
    measures = {f.measure for f in meanings.values()}
    life_table = bool(measures & {"lx", "qx"} or present & {"q", "l"})
    letters = {"m": "mx", "q": "qx", "l": "lx", "a": "ax", "e": "ex", "h": "h"}
    counts = {"dx": "deaths", "ndx": "deaths", "d": "deaths", "ex": "exposure", "e": "exposure"}
    counts |= dict.fromkeys(("px", "npx", "p", "nx", "nnx", "kx", "nkx"), "population")
    sexes = bool(present & {"f", "w", "v"}) or (present >= {"h", "m"} and not life_table)
    for i, name in names.items():
        if i not in meanings:
            continue
        header, above = block.headers[i].strip(), _merged(block.upper_headers[i], HeaderMeaning())
        if sexes and len(name) == 1 and (sex := parse_sex_label(name, present)):
            meanings[i] = above._replace(sex=sex)
        elif not life_table and name in counts and (present & {"dx", "ndx", "d"}) and "tx" not in present:
            meanings[i] = above._replace(measure=counts[name])
        elif name in letters and (name in "mql" or present & {"m", "q", "l"}):
            meanings[i] = above._replace(measure=letters[name])
        if meanings[i].measure == "lx" and name in ("l", "lx", "lxn") and header.startswith("L"):
            others = [
                block.headers[j].strip() for j in meanings if meanings[j].measure in ("mx", "qx", "lx") and j != i
            ]
            earlier = any(names[j] == name and block.upper_headers[j] == block.upper_headers[i] for j in names if j < i)
            if earlier or any(other[:1].islower() for other in others):
                meanings[i] = meanings[i]._replace(measure="derived")
        elif meanings[i].measure == "exposure" and life_table and "deaths" not in measures:
            meanings[i] = HeaderMeaning(measure="derived")  # the person-years of the life table itself


def _read_sex_letters(meanings: dict[int, HeaderMeaning]) -> None:
    """`F0`, `F1`, ... `M0`, `M1`: a letter before an age is a sex if there are two of them."""
    lettered = {i: f.rest[0] for i, f in meanings.items() if f.age and len(f.rest) == 1 and f.rest[0] in SEX_LETTERS}
    letters = set(lettered.values())
    if {parse_sex_label(letter, letters) for letter in letters} == {"female", "male"}:
        meanings.update(
            {i: meanings[i]._replace(sex=parse_sex_label(letter, letters), rest=()) for i, letter in lettered.items()}
        )


def _set_commutation_aside(block: Block, meanings: dict[int, HeaderMeaning]) -> None:
    """Among an actuary's commutation columns, Mx is no death rate, and Ax and ax are an insurance and an annuity."""
    symbols = {i: re.sub(r"[\W_]", "", block.headers[i]) for i in meanings}
    if {"Dx", "Nx"} <= set(symbols.values()) and {"Ax", "Cx"}.intersection(symbols.values()):
        meanings.update(
            {i: HeaderMeaning(measure="derived") for i, symbol in symbols.items() if symbol in ("Mx", "Ax", "ax")}
        )


def _merged(stack: list[str], own: HeaderMeaning) -> HeaderMeaning:
    """A header with what the headers above and below it add."""
    for other in map(parse_header, stack):
        own = own._replace(
            measure=own.measure or (other.measure if not own.rest else None),
            sex=own.sex or other.sex,
            period=own.period or (other.period if len(other.rest) < 2 else None),
            marker=own.marker or other.marker,
            scale=other.scale if own.scale == 1 else own.scale,
            day=own.day or other.day,
        )
    return own


def _holds_numbers(block: Block, i: int) -> bool:
    cells = [row[i] for row in block.sample if i < len(row) and not is_missing(cell_text(row[i]))]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _name_keys_by_content(block: Block, keys: dict[str, int], columns: list[int]) -> None:
    for i in columns:
        meanings = [parse_header(text) for row in block.sample if i < len(row) and (text := cell_text(row[i]).strip())]
        if any(f.sex for f in meanings) and all((f.sex or f.marker) and not f.rest for f in meanings):
            keys.setdefault("sex", i)
        elif not block.headers[i] and any(f.period for f in meanings) and all(f.period or f.marker for f in meanings):
            keys.setdefault("period", i)


def _values(
    block: Block, meanings: dict[int, HeaderMeaning], keys: dict[str, int], context: Context, convention: Convention
) -> list[ValueColumn]:
    varying = [d for d in DIMENSIONS if any(getattr(f, d) for f in meanings.values())]
    varying = [d for d in varying if d not in keys or len({getattr(f, d) for f in meanings.values()}) > 1]
    if clash := next((d for d in varying if d in keys), None):
        problem = f"both the column {block.headers[keys[clash]]!r} and the headers of the values give the {clash}"
        raise context.refusal(problem, "Keep one, or name the value columns with --column.", block.header_line)
    titled = next((f for f in map(parse_header, block.titles) if f.measure), HeaderMeaning())
    unit = next(
        (f.scale for f in map(parse_header, block.titles) if f.scale != 1 and not f.measure and len(f.rest) < 2), 1
    )
    values = []
    for i, f in meanings.items():
        labels = {d: getattr(f, d) or f.marker or ("Total" if d == "sex" else None) for d in varying}
        measure = f.measure or (None if "measure" in keys else _table_measure(titled, block, context, convention))
        about_it = titled if titled.measure == measure else HeaderMeaning()
        scales = (f.scale, about_it.scale, unit if measure == "population" or not f.measure else 1)
        scale = next((factor for factor in scales if factor != 1), 1)
        if (scale > 1) != (measure in COUNTS):  # thousands are for counts, and `per 1000` for rates
            scale = 1
        values.append(
            ValueColumn(i, measure, tuple((d, v) for d, v in labels.items() if v), scale, f.day or about_it.day)
        )
    if _asks_for_heading(context) or len({(v.measure, v.labels) for v in values}) < len(
        values
    ):  # what sets them apart is the rest of the header
        headings = {
            v.position: " ".join([*block.upper_headers[v.position][:1], *meanings[v.position].rest]) for v in values
        }
        headings = {i: block.headers[i] if meanings[i].is_empty else text for i, text in headings.items()}
        headings = {i: text or meanings[i].marker or block.headers[i] for i, text in headings.items()}
        values = [v._replace(labels=(*v.labels, ("heading", headings[v.position]))) for v in values]
    return values


def _table_measure(titled: HeaderMeaning, block: Block, context: Context, convention: Convention) -> str:
    kind = "population" if context.options.kind == "census" else context.options.kind
    if measure := convention.measure or kind or titled.measure:
        return measure
    named = parse_header(file_name(context).rsplit(".", 1)[0].replace("_", " ")).measure
    if named in COUNTS:
        context.note(f"the numbers are taken as {named}, from the file's name")
        return named
    remedy = f"Say so with --kind ({', '.join(KIND_OPTIONS)}), or with --column as in --column deaths=HEADER."
    raise context.refusal("the file does not say what its numbers count", remedy, block.header_line)


def _defaults(block: Block, context: Context, convention: Convention) -> dict[str, str]:
    """What the titles say of place, sex and period. The nearest that speaks is believed."""
    defaults: dict[str, str] = {}
    for title in block.titles:
        if len(title) > 200 or _NOT_ABOUT_THE_DATA.search(words_only(title)[:25]):
            continue
        name, _, label = (part.strip() for part in title.partition(":"))
        role = (key_role(name, context, convention) or ("",))[0] if label else ""
        if role in ("place", "country", "sex"):
            defaults.setdefault(role, label)
        elif words_only(name) not in ("date", "fecha", "datum"):
            meanings = parse_header(title)
            sex = (
                "Total" if title == block.section and meanings.marker == "Total" and not meanings.rest else meanings.sex
            )
            defaults = {k: v for k, v in (("sex", sex), ("period", meanings.period)) if v} | defaults
    return defaults | dict(convention.defaults)
