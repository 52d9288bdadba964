"""How deaths by cause are read, versioned, checked and withdrawn."""

import pandas as pd
import pytest

import lifedb
from lifedb.values.icd10 import NO_CODE, cause_name, code_span, overlapping
from tests.causes.helpers import AGES, CANCER, HEART, INJURY, TOTAL, all_causes, by_cause, summaries
from tests.support import snapshot


def stored(db, where="true"):
    """Each loaded cause's deaths by age, the unknown age last."""
    rows = db.rows(
        "SELECT cause, array_agg(deaths ORDER BY age) FROM deaths_by_cause"
        f" WHERE cause_list = 'loaded' AND {where} GROUP BY 1"
    )
    return {cause: tuple(deaths) for cause, deaths in rows}


def total(db):
    return tuple(deaths for (deaths,) in db.rows("SELECT deaths FROM deaths ORDER BY age"))


@pytest.mark.parametrize(
    ("label", "name", "span"),
    [
        ("j18", "J18", "J18-J18"),
        ("C34.1", "C34", "C34-C34"),
        ("I219", "I21", "I21-I21"),
        ("*U01.4", "U01", "U01-U01"),
        ("C00 - D48", "C00 - D48", "C00-D48"),
        ("C34 Lung cancer", "C34 Lung cancer", "C34-C34"),
        ("#Diseases of heart (I00-I09,I11,I13,I20-I51)", "#Diseases of heart (I00-I09,I11,I13,I20-I51)", "I00-I51"),
        ("", "unknown", "R99-R99"),
        ("Vitamin B12 deficiency", "Vitamin B12 deficiency", None),
        ("1620", "1620", None),
    ],
)
def test_names_and_their_codes(label, name, span):
    assert cause_name(label) == name
    assert (None if code_span(name).first == NO_CODE else str(code_span(name))) == span


def test_overlaps_are_found_to_the_fourth_character():
    assert overlapping(["C34.1 Upper lobe", "C34.9 Unspecified", "Heart (I00-I09,I11)", "I10"]) is None
    assert overlapping(["A00-B99", "C00-C97", "C50", "cancer"]) == ("C00-C97", "C50")


def test_codes_are_cut_and_added_and_unknown_sex_and_age_are_kept(db):
    rows = [
        ("female", 0, "c341", 1),
        ("female", 0, "C34.9", 2),
        ("female", 60, "I21", 4),
        ("male", 60, "C34", 8),
        ("male", "unknown", "I21", 16),
        ("unknown", 60, "X59", 32),
    ]
    db.load(pd.DataFrame(rows, columns=["sex", "age", "cause", "deaths"]), place="Utopia", period=2019)
    assert stored(db, "sex = 'female'") == {"C34": (3, 0), "I21": (0, 4)}
    assert stored(db, "sex = 'both'") == {"C34": (3, 8), "I21": (0, 4, 16), "X59": (0, 32)}


def test_a_total_over_another_column_is_not_counted_twice(db):
    parts = [by_cause({"C34": deaths}).assign(race=race) for race, deaths in (("A", 1), ("B", 2), ("Total", 4))]
    db.load(pd.concat(parts).drop(columns="exposure"), sum=["race"])
    assert stored(db) == {"C34": (4,) * 5}


def test_causes_join_a_total_that_is_stored_and_make_nothing_stale(db, sql):
    db.load(all_causes())
    db.compute()
    report = db.load(by_cause())
    assert (report.new, report.revised, report.stale, report.warnings) == (1, 0, 0, [])
    assert stored(db) == {"C34": CANCER, "I21": HEART, "X59": INJURY}
    before = snapshot(sql)
    db.load(by_cause().iloc[::-1])
    coarser = by_cause().replace({"age": {1: 0}}).groupby(["place", "sex", "period", "age", "cause"], as_index=False)
    db.load(coarser[["deaths"]].sum())
    assert snapshot(sql) == before


