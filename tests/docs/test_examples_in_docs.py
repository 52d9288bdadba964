"""The manual's examples are run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import lifedb
from lifedb.methods.registry import METHODS, command_name
from tests.support import LIFEDB, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def run_in_shell(script, folder, home):
    environment = {name: value for name, value in os.environ.items() if name != "LIFEDB_URL"}
    environment |= {"LIFEDB_HOME": str(home), "PATH": f"{Path(LIFEDB).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def cautions_on_utopia(home):
    with lifedb.connect(lifedb.EmbeddedServer(home).url()) as db:
        return db.rows("SELECT DISTINCT caution FROM summaries_by_method WHERE place = 'Utopia'")


def test_the_readme_prints_what_it_says(tmp_path, home):
    # These tests are running, so make has installed lifedb; what is left of `make demo` is the command.
    script = "".join(blocks("README.md", "sh")).replace("make demo", "lifedb demo")
    printed = run_in_shell(re.sub(r"(?m)^(make|source) .*", "", script), tmp_path, home)
    assert re.search(r"e0 by greville +59.77 +59.768", printed)
    for result in blocks("README.md", "text"):
        assert result in printed
    assert cautions_on_utopia(home) == [(None,)]


def test_the_tutorial_works(tmp_path, home):
    printed = run_in_shell("".join(blocks("docs/tutorial.md", "sh")), tmp_path, home)
    assert "Changed: deaths for female 2019, version 2, from corrected.csv" in printed
    assert cautions_on_utopia(home) == [(None,)]
    assert all(
        (tmp_path / name).stat().st_size for name in ("survivors.png", "utopia.xlsx", "utopia.html", "utopia.backup")
    )


@pytest.mark.parametrize(
    ("page", "also_printed"), [("small-areas.md", "topals   24"), ("incomplete.md", "are 70% of those")]
)
def test_the_pages_on_thin_data_print_what_they_say(page, also_printed, tmp_path, home):
    page = ROOT / "docs" / "methods" / page
    shutil.copy(page.with_name("districts.csv"), tmp_path)
    printed = run_in_shell("".join(blocks(page, "sh")), tmp_path, home)
    (result,) = blocks(page, "text")
    assert result in printed
    assert also_printed in printed


def test_the_page_on_health_prints_what_it_says(tmp_path, home):
    page = ROOT / "docs" / "methods" / "health.md"
    load_utopia = next(block for block in blocks("README.md", "sh") if "Utopia" in block)
    printed = run_in_shell(
        load_utopia.replace("source .venv/bin/activate", "") + "".join(blocks(page, "sh")), tmp_path, home
    )
    (result,) = blocks(page, "text")
    assert result in printed


def test_the_page_on_causes_prints_what_it_says(tmp_path, home):
    page = ROOT / "docs" / "methods" / "causes.md"
    shutil.copy(page.with_suffix(".csv"), tmp_path)
    printed = run_in_shell("".join(blocks(page, "sh")), tmp_path, home)
    assert [result for result in blocks(page, "text") if result not in printed] == []
    assert (tmp_path / "causes.png").stat().st_size


def test_the_python_page_works_and_names_the_whole_api(url, monkeypatch, capsys):
    monkeypatch.setenv("LIFEDB_URL", url)
    names = {}
    exec("".join(blocks("docs/python.md", "python")), names)
    assert f"{names['table'].ex[0]:.4f}" in capsys.readouterr().out
    page = (ROOT / "docs" / "python.md").read_text()
    public = [name for name in (*lifedb.__all__, *dir(lifedb.Database)) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", page)] == []


def test_every_method_is_on_the_page_for_choosing_one():
    page = (ROOT / "docs" / "methods" / "choosing.md").read_text()
    assert [name for name, method in METHODS.items() if not re.search(rf"[` ]{command_name(method)}[` ]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor and target.exists() else []
        slugs = ["", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)]
        if not target.exists() or anchor not in slugs:
            broken.append(f"{path}#{anchor}")
    assert broken == []
