"""The formats of statistical offices and packages read as the same table in CSV would."""

import gzip
import io
import struct
import sys
import zipfile
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from pyarrow import parquet

from lifedb.readers.cells import pc_axis, r_data, stata_spss, typed_columns
from lifedb.values.errors import BadInput
from tests.readers.helpers import ONE, read, read_paths, refusal
from tests.support import DATA, real_file

FORMATS = DATA / "formats"
CUBE = """CHARSET="ANSI";CODEPAGE="windows-1250";LANGUAGE="sl";LANGUAGES="sl","en";
NOTE="DATA=; is no keyword here";
CONTENTS="Umrli";CONTENTS[en]="Deaths";
STUB="Kraj","Spol","Starost";STUB[en]="Municipality","Sex","Age";
HEADING="Leto";HEADING[en]="When";TIMEVAL[en]("When")=TLIST(A1),"2019","2020";
VALUES[en]("Municipality")="Črna (na "
"Koroškem)";
VALUES[en]("Sex")="Sex in all","Men","Women";ELIMINATION[en]("Sex")="Sex in all";
VALUES[en]("Age")="0-64","65+";
VALUES[en]("When")="2019","2020";
DATA=
3,"-",1012.125,".."
1 "-" 12.125 5
2 "-" 1000 6;
"""


def dbase(fields, rows, version=3, code_page=0, gap=0):
    """A table from (name, type, length) fields, and rows of bytes that start with the deletion mark."""
    length = 1 + sum(size for _, _, size in fields)
    head = struct.pack("<4BIHH17xB2x", version, 119, 1, 1, len(rows), 33 + 32 * len(fields) + gap, length, code_page)
    described = b"".join(struct.pack("<11sc4xB15x", *field) for field in fields)
    return head + described + b"\r" + bytes(gap) + b"".join(rows) + b"\x1a"


def spreadsheet(rows):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    table = f'<Worksheet ss:Name="Deaths"><Table>{rows}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{table}</Workbook>'


def cell(value, **position):
    attributes = " ".join(f'ss:{name}="{number}"' for name, number in position.items())
    kind = "String" if isinstance(value, str) else "Number"
    return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'


@pytest.mark.parametrize("ending", ["rds", "RData", "dta", "sav", "dbf"])
def test_the_same_counts_in_each_format(ending):
    found = read_paths(FORMATS / f"counts.{ending}")
    assert found["deaths", "Utopia", "female", "2018"].total == 5034
    assert found["population", "Utopia", "female", "2018"].total == 569981
    assert not found.warnings


@pytest.mark.parametrize(
    "name", ["counts.rds", "counts.dta", "counts.sav", "counts.dbf", "pc_axis.px", "spreadsheetml.xls"]
)
def test_a_file_cut_short_is_refused(tmp_path, name):
    content = (FORMATS / name).read_bytes()
    content = gzip.decompress(content) if name.endswith("rds") else content
    message = refusal(tmp_path, content[: len(content) * 4 // 5], name, place="Utopia")
    assert "cannot be read" in message or "damaged" in message


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_stand_for_their_values(tmp_path, write, monkeypatch):
    monkeypatch.setattr(stata_spss, "BATCH_ROWS", 2)
    monkeypatch.setattr(stata_spss, "_CELLS_PER_READ", 2)
    monkeypatch.setattr(typed_columns, "BATCH_ROWS", 2)
    frame = pd.DataFrame({"sex": [1, 1, 1, 2, 2], "v2": [0, 5, 999, 0, 5], "deaths": [0, 7, 1, 3, 4]})
    labels = {"sex": {1: "Mujer", 2: "Hombre"}, "v2": {5: "5 y más", 999: "Ignorado"}, "deaths": {0: "None"}}
    write(frame, str(tmp_path / "file"), column_labels={"v2": "Edad"}, variable_value_labels=labels)
    found = read_paths(tmp_path / "file", place="Utopia", period="2019")
    assert found["deaths", "Utopia", "female", "2019"].counts == {0: 0, 5: 7}
    assert found["deaths", "Utopia", "female", "2019"].unknown_age == 1
    assert found["deaths", "Utopia", "male", "2019"].counts == {0: 3, 5: 4}


def test_what_spss_declares_missing_is_no_count(tmp_path):
    frame = pd.DataFrame({"age": [0, 5], "deaths": [9999, 7]})
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), missing_ranges={"deaths": [9999]}, compress=True)
    assert read_paths(tmp_path / "a.sav", **ONE).only("deaths").counts == {0: None, 5: 7}


