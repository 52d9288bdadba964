"""The same deaths in the many shapes that offices give them. Each must load with no warning."""

import pytest

from lifedb.readers.labels.age_series import ages_by_their_numbers, ages_in_headers
from tests.readers.offices.helpers import (
    DEATHS,
    GROUPS,
    ONE,
    PEOPLE,
    PLACE,
    SERIES,
    STARTS,
    across,
    by_age,
    load,
    refusal,
    saved_layout,
    totals,
    written,
)

GREEK = ["Κάτω του 1 έτους", *(f"{group} ετών" for group in GROUPS[1:-1]), "85 και άνω"]
PACKED = [group.replace("-", "_").replace("+", "plus") for group in GROUPS]
FEMALES_2019 = [("Utopia", "female", "2019")]
TWO_SEXES = [("Utopia", "male", "2019"), ("Utopia", "female", "2019")]
TWO_YEARS = [("Utopia", "female", "2019"), ("Utopia", "female", "2020")]
ONE_YEAR = PLACE | {"period": 2019}
PLAIN = by_age("{age},{deaths}")
TWICE = by_age("{age},{deaths},{deaths}")
SHEET = "Age|Deaths\n" + by_age("{age}|{deaths}")
SHAPES = {
    "a row of units": ("Age,Deaths,Rate\nyears,number,per 1000\n" + by_age("{age},{deaths},1.5"), ONE, FEMALES_2019),
    "units in the row of the age": (",Deaths\nAge,no.\n" + PLAIN, ONE, FEMALES_2019),
    "flags without a header": ("Deaths\nAge;2019;;2020;\n" + by_age("{age};{deaths};e;{deaths};p"), SERIES, TWO_YEARS),
    "flags under a header": (
        "Deaths\nAge;Males;;Females;\n;Value;Flag;Value;Flag\n" + by_age("{age};{deaths};e;{deaths};p"),
        ONE_YEAR,
        TWO_SEXES,
    ),
    "flags in the cells": ("Age,Deaths\n" + by_age("{age},{deaths} p"), ONE, FEMALES_2019),
    "a caption over the sexes": ("Deaths 2019\nAge,Sex,\n,Male,Female\n" + TWICE, PLACE, TWO_SEXES),
    "rows that name their role": (
        'Deaths\n\nGeography,North,South\nSex,Males,\nAge,2019,2019\n,"Number",\n' + TWICE + '\nNotes:\n1,"Revised"\n',
        {},
        [("North", "male", "2019"), ("South", "male", "2019")],
    ),
    "a lone header": ('"Deaths"\n,,2019\n' + by_age("women,{age},{deaths}"), PLACE, FEMALES_2019),
    "footnotes": ("Age,Deaths\n" + PLAIN + "1,Including late registrations.\n2,Provisional\n", ONE, FEMALES_2019),
    "the mean age": ("Age,Deaths\n" + PLAIN + "Mean age,71.2\n* see note 3,\n", ONE, FEMALES_2019),
    "a last row under blank keys": (
        "Year,Code,Note,Age,Sex,Deaths\n2019,1,x," + by_age(",,,{age},Male,{deaths}\n,,,,Female,{deaths}")[3:],
        PLACE,
        TWO_SEXES,
    ),
    "ages over sexes": (
        f"Deaths\nYear,{across(GROUPS, ',,')},\n,{across(['M,F'] * 19)}\n2019,{across(f'{n},{n}' for n in DEATHS)}\n",
        PLACE,
        TWO_SEXES,
    ),
    "a sex and an age in a header": (
        f"year,{across(f'deaths_{sex}_{age}' for sex in 'mf' for age in PACKED)}\n2019,{across(DEATHS * 2)}\n",
        PLACE,
        TWO_SEXES,
    ),
    "a sex and a year in a header": ("age,M2019,F2019\n" + TWICE, PLACE | {"kind": "deaths"}, TWO_SEXES),
    "symbols with a sex": ("x,Dm,Df\n" + TWICE, ONE_YEAR, TWO_SEXES),
    "a year after an unknown word": ("age,DTH2019,DTH2020\n" + TWICE, SERIES | {"kind": "deaths"}, TWO_YEARS),
    "an age after an unknown word": (
        f"year,{across(f'Zg{age}' for age in STARTS)}\n2019,{across(DEATHS)}\n",
        SERIES | {"kind": "deaths"},
        FEMALES_2019,
    ),
    "an unknown language": (
        "Ηλικία,Θάνατοι\n" + by_age("{age},{deaths}", GREEK),
        ONE | {"kind": "deaths"},
        FEMALES_2019,
    ),
    "a code for the total": ("age,deaths\n" + PLAIN + f"999,{sum(DEATHS)}\n", ONE, FEMALES_2019),
    "sexes as letters in sheets": ({"M2019": SHEET, "F2019": SHEET}, PLACE, TWO_SEXES),
    "places and sexes in sheets": (
        {"Ontario - Males": SHEET, "Quebec - Females": SHEET},
        {"period": 2019},
        [("Ontario", "male", "2019"), ("Quebec", "female", "2019")],
    ),
    "a place in the title": (
        '"Cuadro 3. Costa Rica: Defunciones de mujeres, 2019"\nEdad,Total\n' + PLAIN,
        {},
        [("Costa Rica", "female", "2019")],
    ),
    "a second year in the title": ('"Deaths in 2019, version of May 2021"\nAge,Women\n' + PLAIN, PLACE, FEMALES_2019),
    "a second measure in the title": ("Number of deaths in the population\nAge,2019\n" + PLAIN, SERIES, FEMALES_2019),
    "a total that names the measure": (
        "Age,Total deaths,Male,Female\n" + by_age("{age},{deaths},{deaths},0"),
        ONE_YEAR | {"where": {"sex": "male"}},
        TWO_SEXES[:1],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(tmp_path, shape):
    content, hints, populations = SHAPES[shape]
    path = written(tmp_path, content)
    result = load(path, **hints)
    expected = dict(zip(STARTS, DEATHS, strict=True))
    assert {key: row.counts for key, row in result.items()} == {("deaths", *key): expected for key in populations}
    assert not result.warnings
    assert load(path, layout=saved_layout(path, tmp_path, **hints)) == result


@pytest.mark.parametrize("header", ["Population ('000)", "Population (x 1000)", "Population\n,thousands"])
def test_thousands(tmp_path, header):
    result = load(written(tmp_path, f"Age,{header}\n" + by_age("{age},{people}")), **ONE)
    assert result.only("population").total == 1000 * sum(PEOPLE)


def test_both_ends_of_the_year_row_by_row(tmp_path):
    rows = [by_age(name + ",{age},{people}") for name in ("Population on 1 January", "Population on 31 December")]
    result = load(written(tmp_path, "indicator,age,value\n" + "".join(rows)), **ONE)
    assert {key[0] for key in result} == {"dated_population", "year_end_population"}


def test_the_uns_workbook(tmp_path):
    areas = [("WORLD", 900, "World"), ("Regions", 1803, "Label/Separator"), ("Burundi", 108, "Country/Area")]
    rows = [
        f"1|{name}|{code}|{kind}|900|{period}|{across(['...'] * 19 if code == 1803 else DEATHS, '|')}"
        for name, code, kind in areas
        for period in ("1950-1955", "1955-1960")
    ]
    header = f"Index|Region, subregion, country or area *|Country code|Type|Parent code|Period|{across(GROUPS, '|')}"
    top = "Estimates, 1950 - 2020\n\n||||||Female deaths by five-year age group (thousands)\n"
    result = load(written(tmp_path, {"ESTIMATES": top + "\n".join([header, *rows])}))
    assert set(totals(result).values()) == {1000 * sum(DEATHS)}
    assert {key[3] for key in result} == {"1950-1954", "1955-1959"}
    assert {(row.place.name, row.place.code) for row in result.values()} == {("WORLD", None), ("Burundi", "BDI")}


@pytest.mark.parametrize(
    "title", ["Deaths, Springfield, Canada", "Deaths, Provisional", "Statistics Canada", "Source: Canada"]
)
def test_a_doubtful_place_in_a_title_is_asked_for(tmp_path, title):
    path = written(tmp_path, f'"{title}"\nAge,Deaths\n{PLAIN}')
    assert "names no place" in refusal(path, sex="female", period=2019)


@pytest.mark.parametrize(
    "labels",
    [
        ["0-27 xyz", "1-11 abc", *GROUPS[1:]],  # days and months of infancy
        [*GROUPS[:-1], "xyz 84"],
        [*GROUPS[:5], *GROUPS[6:], "41 xyz"],
        [f"{month} xyz" for month in range(12)],
        [f"{week} weeks" for week in range(53)],
    ],
)
def test_numbers_that_do_not_fit_a_lifetime_are_no_ages(labels):
    assert ages_by_their_numbers(labels) == {}


def test_numbered_columns_are_no_ages():
    assert ages_in_headers({n: f"V{n}" for n in range(1, 60)}) == {}


def test_abridged_causes_keep_their_groups_beside_single_years(tmp_path):
    single = "".join(f"2019,A,{age},5\n" for age in range(100))
    result = load(
        written(tmp_path, "year,cause,age,deaths\n" + by_age("2000,A,{age},{deaths}", STARTS) + single), **SERIES
    )
    assert result["deaths", "Utopia", "female", "2000"].ages == tuple(STARTS)


@pytest.mark.parametrize(
    "text",
    [
        "Country of the Utopians and their deaths\n\nAge  Deaths\n0  5\n1-4  2\n5+  90\n",
        "Country,as of today,final,all causes\nAge,Deaths\n0,5\n1-4,2\n5+,90\n",
    ],
)
def test_a_title_that_starts_like_a_header_is_still_a_title(tmp_path, text):
    (row,) = load(written(tmp_path, text), place="Utopia", sex="female", period=2019).values()
    assert list(row.values["count"]) == [5, 2, 90]
