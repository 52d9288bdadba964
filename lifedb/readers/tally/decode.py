"""What each record says of its death: the age, sex, year, place and cause."""

from collections import Counter
from itertools import product

import numpy as np

from lifedb.readers.columns import Codes, Labels, compact, zipped
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.labels.key_labels import When, clean_name, parse_period, parse_sex_label
from lifedb.readers.labels.numbers import as_code, written
from lifedb.readers.labels.words import words_only
from lifedb.readers.rows.age_groups import with_exact_ends
from lifedb.readers.tally import dates
from lifedb.readers.tally.ages import AgeAtDeath, age_at_death, is_not_known, units_in_a_year
from lifedb.readers.tally.fields import ICD_10, is_about_groups
from lifedb.readers.tally.raw_columns import RawColumns
from lifedb.readers.tally.recognise import is_by_state
from lifedb.values.ages import Floats
from lifedb.values.keys import Place
from lifedb.values.limits import MAX_AGE, MAX_COUNT, MAX_NAME_LENGTH

_ISO_5218 = {"0": "unknown", "1": "male", "2": "female", "3": "unknown", "9": "unknown"}
_NO_PLACE = "Not stated"
_MOST_CODED_GROUPS = 30


def ages(raw: RawColumns) -> Labels[AgeAtDeath]:
    if "age" not in raw.fields:
        return _ages_from_dates(raw)
    texts = raw.texts("age", raw.records.publisher.age)
    if "age_unit" in raw.fields:
        meanings = zipped([texts, _units(raw)]).map(lambda pair: age_at_death(*pair) if pair[1] else "unknown")
    else:
        units = units_in_a_year(raw.fields["age"].words) or 1.0  # `age in days`
        meanings = texts.map(lambda text: age_at_death(text, units))
    remedy = "Say what it means, as in --label 'age:{}=unknown'."
    found = raw.understood("age", meanings, f"this is not an age up to {MAX_AGE}", remedy)
    spans = [age for age in found.items if isinstance(age, Span)]
    groups = with_exact_ends(spans) or _groups_by_their_starts(raw, found, spans)
    return found.map(lambda age: groups.get(age, age) if isinstance(age, Span) else age)


def _units(raw: RawColumns) -> Labels[float]:
    """How many of each record's unit make a year; 0 if the unit is not known."""
    codes = raw.records.publisher.age_units
    texts = raw.texts("age_unit", lambda text: codes.get(as_code(text), text))
    units = texts.map(lambda text: 0.0 if is_not_known(text) else units_in_a_year(text))
    remedy = (
        "Give --label 'age_unit:{}=UNIT', with years, months, days, hours or unknown. "
        f"If the column holds no units, add --column 'other={raw.fields['age_unit'].header}'."
    )
    return raw.understood("age_unit", units, "this is not a known unit of age", remedy)


def _groups_by_their_starts(raw: RawColumns, found: Labels[AgeAtDeath], spans: list[Span]) -> dict[Span, Span]:
    """Bare numbers that are not single years: the start ages of groups, or their codes."""
    starts = sorted(span.start for span in spans)
    if not starts or any(span.end != span.start + 1 for span in spans):
        return {}
    if len(starts) > 5 and all(start % 5 == 0 or start == 1 for start in starts):
        step = 10 if all(start % 10 == 0 for start in starts if start > 5) else 5
        raw.context.note(f"ages are the starts of groups of {step} years")
        edges = sorted({*starts, *range(0, starts[-1], step)})
        ends = dict(zip(edges, [*edges[1:], OPEN], strict=True))
        return {span: Span(span.start, ends[span.start]) for span in spans}
    if is_about_groups(raw.fields["age"].header) and starts[-1] <= _MOST_CODED_GROUPS:
        is_code = raw.written("age").where(lambda cell: as_code(cell).isdigit())
        remedy = "Say what each code means, as in --label 'age:{}=15-19'."
        raw.refuse(is_code & found.where(lambda age: age != "unknown"), "age", "this may be a group's code", remedy)
    return {}


def _ages_from_dates(raw: RawColumns) -> Labels[AgeAtDeath]:
    births, birth_codes = _dates(raw, "birth_date")
    deaths, death_codes = _dates(raw, "death_date")
    # Two columns of one file are written the same way, so either may settle the other's order.
    orders = [(order, order) for order in births if order in deaths] or list(product(births, deaths))
    readings = {(births[b].tobytes(), deaths[d].tobytes()): (births[b], deaths[d]) for b, d in orders}
    results = [_years_between(born, birth_codes, died, death_codes) for born, died in readings.values()]
    years = results[0]
    for other in results[1:]:
        raw.refuse(other != years, "birth_date", "day and month cannot be told apart", "Write dates as 2019-03-19.")
    problem = f"the death comes before this birth, or more than {MAX_AGE} years after it"
    remedy = "Correct it, or count such deaths as of unknown age with --label 'birth_date:{}=unknown'."
    raw.refuse((years < 0) | (years > OPEN), "birth_date", problem, remedy)
    items: list[AgeAtDeath] = [*(Span(age, age + 1) for age in range(OPEN)), "unknown"]
    return Labels(compact(years, len(items)), items).take(slice(None))


