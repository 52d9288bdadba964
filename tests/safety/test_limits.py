"""Past a limit comes a clear refusal, from a command that has little memory and processor time to spare."""

import gzip
import sys
import zipfile

import pytest

from tests.support import run_lifedb

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")

HEADER = b"place,sex,period,age,deaths,population\n"
ROW = b"Utopia,female,2019,0,112,30500\n"


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(5 * 2**30)  # sparse, so it takes no room


def swelling_gzip(path):
    path.write_bytes(gzip.compress(HEADER) + gzip.compress(ROW * 2**19) * 200)


def swelling_workbook(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        with book.open("xl/sharedStrings.xml", "w") as strings:
            for _ in range(140):
                strings.write(b" " * 2**20)


def nested_archives(path):
    path.write_bytes(gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(HEADER + ROW))))))


def entities(path):
    laughs = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    path.write_text(f'<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e0 "ha">{laughs}]><XTbML>&e9;</XTbML>')


def text(content):
    return lambda path: path.write_bytes(content)


CASES = {
    "file size": (huge_file, "more than 4,294,967,296 bytes"),
    "unpacked size": (swelling_gzip, "it holds more than"),
    "unpacked workbook": (swelling_workbook, "it holds more than"),
    "nesting": (nested_archives, "nested too deeply"),
    "XML entities": (entities, "entit"),
    "columns": (text(HEADER[:-1] + b",x" * 100_000 + b"\n" + ROW), "5,000 columns"),
    "cell": (text(HEADER + b"x" * 40_000 + ROW), "32,767 characters"),
    "line": (text(HEADER + b"x" * 20_000_000), "too long"),
    "name": (text(HEADER + b"x" * 300 + ROW), "200 characters"),
    "age": (text(HEADER + ROW + ROW.replace(b",0,", b",1000000000,")), "up to 150"),
    "year": (text(HEADER + ROW.replace(b"2019", b"20190")), "not a period"),
    "count": (text(HEADER + ROW.replace(b"112", b"1e300")), "cannot be above"),
}


@pytest.mark.parametrize("limit", CASES)
def test_is_refused(tmp_path, limit):
    write, reason = CASES[limit]
    write(tmp_path / "input")
    refusal = run_lifedb("load", tmp_path / "input", "--dry-run", exit_code=1, preexec_fn=cap).stderr
    assert reason in refusal
    assert len(refusal) < 1000
