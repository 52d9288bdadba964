"""The commands, run as a user runs them."""

import csv
import io
import json
import os
import subprocess
import sys

import pytest

from tests.samples import counts_frame
from tests.support import LIFEDB, real_file, run_lifedb, snapshot


@pytest.fixture
def file(tmp_path):
    counts_frame(sexes=["female", "male"], years=[2018, 2019]).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def test_luxembourg_from_files_to_sql(cli):
    cli("load", real_file("hmd/LUX/LUX.Deaths_1x1.txt"), real_file("hmd/LUX/LUX.Exposures_1x1.txt"))
    cli("compute", "hmd")
    printed = cli(
        "query", "select sex, e0 from lifedb.period_changes where place_code = 'LUX' and period = '2019' order by 1"
    ).stdout
    assert printed.split()[4:] == ["both", "82.39", "female", "84.79", "male", "79.98"]


def test_results_go_to_standard_output_in_each_format(cli, file):
    assert json.loads(cli("load", file, "--format", "json").stdout)[0] == {
        "file": "counts.csv",
        "kind": "deaths",
        "new": 4,
        "revised": 0,
        "unchanged": 0,
    }
    computed = cli("--format", "csv", "compute")
    assert (computed.stdout, computed.stderr) == ("method,new,revised,unchanged,skipped\ndirect,6,0,0,0\n", "")
    choice = ("--place", "UTOPIA", "--sex", "female", "--period", "2019")
    rows = list(csv.DictReader(io.StringIO(cli("show", *choice, "--format", "csv").stdout)))
    title, header, _, first, *_, last = cli("show", *choice).stdout.splitlines()
    assert title == "Utopia, female, 2019: direct, version 1"
    assert dict(zip(header.split(), first.split(), strict=True))["ex"] == f"{float(rows[0]['ex']):.2f}"
    assert last.startswith("90+")


def test_the_life_of_a_revision(cli, db, file):
    db.load(file)
    db.compute()
    frame = counts_frame(years=[2019])
    typed = frame.assign(deaths=frame.deaths + 5).to_csv(index=False)
    assert "stale: 2" in cli("load", "-", input=typed).stderr
    assert json.loads(cli("status", "--format", "json").stdout)[0]["stale"] == 2
    cli("refresh", "--note", "late registrations")
    assert "late registrations" in cli("runs", "--limit", 1).stdout
    assert "Changed: deaths for female 2019, version 2" in cli("diff", "--sex", "female").stdout
    assert "Checked 8 tables and 9 inputs: all agree" in cli("verify").stderr


def test_a_pipe_gets_utf_8_in_any_locale(db, url):
    db.load(counts_frame(["Łódź"]))
    assert (
        "Łódź" in run_lifedb("places", "list", "--db", url, env={"PYTHONIOENCODING": "ascii"}, encoding="utf-8").stdout
    )


def test_a_dry_run_shows_the_totals_and_stores_nothing(cli, sql, file):
    before = snapshot(sql)
    found = json.loads(cli("load", file, "--dry-run", "--format", "json").stdout)
    assert found[0]["total"] == counts_frame(years=[2018, 2019]).deaths.sum()
    assert snapshot(sql) == before


def test_a_skip_fails_only_when_strict_or_when_it_is_all_there_is(cli, db, file):
    db.load(file, counts_frame(years=[2020]).drop(columns="population"))
    assert "Skipped Utopia, female, 2020: no population" in cli("compute").stderr
    cli("compute", "--strict", exit_code=1)
    cli("compute", "--period", 2020, exit_code=1)
    assert "was skipped by direct" in cli("show", "--period", 2020, exit_code=1).stderr


@pytest.mark.parametrize(
    ("arguments", "exit_code", "message"),
    [
        (["compute", "direkt"], 2, "Did you mean direct?"),
        (["compute", "hmd", "--ax", "un"], 2, "hmd has no option --ax"),
        (["show", "--period", "soon"], 2, "not a period"),
        (["show", "--place", "Atlantis"], 1, "no place called 'Atlantis'"),
        (["load", "absent.csv"], 1, "absent.csv"),
        (["query", "select nonsense"], 1, "nonsense"),
    ],
)
def test_a_refusal_is_a_plain_message_with_its_exit_code(cli, arguments, exit_code, message):
    done = cli(*arguments, exit_code=exit_code)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(db, url, file):
    db.load(file)
    reader, terminal = os.openpty()
    subprocess.run(
        [LIFEDB, "compute", "--db", url],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    drawn = os.read(reader, 65536)
    os.close(reader)
    os.close(terminal)
    assert b"Computing" in drawn


def test_loading_and_computing_import_neither_scipy_nor_pandas(tmp_path, home):
    counts_frame().to_csv(tmp_path / "counts.csv", index=False)
    run_lifedb("init", env={"LIFEDB_HOME": str(home)})
    for call in (["load", tmp_path / "counts.csv"], ["compute"], ["show"]):
        done = run_lifedb(*call, env={"LIFEDB_HOME": str(home), "PYTHONPROFILEIMPORTTIME": "1"})
        imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
        assert done.returncode == 0
        assert "psycopg" in imported
        assert not imported & {"pandas", "scipy", "sqlalchemy"}, call


def test_help_imports_nothing_heavy():
    done = run_lifedb("compute", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "psycopg", "scipy", "sqlalchemy", "rich"}
    assert "--abridge" in done.stdout


def test_methods_describes_every_method():
    listed = json.loads(run_lifedb("methods", "--format", "json").stdout)
    assert {"direct", "hmd", "greville", "lee-carter"} <= {method["method"] for method in listed}
    assert all(all(method.values()) for method in listed)
    assert "--k" in run_lifedb("methods", "greville").stdout
