"""`hmd` against HMDLifeTables, and against the database's own published tables."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import lifedb
from lifedb.methods.parts.kannisto import fit_kannisto, kannisto_rates
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from tests.samples import ABRIDGED, assert_columns_agree, gompertz_counts, run_one
from tests.support import peer, real_file

# In these years the published old-age curve is not the maximum of the likelihood.
ICELANDIC_EXCEPTIONS = (1838, 1839, 1902)


def test_matches_hmdlifetables_for_each_sex_and_both():
    ours = lifedb.life_table(peer("complete_input"), "hmd").astype({"period": int})
    both = (
        peer("hmd_expected").replace({"total": "both"}).merge(ours, on=["sex", "period", "age"], suffixes=("_peer", ""))
    )
    assert len(both) == 6 * 111
    np.testing.assert_allclose(both.mx, both.mx_peer, rtol=2e-4)
    np.testing.assert_allclose(both.ex, both.ex_peer, atol=4e-4, rtol=0)
    np.testing.assert_allclose(both.ex[both.age == 0], both.ex_peer[both.age == 0], atol=1e-4, rtol=0)


@pytest.mark.parametrize("code", ["LUX", "CHL", "ISL", "BEL", "USA", "ESP", "JPN"])
def test_rebuilds_the_published_tables(db, code):
    db.load(real_file(f"hmd/{code}/{code}.Deaths_1x1.txt"), real_file(f"hmd/{code}/{code}.Exposures_1x1.txt"))
    report = db.compute("hmd")
    assert {int(skip.period) for skip in report.skipped} == (set(range(1914, 1919)) if code == "BEL" else set())
    ours = db.summaries().set_index(["sex", "first_year"])
    for sex in ("female", "male", "both"):
        path = real_file(f"hmd/{code}/{code}.{sex[0]}ltper_1x1.txt")
        published = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".").dropna()
        published = published[~published.Year.isin(ICELANDIC_EXCEPTIONS)]
        for age in ("0", "65"):
            expected = published[published.Age == age].set_index("Year").ex
            np.testing.assert_allclose(ours.loc[sex].loc[expected.index, f"e{age}"], expected, atol=0.01, rtol=0)


def test_the_batched_fit_finds_the_maximum_that_a_general_search_finds():
    random, t = np.random.default_rng(7), np.arange(31) + 0.5
    exposure = np.round(10 ** random.uniform(1.3, 5, (40, 1)) * np.exp(-0.06 * t - 0.007 * t**2), 1)
    deaths = (
        random.poisson(exposure * kannisto_rates(random.uniform(-3.3, -1.8, 40), random.uniform(0, 0.15, 40), t)) * 1.0
    )
    level, slope = fit_kannisto(deaths, exposure, t)
    for row in range(40):

        def loss(point, row=row):
            rates = 1 / (1 + np.exp(-point[0] - point[1] * t))
            return (exposure[row] * rates - deaths[row] * np.log(rates)).sum()

        best = minimize(loss, [-2.5, 0.1], bounds=[(-20, 5), (0, 2)], method="L-BFGS-B")
        assert slope[row] >= 0
        assert loss([level[row], slope[row]]) <= best.fun + 1e-7


def test_one_sex_with_an_earlier_open_group_is_extended_and_flagged():
    table = run_one("hmd", Counts.of("male", tuple(range(101)), *gompertz_counts(range(101))))
    assert_columns_agree(table)
    assert table.ages[-1] == 110
    assert table.flags[0] == Flag.ONE_SEX_ONLY | Flag.EXTRAPOLATED_OLD_AGES


def test_grouped_ages_and_empty_old_ages_are_skipped_with_a_reason():
    assert "single years" in run_one("hmd", Counts.of("male", ABRIDGED, *gompertz_counts())).reason
    deaths, exposure = gompertz_counts(range(111))
    deaths[80:] = 0
    assert "too few deaths" in run_one("hmd", Counts.of("male", tuple(range(111)), deaths, exposure)).reason
