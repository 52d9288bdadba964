"""Reading live births, and total deaths, which have no ages."""

import pytest

from tests.readers.helpers import ONE, read, read_paths, refusal
from tests.support import real_file

KEYED = "place,sex,period,age,deaths,population,births\n"


def births(found):
    return {key[2:]: row.counts for key, row in found.items() if key[0] == "births"}


def by_age(*cells):
    rows = zip(["0", "1-4", "5+"], [9, 2, 900], [2900, 12000, 200000], cells, strict=True)
    return KEYED + "\n".join(f"Utopia,female,2019,{age},{deaths},{people},{born}" for age, deaths, people, born in rows)


@pytest.mark.parametrize(
    ("content", "given"),
    [
        ("place,sex,period,births\nUtopia,f,2018,2078\nUtopia,m,2018,2100\nUtopia,f,2019,3123\nUtopia,m,2019,3107", {}),
        ("Live births in Utopia\n\nYear;Girls;Boys\n2018;2078;2100\n2019;3123;3107\n\nSource: invented", {}),
        ("sexo,2018,2019\nMujeres,2078,3123\nHombres,2100,3107", {"kind": "births"}),
        ("year,births_f,births_m,deaths\n2018,2078,2100,9\n2019,3123,3107,8", {"kind": "births"}),
        ("year,sex,nati\n2018,f,2078\n2018,m,2100\n2019,f,3123\n2019,m,3107", {"column": {"births": "nati"}}),
        ("indicator,sex,2018,2019\nBirths,f,2078,3123\nBirths,m,2100,3107\nDeaths,f,5,5", {"kind": "births"}),
        (
            "year,age of mother,female,male\n2018,<25,78,100\n2018,25+,2000,2000\n2019,<25,123,107\n2019,25+,3000,3000",
            {"kind": "births"},
        ),
    ],
)
def test_births_need_no_age(tmp_path, content, given):
    found = read(tmp_path, content, place="Utopia", **given)
    assert births(found) == {
        ("female", "2018"): {0: 2078},
        ("male", "2018"): {0: 2100},
        ("female", "2019"): {0: 3123},
        ("male", "2019"): {0: 3107},
    }
    assert len(found) == 4
    assert not found.warnings


@pytest.mark.parametrize("cells", [(3123, "", ""), (3123, 0, 0), (3123, 3123, 3123)])
def test_births_in_the_plain_file(tmp_path, cells):
    found = read(tmp_path, by_age(*cells))
    assert births(found) == {("female", "2019"): {0: 3123}}
    assert found.only("deaths").counts == {0: 9, 1: 2, 5: 900}
    assert not found.warnings


@pytest.mark.parametrize("cells", [(0, 0, 3123), (10, 20, 30), (-5, "", ""), ("many", "", "")])
def test_unusable_births_leave_the_rest_to_be_stored(tmp_path, cells):
    found = read(tmp_path, by_age(*cells))
    assert {key[0] for key in found} == {"deaths", "population"}
    assert found.warned("The births were not stored")


def test_unusable_births_alone_are_refused(tmp_path):
    assert "line 2" in refusal(tmp_path, "place,sex,period,births\nUtopia,f,2018,-5")


@pytest.mark.parametrize("header", ["deaths per 1000 live births", "still births"])
def test_other_columns_that_speak_of_births_are_not_births(tmp_path, header):
    assert not births(read(tmp_path, by_age(3, "", "").replace("births", header)))


def test_a_folder_passes_over_births_that_it_cannot_use(tmp_path):
    (tmp_path / "counts.csv").write_text(by_age("", "", ""))
    (tmp_path / "births.csv").write_text("year,births\n2019,3123")
    found = read_paths(tmp_path)
    assert {key[0] for key in found} == {"deaths", "population"}
    assert found.warned("Passed over: the file names no place")


def test_total_deaths_must_be_asked_for(tmp_path):
    content = "place,deaths\nUtopia,106\nArcadia,2019"
    assert "--kind deaths" in refusal(tmp_path, content, sex="both", period="2019")
    found = read(tmp_path, content, kind="deaths", sex="both", period="2019")
    assert {key[1]: row.counts for key, row in found.items()} == {"Utopia": {0: 106}, "Arcadia": {0: 2019}}
    assert "--column age=" in refusal(tmp_path, "xyz,deaths\nyoung,1\nold,2", kind="deaths", **ONE)
    assert "age:Total=0+" in refusal(tmp_path, "age,deaths\nTotal,106", **ONE)


def test_total_deaths_beside_an_unknown_column_load_by_the_remedy(tmp_path):
    text = "period,deaths,remarks\n2018,1530,checked\n2019,1610,checked\n"
    given = {"place": "Utopia", "sex": "female", "kind": "deaths"}
    assert "--column other=HEADER" in refusal(tmp_path, text, **given)
    found = read(tmp_path, text, **given, column={"other": "remarks"})
    assert [row.counts for row in found.values()] == [{0: 1530}, {0: 1610}]


def test_the_births_of_the_human_mortality_database():
    found = read_paths(real_file("hmd/LUX/LUX.Births.txt"))
    assert found["births", "Luxembourg", "male", "1972"].counts == {0: 2174}
    assert found["births", "Luxembourg", "both", "1950"].counts == {0: 4401}
    assert not found.warnings
