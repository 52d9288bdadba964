"""The help pages, and what they cost to show."""

import re
import subprocess
import sys

import pytest
import typer
from lifedb.cli.help_pages import TASKS
from lifedb.cli.load import HINTS
from lifedb.cli.main import app
from typer.testing import CliRunner

import lifedb
from lifedb.methods.registry import METHODS, command_name
from lifedb.readers.options import Hints


def help_of(*words):
    result = CliRunner().invoke(app, [*words, "--help"], prog_name="lifedb")
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_every_command_is_listed_under_a_task_with_its_whole_summary():
    page = help_of()
    for name, command in typer.main.get_command(app).commands.items():
        assert any(name in names for names in TASKS.values()), name
        assert command.help.splitlines()[0].replace("-", "") in page.replace("- ", "").replace("-", "")


def test_compute_lists_the_methods_by_family_without_their_options():
    page = help_of("compute")
    assert re.search("Official tables: direct .* Model tables: .*brass .* Common options: .*--prefer", page)
    assert "--q5 " not in page
    assert "lee-carter" not in page


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_methods_help_has_its_own_options_and_an_example(method):
    call = ["project" if method.is_projection else "compute", command_name(method)]
    page = help_of(*call)
    assert f"Example: lifedb {' '.join(call)} --" in page
    assert all(option.switch in page for option in method.options)
    without_source = page.replace(method.reference, "")  # whose years, as in (1981, 1984), look like a tuple
    assert not re.search(r"\(\d+, \d+\)|\[\d+, |None|False", without_source)


def test_the_method_is_found_after_options_and_defaults_are_as_typed():
    page = help_of("compute", "--place", "direct", "--q5", "0.1", "brass")
    assert "Default: 5..80." in page
    assert "--smoothing" not in page


def test_help_imports_nothing_heavy():
    script = "import sys, lifedb.cli.main; print(*{'numpy', 'pandas', 'psycopg', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_command_and_the_docstring_of_load_have_every_hint():
    assert {parameter.name for parameter in HINTS} == set(Hints.__annotations__)
    assert [
        hint for hint in Hints.__annotations__ if not re.search(rf" {hint}[,:]", lifedb.Database.load.__doc__)
    ] == []
