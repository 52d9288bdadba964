"""From raw files to life tables, and from lifedb's own exports back."""

import pytest

from tests.support import real_file


def e0(db, place, sex="female"):
    sql = "SELECT e0, flags FROM lifedb.summaries WHERE place = %s AND sex = %s AND period = '2019'"
    return next(iter(db.rows(sql, (place, sex))), None)


def test_france(db):
    db.load(real_file("wpp/reshaped_M250.csv"), real_file("wpp/reshaped_P250.csv"))
    db.compute()
    assert e0(db, "France")[0] == pytest.approx(85.61, abs=0.03)


def test_argentina(db):
    db.load(real_file("argentina/defweb19.csv"), real_file("argentina/c2_proyecciones_prov_2010_2040.xls"))
    db.compute(period=2019)
    assert db.rows("SELECT count(*) FROM lifedb.summaries") == [(25 * 3,)]
    value, flags = e0(db, "Argentina")
    assert value == pytest.approx(79.50, abs=1)  # WHO's estimate, from other data
    assert "grids_differ" in flags
    assert "unknown_ages_spread" in flags


def test_san_luis_potosi(db):
    db.load(real_file("mexico"), sum="Año de registro")
    db.compute(period=2019)
    value, flags = e0(db, "San Luis Potosí")
    assert value == pytest.approx(78.09, abs=3)  # CONAPO corrects for deaths that are not registered
    assert "interpolated_exposure" in flags


def test_cdc_wonder_needs_exposures_for_the_oldest_ages(db):
    db.load(real_file("cdc_wonder/us_single_age_2001-2020.txt"))
    db.compute(period=2019)
    assert e0(db, "United States") is None
    db.load(real_file("hmd/USA/USA.Exposures_1x1.txt"))
    db.compute(period=2019)
    assert e0(db, "United States")[0] == pytest.approx(81.48, abs=0.1)


COUNTS = "country,place,sex,period,age,deaths,population\n" + "".join(
    f"France,'=Lyon,{sex},2018-2019,{age},{deaths},{people}\n"
    for sex in ("female", "male")
    for age, deaths, people in [
        (0, 31.5, 4000),
        ("1-4", 7, 16000),
        ("5-59", 500, 200000),
        ("60+", 4000, 45000),
        ("unknown", 9, ""),
    ]
)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("views", [("deaths", "populations"), ("life_tables",)], ids=["counts", "tables"])
def test_exports_load_back(db, tmp_path, views, ending):
    (tmp_path / "counts").write_text(COUNTS)
    db.load(tmp_path / "counts")
    db.compute()
    for view in views:
        db.export(tmp_path / f"{view}.{ending}", view=view)
    db.load(*(tmp_path / f"{view}.{ending}" for view in views), dataset="again")
    db.compute(dataset="again")
    sql = (
        "SELECT country, place, place_level, sex, period, age, ex FROM lifedb.life_tables"
        " WHERE dataset = %s ORDER BY sex, age"
    )
    first, again = db.rows(sql, ("default",)), db.rows(sql, ("again",))
    assert first[0][1] == "=Lyon"
    assert [row[:-1] for row in again] == [row[:-1] for row in first]
    assert [row[-1] for row in again] == pytest.approx([row[-1] for row in first], rel=1e-12)


def test_an_export_of_death_rates_loads_as_counts(db, tmp_path):
    (tmp_path / "counts").write_text(COUNTS)
    db.load(tmp_path / "counts")
    db.export(tmp_path / "rates.csv", view="death_rates")
    report = db.load(tmp_path / "rates.csv", dataset="again")
    assert {kind for _, kind in report.tallies} == {"deaths", "population"}
    assert not report.warnings