def test_a_revision_has_a_version_and_can_be_withdrawn_or_purged(db, sql):
    db.load(by_cause())
    before = snapshot(sql)
    recoded = db.load(by_cause({"C34": HEART, "I21": CANCER, "X59": INJURY}))
    assert recoded.revised == 1
    assert (stored(db)["C34"], db.rows("SELECT DISTINCT version FROM deaths_by_cause")) == (HEART, [(2,)])
    db.remove(load=recoded.load_id)
    assert stored(db)["C34"] == CANCER
    db.remove(load=recoded.load_id, purge=True)
    assert snapshot(sql) == before


def test_some_causes_do_not_replace_the_stored_total(db):
    db.load(all_causes())
    report = db.load(by_cause({"C34": CANCER, "I21": HEART}))
    assert total(db) == TOTAL
    assert stored(db)["other"] == INJURY
    assert "--sum cause" in report.warnings[0]
    db.load(by_cause({"C34": CANCER}))
    assert total(db) == TOTAL
    db.load(by_cause({"C34": CANCER}), sum=["cause"])
    assert (total(db), stored(db)) == (CANCER, {"C34": CANCER})


def test_a_total_that_is_the_sum_of_causes_is_revised_with_them(db):
    db.load(by_cause())
    assert db.load(by_cause({"C34": CANCER})).warnings == []
    assert total(db) == CANCER


def test_an_excess_and_a_later_total_get_a_caution(db):
    db.load(by_cause({"All causes": (50, 300, 2300, 1600, 1000), "C34": CANCER, "I21": HEART, "X59": INJURY}))
    db.compute()
    found = summaries(db)
    assert found["caution"].str.contains("exceed the deaths from all causes, by 200").all()
    assert found["probability"].sum() == pytest.approx(1, abs=1e-14)
    assert not found["caution"].str.contains("revised").any()
    db.load(all_causes((50, 300, 2300, 1600, 1300)))
    db.refresh()
    found = summaries(db)
    assert found["caution"].str.contains("revised after").all()
    assert found.loc["other", "deaths"] == 100


def test_a_suppressed_count_is_never_zero(db):
    db.load(by_cause({"All causes": TOTAL, "C34": (None, *CANCER[1:]), "I21": HEART}))
    db.compute()
    assert stored(db) == {"C34": (None, *CANCER[1:]), "I21": HEART, "other": (None, *INJURY[1:])}
    found = summaries(db)
    assert found.loc[["C34", "other"], ["deaths", "probability", "e0_gain", "yll"]].isna().all(axis=None)
    assert "suppressed" in found.loc["C34", "caution"]
    assert found.loc["I21", "probability"] > 0
    assert "suppressed" in db.compute("cause-deleted", cause="C34").skipped[0].reason
    assert db.verify().ok


def test_ages_beyond_a_closed_last_group_are_missing(db):
    db.load(by_cause({"C34": (1, 2), "I21": (3, 4)}, ages=("0-39", "40-79"), exposure=None))
    assert stored(db) == {"C34": (1, 2, None), "I21": (3, 4, None)}


def test_where_causes_cannot_be_kept_the_total_is_stored(db):
    report = db.load(by_cause({"All causes": TOTAL, "C00-C97": CANCER, "C34": CANCER}))
    assert (total(db), stored(db)) == (TOTAL, {})
    assert any("'C00-C97' and 'C34' overlap" in warning for warning in report.warnings)
    fine = by_cause({"All causes": (1, 2, 3)}, ("0-4", "5-9", "10+"), period=2020, exposure=None)
    wide = by_cause({"C34": (3, 3)}, ("0-9", "10+"), period=2020, exposure=None)
    assert any("wider age groups" in warning for warning in db.load(pd.concat([fine, wide])).warnings)
    assert stored(db) == {}


