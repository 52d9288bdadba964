"""Files with one row per death. The records are invented."""

import datetime
import random
import shlex
from collections import Counter
from decimal import Decimal

import pandas as pd
import pyreadstat
import pytest

from lifedb.readers.cells import delimited, large_files
from lifedb.readers.frames import read_frame
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.tally.ages import age_at_death
from lifedb.values.errors import BadInput
from tests.readers.helpers import ONE, Result, options, read, read_paths, refusal, workbook
from tests.support import DATA

RECORDS = DATA / "records"
AGES = [63, 4, 81, 17, 90, 0, 55, 72, 38, 99, 0, 63]


def deaths(found):
    """The counts above zero, by place, sex, period and age."""
    rows = {key[1:]: row for key, row in found.items() if key[0] == "deaths"}
    counts = {(*key, age): n for key, row in rows.items() for age, n in row.counts.items() if n}
    return counts | {(*key, None): row.unknown_age for key, row in rows.items() if row.unknown_age}


def by(found, *positions):
    sums = Counter()
    for key, count in deaths(found).items():
        sums[key[positions[0]] if len(positions) == 1 else tuple(key[i] for i in positions)] += count
    return sums


PLACE, SEX, PERIOD, AGE = range(4)


def table(header, row):
    """A file with a row for each of AGES, from a function of the row's number and age."""
    return "\n".join([header, *(row(i, age) for i, age in enumerate(AGES))]) + "\n"


@pytest.mark.parametrize(
    ("name", "place"), [("sim", "120040"), ("inegi", "26030"), ("deis", "Villa Nube"), ("dane_labels", "VILLA NUBE")]
)
def test_the_same_deaths_in_each_coded_layout(name, place):
    found = read_paths(RECORDS / f"records_{name}.csv", period="2019" if "dane" in name else None)
    assert by(found, PLACE, SEX, PERIOD) == {(place, "male", "2019"): 125, (place, "female", "2019"): 115}
    ages = by(found, AGE)
    assert (ages[0], ages[None]) == (25, 6)
    if "dane" in name:
        assert found["deaths", place, "male", "2019"].ages == (0, 1, 5, 15, 20, 30, 45, 60, 85)
        assert found.warned("1 was taken as male")
    else:
        assert sum(count for age, count in ages.items() if age and age >= 100) == 9
        assert found["deaths", place, "male", "2019"].ages == tuple(range(111))
        assert not found.warnings
        assert any("place of residence" in line and "year of occurrence" in line for line in found.layout)


@pytest.mark.parametrize("given", [{}, {"kind": "records"}, {"kind": "deaths", "sum": ["fecha"]}])
def test_day_numbers_are_never_added_up(given):
    found = read_paths(RECORDS / "records_plain.csv", **given)
    assert by(found, SEX) == {"male": 119, "female": 114}
    assert by(found, AGE)[0] == 24


def test_brazils_codes(tmp_path):
    rows = ["1;;1;01012019;120040", "2;005;M;1012019;1200401", "2;000;F;31122019;355030", "2;311;0;02022019;355030"]
    rows += ["2;999;2;02022019;355030", "2;500;2;02022019;355030", "2;515;2;02022019;355030", "2;401;1;;355030"]
    content = "\n".join(["TIPOBITO;IDADE;SEXO;DTOBITO;CODMUNRES", *rows])
    found = read(tmp_path, content, column={"place": "state"})
    assert {key: n for key, n in deaths(found).items() if key[SEX] != "both"} == {
        ("Acre", "male", "2019", 0): 1,
        ("São Paulo", "female", "2019", None): 2,
        ("São Paulo", "female", "2019", 100): 1,
        ("São Paulo", "female", "2019", 110): 1,
    }
    assert found["deaths", "São Paulo", "both", "2019"].total == 5
    assert found["deaths", "Acre", "female", "2019"].total == 0
    assert found.warned("no year in DTOBITO (1)")
    assert read(tmp_path, content)["deaths", "120040", "male", "2019"].place.code == "BR120040"


