"""`check` doubts the same counts as `compute`, though one works in SQL and the other in Python."""

import numpy as np
import pandas as pd

from lifedb.methods.assessment.levels import screen_counts
from lifedb.values.ages import regroup
from lifedb.values.batches import Counts
from lifedb.values.flags import flag_names
from tests.samples import gompertz_counts
from tests.support import DATA

FLAGS = {
    "level": "implausible_level",
    "infant_rate": "implausible_infant_rate",
    "age_group_rate": "implausible_age_group",
}
SINGLE_YEARS = tuple(range(101))
GRIDS = (SINGLE_YEARS, (0, 1, *range(5, 86, 5)), (0, *range(5, 96, 10)), tuple(range(50, 101)))


def test_the_view_and_the_methods_agree_on_slips_of_every_size(db):
    random = np.random.default_rng(4)
    frames = []
    expected = set()
    for number in range(240):
        ages = GRIDS[number % len(GRIDS)]
        sex = ("female", "male", "both")[number % 3]
        deaths, people = gompertz_counts(SINGLE_YEARS, 10 ** random.uniform(2, 6))
        deaths = 2 * regroup(deaths, SINGLE_YEARS, ages)  # of two years
        slipped = (slice(None), slice(1), random.integers(len(ages)))[random.integers(3)]
        deaths[slipped] *= 10 ** random.uniform(-1.5, 2.5)
        deaths = random.poisson(deaths)
        keys = {"place": f"Area {number}", "sex": sex, "period": "2018-2019"}
        frames += [
            pd.DataFrame(keys | {"age": ages, "deaths": deaths}),
            pd.DataFrame(keys | {"age": SINGLE_YEARS, "population": people}).query("age >= @ages[0]"),
        ]
        screened, _ = screen_counts(Counts.of(sex, ages, deaths, 2 * regroup(people, SINGLE_YEARS, ages)))
        expected |= {(keys["place"], flag) for flag in flag_names(int(screened.flags[0]))}
    db.load(pd.concat(frames[::2]), pd.concat(frames[1::2]))
    found = db.check().query("indicator in @FLAGS and is_problem")
    assert set(zip(found.place, found.indicator.map(FLAGS), strict=True)) == expected
    assert found.indicator.value_counts().reindex(FLAGS).between(15, 100).all()


def test_a_population_in_thousands_is_a_problem_before_computing_and_a_skip_after(db):
    db.load(DATA / "cases" / "tables" / "c13-population-in-thousands.csv")
    (finding,) = db.check().query("is_problem").finding
    assert "in thousands" in finding
    (skip,) = db.compute().skipped
    assert "in thousands" in skip.reason
