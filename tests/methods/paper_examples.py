"""The papers' inputs and printed results, and a way to run a method as `compute` does."""

from functools import cache

import numpy as np
import pandas as pd

from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method, run_projection
from lifedb.values.ages import positions, widths
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.flags import flag_names
from lifedb.values.history import History
from lifedb.values.keys import Period
from lifedb.values.life_tables import LifeTables
from lifedb.values.standards import Standard
from tests.support import DATA, ROOT

CENSUSES = (1940, 1950, 1960, 1970, 1980)


def printed(name):
    return pd.read_csv(DATA / "papers" / f"{name}.csv")


def seeded(name):
    return pd.read_csv(ROOT / "seed" / f"{name}.csv")


def option_rows(name):
    return seeded(f"examples/options/{name}").to_dict("records")


def start_ages(groups):
    return tuple(int(str(group).rstrip("+").split("-")[0]) for group in groups)


def counts_of(name, years=1):
    rows = seeded(f"examples/{name}")
    return Counts.of(rows.sex[0], start_ages(rows.age), rows.deaths, years * rows.population)


def nothing(sex="male"):
    """What a method gets when its options say it all."""
    return Batch(sex=sex, rows=np.array([0]), flags=np.array([0]))


def table_of(ages, lx, ax=None, sex="male"):
    """A one-row batch with these survivors. Without `ax`, deaths fall mid-group and the open ex is 4."""
    ages, lx = tuple(ages), np.asarray(lx, dtype=float)
    ax = np.append(widths(ages) / 2, 4) if ax is None else np.asarray(ax)
    return LifeTables.from_qx(nothing(sex), ages, 1 - lx[1:] / lx[:-1], ax[:-1], ax[-1:])


def mexico(sex, year):
    rows = seeded("examples/mexico-survivors").query(f"sex == @sex and period == '{year - 1}-{year + 1}'")
    return table_of(rows.age, rows.lx, rows.ax, sex)


@cache
def standard(name, sex="both"):
    rows = seeded(f"standards/{name}").query("sex == @sex")
    return Standard(name, sex, "table", tuple(rows.age), {"lx": rows.lx.to_numpy(dtype=float)}, "seed")


def results(name, batch, standard=None, **options):
    method = METHODS[name]
    return run_method(method, batch, method.settle(options), standard and {"standard": standard})


def table(name, batch, **options):
    (result,) = results(name, batch, **options)
    assert isinstance(result, LifeTables), result
    return result


def reason(name, batch, **options):
    (result,) = results(name, batch, **options)
    assert isinstance(result, Skipped)
    return result.reason


def projected(sex, years, periods=CENSUSES, read=mexico, **options):
    """A one-row table, or the reason for a skip, for each year."""
    method = METHODS["brass-projection"]
    history = History(sex, [Period(y - 1, y + 1) for y in periods], tables=[read(sex, y) for y in periods])
    standards = {"standard": standard("mexico-1980", sex)}
    return {
        years[row]: result.reason if isinstance(result, Skipped) else result.take(result.rows == row)
        for result in run_projection(method, history, years, method.settle(options), standards)
        for row in result.rows
    }


def as_she_projected(sex, years):
    return projected(sex, years, (1940, 1960, 1980), trend="lagrange", anchors=option_rows("mexico-anchors"))


def at(tables, column, *ages):
    """A column of the first table at these ages: one number for one age."""
    values = getattr(tables, column)[0, positions(tables.ages, ages)]
    return values[0] if len(ages) == 1 else values


def parameter(tables, name):
    return tables.parameters[name][0]


def flags(tables):
    return set(flag_names(int(tables.flags[0])))


def modern_counts(ages=tuple(range(111)), people=1e5):
    """Counts without noise for a population with an e0 of about 82, regrouped to these ages."""
    x = np.arange(111) + 0.5
    rates = 0.008 * np.exp(-2 * x) + 1e-4 + 1.2e-5 * np.exp(0.105 * x)
    exposure = people * np.exp(rates / 2 - rates.cumsum())
    return Counts.of("female", tuple(range(111)), exposure * rates, exposure).regrouped(tuple(ages))
