"""Small inputs that several tests share."""

import numpy as np
import pandas as pd

from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.batches import Counts

ABRIDGED = (0, 1, *range(5, 95, 5))


def gompertz_counts(ages=ABRIDGED, people=100_000.0, level=1.0):
    """Expected deaths and person-years under a plausible modern schedule, in groups that start at `ages`."""
    single = np.arange(121)
    mx = level * (0.004 * np.exp(-3.0 * single) + 0.0002 + 0.00002 * np.exp(0.1 * (single + 0.5)))
    exposure = people * np.exp(mx / 2 - np.cumsum(mx))
    return np.add.reduceat(mx * exposure, ages), np.add.reduceat(exposure, ages)


def counts_frame(places=("Utopia",), sexes=("female",), years=(2019,), ages=ABRIDGED):
    """A plain table in which mortality is higher for males, and falls with time."""
    parts = []
    for number, place in enumerate(places):
        for sex in sexes:
            for year in years:
                level = (1.4 if sex == "male" else 1) * 0.98 ** (int(str(year)[:4]) - 2019) * (1 + number / 10)
                deaths, people = gompertz_counts(ages, level=level)
                columns = {"age": ages, "deaths": deaths.round(), "population": np.ceil(people)}
                parts.append(pd.DataFrame({"place": place, "sex": sex, "period": year, **columns}))
    return pd.concat(parts, ignore_index=True)


def run_one(method, batch, **options):
    """The one result, a table or a skip, of a method on a batch of one row."""
    (result,) = run_method(METHODS[method], batch, METHODS[method].settle(options))
    return result


def direct_table(ages, deaths, exposure, sex="female", **options):
    return run_one("direct", Counts.of(sex, ages, deaths, exposure), **options)


def assert_columns_agree(tables):
    """The textbook identities, worked out the long way for each table."""
    n = np.diff(tables.ages)
    for q, a, lx, dx, big_l, e, m in zip(
        tables.qx, tables.ax, tables.lx, tables.dx, tables.person_years, tables.ex, tables.mx, strict=True
    ):
        assert np.isfinite([q, a, lx, dx, big_l, e, m]).all()
        assert ((q >= 0) & (q <= 1)).all()
        assert (np.diff(lx) <= 0).all()
        assert lx[-1] > 0
        np.testing.assert_allclose(dx, lx - np.append(lx[1:], 0), atol=1e-8)
        np.testing.assert_allclose(big_l, np.append(n * lx[1:], 0) + a * dx, rtol=1e-12)
        np.testing.assert_allclose(e, [big_l[i:].sum() / lx[i] for i in range(len(lx))], rtol=1e-12)
        np.testing.assert_allclose([dx.sum(), e[-1]], [100_000, 1 / m[-1]], rtol=1e-12)
