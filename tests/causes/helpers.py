"""Small inputs for the tests of causes of death."""

import numpy as np
import pandas as pd

from tests.support import peer

AGES = (0, 1, 40, 75, 85)
EXPOSURE = (10_000, 400_000, 300_000, 40_000, 10_000)
CANCER = (2, 60, 900, 600, 200)
HEART = (4, 40, 1100, 900, 900)
INJURY = (44, 200, 300, 100, 100)
TOTAL = (50, 300, 2300, 1600, 1200)


def by_cause(causes=None, ages=AGES, place="Utopia", sex="female", period=2019, exposure=EXPOSURE):
    """The plain file, from each cause's deaths by age."""
    causes = causes or {"C34": CANCER, "I21": HEART, "X59": INJURY}
    keys = {"place": place, "sex": sex, "period": period, "age": list(ages)}
    exposed = {} if exposure is None else {"exposure": exposure}
    parts = [pd.DataFrame(keys | {"cause": cause, "deaths": deaths} | exposed) for cause, deaths in causes.items()]
    return pd.concat(parts, ignore_index=True)


def all_causes(deaths=TOTAL, **keys):
    return by_cause({"any": deaths}, **keys).drop(columns="cause")


def load_preston(db):
    """The book's table of US females in 1991, and their deaths from neoplasms and from all causes."""
    book = peer("cause_preston")
    keys = {"place": "United States", "sex": "female", "period": 1991}
    causes = {"All causes": book["deaths"], "neoplasms": book["neoplasm_deaths"]}
    db.load(book[["age", "lx", "ax"]].assign(**keys), by_cause(causes, book["age"], exposure=None, **keys))
    db.compute("published")
    return book


def summaries(db, cause_list="loaded", where="true"):
    found = db.query(f"SELECT * FROM cause_summaries WHERE cause_list = '{cause_list}' AND {where}")
    return found.set_index("cause")


def split(counts, causes=("C34", "I21", "X59")):
    """The same counts with their deaths shared out at random among some causes."""
    shares = np.random.default_rng(1).dirichlet(np.ones(len(causes)), len(counts))
    parts = [counts.assign(cause=cause, deaths=counts["deaths"] * shares[:, i]) for i, cause in enumerate(causes)]
    return pd.concat(parts, ignore_index=True)