def test_late_registrations_get_a_warning_whose_remedy_works(tmp_path):
    content = table(
        "ent_resid,sexo,edad,anio_ocur,anio_regis", lambda i, age: f"9,1,{4000 + age},{2019 - (i < 2)},2019"
    )
    found = read(tmp_path, content)
    assert by(found, PERIOD) == {"2018": 2, "2019": 10}
    assert found.warned("--where period=2019.")
    chosen = read(tmp_path, content, where={"period": ["2019"]})
    assert by(chosen, PLACE, PERIOD) == {("Ciudad de México", "2019"): 10}
    assert not chosen.warnings


def test_chile_without_its_header(tmp_path):
    lines = (RECORDS / "records_deis.csv").read_text().splitlines()
    assert deaths(read(tmp_path, "\n".join(lines[1:]))) == deaths(read_paths(RECORDS / "records_deis.csv"))


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("63.9", 63, 64),
        ("0,5", 0, 1),
        ("3 months", 0, 1),
        ("18 meses", 1, 2),
        ("364 días", 0, 1),
        ("5h", 0, 1),
        ("45 años", 45, 46),
        ("2 years, 3 months", 2, 3),
        ("7-27 days", 0, 1),
        ("De 28 días a 11 meses", 0, 1),
        ("12 a 23 meses", 1, 2),
        ("Menor de un día", 0, 1),
        ("<1", 0, 1),
        ("15 a 19 años", 15, 20),
        ("90+", 90, OPEN),
    ],
)
def test_ways_of_writing_an_age(text, start, end):
    assert age_at_death(text) == Span(start, end)


def test_a_column_of_units(tmp_path):
    units = ["AÑOS", "MESES", "AÑOS", "DIAS"]
    header = "SEXO,EDAD,TIEMPO EDAD,DEPARTAMENTO DOMICILIO,LUGAR DE DEFUNCION,FECHA"
    found = read(tmp_path, table(header, lambda i, age: f"FEMENINO,{age},{units[i % 4]},LIMA,CASA,2020-05-{i + 1}"))
    assert by(found, AGE) == {63: 1, 81: 1, 90: 1, 55: 1, 38: 1, 8: 1, 0: 6}
    assert by(found, PLACE, PERIOD) == {("LIMA", "2020"): 12}


def test_units_that_are_told_as_spans_of_age(tmp_path):
    content = "edad,unidad,causa\n25,Menos de un mes,P07\n11,1 a 11 meses,J18\n25,1 año y más,X95"
    assert by(read(tmp_path, content, kind="records", **ONE), AGE) == {0: 2, 25: 1}


def test_dates_that_lack_a_day_or_a_month(tmp_path):
    content = "date_birth,date_death\n19500000,20191201\n19500300,20190301\n20190000,20190201"
    assert by(read(tmp_path, content, **ONE), AGE) == {69: 1, 68: 1, 0: 1}


def test_certificates_in_unknown_codes_are_not_taken_for_counts(tmp_path):
    def row(i, age):
        return f"{i % 12 + 1},{i % 3},{i % 5},{1000 + age},I{age:02d}"

    assert "--kind records" in refusal(tmp_path, table("mo,edu,mar,age,ucod", row), kind="deaths", **ONE)
    assert "one row per death" in refusal(tmp_path, table("mo,edu,mar,ged,ucod", row), **ONE)


def test_a_column_of_ones(tmp_path):
    content = "\n".join(["age,deaths", *(f"{age},1" for age in 4 * AGES)])
    assert by(read(tmp_path, content, **ONE), AGE) == Counter(4 * AGES)


def test_coded_units_must_be_explained(tmp_path):
    content = table("edad,cod_edad,fecha_fall", lambda i, age: f"{age},{2 if i == 2 else 4},2019/3/{i + 1}")
    assert "--label 'age_unit:4=UNIT'" in refusal(tmp_path, content, **ONE)
    found = read(tmp_path, content, label={"age_unit": {"4": "years", "2": "days"}}, **ONE)
    assert (by(found, AGE)[0], by(found, AGE)[81]) == (3, 0)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%m%Y", "%d%b%Y", "%Y-%m-%d %H:%M"])