def test_each_data_frame_of_a_workspace_is_a_sheet(tmp_path):
    ages = pd.Categorical(["5+", "0-4"], categories=["5+", "0-4"])
    objects = {
        "title": "Not a table",
        "utopia": {"dead": pd.DataFrame({"age": ages, "deaths": [7, 2]})},
        "alive": pd.DataFrame({"age": ages, "population": pd.array([700, None], "Int32")}),
    }
    rdata.write_rda(tmp_path / "a.RData", objects, compression="xz")
    found = read_paths(tmp_path / "a.RData", **ONE)
    assert found.only("deaths").counts == {0: 2, 5: 7}
    assert found.only("population").counts == {0: None, 5: 700}
    assert [key[0] for key in read_paths(tmp_path / "a.RData", sheet=["utopia$dead"], **ONE)] == ["deaths"]


def r_text(*lines):
    """An rds file in R's ASCII form, from its items."""
    return "\n".join(map(str, ["A", 2, 262400, 131840, *lines, ""]))


def r_strings(*texts):
    return [16, len(texts), *(item for text in texts for item in (262153, len(text), text))]


def r_attribute(name, *value):
    return [1026, 1, 262153, len(name), name, *value]


def test_a_matrix_of_ages_by_years(tmp_path):
    shape = r_attribute("dim", 13, 2, 3, 2)
    names = r_attribute("dimnames", 19, 2, *r_strings("0", "1", "2+"), *r_strings("2019", "2020"))
    content = r_text(526, 6, 1, 2, 3, 4, 5, 6, *shape, *names, 254)
    found = read(tmp_path, content, "deaths.rds", place="Utopia", sex="female")
    assert found["deaths", "Utopia", "female", "2020"].counts == {0: 4, 1: 5, 2: 6}


def test_a_table_with_named_dimensions(tmp_path):
    shape = r_attribute("dim", 13, 2, 2, 2)
    titles = r_attribute("names", *r_strings("sex", "age"))
    names = r_attribute("dimnames", 531, 2, *r_strings("f", "m"), *r_strings("0", "1+"), *titles, 254)
    found = read(tmp_path, r_text(526, 4, 1, 2, 3, 4, *shape, *names, 254), "deaths.rds", place="U", period="2019")
    assert found["deaths", "U", "male", "2019"].counts == {0: 2, 1: 4}


def test_a_sequence_that_r_stores_in_a_few_bytes_is_bounded(tmp_path):
    symbol = [2, 1, 262153, 14, "compact_intseq", 2, 1, 262153, 4, "base", 2, 13, 1, 13, 254]
    assert "too large" in refusal(tmp_path, r_text(238, *symbol, 14, 3, 2_000_000_000, 1, 1, 254), "a.rds")


def test_foxpro_with_a_code_page_a_binary_field_and_a_deleted_row(tmp_path):
    fields = [(b"PLACE", b"C", 6), (b"AGE", b"N", 3), (b"DEATHS", b"I", 4)]
    place = "Łódź  ".encode("cp1250")
    rows = [
        mark + place + age + struct.pack("<i", n)
        for mark, age, n in [(b" ", b"  0", 2), (b"*", b"  0", 9), (b" ", b"  5", 7)]
    ]
    found = read(tmp_path, dbase(fields, rows, 0x30, 0xC8, 263), "a.dbf", sex="female", period="2019")
    assert found["deaths", "Łódź", "female", "2019"].counts == {0: 2, 5: 7}


def test_a_damaged_number_in_dbase_is_refused_in_its_place(tmp_path):
    content = dbase([(b"AGE", b"N", 2), (b"DEATHS", b"N", 3)], [b"  0 1x", b"  5 12"])
    assert "line 1, column 'DEATHS', value '1x'" in refusal(tmp_path, content, "a.dbf", **ONE)


def test_pc_axis():
    found = read_paths(FORMATS / "pc_axis.px", place="Utopia")
    assert found["population", "Utopia", "male", "2019"].total == 758033
    assert found["population", "Utopia", "female", "2019"].total == 809040


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8", "utf-8-sig"])
def test_pc_axis_in_translation_with_nil_and_missing_cells(tmp_path, encoding):
    found = read(tmp_path, CUBE.encode(encoding), "a.px")
    place = "Črna (na Koroškem)"
    assert found["deaths", place, "male", "2019"].counts == {0: 1, 65: 12.125}
    assert found["deaths", place, "both", "2020"].counts == {0: 0, 65: None}


