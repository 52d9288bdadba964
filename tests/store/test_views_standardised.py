import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from tests.samples import counts_frame
from tests.store.view_helpers import KEYS, frame, load_standard, peer_counts
from tests.support import peer

AGES = (0, 20, 60)


def only(db, view):
    (row,) = db.query(f"SELECT * FROM {view}").to_dict("records")
    return row


@pytest.fixture
def weights(db, tmp_path):
    load_standard(db, tmp_path, "weights", AGES, weight=[30, 50, 20])


@pytest.fixture
def rates(db, tmp_path):
    load_standard(db, tmp_path, "rates", AGES, mx=[0.001, 0.002, 0.05])


def test_rates_and_ratios_are_those_of_phe(db):
    db.seed(examples=False)
    db.load(peer_counts(range(0, 95, 5)))
    db.compute(place="lowland", sex="female", period=1990)
    db.add_standard("reference", place="lowland", sex="female", period=1990)
    expected = peer("standardised").astype({"period": str})
    for name, prefix in (("esp-2013", "esp"), ("who-2000", "who")):
        found = expected[KEYS].merge(db.query("SELECT * FROM standardised_rates WHERE standard = %s", (name,)))
        theirs = expected[[f"{prefix}_rate", f"{prefix}_lower95", f"{prefix}_upper95"]]
        assert_allclose(found[["rate", "rate_lower", "rate_upper"]], theirs, rtol=1e-10)
    found = expected[KEYS].merge(db.query("SELECT * FROM mortality_ratios WHERE standard = 'reference'"))
    theirs = expected[["deaths", "expected", "smr", "smr_lower95", "smr_upper95"]]
    assert_allclose(found[["observed", "expected", "smr", "smr_lower", "smr_upper"]], theirs, rtol=1e-10)


@pytest.mark.usefixtures("rates")
def test_limits_of_a_count_are_exact_below_ten(db):
    published = peer("poisson_limits")
    counts = [*range(10), 2.5, *published["deaths"]]
    db.load(
        pd.concat(
            frame(AGES, period=1900 + i, deaths=[0, 0, count], population=[100, 200, 10])
            for i, count in enumerate(counts)
        )
    )
    found = np.array(db.rows("SELECT smr_lower, smr_upper FROM mortality_ratios ORDER BY first_year"))
    whole = np.arange(10)
    assert_allclose(found[:10, 0], np.nan_to_num(chi2.ppf(0.025, 2 * whole) / 2), rtol=1e-12)
    assert_allclose(found[:10, 1], chi2.ppf(0.975, 2 * whole + 2) / 2, rtol=1e-12)
    assert_allclose(found[10], found[2:4].mean(axis=0))
    assert_allclose(found[11:], published[["lower95", "upper95"]], rtol=1e-10)


@pytest.mark.usefixtures("weights", "rates")
def test_finer_counts_are_added_up_with_unknown_ages_spread_over_the_years(db):
    db.load(frame([0, 1, 20, 40, 60, "unknown"], period="2018-2019", deaths=[6, 4, 10, 20, 60, 10]))
    db.load(frame([0, 20, 60, 80, "unknown"], period="2018-2019", population=[1000, 2000, 700, 300, 1000]))
    deaths, exposure = 1.1 * np.array([10, 30, 60]), 2 * 1.25 * np.array([1000, 2000, 1000])
    assert only(db, "standardised_rates")["rate"] == pytest.approx(1e5 * (deaths / exposure) @ [0.3, 0.5, 0.2])
    assert only(db, "mortality_ratios")["smr"] == pytest.approx(110 / (exposure @ [0.001, 0.002, 0.05]))


@pytest.mark.usefixtures("weights")
def test_coarser_counts_add_the_weights_up(db):
    db.load(frame([0, 60], deaths=[10, 50], exposure=[5000, 1000]))
    row = only(db, "standardised_rates")
    assert (row["age_groups"], row["rate"]) == (2, pytest.approx(1e5 * (0.8 * 0.002 + 0.2 * 0.05)))