def test_age_from_dates_of_birth_and_death(tmp_path, form):
    lives = [("1950-03-20", "2019-03-19"), ("1950-03-19", "2019-03-19"), ("2018-12-31", "2019-01-01")]
    rows = [",".join(f"{datetime.date.fromisoformat(day):{form}}" for day in life) for life in lives]
    found = read(tmp_path, "\n".join(["dob,dod", *rows, f",{rows[0].split(',')[1]}"]), **ONE)
    assert by(found, AGE) == {68: 1, 69: 1, 0: 1, None: 1}


def test_dates_whose_order_decides_an_age_are_refused(tmp_path):
    content = "birth_date,death_date\n01/06/1950,03/04/2019\n"
    assert "day and month cannot be told apart" in refusal(tmp_path, content, **ONE)


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        ("Secret,f,1950-01-01,1949-05-05", "1950-01-01"),
        ("Secret,f,1950-13-01,2019-05-05", "1950-13-01"),
        ("Secret,q,1950-01-01,2019-05-05", "q"),
    ],
)
def test_a_message_shows_only_the_cell_at_fault_and_its_remedy_works(tmp_path, row, cell):
    content = table("name,sex,born,died", lambda i, age: f"Secret,m,{2018 - age}-02-01,2019-03-{i + 1}") + row
    message = refusal(tmp_path, content, place="Utopia")
    assert "line 14" in message
    assert f"value '{cell}'" in message
    assert "Secret" not in message
    assert row[-10:] not in message
    role, _, label = shlex.split(message.split("--label ")[1])[0].rstrip(".,").replace("SEX", "female").partition(":")
    found = read(tmp_path, content, place="Utopia", label={role: dict([label.split("=")])})
    assert sum(deaths(found).values()) == 13


def test_dates_that_became_day_numbers_are_refused(tmp_path):
    content = table("birth_date,death_date", lambda i, age: f"{43500 - 365 * age},{43500 + i}")
    assert "this is not a date" in refusal(tmp_path, content, kind="deaths", **ONE)


def test_records_without_a_header_are_not_quoted(tmp_path):
    content = table("", lambda i, age: f"Secret,f,{age},2019-03-{i + 1}").lstrip()
    assert "Secret" not in refusal(tmp_path, content)
    told = {"age": "column 3", "sex": "column 2", "period": "column 4"}
    assert by(read(tmp_path, content, kind="records", column=told, place="U"), AGE) == Counter(AGES)


def test_residence_outranks_occurrence_and_namesakes_stay_apart(tmp_path):
    header = "county_of_death,state_of_residence,county_of_residence,registration_year,death_year,age"
    content = table(header, lambda i, age: f"Else,{'AB'[i % 2]},{'Lake' if i < 10 else ''},2020,2020,{age}")
    assert by(read(tmp_path, content, sex="male"), PLACE) == {"Lake, A": 5, "Lake, B": 5, "Not stated": 2}
    assert "--sum place" in refusal(tmp_path, content, sex="male", place="All")
    assert by(read(tmp_path, content, sex="male", place="Utopia", sum=["place"]), PLACE) == {"Utopia": 12}


def test_rows_are_chosen_before_their_cells_are_judged(tmp_path):
    content = table("age,sex,status,date", lambda i, age: f"{age},F,dead,2019-03-{i + 1}") + "old,?,alive,never"
    assert by(read(tmp_path, content, place="U", where={"status!": ["alive"], "sex": ["female"]}), AGE) == Counter(AGES)
    assert "no row has status = 'gone'" in refusal(tmp_path, content, place="U", where={"status": ["gone"]})


def test_people_who_may_be_alive_are_not_counted_unasked(tmp_path):
    content = table("age,sex,children", lambda i, age: f"{age // 3},f,{i % 3}") + "21,f,1\n" * 2
    assert "--kind records" in refusal(tmp_path, content, **ONE)
    assert read(tmp_path, content, kind="records", **ONE).only("deaths").total == 14