def test_whos_detailed_lists(db, tmp_path):
    def row(year, cause_list, cause, each, age_format="08"):
        filled = {1: 9 * each, 26: 0} | dict.fromkeys((2, 3, 7, 9, 11, 13, 15, 17, 19), each)
        counts = ",".join(str(filled.get(n, "")) for n in range(1, 27))
        return f"1020,,,{year},{cause_list},{cause},1,{age_format},08,{counts}"

    header = "Country,Admin1,SubDiv,Year,List,Cause,Sex,Frmat,IM_Frmat," + ",".join(f"Deaths{n}" for n in range(1, 27))
    codes = {"AAA": 3 + 99, "C340": 1, "C349": 2} | {f"I{number:02}0": 1 for number in range(99)}
    rows = [row(2000, "104", code, each) for code, each in codes.items()]
    rows += [row(2001, "101", "1000", 5), row(2001, "101", "1001", 2)]
    rows += [row(2002, "104", "AAA", 5), row(2002, "104", "C340", 5, age_format="77")]
    (tmp_path / "Morticd10").write_text("\n".join([header, *rows]))
    warnings = " ".join(db.load(tmp_path / "Morticd10").warnings)
    assert db.rows("SELECT period, sum(deaths) FROM deaths GROUP BY 1 ORDER BY 1") == [
        ("2000", 9 * 102),
        ("2001", 45),
        ("2002", 45),
    ]
    assert (len(stored(db)), stored(db)["C34"]) == (100, (3,) * 9)
    assert "list 101 overlap" in warnings
    assert "Line 107 repeats a cause, or does not fit" in warnings
    for hints in ({"sum": ["Cause"]}, {"where": {"Cause": ["AAA", "1000"]}}):
        assert db.load(tmp_path / "Morticd10", **hints).revised == 0


def test_death_records(db):
    deaths = [("2019-03-01", 0, "P07.3"), ("2019-05-01", 80, "I219"), ("2019-06-01", 80, "I21"), ("2019-07-01", 81, "")]
    records = pd.DataFrame(deaths, columns=["date of death", "age", "cause"]).assign(sex="male")
    db.load(records, kind="records", place="Utopia")
    assert db.rows(
        "SELECT cause, age, deaths FROM deaths_by_cause WHERE cause_list = 'icd10-short'"
        " AND deaths > 0 AND sex = 'male' ORDER BY age"
    ) == [("perinatal and congenital", 0, 1), ("ischaemic heart disease", 80, 2), ("ill-defined", 81, 1)]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE {} SET cell_deaths[1] = 3",
        "UPDATE {} SET causes[1] = 'C50'",
        "UPDATE {} SET first_codes[1] = 250",
        "UPDATE {} SET cell_ages[1] = NULL",
        "DELETE FROM {}",
    ],
)
def test_verify_finds_altered_causes(db, sql, statement):
    db.load(by_cause({"C34": CANCER}, ages=[age + 1 for age in AGES]))
    assert db.verify().ok
    sql.execute(statement.format("lifedb_store.schedule_causes"))
    assert [problem.item for problem in db.verify().problems] == ["causes"]


def test_a_backup_holds_causes_and_lists(db, empty_url, tmp_path):
    (tmp_path / "mine.csv").write_text("cause,first,last\nlungs,C33,C34\n")
    db.load_cause_list(tmp_path / "mine.csv")
    db.load(by_cause())
    db.compute()
    db.backup(tmp_path / "backup")
    everything = "SELECT * FROM cause_summaries ORDER BY cause_list, cause"
    with lifedb.connect(empty_url) as other:
        other.restore(tmp_path / "backup")
        assert other.verify().ok
        assert other.rows(everything) == db.rows(everything)
        assert "mine" in other.cause_lists()["cause_list"].tolist()


def test_a_cause_list_may_stand_below_a_title(db, tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("Our causes,,\n,,\ncause,first,last\nCancer,C00,C97\n")
    db.load_cause_list(path)
    ranges = db.rows("SELECT cause, first_code, last_code FROM cause_lists WHERE cause_list = 'own'")
    assert ranges == [("Cancer", "C00", "C97")]