def test_pc_axis_with_keys_and_a_variable_of_contents(tmp_path):
    content = """CHARSET="ANSI";STUB="Age";HEADING="What";CONTVARIABLE="What";
    VALUES("Age")="0","1-4","5+";CODES("Age")="a","b","c";KEYS("Age")=CODES;
    VALUES("What")="Deaths","Population";UNITS("Population")="thousands";
    DATA="c",7 1.5 "a",2 0.1;"""
    found = read(tmp_path, content, "a.px", **ONE)
    assert found.only("deaths").counts == {0: 2, 1: 0, 5: 7}
    assert found.only("population").counts == {0: 100, 1: 0, 5: 1500}


def test_excel_xml_with_skipped_and_merged_cells(tmp_path):
    rows = [
        f"<Row>{cell(2019, Index=2, MergeAcross=1)}{cell(2020, MergeAcross=1)}</Row>",
        f"<Row>{''.join(map(cell, ['Age', 'Male', 'Female', 'Male', 'Female']))}</Row>",
        f"<Row ss:Index='4'>{''.join(map(cell, ['0-4', 1, 2, 3, 4.125]))}</Row>",
        f"<Row>{cell('5+')}{cell(5)}{cell(7, Index=4)}{cell(8)}</Row>",
    ]
    found = read(tmp_path, spreadsheet("".join(rows)), "a.xls", place="U")
    assert found["deaths", "U", "female", "2019"].counts == {0: 2, 5: None}
    assert found["deaths", "U", "female", "2020"].counts == {0: 4.125, 5: 8}


def test_excel_xml_in_a_declared_code_page(tmp_path):
    rows = [["place", "age", "deaths"], ["北京", "0-4", 1], ["北京", "5+", 2]]
    text = spreadsheet("".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows))
    content = text.replace("?>", ' encoding="GBK"?>').encode("gbk")
    assert read(tmp_path, content, "a.xls", sex="male", period="2019")["deaths", "北京", "male", "2019"].total == 3


def test_xlsb_with_a_stray_cell_far_away(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as book:
        book.writestr("[Content_Types].xml", "")
        book.writestr("xl/worksheets/sheet1.bin", struct.pack("<BBIBBIId", 0, 4, 999_999, 5, 16, 3999, 0, 1.0))
    with pytest.raises(BadInput, match="row 1,000,000 and column 4,000"):
        read_paths(tmp_path / "a.xlsb")


def test_excel_xml_with_a_stray_cell_far_away(tmp_path):
    rows = f"<Row ss:Index='1000000'>{cell(1, Index=4000)}</Row>"
    assert "too large" in refusal(tmp_path, spreadsheet(rows), "a.xls")


@pytest.mark.parametrize(
    ("name", "module", "limit"),
    [
        ("pc_axis.px", pc_axis, "MAX_SHEET_CELLS"),
        ("pc_axis.px", pc_axis, "MAX_WHOLE_FILE_BYTES"),
        ("counts.rds", r_data, "MAX_WHOLE_FILE_BYTES"),
        ("counts.dta", typed_columns, "MAX_ROWS"),
        ("counts.sav", typed_columns, "MAX_ROWS"),
        ("counts.dbf", typed_columns, "MAX_ROWS"),
    ],
)
def test_the_limits_on_size_hold(name, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(BadInput, match=r"more than|too large"):
        read_paths(FORMATS / name, place="Utopia")


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.delitem(sys.modules, stata_spss.__name__)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(BadInput, match=r"pyreadstat.*\[formats\]"):
        read_paths(FORMATS / "counts.dta")


@pytest.mark.parametrize("decimal", [None, ","])
def test_typed_decimals_in_parquet_are_numbers(tmp_path, decimal):
    stream = io.BytesIO()
    parquet.write_table(pa.table({"age": [0, 5], "deaths": [Decimal("12.000"), Decimal("5.300")]}), stream)
    assert read(tmp_path, stream.getvalue(), decimal=decimal, **ONE).only("deaths").counts == {0: 12, 5: 5.3}


def test_the_swiss_cube_is_dated_by_its_note():
    row = read_paths(real_file("offices/px-x-0102030000_101.px"), place="CH")["dated_population", "CH", "both", "2020"]
    assert row.total == 8670300
    assert row.year_fraction == pytest.approx(1, abs=0.003)


def test_canadas_deaths_from_an_r_package():
    found = read_paths(real_file("offices/CanadaDeaths2023.RData"), place="Canada")
    assert found["deaths", "Canada", "female", "2023"].total == 156651
    assert found["deaths", "Canada", "male", "2023"].total == 169564
