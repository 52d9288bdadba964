"""Files large enough for the compiled reader must read as small ones do."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from lifedb.readers.cells import delimited, large_files
from lifedb.readers.files import read_files
from lifedb.readers.frames import read_frame
from lifedb.readers.options import ReadOptions
from lifedb.readers.rows import to_schedules
from tests.readers.helpers import Result, read, refusal

RNG = np.random.default_rng(7)
FRAME = pd.DataFrame(
    [(f"Área{p}", sex, 2019, age) for p in range(40) for sex in ("female", "male") for age in range(101)],
    columns=["place", "sex", "period", "age"],
).assign(deaths=lambda f: RNG.random(len(f)) * 100, population=lambda f: RNG.integers(1, 10**6, len(f)))
CSV = FRAME.to_csv(index=False, lineterminator="\n")
LINES = CSV.splitlines(keepends=True)


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    monkeypatch.setattr(large_files, "_BLOCK", 50_000)
    assert len(CSV) > delimited.LARGE


def changed(line, old, new):
    return "".join([*LINES[: line - 1], LINES[line - 1].replace(old, new, 1), *LINES[line:]])


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        LINES[0] + "".join(RNG.permutation(LINES[1:])),
        "A title\n\n" + "".join(LINES[:5000]) + "\n" + LINES[0] + "".join(LINES[5000:]) + "\nSource: none\n",
        CSV.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
        CSV.replace(",", "\t").encode("utf-16"),
        CSV.replace(",", ", "),
        FRAME.to_csv(index=False, quoting=1),
        CSV.replace(",", "   "),
        FRAME.to_parquet(),
        FRAME.astype({"place": "category", "population": str}).to_parquet(),
    ],
    ids=["clean", "shuffled", "untidy", "european", "utf-16", "padded", "quoted", "aligned", "parquet", "categories"],
)
def test_every_value_arrives_exactly(tmp_path, content):
    result = read(tmp_path, content)
    assert len(result) == 160
    for (place, sex), part in FRAME.groupby(["place", "sex"]):
        for kind in ("deaths", "population"):
            assert result[kind, place, sex, "2019"].values["count"] == part[kind].tolist()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [(",2019,", ",20x9,", "not a period"), ("\n", "x\n", "not a number"), ("\n", ",5\n", "has 7 cells")],
)
def test_a_fault_deep_in_the_file_has_its_line(tmp_path, old, new, reason):
    message = refusal(tmp_path, changed(7000, old, new).replace("\n", "\n\n", 1))
    assert "line 7001" in message
    assert reason in message


def test_thousands_far_below_the_sample_are_not_taken_for_decimals(tmp_path):
    rows = "".join(f"Place {p};f;2019;{age};{'4.000' if p == 199 else 7}\n" for p in range(200) for age in range(101))
    result = read(tmp_path, "place;sex;period;age;deaths\n" + rows)
    assert result["deaths", "Place 199", "female", "2019"].counts[0] == 4000


def test_batches_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(to_schedules, "BATCH_CELLS", 1000)
    (tmp_path / "a.csv").write_text(CSV, encoding="utf-8")
    (reading,) = read_files([tmp_path / "a.csv"], ReadOptions())
    assert max(batch.values["count"].size for batch in reading.schedules) == 909


def test_pandas_is_not_imported(tmp_path):
    (tmp_path / "a.csv").write_text(changed(7000, "\n", "\n\n"), encoding="utf-8")
    (tmp_path / "b.txt").write_text(CSV.replace(",", " "), encoding="utf-8")
    program = (
        "import sys; from lifedb.readers.files import read_files, ReadOptions;"
        "[list(r.schedules) for r in read_files(sys.argv[1:], ReadOptions())];"
        "print('pandas' in sys.modules, 'pyarrow' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "True"]


@pytest.mark.parametrize("rows", [30, len(FRAME)])
def test_a_dataframe_reads_as_its_csv(tmp_path, rows):
    frame = FRAME.head(rows).astype({"population": "Int64", "sex": "category"})
    frame.loc[3, "population"] = pd.NA
    before = frame.copy()
    expected = read(tmp_path, frame.to_csv(index=False))
    assert Result([read_frame(frame, ReadOptions())]) == expected
    assert Result([read_frame(frame.set_index(["place", "age"]), ReadOptions())]) == expected
    assert frame.equals(before)


def test_a_pivoted_dataframe(tmp_path):
    wide = FRAME.pivot_table(index=["place", "period", "age"], columns="sex", values=["deaths", "population"])
    assert Result([read_frame(wide, ReadOptions())]) == read(tmp_path, CSV)


def test_titles_far_below_the_sample_still_start_blocks(tmp_path):
    block = "".join(f"A long name for place {p},{age},7\n" for p in range(60) for age in range(101))
    result = read(tmp_path, f"place,age,deaths\nFemales\n{block}\nMales\n{block}", period="2019")
    assert [key[2] for key in result].count("male") == 60