def _years_between(births: Codes, birth_codes: Codes, deaths: Codes, death_codes: Codes) -> Codes:
    """Each record's completed years. OPEN stands for an unknown age, and anything beyond it for one too high."""
    born = dates.with_middle_days(births)[birth_codes]
    died = dates.with_middle_days(deaths)[death_codes]
    years = (died - born) // 10_000
    # A day that had to be filled in may put an infant's death just before its birth.
    early = np.flatnonzero(years == -1)
    is_partial = (births[birth_codes[early]] % 100 == 0) | (deaths[death_codes[early]] % 100 == 0)
    years[early[is_partial & (born[early] // 10_000 == died[early] // 10_000)]] = 0
    years[years == OPEN] += 1
    years[(born == dates.UNKNOWN) | (died == dates.UNKNOWN)] = OPEN
    return years


def _dates(raw: RawColumns, role: str) -> tuple[dict[str, Codes], Codes]:
    """The distinct dates under each order that they allow, and which of them each record has."""
    texts = raw.texts(role)
    readings = dates.best_readings(texts.items)
    invalid = next(iter(readings.values())) == dates.INVALID
    remedy = f"Write it as 2019-03-19, or say what it means, as in --label '{role}:{{}}=unknown'."
    if invalid.any():
        raw.refuse(invalid[texts.codes], role, "this is not a date like the others", remedy)
    return readings, texts.codes


def periods(raw: RawColumns, role: str = "period") -> Labels[str]:
    """Each death's year or period, or `unknown`."""
    if not raw.fields[role].holds_dates:
        remedy = f"Write a year such as 2019, or say what it means, as in --label '{role}:{{}}=unknown'."
        return raw.understood(role, raw.texts(role).map(_period), "this is not a year", remedy)
    readings, codes = _dates(raw, role)
    years, *others = (reading // 10_000 for reading in readings.values())
    for other in others:
        raw.refuse((other != years)[codes], role, "its year is in doubt", "Write dates as 2019-03-19.")
    return Labels(codes, years.tolist()).map(lambda year: str(year or "unknown"))


def _period(text: str) -> str | None:
    if is_not_known(text):
        return "unknown"
    when = parse_period(text)
    return str(when.period) if isinstance(when, When) and when.period.first >= 1000 else None


def sexes(raw: RawColumns) -> Labels[str]:
    column = raw.fields["sex"]
    codes = raw.records.publisher.sexes
    texts = raw.texts("sex", lambda text: codes.get(as_code(text), text))
    beside = {words_only(text) for text in texts.items}
    told = raw.context.options.sex
    if told and len(texts.items) == 1 and (beside == {"m"} or not parse_sex_label(texts.items[0])):
        return Labels.constant(told, len(raw))
    numbers = {as_code(text) for text in texts.items if not is_not_known(text)}
    if {"1", "2"} <= numbers <= _ISO_5218.keys() and "sexo" in column.words:
        raw.context.warn(
            f"In {column.header}, 1 was taken as male and 2 as female, as Latin American offices code them. "
            "To confirm or change that, give --label sex:1=male --label sex:2=female."
        )
        return texts.map(lambda text: _ISO_5218.get(as_code(text), "unknown"))
    if beside == {"m"} and column.words in ("sexo", "genero"):
        raise raw.context.refusal("M alone may stand for mujer or for masculino", "Say which with --sex.")
    meanings = texts.map(lambda text: "unknown" if is_not_known(text) else parse_sex_label(text, beside))
    remedy = "Give --label 'sex:{}=SEX', with female, male or unknown."
    return raw.understood("sex", meanings, "this is not a known sex", remedy)


def places(raw: RawColumns) -> Labels[Place]:
    publisher = raw.records.publisher
    own = raw.texts("place").map(_place_name)
    too_long = own.where(lambda name: len(name) > MAX_NAME_LENGTH // 2 or "\0" in name)
    raw.refuse(too_long, "place", "this is no name of a place", "Name the column of places with --column place=HEADER.")
    around = raw.texts("parent").map(_place_name) if "parent" in raw.fields else Labels.constant("", len(raw))
    pairs = zipped([own, around])
    usual = publisher.fields(raw.records.columns)
    if (state := publisher.state) and raw.fields["place"] == usual.get("parent"):
        found = own.map(lambda code: Place(state("", code)))
    elif state and is_by_state(raw.records, raw.context, "state"):
        found = pairs.map(lambda pair: Place(state(*pair)))
    elif (place := publisher.place) and raw.fields["place"] == usual.get("place"):
        found = pairs.map(lambda pair: place(*pair))
    else:  # places of one name in different areas are different places
        uses = Counter(name for name, area in pairs.items if name and area)
        found = pairs.map(lambda pair: Place(", ".join(pair) if uses[pair[0]] > 1 and pair[1] else pair[0]))
    return found.map(lambda place: place._replace(name=place.name or _NO_PLACE, country=publisher.country))


def _place_name(text: str) -> str:
    """Blank if it is not known. A code such as 999 stays, since it may say in which state."""
    name = clean_name(text)
    return "" if is_not_known(name) and not name.isdigit() else name


def causes(raw: RawColumns) -> Labels[str]:
    """ICD-10 codes are cut to their category. An injury is counted under its external cause, if that is given."""
    found = raw.texts("cause").map(_cause)
    if "external_cause" in raw.fields:
        pairs = zipped([found, raw.texts("external_cause").map(_cause)])
        return pairs.map(lambda pair: pair[0] if pair[1] == "unknown" else pair[1])
    return found


def _cause(text: str) -> str:
    if code := ICD_10.fullmatch(text):
        return code[1].upper()
    return "unknown" if is_not_known(text) and not text.isdigit() else clean_name(text)


def weights(raw: RawColumns) -> Floats:
    """How many deaths each row stands for."""
    remedy = f"Correct it. If each row is one death, add --column 'other={raw.fields['deaths'].header}'."
    counts = raw.understood("deaths", raw.written("deaths").map(_count), "this is not a plain count", remedy)
    return np.array(counts.items, np.float64)[counts.codes]


def _count(text: str) -> float | None:
    """None also for `1.234`, which may be 1234."""
    readings = {number for number in written(text) if number is not None}
    return readings.pop() if len(readings) == 1 and 0 <= min(readings) <= MAX_COUNT else None
