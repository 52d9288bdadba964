"""However a file was saved or packed, it reads the same."""

import bz2
import csv
import gzip
import hashlib
import io
import zipfile

import pandas as pd
import pytest

from lifedb.readers.files import read_files
from lifedb.readers.options import ReadOptions
from lifedb.values import limits
from lifedb.values.errors import BadInput, WrongCall
from tests.readers.helpers import PLAIN, read, read_paths, refusal, workbook

ROWS = list(csv.reader(io.StringIO(PLAIN)))
FRAME = pd.read_csv(io.StringIO(PLAIN))


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def ods(repeats=1):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    rows = "".join(f"{start}{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


SAVED = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "spaces after commas": PLAIN.replace(",", ", "),
    "markdown": "```\n" + "".join(f"| {' | '.join(r)} |\n" + "|---" * 6 * (r is ROWS[0]) + "\n" for r in ROWS) + "```",
    "aligned": "".join("".join(f"{cell:<12}" for cell in row) + "\n" for row in ROWS),
    "titled": "Deaths, by age, 1990\nExported 2024-01-05\n\n" + PLAIN + ",,,,,\nSource: a, b, c, d, e, f\n",
    "reversed": "".join(",".join(row[::-1]) + "\n" for row in [ROWS[0], *ROWS[:0:-1]]),
    "gz": gzip.compress(PLAIN.encode()),
    "bz2": bz2.compress(PLAIN.encode()),
    "zip": zipped({"a/b.csv": PLAIN, "__MACOSX/._b.csv": "x", "README": "Read me."}),
    "xlsx": workbook({"notes": [["Made up"]], "data": [[], *([None, *row] for row in ROWS)]}),
    "ods": ods(),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_reads_alike(tmp_path, way):
    result = read(tmp_path, SAVED[way], "no ending")
    assert result == read(tmp_path, PLAIN)
    assert result["deaths", "São Brás", "female", "2019"].counts == {0: 112.5, 1: 21, 5: 11, 10: 1521, 15: 12021}


def test_standard_input(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    assert read_paths("-") == read(tmp_path, PLAIN)


def test_another_code_page_must_be_named(tmp_path):
    content = PLAIN.replace("São Brás", "Казань").encode("cp1251")
    assert "--encoding" in refusal(tmp_path, content)
    assert read(tmp_path, content, encoding="cp1251").only("deaths").place.name == "Казань"
    with pytest.raises(WrongCall, match="not an encoding"):
        read(tmp_path, content, encoding="zip")


def test_a_folder_is_read_in_order_and_passes_over_what_is_no_use(tmp_path):
    (tmp_path / "b").mkdir()
    for name, text in {"b/deaths.csv": PLAIN, "a.txt": "Notes on the data.", ".hidden": "x"}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    steps = []
    notes, deaths = read_files([tmp_path], ReadOptions(), lambda done, total: steps.append(done / total))
    assert not list(notes.schedules)
    assert "no column has ages" in notes.warnings[0]
    assert (deaths.sha256, deaths.size) == (hashlib.sha256(PLAIN.encode()).hexdigest(), len(PLAIN.encode()))
    assert steps == sorted(steps)
    assert steps[-1] == 1


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "it is empty"),
        (PLAIN.splitlines()[0], "no rows of data"),
        ("place,year,e0\nUtopia,2019,81.2\n", "no column has ages"),
        ("place,sex,year,age,ex\nUtopia,f,2019,0,81.2\n", "life expectancy alone"),
        ("<!DOCTYPE html><html>Please log in</html>", "web page"),
        (b"%PDF-1.4\n\x01\x02", "neither text nor a workbook"),
        (gzip.compress(PLAIN.encode())[:-20], "damaged"),
        (SAVED["xlsx"][:-200], "damaged"),
        (SAVED["parquet"][:-20], "Parquet"),
        (PLAIN + "x" * 40_000 + ",female,2019,0,1,1\n", "line 7: a cell is longer"),
        ("a," * 6000 + "\n", "more than 5,000 columns"),
        (PLAIN.replace("São Brás", "x" * 201), "longer than 200"),
        (PLAIN.replace("São Brás", "a\0b"), "NUL"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "file",
)
def test_refusals_give_the_reason(tmp_path, content, reason):
    assert reason in refusal(tmp_path, content)


def test_a_missing_file(tmp_path):
    with pytest.raises(BadInput, match="no such file"):
        read_paths(tmp_path / "absent.csv")


@pytest.mark.parametrize("packed", [gzip.compress(b"0" * 100_000), zipped({"a": "0" * 100_000})], ids=["gz", "zip"])
def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch, packed):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50_000)
    assert "more than 50,000 bytes" in refusal(tmp_path, packed)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_built(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook({"data": ROWS}))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    far = b'<row r="1000000"><c r="XFD1000000"><v>1</v></c></row></sheetData>'
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", far)
    assert "too large" in refusal(tmp_path, zipped(members))
    assert "too large" in refusal(tmp_path, ods(repeats=10**6))