def test_daily_counts_are_never_counted_as_one_death_each(tmp_path):
    content = table("date,age,dode", lambda i, age: f"2019-03-{i + 1},{age},3")
    assert "--column 'deaths=dode'" in refusal(tmp_path, content, **ONE)
    assert read(tmp_path, content, kind="records", column={"deaths": "dode"}, **ONE).only("deaths").total == 36
    assert read(tmp_path, content.replace("dode", "n"), kind="records", **ONE).only("deaths").total == 36


def test_a_shuffled_table_of_counts_stays_one(tmp_path):
    ages = random.Random(1).sample(range(20), 20)
    content = "\n".join(["age,dode", *(f"{age},{age + 1}" for age in ages)])
    assert read(tmp_path, content, kind="deaths", **ONE).only("deaths").total == 210


def test_start_ages_top_codes_and_codes_of_groups(tmp_path):
    def ages(header, write):
        return read(tmp_path, table(header, lambda i, age: f"{write(age)},I21"), **ONE).only("deaths").ages

    assert ages("age,cause", lambda age: age // 5 * 5) == tuple(range(0, 100, 5))
    assert ages("age,cause", lambda age: age if age < 90 else "90+") == tuple(range(91))
    with pytest.raises(BadInput, match="group's code"):
        ages("age group,cause", lambda age: age // 5 + 1)


def test_a_heap_at_99_may_be_a_code(tmp_path):
    content = table("age,cause", lambda i, age: f"{age},I21") + "99,I21\n" * 9
    assert read(tmp_path, content, **ONE).warned("age:99=unknown")
    assert read(tmp_path, content, label={"age": {"99": "unknown"}}, **ONE).only("deaths").unknown_age == 10


def test_sheets_of_records_are_added_up(tmp_path):
    def month(number):
        rows = [[datetime.date(2019, number, i + 1), age] for i, age in enumerate(AGES)]
        return [["Register"], [], ["Date of death", "Age"], *rows, [], ["Total", 582], ["", "Source: invented"]]

    found = read(tmp_path, workbook({"Notes": [["Read me"]], "May": month(5), "June": month(6)}), "a.xlsx", **ONE)
    assert by(found, AGE) == Counter(2 * AGES)


def test_part_of_a_year_gets_a_warning_and_files_can_be_added_up(tmp_path):
    for name, months in (("early.csv", range(1, 7)), ("late.csv", range(7, 13))):
        rows = [f"{age},2019-{month}-20" for month in months for age in 2 * AGES]
        (tmp_path / name).write_text("\n".join(["age,date_of_death", *rows]))
    assert read_paths(tmp_path / "early.csv", **ONE).warned("from January to June")
    found = read_paths(tmp_path, kind="records", sum=["file"], **ONE)
    assert by(found, AGE) == Counter(24 * AGES)
    assert not found.warned("run only from")
    with pytest.raises(BadInput, match="counted twice"):
        read_paths(tmp_path, tmp_path / "late.csv", kind="records", sum=["file"], **ONE)


def test_every_way_in_gives_the_same_tally(tmp_path, monkeypatch):
    path = RECORDS / "records_plain.csv"
    expected = deaths(read_paths(path))
    frame = pd.read_csv(path, parse_dates=["fecha"]).drop(columns="año")
    assert deaths(Result([read_frame(frame, options())])) == expected
    frame.to_parquet(tmp_path / "a.parquet")
    pyreadstat.write_dta(frame, str(tmp_path / "a.dta"))
    assert deaths(read_paths(tmp_path / "a.parquet")) == deaths(read_paths(tmp_path / "a.dta")) == expected
    monkeypatch.setattr(delimited, "LARGE", 1000)
    monkeypatch.setattr(large_files, "_BLOCK", 2000)
    assert deaths(read_paths(path)) == expected


def test_typed_decimals_in_a_frame_are_numbers():
    frame = pd.DataFrame({"age": [0, 5], "deaths": [Decimal("12.000"), Decimal("5.000")]})
    assert Result([read_frame(frame, options(decimal=",", **ONE))]).only("deaths").total == 17
