"""Made-up counts, for tests of what lifedb writes and draws."""

from itertools import product

import numpy as np
import pandas as pd

ABRIDGED = (0, 1, *range(5, 90, 5))


def counts(places=("Utopia",), sexes=("female",), periods=(2019,), ages=ABRIDGED, size=20_000):
    """Poisson deaths from a Siler curve that falls with time. `size` is the people in a year of age."""
    random, start = np.random.default_rng(1), np.array(ages)
    width = np.append(np.diff(start), 5)
    middle, frames = start + width / 2, []
    for place, sex, period in product(places, sexes, periods):
        first, last = int(str(period)[:4]), int(str(period)[-4:])
        level = 0.99 ** (first - 2019) * (1.5 if sex == "male" else 1)
        rate = level * (0.01 * np.exp(-2 * middle) + 0.0002 + 2e-5 * np.exp(0.095 * middle))
        people = np.round(size * width * np.exp(-((middle / 85) ** 5)))
        deaths = random.poisson(rate * people * (last - first + 1))
        keys = {"place": place, "sex": sex, "period": period}
        frames.append(pd.DataFrame(keys | {"age": start, "deaths": deaths, "population": people}))
    return pd.concat(frames, ignore_index=True)