def test_a_finer_standard_is_merged_by_its_own_life_table(db):
    db.load(counts_frame(ages=range(101)))
    db.compute()
    db.add_standard("own")
    stationary = db.show().groupby(lambda age: min(age // 10 * 10, 80))[["dx", "person_years"]].sum()
    db.load(frame(stationary.index, "Twin", deaths=stationary["dx"], exposure=stationary["person_years"]))
    assert_allclose(db.query("SELECT smr FROM mortality_ratios")["smr"], [1, 1], rtol=1e-10)


@pytest.mark.usefixtures("weights", "rates")
@pytest.mark.parametrize(
    ("ages", "deaths", "exposure", "why", "smr"),
    [
        (AGES, [5, None, 50], [1000, 1000, 1000], "missing", None),
        (AGES, [5, 5, 50], [1000, None, 1000], "missing", None),
        (AGES, [5, 0, 50], [1000, 0, 1000], "no population", 55 / 51),
        (AGES, [0, 0, 0], [0, 0, 0], "no population", None),
        (AGES, [1, 1, 7], [1000, 1000, 1000], "fewer than 10", 9 / 53),
        ((20, 60), [5, 50], [1000, 1000], "first age", 55 / 52),
        ((0, 45), [5, 50], [1000, 1000], "too few ages", None),
        ((30, 45), [5, 50], [1000, 1000], "too few ages", None),
    ],
)
def test_what_cannot_be_right_is_withheld(db, ages, deaths, exposure, why, smr):
    db.load(frame(ages, deaths=deaths, exposure=exposure))
    rate, ratio = only(db, "standardised_rates"), only(db, "mortality_ratios")
    assert [rate["rate"], rate["rate_lower"], rate["rate_upper"]] == [None] * 3
    assert why in rate["withheld"]
    assert ratio["smr"] == pytest.approx(smr)
    assert (ratio["smr_upper"] is None) == (ratio["withheld"] is not None) == (smr is None)


def test_a_standard_for_adults_leaves_the_young_out(db, tmp_path):
    load_standard(db, tmp_path, "adults", [20, 60], weight=[3, 1])
    db.load(frame(AGES, deaths=[None, 4, 40], exposure=1000))
    assert only(db, "standardised_rates")["rate"] == pytest.approx(1300)


def test_which_sex_of_a_standard_serves(db, tmp_path):
    for name, sexes in {"all": ["female", "both"], "each": ["female", "male"], "one": ["male"]}.items():
        for sex in sexes:
            load_standard(db, tmp_path, name, AGES, sex=sex, weight=[30, 50, 20])
    db.load(counts_frame(sexes=["female", "male", "both"]))
    assert db.rows("SELECT standard, sex, standard_sex FROM standardised_rates ORDER BY 1, 2") == [
        *[("all", "both", "both"), ("all", "female", "female"), ("all", "male", "both")],
        *[("each", "female", "female"), ("each", "male", "male")],
        *[("one", "both", "male"), ("one", "female", "male"), ("one", "male", "male")],
    ]


@pytest.mark.usefixtures("rates")
def test_only_the_current_version_serves_and_no_model_family(db, tmp_path):
    load_standard(db, tmp_path, "family", AGES, level=70, mx=[0.001, 0.002, 0.05])
    load_standard(db, tmp_path, "rates", AGES, mx=[0.002, 0.004, 0.1])
    db.load(frame(AGES, deaths=[1, 2, 50], exposure=1000))
    row = only(db, "mortality_ratios")
    assert (row["standard"], row["standard_version"], row["smr"]) == ("rates", 2, pytest.approx(0.5))


@pytest.mark.usefixtures("rates")
@pytest.mark.parametrize(
    ("deaths_at", "people_from", "smr"),
    [("0+", 0, 106 / 53), ("20+", 0, 106 / 52), ("0+", 20, None), ("10+", 0, None), ("0-59", 0, None)],
)
def test_a_ratio_from_total_deaths_and_a_population_by_age(db, deaths_at, people_from, smr):
    keys = {"place": "Utopia", "sex": "female", "period": 2019}
    people = pd.DataFrame({"age": [0, 5, 20, 60, 80], "population": [300, 700, 1000, 600, 400]})
    db.load(people[people["age"] >= people_from], **keys)
    db.load(pd.DataFrame({"age": [deaths_at], "deaths": [106]}), **keys)
    row = only(db, "mortality_ratios")
    if smr is None:
        assert row["withheld"]
        assert pd.isna(row["smr"])
    else:
        assert (row["observed"], row["withheld"]) == (106, None)
        assert row["smr"] == pytest.approx(smr)
        assert row["smr_lower"] == pytest.approx(smr * chi2.ppf(0.025, 212) / 212, rel=1e-4)
