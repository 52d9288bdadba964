"""Inputs and shortcuts that the tests of the modern methods share."""

from functools import cache

import numpy as np
import pandas as pd

from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method, run_projection
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import flag_names
from lifedb.values.history import History
from lifedb.values.keys import Period
from tests.support import peer, real_file

FIVE_YEARS_TO_85 = (0, 1, *range(5, 90, 5))


def run(name, batch, standards=None, **options):
    method = METHODS[name]
    return run_method(method, batch, method.settle(options), standards)


def table(name, batch, standards=None, **options):
    (result,) = run(name, batch, standards, **options)
    assert not isinstance(result, Skipped), result.reason
    return result


def reason(name, batch, standards=None, **options):
    (result,) = run(name, batch, standards, **options)
    return result.reason


def project(periods, counts, years, **options):
    """Lee-Carter from a row of counts for each period."""
    method = METHODS["lee-carter"]
    rows = counts if isinstance(counts, list) else [counts.take(np.array([i])) for i in range(len(counts))]
    history = History(rows[0].sex, [Period.parse(period) for period in periods], rows)
    return run_projection(method, history, list(years), method.settle(options))


def flags(tables, row=0):
    return set(flag_names(int(tables.flags[row])))


def by_row(results, value):
    """`value` of every table, in the order of the rows. A skip fails the test."""
    assert not [result.reason for result in results if isinstance(result, Skipped)]
    order = np.argsort(np.concatenate([result.rows for result in results]))
    return np.concatenate([value(result) for result in results])[order]


def e0(results):
    return by_row(results, lambda tables: tables.ex[:, 0])


def counts_of(frame, sex="male"):
    return Counts.of(sex, tuple(frame["age"].tolist()), frame["deaths"], frame["population"])


def peer_males():
    """The single-year counts that the peers' laws were fitted to."""
    return counts_of(peer("complete_input").query("sex == 'male' and period == 2010"))


@cache
def _hmd_file(code, name):
    return pd.read_csv(real_file(f"hmd/{code}/{code}.{name}_1x1.txt"), sep=r"\s+", skiprows=2, na_values=".")


def hmd_counts(code, sex, first=0, last=9999):
    """The years from `first` to `last` that the Human Mortality Database has, and their counts."""
    deaths, exposure = (_hmd_file(code, name) for name in ("Deaths", "Exposures"))
    deaths, exposure = (frame[frame["Year"].between(first, last)] for frame in (deaths, exposure))
    arrays = (frame[sex.title()].to_numpy().reshape(-1, 111) for frame in (deaths, exposure))
    return deaths["Year"].unique().tolist(), Counts.of(sex, tuple(range(111)), *arrays)


def hmd_column(code, sex, years, column):
    """A column of the published tables, a row for each year."""
    frame = _hmd_file(code, f"{sex[0]}ltper")
    return frame[frame["Year"].isin(years)][column].to_numpy().reshape(-1, 111)
