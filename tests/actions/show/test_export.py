import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest

from lifedb.output import excel
from lifedb.output.text import write_csv
from lifedb.values.errors import LifedbError, NotFound, WrongCall
from tests.output.towns import counts
from tests.samples import counts_frame

ODD_PLACES = ["=1+1", "Cañar, São Tomé", "O'Higgins; a/b", "@home", "<r>x</r>", "https://example.org/a"]
FILES = ["out.csv", "out.xlsx", "out.parquet", "out.txt", "out.json"]
KEYS = ["place", "sex", "period", "age_group"]


@pytest.fixture
def stored(db):
    db.load(
        counts(ODD_PLACES, periods=[2019]),
        counts(["Utopia"], ["female", "male"], [1838, "2016-2018", 2019]),
        counts(["Utopia"], ["female"], [2020], ages=range(101), size=300),
        counts(["Utopia"], ["male"], [2020]),
    )
    db.compute()
    return db


def view(db, name, dataset, columns):
    chosen = ", ".join(KEYS + columns)
    return db.query(f"SELECT {chosen} FROM {name} WHERE dataset = %s ORDER BY 1, 2, 3, age", [dataset])


def load_back(db, path):
    db.load(path, dataset="back")


def assert_came_back(db, name, columns):
    original, back = (view(db, name, dataset, columns) for dataset in ("default", "back"))
    assert set(original.place) >= {"Utopia"}
    pd.testing.assert_frame_equal(back, original, rtol=1e-12, atol=0)


@pytest.mark.parametrize("file", FILES)
def test_tables_load_back_as_the_same_tables(stored, tmp_path, file):
    stored.export(tmp_path / file)
    load_back(stored, tmp_path / file)
    stored.compute("published", dataset="back", strict=True)
    assert set(stored.summaries(dataset="back").place) == {*ODD_PLACES, "Utopia"}
    assert_came_back(stored, "life_tables", ["place_code", "mx", "qx", "ax", "lx", "person_years", "ex"])


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    ("name", "columns"),
    [("deaths", ["deaths"]), ("populations", ["population", "exposure"]), ("death_rates", ["deaths", "exposure"])],
)
def test_counts_load_back_as_the_same_counts(db, tmp_path, file, name, columns):
    unknown = pd.DataFrame([["Utopia", "male", 2019, "unknown", 3, 40]], columns=counts().columns)
    gappy = counts(["=1+1", "Cañar, São Tomé"], ["both"], periods=["2016-2018"])
    gappy.loc[3, "deaths"] = np.nan
    db.load(
        pd.concat([counts(["Utopia"], ["female", "male"], [2018, 2019]), unknown]),
        counts(["Utopia"], ["female"], [2020], ages=range(91)),
        counts(["Utopia"], ["male"], [2020]),
        gappy,
    )
    db.export(tmp_path / file, view=name)
    load_back(db, tmp_path / file)
    assert_came_back(db, name, columns)


def test_every_view_exports_in_every_general_format(stored, tmp_path):
    stored.seed(examples=False)
    exported = set()
    for (name,) in stored.rows("SELECT viewname::text FROM pg_views WHERE schemaname = 'lifedb'"):
        ((count,),) = stored.rows(f"SELECT count(*) FROM {name}")
        if count:
            exported.add(name)
            assert stored.export(tmp_path / "v.parquet", view=name).rows == count
            assert pyarrow.parquet.read_metadata(tmp_path / "v.parquet").num_rows == count
            assert stored.export(tmp_path / "v.xlsx", view=name).rows == count
    assert exported >= {"loads", "runs", "lineage", "summaries", "standards", "places"}


