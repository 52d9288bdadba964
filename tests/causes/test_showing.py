"""Causes in the command's output, pictures, the report and spreadsheets, for the owner and for a reader."""

import html
import secrets

import openpyxl
import pytest

import lifedb
from tests.causes.helpers import CANCER, HEART, INJURY, by_cause

ODD = "=SUM(1)<b>_$x$'; DROP--"


@pytest.fixture
def epidemic(db):
    db.load(by_cause({"C34": CANCER, "I21": HEART, ODD: INJURY}))
    db.load(by_cause({"C34": CANCER, "I21": [0.9 * x for x in HEART], ODD: [2 * x for x in INJURY]}, period=2020))
    db.compute()
    return db


@pytest.fixture
def reader_url(db):
    name = f"lifedb_test_{secrets.token_hex(6)}"
    yield db.add_reader(name).url
    db.remove_reader(name)


def test_compare_says_which_cause_did_most(epidemic, cli):
    e0 = epidemic.summaries()["e0"]
    lines = cli("compare", "--by-cause", "--from", 2019, "--to", 2020).stdout.splitlines()
    assert lines[2].startswith(f"{ODD} alone cost")
    assert f"more than the {e0[0] - e0[1]:.2f} years lost in all. Against that, I21 added" in lines[2]
    assert [line.split("  ")[0] for line in lines[6:]] == [ODD, "I21", "C34"]


def test_compare_names_the_remedy(epidemic):
    with pytest.raises(lifedb.NotFound, match="cannot place the loaded causes"):
        epidemic.compare(2019, 2020, cause_list="icd10-short")
    with pytest.raises(lifedb.NotFound, match="Choose from loaded, icd10-chapters, icd10-short"):
        epidemic.compare(2019, 2020, cause_list="chapters")
    epidemic.load(by_cause({"any": HEART}, period=2021).drop(columns="cause"))
    epidemic.compute()
    with pytest.raises(lifedb.NotFound, match="deaths by cause in both 2019 and 2021"):
        epidemic.compare(2019, 2021, by_cause=True)


def test_a_reader_can_see_it_all_and_a_name_stays_text(epidemic, reader_url, tmp_path):
    epidemic.seed(examples=False)
    with lifedb.connect(reader_url) as reader:
        for view in ("deaths_by_cause", "cause_summaries", "cause_rates", "cause_comparisons"):
            assert ODD in reader.query(f"SELECT * FROM {view}")["cause"].tolist()
        assert ODD in reader.compare(2019, 2020, by_cause=True)["cause"].tolist()
        assert len(reader.cause_lists("icd10-short")) == 20
        reader.plot("causes", tmp_path / "change.svg")
        reader.plot("causes", tmp_path / "deaths.svg", period=2019)
        reader.report(tmp_path / "report.html")
        reader.export(tmp_path / "causes.xlsx", view="cause_summaries")
    for name, title in (("change.svg", "by age and cause"), ("deaths.svg", "by age"), ("report.html", "Causes of")):
        text = (tmp_path / name).read_text()
        assert "<b>" not in text
        assert ODD[:12] in html.unescape(text)
        assert title in text
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "causes.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == ODD} == {"s"}
