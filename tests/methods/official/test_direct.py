"""`direct` against other programs, and on the data that break them."""

import numpy as np
import pytest

from lifedb.methods.ax import andreev_kingkade_a0, coale_demeny_ax
from lifedb.values.batches import Skipped
from lifedb.values.flags import Flag
from tests.samples import ABRIDGED, assert_columns_agree, direct_table, gompertz_counts
from tests.support import peer

KEY = ["place", "sex", "period"]
CASES = dict(list(peer("abridged_input").merge(peer("abridged_expected")).groupby(KEY)))


def table_of(case, **options):
    return direct_table(tuple(case.age), case.deaths, case.population, case.sex.iloc[0], **options)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_infant_ax_matches_demotools_and_mortcast(sex):
    expected = peer("infant_ax").query("sex == @sex")
    m0 = expected.m0.to_numpy()
    np.testing.assert_allclose(andreev_kingkade_a0(m0, sex), expected.ak_a0, atol=1e-12, rtol=0)
    np.testing.assert_allclose(coale_demeny_ax(m0, sex, 0), expected.cd_a0, atol=1e-12, rtol=0)
    np.testing.assert_allclose(coale_demeny_ax(m0, sex, 1), expected.cd_4a1, atol=1e-12, rtol=0)


@pytest.mark.parametrize("key", [key for key in CASES if key[0] != "hamlet"], ids=str)
def test_large_populations_match_demotools_and_mortcast(key):
    case = CASES[key]
    table, compared = table_of(case), case.age.between(10, 90).to_numpy()
    np.testing.assert_allclose(table.ax[0, compared], case.demotools_un_ax[compared], atol=1e-10, rtol=0)
    assert table.ex[0, 0] == pytest.approx(case.demotools_un_ex.iloc[0], abs=0.015)
    assert table.ex[0, 0] == pytest.approx(case.mortcast_ak_ex.iloc[0], abs=0.001)


@pytest.mark.parametrize("key", [key for key in CASES if key[0] == "hamlet"], ids=str)
def test_small_area_with_zero_counts_matches_demography_and_demotools(key):
    case = CASES[key]
    table = table_of(case)
    assert_columns_agree(table)
    assert table.has_flag(Flag.FEW_DEATHS).all() == (case.deaths.sum() < 100)
    assert table.ex[0, 0] == pytest.approx(case.demography_ex.iloc[0], abs=0.04)
    if key[1] == "male":
        assert table.ex[0, 0] == pytest.approx(case.demotools_un_ex.iloc[0], abs=0.01)


def test_single_years_match_mortcast():
    case = peer("complete_inequality")
    table = direct_table(tuple(case.age), case.deaths, case.population, "male")
    np.testing.assert_allclose(table.ex[0], case.ex, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "ages",
    [
        ABRIDGED,
        range(0, 90, 5),
        range(101),
        range(0, 100, 10),
        (0, 1, 5, 15, 25, 35, 45, 55, 65, 70, 75, 80, 90),
        (0, 1, 10, *range(15, 100, 5)),
    ],
    ids=["abridged", "0-4 first", "single", "ten-year", "mixed", "1-9"],
)
def test_any_grid_gives_nearly_the_same_e0(ages):
    truth = direct_table(tuple(range(111)), *gompertz_counts(range(111))).ex[0, 0]
    table = direct_table(tuple(ages), *gompertz_counts(ages))
    assert_columns_agree(table)
    assert table.ex[0, 0] == pytest.approx(truth, abs=0.15)
    assert table.has_flag(Flag.NO_INFANT_GROUP).all() == (ages[1] > 1)


@pytest.mark.parametrize("first", [20, 65])
def test_a_table_may_start_at_any_age(first):
    ages = tuple(age for age in ABRIDGED if age >= first)
    whole = direct_table(ABRIDGED, *gompertz_counts())
    assert direct_table(ages, *gompertz_counts(ages)).ex[0, 0] == pytest.approx(
        whole.ex[0, ABRIDGED.index(first)], abs=0.002
    )