def test_workbook_has_a_formatted_sheet_per_table_and_no_formula_or_link(stored, tmp_path):
    stored.export(tmp_path / "tables", format="Excel")
    with (tmp_path / "tables").open("rb") as file:
        book = openpyxl.load_workbook(file)
    assert len(book.sheetnames) == len(stored.summaries())
    assert {sheet["A2"].value for sheet in book} == {*ODD_PLACES, "Utopia"}
    assert all(sheet["A2"].data_type == "s" and sheet["A2"].hyperlink is None for sheet in book)
    sheet = book["Utopia female 1838"]
    cells = {head.value: cell for head, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (cells["lx"].value, cells["lx"].number_format, cells["ex"].number_format) == (100000, "#,##0", "0.00")
    assert cells["period_start"].value == "1838-01-01"
    assert sheet.freeze_panes == "E2"


def test_sheets_of_places_that_begin_alike_get_distinct_names(db, tmp_path):
    db.load(counts([f"'The [very] long name of a district, no. {n}" for n in (1, 2, 3)]))
    db.compute()
    db.export(tmp_path / "t.xlsx")
    assert openpyxl.load_workbook(tmp_path / "t.xlsx").sheetnames == [
        "The _very_ long nam female 2019",
        "The _very_ long female 2019 (2)",
        "The _very_ long female 2019 (3)",
    ]


@pytest.mark.parametrize(
    ("limit", "name", "words"), [("MAX_SHEETS", "life_tables", "18 tables"), ("MAX_ROWS", "summaries", "18 rows")]
)
def test_too_much_for_excel_is_refused_and_the_old_file_kept(stored, tmp_path, monkeypatch, limit, name, words):
    monkeypatch.setattr(excel, limit, 13)
    (old := tmp_path / "old.xlsx").write_text("precious")
    with pytest.raises(LifedbError, match=words):
        stored.export(old, view=name)
    assert old.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [old]


def test_hmd_text_is_one_file_or_a_folder_named_as_the_hmd_does(db, tmp_path):
    db.load(counts(["Chile"], ["female", "male"], [2018, 2019]))
    db.compute()
    assert db.export(tmp_path / "one.txt", sex="male").files == [tmp_path / "one.txt"]
    title, blank, header, first, *_, last = (tmp_path / "one.txt").read_text().splitlines()
    assert title.startswith("Chile, Life tables (period 5x1), Males\tLast modified: ")
    assert (blank, " ".join(header.split())) == ("", "Year Age mx qx ax lx dx Lx Tx ex")
    assert (first.split()[:2], last.split()[:2]) == (["2018", "0"], ["2019", "85+"])
    files = db.export(tmp_path / "all", format="hmd").files
    assert [file.name for file in files] == [f"CHL.{sex}ltper_5x1.txt" for sex in "bfm"]
    assert sorted((tmp_path / "all").iterdir()) == files


def test_method_chooses_that_line_and_hmd_text_refuses_two(stored, tmp_path):
    stored.compute("greville", place="Utopia", period=2019)
    stored.export(out := io.StringIO(), method="greville")
    assert set(pd.read_csv(io.StringIO(out.getvalue())).method) == {"greville"}
    with pytest.raises(LifedbError, match="Utopia, both, 2019 has several tables"):
        stored.export(tmp_path / "t.txt", view="life_tables_by_method")
    assert not list(tmp_path.iterdir())


def test_wrong_calls_say_what_to_do_and_write_nothing(stored, tmp_path):
    for error, words, file, options in [
        (WrongCall, "Did you mean deaths", "a.csv", {"view": "death"}),
        (WrongCall, "no view called", "a.csv", {"view": 'deaths"; SELECT 1 --'}),
        (WrongCall, "runs has no place column", "a.csv", {"view": "runs", "place": "Utopia"}),
        (WrongCall, "sex_gaps has no sex column", "a.csv", {"view": "sex_gaps", "sex": "male"}),
        (WrongCall, "deaths has no method column", "a.csv", {"view": "deaths", "method": "direct"}),
        (WrongCall, "does not tell the format", "a.xls", {}),
        (WrongCall, "Export summaries as CSV", "a.txt", {"view": "summaries"}),
        (NotFound, "No table is stored", "a.csv", {"period": 1900}),
        (NotFound, "deaths has no rows", "a.xlsx", {"view": "deaths", "period": 1900}),
        (LifedbError, "There is no folder", "nowhere/a.csv", {}),
    ]:
        with pytest.raises(error, match=words):
            stored.export(tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_command_writes_csv_to_standard_output_or_a_file(stored, cli, tmp_path):
    printed = cli("export", "--place", "=1+1").stdout
    assert set(pd.read_csv(io.StringIO(printed)).place) == {"'=1+1"}
    assert "Wrote 19 rows" in cli("export", "--place", "=1+1", "-o", tmp_path / "a.csv").stderr
    assert (tmp_path / "a.csv").read_text() == printed
    assert "needs --output" in cli("export", "--format", "parquet", exit_code=2).stderr


@pytest.mark.parametrize("name", [name for name in FILES if name != "out.txt"])
def test_populations_counted_on_a_day_keep_their_day(db, tmp_path, name):
    people = counts_frame().drop(columns="deaths")
    db.load(people.assign(period=2000))
    for year, day in ((2010, "2010-06-12"), (2012, "2012-01-01")):
        db.load(people.assign(period=year, population=people.population + year), date=day)
    db.export(tmp_path / name, view="populations")
    db.load(tmp_path / name, dataset="back")
    counts = "select period, age, population, exposure, counted_on from populations where dataset = %s order by 1, 2"
    pd.testing.assert_frame_equal(db.query(counts, ["back"]), db.query(counts, ["default"]), rtol=1e-12)


AWKWARD = r"""
    SELECT row_number() OVER () AS age, * FROM
    unnest('{0, -0, 1, -12, 0.5, 1e-5, 2.5e-7, 999999999999999, 1e15, 1000000000000000.5, 1e16, 1.5e22, 1e100, 5e-324,
            0.30000000000000004, NaN, Infinity, -Infinity, NULL}'::float8[]) number,
    unnest(ARRAY['St. Lucia', '', NULL, '=1+1', '-1', '+', '@a', '''=a', '''a', 'a,b.c', '=a,"b"', E'a\nb', E'\ra',
                 E'\ta', '\.', 'Łódź', 'NULL', ' a ', '1e+15', repeat('x,', 9000)]) words,
    (VALUES (true, date '1751-01-01', timestamptz '2020-06-01 12:00:00.12+02'), (false, NULL, '2020-01-01 00:00Z'),
            (NULL, NULL, NULL)) more (truth, day, moment)
"""


@pytest.mark.parametrize("columns", ["*", "age, number", "words", "number"])
def test_the_servers_csv_becomes_exactly_what_the_values_would_give(db, sql, tmp_path, columns):
    sql.execute(f"CREATE TABLE lifedb.awkward AS SELECT {columns} FROM ({AWKWARD}) cells")
    statement = "SELECT * FROM lifedb.awkward ORDER BY 1"
    with db.stream(statement) as rows:
        write_csv(rows, expected := io.StringIO())
    assert db.export(exported := io.StringIO(), view="awkward").rows == 19 * 20 * 3
    assert exported.getvalue().split("\n") == expected.getvalue().split("\n")

    db.export(tmp_path / "a.parquet", view="awkward")
    stored = [tuple(row.values()) for row in pyarrow.parquet.read_table(tmp_path / "a.parquet").to_pylist()]
    assert list(map(comparable, stored)) == list(map(comparable, db.rows(statement)))


def comparable(row):
    return [repr(cell.timestamp() if isinstance(cell, datetime.datetime) else cell) for cell in row]


@pytest.mark.parametrize("file", ["a.csv", "a.parquet"])
def test_an_error_after_many_rows_leaves_no_file_and_a_usable_connection(db, sql, tmp_path, file):
    sql.execute("CREATE TABLE numbers AS SELECT generate_series(1, 90000) AS age; CREATE INDEX ON numbers (age)")
    sql.execute("CREATE VIEW lifedb.faulty AS SELECT age, 1 / (80000 - age) AS share FROM numbers; ANALYZE numbers")
    with pytest.raises(LifedbError, match="division by zero"):
        db.export(tmp_path / file, view="faulty")
    assert list(tmp_path.iterdir()) == []
    assert db.status().empty


@pytest.mark.parametrize(("view", "method"), [("life_tables", None), ("life_tables_by_method", "direct")])
def test_tables_come_in_the_order_of_their_keys_and_ages(stored, tmp_path, view, method):
    stored.export(tmp_path / "out.parquet", method=method)
    exported = pd.read_parquet(tmp_path / "out.parquet")
    order = "dataset, place, country, sex, first_year, last_year, age"
    expected = stored.query(f"SELECT table_id, age FROM {view} ORDER BY {order}")
    assert not expected.table_id.is_monotonic_increasing
    assert exported[["table_id", "age"]].to_numpy().tolist() == expected.to_numpy().tolist()
