"""Small inputs for the tests of the views."""

import numpy as np
import pandas as pd

from tests.support import peer

KEYS = ["place", "sex", "period"]


def frame(ages, place="Utopia", sex="female", period=2019, **columns):
    return pd.DataFrame({"place": place, "sex": sex, "period": period, "age": list(ages), **columns})


def peer_counts(ages):
    """The peers' abridged counts, added up to the groups that start at `ages`."""
    counts = peer("abridged_input")
    counts["age"] = np.asarray(ages)[np.searchsorted(ages, counts["age"], side="right") - 1]
    return counts.groupby([*KEYS, "age"], as_index=False)[["deaths", "population"]].sum()


def load_standard(db, tmp_path, name, ages, **columns):
    path = tmp_path / "standard.csv"
    pd.DataFrame({"standard": name, "age": list(ages), **columns}).to_csv(path, index=False)
    db.load_standards(path)
