"""Whatever is not stored or not understood is named, and the option that the message offers then works."""

import pytest

from lifedb.readers.cells import delimited
from lifedb.values.errors import WrongCall
from tests.readers.offices.helpers import (
    CASES,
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
    offered,
    pair,
    refusal,
    totals,
    written,
)

PLAIN = by_age("{age},{deaths}")
SHEET = "Age|Deaths\n" + by_age("{age}|{deaths}")


def the_warning(path, **hints):
    (warning,) = load(path, **hints).warnings
    return warning


def test_a_column_that_is_left_over(tmp_path):
    path = written(
        tmp_path, "age,deaths,Risk's set,code,rate\n" + by_age("{age},{deaths},{people},{people},0.{deaths}")
    )
    to_load, to_silence = offered(the_warning(path, **ONE), "column")
    assert load(path, column=pair(to_load), **ONE).only("population").total == sum(PEOPLE)
    assert not load(path, column=pair(to_silence), **ONE).warnings


def test_a_header_that_is_not_known_as_an_age(tmp_path):
    path = written(tmp_path, f"Deaths\nyear,{across(GROUPS[:-1])},oldest\n2019,{across(DEATHS)}\n")
    (label,) = offered(" ".join(load(path, **SERIES).warnings), "label")
    result = load(path, label=label.replace("AGE", "85+"), **SERIES)
    assert (result.only("deaths").total, result.warnings) == (sum(DEATHS), [])


def test_rows_of_a_measure_that_is_not_known(tmp_path):
    path = written(tmp_path, "indicator,age,value\n" + by_age("Population,{age},{people}\nExits,{age},{deaths}"))
    (label,) = offered(the_warning(path, **ONE), "label")
    assert load(path, label=label, **ONE).only("deaths").total == sum(DEATHS)


def test_rows_outside_the_table(tmp_path):
    path = written(tmp_path, "Age,Deaths\n" + PLAIN + "\nMonth,Deaths\nJan,400\nFeb,300\nMar,350\n")
    assert "line 23 ('Jan 400'), and those on 2 more" in the_warning(path, **ONE)


def test_a_sheet_without_a_table(tmp_path):
    path = written(tmp_path, {"A": SHEET, "B": "Xx|Yy\n" + by_age("{age}|{deaths}"), "Notes": "Table|1"})
    (sheet,) = offered(the_warning(path, **ONE), "sheet")
    assert load(path, sheet=sheet, kind="deaths", **ONE).only("deaths").total == sum(DEATHS)


def test_a_load_of_nothing_but_missing_values(tmp_path):
    path = written(tmp_path, "age,deaths\n" + by_age("{age},-") + "Total,0\n")
    assert "every value of deaths is missing" in refusal(path, **ONE)
    assert set(load(path, zero="-", **ONE).only("deaths").counts.values()) == {0}


def test_a_mark_that_is_no_number(tmp_path):
    path = written(tmp_path, "age,deaths\n0,5\n1,nil\n5,7\n")
    assert load(path, zero=offered(refusal(path, **ONE), "zero"), **ONE).only("deaths").counts == {0: 5, 1: 0, 5: 7}


def periods(tmp_path, *labels):
    return written(tmp_path, "period,age,deaths\n" + "".join(by_age(label + ",{age},{deaths}") for label in labels))


def test_periods_that_share_their_end_years(tmp_path):
    path = periods(tmp_path, "2005-10", "2010-15")
    assert {key[3] for key in load(path, **SERIES)} == {"2005-2009", "2010-2014"}
    assert {key[3] for key in load(path, where={"period": "2010-2015"}, **SERIES)} == {"2010-2014"}
    (label,) = offered(the_warning(path, **SERIES), "label")
    assert "2005-2010" in {key[3] for key in load(path, label=label, **SERIES)}


def test_a_lone_period_of_that_form(tmp_path):
    path = periods(tmp_path, "2005-2010")
    assert {key[3] for key in load(path, **SERIES)} == {"2005-2010"}
    result = load(path, label=offered(the_warning(path, **SERIES), "label"), **SERIES)
    assert ({key[3] for key in result}, result.warnings) == ({"2005-2009"}, [])


@pytest.mark.parametrize(
    "labels", [("2016-2018", "2017-2019", "2018-2020"), ("2005-2010", "2006-2011"), ("2005-2009", "2010-2014")]
)
def test_rolling_and_ordinary_periods_stay(tmp_path, labels):
    result = load(periods(tmp_path, *labels), **SERIES)
    assert ({key[3] for key in result}, result.warnings) == (set(labels), [])


