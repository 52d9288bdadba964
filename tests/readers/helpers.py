"""Reading small files in tests, and looking at the result."""

import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest

from lifedb.readers.files import read_files
from lifedb.readers.options import ReadOptions
from lifedb.values.errors import BadInput
from lifedb.values.keys import Period

PLAIN = """\
place,sex,period,age,deaths,population
São Brás,female,2019,0,112.5,30500
São Brás,female,2019,1-4,21,124800
São Brás,female,2019,5-9,11,134800
São Brás,female,2019,10-14,1521,1248000
São Brás,female,2019,15+,12021,924800
"""
ONE = {"place": "Utopia", "sex": "female", "period": "2019"}


@dataclass(frozen=True)
class Row:
    """One schedule. Missing values are None, so that rows can be compared."""

    place: tuple
    ages: tuple
    values: dict
    unknown_age: float
    year_fraction: float | None

    @property
    def counts(self):
        return dict(zip(self.ages, self.values["count"], strict=True))

    @property
    def total(self):
        return sum(count or 0 for count in self.values["count"]) + self.unknown_age


class Result(dict):
    """Schedules by (kind, place, sex, period), with what the reader said."""

    def __init__(self, readings):
        self.warnings, self.layout, self.formats = [], [], []
        for reading in readings:
            for batch in reading.schedules:
                for i, key in enumerate(batch.keys):
                    self[batch.kind, key.place.name, key.sex, str(key.period)] = Row(
                        key.place,
                        batch.ages,
                        {name: [None if np.isnan(x) else x for x in v[i].tolist()] for name, v in batch.values.items()},
                        0 if batch.unknown_age is None else batch.unknown_age[i],
                        None if batch.year_fraction is None else batch.year_fraction[i],
                    )
            self.warnings += reading.warnings
            self.layout += reading.layout
            self.formats.append(reading.format)

    def only(self, kind):
        (row,) = (row for key, row in self.items() if key[0] == kind)
        return row

    def warned(self, text):
        return any(text in warning for warning in self.warnings)


def options(period=None, **given):
    return ReadOptions(period=period and Period.parse(period), **given)


def read_paths(*paths, **given):
    return Result(read_files(paths, options(**given)))


def read(folder, content, name="table.csv", **given):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_paths(path, **given)


def refusal(folder, content, name="table.csv", **given):
    with pytest.raises(BadInput) as caught:
        read(folder, content, name, **given)
    return str(caught.value)


def workbook(sheets):
    """The bytes of an xlsx file, from the rows of each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
