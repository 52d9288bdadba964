"""Which column of a file of records says what. Headers vary without end, so they are judged by their stems."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import key_role, same_header
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.labels.words import squeeze, words_only
from lifedb.readers.tally.ages import units_in_a_year
from lifedb.readers.tally.dates import is_date, is_year

ICD_10 = re.compile(r"([A-Za-z][0-9]{2})(?:\.?[0-9Xx-]{1,3})?[*+†]?(?: .*)?")
DEATH = re.compile(
    r"death|died|deceas|\bdod\b|\bdth|defun|\bdef\b|def$|fall(?:ec|\b)|obito|\bdeces|deces\b|\bdc\b|muert|morte"
    r"|sterbe|todes|overl|ocur|occur|ocor|ocu$"
)
_BIRTH = re.compile(r"birth|born|\bdob\b|nac(?:\b|im)|nasc|nais|geburt|geboorte")
_REGISTRATION = re.compile(r"regist|regis\b|\breg\b(?! res)|[oas]reg$|insc|\bdor\b")
_RESIDENCE = re.compile(
    r"resid|\bres\b|res$|(?:mun|pto|dep|prov)re$|(?:mu?n?|d|dn)red?if$|domicil|wohn|home|habitual|usual"
)
_HOME = re.compile(r"(?:(?:place|lugar|lieu) (?:of |de )?)?(?:residen\w+|wohnort)")
_OF_ANOTHER = re.compile(r"mother|father|madre|padre|\bmae\b|mae$|\bpai\b|\bmere\b|gest|spouse|conyug")
_AGE = re.compile(r"\bage\b|\bage(?:at|in|yr|year|gr|d)|edad|idade|\balter|sterbealter|leeftijd|\beta\b")
_UNIT = re.compile(r"unit|unid|medida|tipo|type|tiempo|^cod ?edad$")
_SEX = re.compile(r"sex|gender|genero|geschlecht|sesso|geslacht")
_DATE = re.compile(r"date|fecha|\bfec|\bfch|\bdata|\bdt|datum|\bdo[bdr]\b")
_YEAR = re.compile(r"year|\byr|\bano|\banio|\banho|annee|jahr|\banno|jaar")
_PART_OF_DATE = re.compile(r"\b(?:day|dia|jour|tag|month|mes|mois|monat|week|semana|semaine|hour|hora|minut)")
_CAUSE = re.compile(r"caus|ursache|icd|\bci[edm](?:10|\b)|ucod|diag|cod muerte|\bc bas")
_PLAIN_DATES = ("date", "fecha", "data", "datum", "eventdate", "fechaevento")
# Kinds of area, from the smallest.
_AREAS = (
    re.compile(
        r"distrit|district|parroq|parish|comuna|commune|gemeinde|munic|\bmun|codmun|mun(?:res?)?$|city|ciudad|town"
    ),
    re.compile(r"county|kreis|cant(?:on|\b)|authority"),
    re.compile(r"prov"),
    re.compile(r"depart|dpto|depto|pto(?:re)?$|\bstate\b|entidad|\bent\b|\buf\b|bundesland"),
    re.compile(r"region|regiao"),
)


@dataclass(frozen=True)
class Column:
    """A column, as its first cells show it."""

    position: int
    header: str
    cells: Sequence[str]  # those that are filled

    @cached_property
    def words(self) -> str:
        return words_only(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.header[:100]))

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 5 * sum(bool(test(cell)) for cell in self.cells) >= 4 * len(self.cells) > 0

    @cached_property
    def holds_numbers(self) -> bool:
        """Notes and repeated headers may stand among them."""
        return 3 * sum(map(is_number, self.cells)) > len(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        """Digits alone may be anything, so they need a header that speaks of a date."""
        if re.search(r"date|fecha|datum|\bdo[bd]\b", self.words) and self.mostly(_is_day_number):
            return True
        return (bool(_DATE.search(self.words)) or not self.holds_numbers) and self.mostly(is_date)

    @property
    def is_part_of_date(self) -> bool:
        return bool(_PART_OF_DATE.search(self.words) or _YEAR.search(self.words))


Fields = dict[str, Column]  # by role


def _is_day_number(text: str) -> bool:
    """A date as a count of days, which cannot be read: programs count from 1900, 1960 or 1970."""
    return bool(re.fullmatch(r"-?[0-9]{3,5}(?:\.[0-9]+)?", text)) and not is_year(text)


def columns_of(sheet: Sheet, headers: Sequence[str], first_row: int) -> list[Column]:
    rows = sheet.rows[first_row : first_row + 200]
    columns = []
    for position, header in enumerate(headers):
        texts = (cell_text(row[position]).strip() for row in rows if position < len(row))
        columns.append(Column(position, header or f"column {position + 1}", [t for t in texts if not is_missing(t)]))
    return columns


def column_named(header: str, columns: Sequence[Column]) -> Column | None:
    named = (c for c in columns if same_header(header, c.header) or same_header(header, f"column {c.position + 1}"))
    return next(named, None)


def guess_fields(columns: Sequence[Column], context: Context) -> Fields:
    """The best column for each role that one seems to have."""
    columns = [column for column in columns if not _OF_ANOTHER.search(column.words)]
    known = {column.position: key_role(column.header, context, Convention()) for column in columns}

    def ranked(role: str) -> list[Column]:
        ranks = {position: found[1] for position, found in known.items() if found and found[0] == role}
        return sorted((c for c in columns if c.position in ranks), key=lambda c: ranks[c.position])

    units = [c for c in columns if _is_unit_of_age(c)]
    ages = [c for c in (*ranked("age"), *_matching(_AGE, columns)) if c not in units]
    causes = [c for c in _matching(_CAUSE, columns) if c.mostly(ICD_10.fullmatch)]
    candidates = {
        "age": sorted(ages, key=_is_not_in_years),
        "age_unit": units,
        "sex": [*ranked("sex"), *_matching(_SEX, columns)],
        "cause": sorted(causes, key=lambda c: not re.search("bas|underl|ucod", c.words)) or ranked("cause"),
        **_times(columns, ranked("period")),
        **_places(columns, ranked("place"), ranked("place_code"), ranked("country")),
    }
    return {role: found[0] for role, found in candidates.items() if found}


def _is_not_in_years(age: Column) -> bool:
    return is_about_groups(age.header) or units_in_a_year(age.words) not in (None, 1)


def is_about_groups(header: str) -> bool:
    return bool(re.search(r"gr[ou]|grp|band|rang|faixa|class|tranche|cat|recode", squeeze(header)))


def describe_place(column: Column) -> str:
    if _RESIDENCE.search(column.words):
        return "place of residence"
    if _REGISTRATION.search(column.words):
        return "place of registration"
    return "place of occurrence" if DEATH.search(column.words) else "place"


def describe_period(column: Column) -> str:
    if _REGISTRATION.search(column.words):
        return "year of registration"
    return "year of occurrence" if DEATH.search(column.words) else "year"


def _matching(pattern: re.Pattern[str], columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if pattern.search(column.words)]


def _is_unit_of_age(column: Column) -> bool:
    is_named = column.words in ("unit", "units", "unidad", "unidade", "perdif")
    return is_named or bool(_AGE.search(column.words) and _UNIT.search(column.words))


def _times(columns: Sequence[Column], plain_periods: list[Column]) -> dict[str, list[Column]]:
    """The year of occurrence outranks a year that is not explained, and that the year of registration."""
    dates = [column for column in columns if column.holds_dates]
    years = [column for column in _matching(_YEAR, columns) if column.mostly(is_year)]
    registered = _matching(_REGISTRATION, [*years, *dates])
    of_death = [c for c in _matching(DEATH, [*years, *dates]) if c not in registered and not _BIRTH.search(c.words)]
    plain_dates = [column for column in dates if squeeze(column.header) in _PLAIN_DATES]
    plain_years = [column for column in plain_periods if column not in registered and not is_about_age(column)]
    return {
        "period": [*of_death, *plain_years, *plain_dates, *registered],
        "death_date": [*(column for column in of_death if column in dates), *plain_dates],
        "birth_date": _matching(_BIRTH, dates),
        "registered": registered,
    }


def is_about_age(column: Column) -> bool:
    """`years` may head ages as well as periods."""
    return column.holds_numbers and not column.mostly(is_year)


def _places(
    columns: Sequence[Column], named: list[Column], coded: list[Column], countries: list[Column]
) -> dict[str, list[Column]]:
    """The smallest area of residence; failing that, of no stated kind, of occurrence, or of registration."""
    areas = [c for c in columns if _size(c) < len(_AREAS) and not _BIRTH.search(c.words)]
    homes = [c for c in columns if _HOME.fullmatch(c.words)]
    # A bare `area` beside an area proper is urban or rural.
    plain = [*(c for c in areas if describe_place(c) == "place"), *(c for c in named if c not in areas)]
    families = (
        [*_matching(_RESIDENCE, areas), *homes],
        plain or coded,
        [column for column in areas if describe_place(column) == "place of occurrence"],
        areas,
    )
    family = sorted(next(filter(None, families), []), key=lambda c: (_size(c), c.holds_numbers))
    return {"place": family or countries, "parent": areas_around(family[0], columns) if family else []}


def areas_around(place: Column, columns: Sequence[Column]) -> list[Column]:
    """The larger areas of the same kind, such as the state of residence for the county of residence."""
    larger = [column for column in columns if _size(place) < _size(column) < len(_AREAS)]
    alike = [c for c in larger if describe_place(c) == describe_place(place) and not _BIRTH.search(c.words)]
    return sorted(alike, key=_size)


def _size(column: Column) -> int:
    return next((size for size, area in enumerate(_AREAS) if area.search(column.words)), len(_AREAS))