def test_a_date_that_goes_unused(tmp_path):
    path = written(tmp_path, "Population at the census of 15 March 2020\nAge,Females\n" + by_age("{age},{people}"))
    (date,) = offered(the_warning(path, **PLACE), "date")
    result = load(path, date=date, **PLACE)
    assert (result.only("dated_population").year_fraction, result.warnings) == (74 / 366, [])


def test_a_title_that_an_option_contradicts(tmp_path):
    path = written(tmp_path, "Deaths 2018\nAge,Females\n" + PLAIN)
    assert "period 2018" in the_warning(path, period=2019, **PLACE)
    assert "title says deaths" in the_warning(path, kind="population", **PLACE)


@pytest.mark.parametrize("title", ["Décès selon l'âge atteint dans l'année", "Deaths by age reached during the year"])
def test_ages_attained_in_the_year(tmp_path, title):
    assert "ages at the last birthday" in the_warning(written(tmp_path, f"{title}\nAge,2019\n{PLAIN}"), **SERIES)


def test_ages_without_rows():
    path = CASES / "sparse_single_ages.csv"
    missing, grouped = (load(path, absent=absent) for absent in offered(the_warning(path), "absent"))
    assert [missing.only("deaths").counts[age] for age in (0, 1, 17)] == [4, None, 1]
    assert grouped.only("deaths").ages[:3] == (0, 17, 26)
    assert not load(path, absent="zero").warnings


def test_too_few_ages_to_tell(tmp_path):
    path = written(tmp_path, "age,deaths,population\n3,1,9\n47,2,9\n67,1,9\n83,3,9\n")
    assert load(path, **ONE).only("deaths").ages == (3, 47, 67, 83)
    zero, _ = offered(the_warning(path, **ONE), "absent")
    people = load(path, absent=zero, **ONE).only("population")
    assert (people.ages, people.total, people.counts[46]) == (tuple(range(85)), 36, 0)


def test_uneven_groups_with_many_deaths_stay_groups(tmp_path):
    starts = [0, 1, 6, 12, 18, 21, 25, 33, 42, 48, 55, 58, 62, 65, 67, 72, 78, 85, 93]
    result = load(written(tmp_path, "age,deaths\n" + by_age("{age},{deaths}", starts)), **ONE)
    assert (result.only("deaths").ages, result.warnings) == (tuple(starts), [])


def test_a_blank_age(tmp_path):
    path = written(tmp_path, "year,age,deaths\n" + by_age("2019,{age},{deaths}", STARTS) + "2019,,7\n")
    assert load(path, **SERIES).only("deaths").unknown_age == 7
    (label,) = offered(the_warning(path, **SERIES), "label")
    assert load(path, label=label.replace("AGE", "90+"), **SERIES).only("deaths").counts[90] == 7


def test_labels_of_one_meaning_are_added_up(tmp_path):
    path = written(tmp_path, "age,deaths\n0-27 days,60\n1-11 months,48\n" + PLAIN.partition("\n")[2])
    labels = [label.replace("AGE", "0") for label in offered(refusal(path, **ONE), "label")]
    assert load(path, label=labels, **ONE).only("deaths").counts == dict(zip(STARTS, DEATHS, strict=True))


def test_sexes_as_codes_leave_ages_alone(tmp_path):
    path = written(tmp_path, "sex,age,deaths\n01,0,5\n01,1,6\n01,2,7\n2,0,1\n2,1,2\n2,2,3\n")
    first, second = offered(refusal(path, period=2019, **PLACE), "label")
    result = load(path, label=[first.replace("SEX", "male"), second.replace("SEX", "female")], period=2019, **PLACE)
    assert {key[2]: row.counts for key, row in result.items()} == {
        "male": {0: 5, 1: 6, 2: 7},
        "female": {0: 1, 1: 2, 2: 3},
    }


def test_headers_and_titles_in_an_unknown_language(tmp_path):
    path = written(tmp_path, "Kuolleet 2019\nIkä,Miehet,Naiset\n" + by_age("{age},{deaths},1"))
    assert offered(refusal(path, kind="deaths", **PLACE), "label") == ["sex:Miehet=SEX"]
    labels = {"sex": {"Miehet": "male", "naiset": "female"}, "measure": {"Kuolleet": "deaths"}}
    assert totals(load(path, label=labels, **PLACE)) == {
        ("deaths", "Utopia", "male", "2019"): sum(DEATHS),
        ("deaths", "Utopia", "female", "2019"): len(DEATHS),
    }


