"""Invented counts to lay out in many ways, and reading with the options that a message offers."""

import re
import shlex

import pytest

from lifedb.readers.files import read_files
from lifedb.readers.options import read_options
from lifedb.values.errors import BadInput
from tests.readers.helpers import Result, workbook
from tests.support import DATA

CASES = DATA / "cases" / "files"  # in the layouts of real downloads, with invented numbers
STARTS = [0, 1, *range(5, 90, 5)]
GROUPS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
DEATHS = [108, 16, 22, 24, 27, 32, 39, 50, 66, 89, 122, 168, 231, 311, 410, 529, 662, 804, 1322]
PEOPLE = [9000 * (4 if age == 1 else 5 if age else 1) - 400 * age for age in STARTS]
PLACE = {"place": "Utopia"}
SERIES = {"place": "Utopia", "sex": "female"}
ONE = {"place": "Utopia", "sex": "female", "period": "2019"}


def by_age(row, labels=GROUPS):
    """A line for each age group, with its {age}, {deaths} and {people}."""
    cells = zip(labels, DEATHS, PEOPLE, strict=True)
    return "".join(row.format(age=age, deaths=deaths, people=people) + "\n" for age, deaths, people in cells)


def across(values, separator=","):
    return separator.join(map(str, values))


def written(folder, content):
    """Text becomes a CSV file, and a mapping from names to texts with | between cells a workbook."""
    if isinstance(content, str):
        path = folder / "table.csv"
        path.write_text(content, encoding="utf-8")
        return path
    sheets = {
        name: [[int(cell) if cell.isdigit() else cell or None for cell in line.split("|")] for line in text.split("\n")]
        for name, text in content.items()
    }
    path = folder / "book.xlsx"
    path.write_bytes(workbook(sheets))
    return path


def load(path, **hints):
    return Result(read_files([path], read_options(hints)))


def refusal(path, **hints):
    with pytest.raises(BadInput) as caught:
        load(path, **hints)
    return str(caught.value)


def totals(result):
    """The total of each schedule of counts, and e0 of each life table."""
    return {key: row.total if "count" in row.values else row.values["ex"][0] for key, row in result.items()}


def offered(message, name):
    """The values with which a message offers an option, as a shell would pass them."""
    quoted = re.findall(rf"--{name} ('(?:[^']|'\\'')*'|\"[^\"]*\"|[\w=-]+)", message)
    return [shlex.split(value)[0] for value in quoted]


def pair(text):
    name, _, value = text.partition("=")
    return {name: value}


def saved_layout(path, folder, **hints):
    """The file that --save-layout writes, whether or not the load would be refused."""
    target = folder / "layout.toml"
    try:
        list(read_files([path], read_options(hints), save_layout=lambda text: target.write_text(text, "utf-8")))
    except BadInput:
        assert target.exists()
    return target