@pytest.mark.parametrize("position", range(len(ABRIDGED) - 1))
def test_no_deaths_at_one_age_means_that_nobody_dies_there(position):
    deaths, exposure = gompertz_counts()
    usual = direct_table(ABRIDGED, deaths, exposure)
    deaths[position] = 0
    table = direct_table(ABRIDGED, deaths, exposure)
    assert_columns_agree(table)
    assert table.qx[0, position] == 0
    # Those who would have died gain no more than the group, and the expectancy of its survivors.
    gain = usual.dx[0, position] / 100_000 * (5 + usual.ex[0, position + 1])
    assert 0 < table.ex[0, 0] - usual.ex[0, 0] < gain + 0.05


@pytest.mark.parametrize(("no_deaths", "no_people"), [(1, 0), (1, 1), (0, 1), (2, 2), (2, 1)])
def test_an_empty_open_group_is_pooled_downward(no_deaths, no_people):
    deaths, exposure = gompertz_counts()
    deaths[len(deaths) - no_deaths :], exposure[len(deaths) - no_people :] = 0, 0
    table, end = direct_table(ABRIDGED, deaths, exposure), len(deaths) - max(no_deaths, no_people) - 1
    assert_columns_agree(table)
    assert table.ages == ABRIDGED[: end + 1]
    assert table.has_flag(Flag.POOLED_TOP_AGES).all()
    assert table.ex[0, -1] == pytest.approx(exposure[end:].sum() / deaths[end:].sum())


@pytest.mark.parametrize("rule", ["un", "midpoint"])
@pytest.mark.parametrize("rate", [0.41, 1, 3, 1000])
def test_high_rates_never_give_q_above_one(rule, rate):
    deaths, exposure = gompertz_counts()
    deaths[-2] = rate * exposure[-2]
    table = direct_table(ABRIDGED, deaths, exposure, ax=rule)
    assert_columns_agree(table)
    if rate >= 1 or rule == "midpoint":  # the rule itself would pass 1, so a constant hazard stands in
        assert table.qx[0, len(ABRIDGED) - 2] == pytest.approx(1 - np.exp(-5 * rate), abs=1e-12)
        assert table.has_flag(Flag.AX_FALLBACK).all()
    assert table.mx[0, len(ABRIDGED) - 2] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("deaths_at", "people_at", "reason"),
    [
        (slice(None), slice(0), "no deaths at any age"),
        (slice(0), slice(None), "population is zero at every age"),
        (slice(0), slice(4, 5), "population is zero at age 15-19"),
        (slice(8, None), slice(0), "too few deaths at old ages"),
    ],
)
def test_what_cannot_give_a_sound_table_is_skipped(deaths_at, people_at, reason):
    deaths, exposure = gompertz_counts()
    deaths[deaths_at], exposure[people_at] = 0, 0
    result = direct_table(ABRIDGED, deaths, exposure)
    assert isinstance(result, Skipped)
    assert reason in result.reason


def test_one_death_in_a_well_peopled_open_group_gives_no_table():
    deaths, exposure = gompertz_counts(people=2000)
    deaths[-1] = 1
    assert "too few deaths at old ages" in direct_table(ABRIDGED, deaths, exposure).reason


def test_abridge_and_open_age_regroup_the_counts():
    shaped = direct_table(tuple(range(111)), *gompertz_counts(range(111)), abridge=True, open_age=80)
    grouped = direct_table(ABRIDGED[:-2], *gompertz_counts(ABRIDGED[:-2]))
    assert shaped.ages == grouped.ages
    np.testing.assert_allclose(shaped.ex, grouped.ex, rtol=1e-12)
    assert shaped.has_flag(Flag.EARLY_OPEN_GROUP).all()
    assert "no age group starts at 82" in direct_table(ABRIDGED, *gompertz_counts(), open_age=82).reason