def test_labels_may_swap_and_reach_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE", 100)
    rows = [by_age(f"{year},male,{{age}},{{deaths}}\n{year},female,{{age}},1") for year in range(2000, 2005)]
    path = written(tmp_path, "year,sex,age,deaths\n" + "".join(rows))
    result = load(path, label=["sex:male=female", "sex:female=male"], **PLACE)
    assert totals(result)["deaths", "Utopia", "female", "2004"] == sum(DEATHS)


def test_footnotes_below_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE", 100)
    rows = "".join(f"{age},{age + 3}\n" for age in range(100))
    path = written(tmp_path, f'age,deaths\n{rows}\nFootnotes:\n1,"These figures are provisional."\n')
    assert load(path, **ONE).only("deaths").counts == {age: age + 3 for age in range(100)}


def test_a_label_that_is_wrong_or_idle(tmp_path):
    path = written(tmp_path, "age,deaths\n" + PLAIN)
    assert "does not occur" in the_warning(path, label="age:old=85+", **ONE)
    for label in ("age=0", "colour:red=0", "age:old=ancient", "sex:1=boy"):
        with pytest.raises(WrongCall, match="--label"):
            load(path, label=label, **ONE)


def test_sheets_that_are_years_or_ages(tmp_path):
    titled = "Deaths, 2018-2019\n" + SHEET
    path = written(tmp_path, {"2018": titled, "2019": titled})
    (column,) = offered(refusal(path, **SERIES), "column")
    assert {key[3] for key in load(path, column=pair(column), **SERIES)} == {"2018", "2019"}
    assert offered(the_warning(path, sheet="2019", **SERIES), "column") == [column]

    path = written(tmp_path, {age: f"Year|Deaths\n2019|{deaths}" for age, deaths in zip(GROUPS, DEATHS, strict=True)})
    (column,) = offered(refusal(path, **SERIES), "column")
    assert load(path, column=pair(column), **SERIES).only("deaths").counts == dict(zip(STARTS, DEATHS, strict=True))


def test_rates_in_another_unit_and_split_by_a_column():
    path = CASES / "rusfmd_prefixed_ages.txt"
    kind = offered(refusal(path, kind="mx", **PLACE), "kind")[0]
    message = refusal(path, kind=kind, **PLACE)
    assert "--sum" not in message
    (where,) = offered(message, "where")
    result = load(path, kind=kind, where=pair(where.replace("VALUE", "T")), **PLACE)
    assert result["given", "Utopia", "both", "2015"].values["mx"][0] == 0.004225
    assert {key[1] for key in load(path, kind=kind, column=pair(*offered(message, "column")))} == {"T", "U"}


def test_one_part_of_a_country():
    path = CASES / "undata_area_urban_rural.csv"
    (where,) = offered(" ".join(load(path, kind="census").layout), "where")
    assert set(totals(load(path, kind="census", where=pair(where) | {"country": "Utopia"})).values()) == {2000}


def test_two_columns_that_mean_the_same(tmp_path):
    path = written(tmp_path, "age,deaths,deaths\n" + by_age("{age},{deaths},1"))
    assert load(path, column=pair(*offered(refusal(path, **ONE), "column")), **ONE).only("deaths").total == sum(DEATHS)


def test_a_key_that_the_headers_give_too(tmp_path):
    path = written(tmp_path, "Deaths\nyear,age,2018,2019\n" + by_age("2021,{age},{deaths},{deaths}"))
    result = load(path, column=pair(*offered(refusal(path, **SERIES), "column")), **SERIES)
    assert {key[3] for key in result} == {"2018", "2019"}


def test_ages_that_overlap(tmp_path):
    path = written(tmp_path, "age,deaths\n" + PLAIN + "18-64,900\n")
    result = load(path, where=pair(*offered(refusal(path, **ONE), "where")), **ONE)
    assert result.only("deaths").total == sum(DEATHS)


def test_capitals_tell_columns_apart(tmp_path):
    path = written(tmp_path, "x,nNx,nDx,nqx,ndx\n" + by_age("{age},{people},{deaths},0.1,9"))
    assert "'nNx', 'nDx'" in the_warning(path, **ONE)
    result = load(path, column={"deaths": "nDx", "population": "nNx"}, **ONE)
    assert (result.only("deaths").total, result.only("population").total) == (sum(DEATHS), sum(PEOPLE))
