import numpy as np
import pandas as pd
import pytest

from lifedb.methods.ungrouping.infants import INFANT_SHARES, RATES_UNDER_5, with_infant_group
from lifedb.methods.ungrouping.splitting import pclm, sprague
from lifedb.values.ages import regroup
from lifedb.values.batches import Counts
from tests.methods.peer_examples import (
    FIVE_YEARS_TO_85,
    by_row,
    counts_of,
    e0,
    flags,
    hmd_counts,
    peer_males,
    reason,
    run,
    table,
)
from tests.support import peer, real_file

NO_INFANTS = tuple(range(0, 90, 5))


def test_sprague_matches_demotools():
    years = sprague(peer("split_input")["population"].to_numpy(float)[:-1])
    assert years == pytest.approx(peer("split_expected")["sprague_population"].to_numpy()[:85], rel=1e-11)


def test_pclm_matches_ungroup():
    years = pclm(peer("split_input")["deaths"].to_numpy(float), np.array([5] * 17 + [26]), 10)
    assert years == pytest.approx(peer("split_expected")["pclm_deaths"].to_numpy(), rel=1e-5)


@pytest.mark.parametrize("populations", ["sprague", "pclm"])
def test_the_split_counts_add_up_and_infants_keep_their_rate(populations):
    counts = peer_males().regrouped(FIVE_YEARS_TO_85)
    tables = table("pclm", counts, populations=populations)
    deaths, exposure = (tables.parameters[name].values for name in ("deaths", "exposure"))
    assert tables.ages == tuple(range(111))
    assert regroup(exposure, tables.ages, counts.ages) == pytest.approx(counts.exposure)
    assert regroup(deaths, tables.ages, counts.ages) == pytest.approx(tables.fit.expected)
    assert deaths.sum() == pytest.approx(counts.deaths.sum())
    assert tables.mx[0, 0] == pytest.approx(counts.mx[0, 0])
    assert flags(tables) == {"split_groups", "extrapolated_old_ages"}


def test_five_year_populations_are_split_by_sprague():
    exposure = table("pclm", counts_of(peer("split_input"))).parameters["exposure"].values[0]
    assert exposure[5:85] == pytest.approx(peer("split_expected")["sprague_population"].to_numpy()[5:85])


def test_a_negative_year_from_sprague_is_never_used():
    counts = peer_males().regrouped(FIVE_YEARS_TO_85)
    barracks = np.where(np.array(counts.ages) == 20, 40, 1)
    tables = table("pclm", Counts.of("male", counts.ages, counts.deaths * barracks, counts.exposure * barracks))
    assert (tables.parameters["exposure"].values > 0).all()
    assert "formula_fallback" in flags(tables)


def test_the_open_group_has_the_calibrated_life_expectancy():
    counts = peer_males().regrouped(FIVE_YEARS_TO_85[:-2])
    assert table("pclm", counts).ex[0, 75] == pytest.approx(table("direct", counts, close="calibrated").ex[0, -1])


def test_reasons_for_skipping():
    assert "too wide" in reason("pclm", peer_males().regrouped(FIVE_YEARS_TO_85[:12]))
    assert "not 0-19" in reason("pclm", peer_males().regrouped((0, *range(20, 90, 10))))
    assert "use direct" in reason("split-infants", peer_males())


def test_chile_grouped_and_split_again():
    """The figures of docs/methods/ungrouping.md."""
    e0_errors, rate_errors, death_errors = [], [], []
    for sex in ("female", "male"):
        _, counts = hmd_counts("CHL", sex)
        split = run("pclm", counts.regrouped(FIVE_YEARS_TO_85))
        e0_errors.extend(e0(split) - e0(run("direct", counts)))
        rate_errors.extend(by_row(split, lambda tables: tables.mx)[:, :100] / counts.mx[:, :100] - 1)
        deaths = by_row(split, lambda tables: tables.parameters["deaths"].values)
        death_errors.extend(np.abs(deaths - counts.deaths).sum(axis=1) / counts.deaths.sum(axis=1))
    by_age = [np.abs(rate_errors)[:, first:end].mean() for first, end in ((1, 30), (30, 85), (85, 100))]
    assert np.abs(e0_errors).mean() == pytest.approx(0.03, abs=0.005)
    assert np.abs(e0_errors).max() == pytest.approx(0.11, abs=0.005)
    assert by_age == pytest.approx([0.14, 0.04, 0.10], abs=0.005)
    assert np.mean(death_errors) == pytest.approx(0.06, abs=0.005)


def test_splitting_infants_changes_nothing_but_the_first_group():
    counts = peer_males().regrouped(NO_INFANTS)
    split, whole = table("split-infants", counts), table("direct", counts)
    assert split.ages == FIVE_YEARS_TO_85
    assert split.ex[0, 2:] == pytest.approx(whole.ex[0, 1:], rel=1e-12)
    assert split.regrouped(NO_INFANTS).mx[0, 0] == pytest.approx(counts.mx[0, 0])
    assert with_infant_group(counts).regrouped(NO_INFANTS).deaths == pytest.approx(counts.deaths)
    assert flags(split) == {"split_groups"}


@pytest.mark.parametrize(("code", "error"), [("CHL", 0.03), ("JPN", 0.06), ("LUX", 0.11)])
def test_error_of_the_inferred_infant_mortality(code, error):
    """The figures of docs/methods/ungrouping.md."""
    errors = []
    for sex in ("female", "male"):
        _, counts = hmd_counts(code, sex)
        inferred = by_row(run("split-infants", counts.regrouped(NO_INFANTS)), lambda tables: tables.qx[:, 0])
        errors.extend(inferred / by_row(run("direct", counts), lambda tables: tables.qx[:, 0]) - 1)
    assert np.abs(errors).mean() == pytest.approx(error, abs=0.005)


def test_the_infant_shares_are_the_medians_of_the_model_families():
    families = pd.read_csv(real_file("model_life_tables/unpd_2011_mlt_130_1y_abridged.csv")).query("age <= 1")
    shares = []
    for _, family in families.groupby(["Type", "Sex"]):
        deaths, lived = (family[name].to_numpy().reshape(-1, 2)[::-1] for name in ("dxn", "Lxn"))
        rates = deaths.sum(axis=1) / lived.sum(axis=1)
        shares.append(np.interp(np.log(RATES_UNDER_5), np.log(rates), deaths[:, 0] / deaths.sum(axis=1)))
    assert np.median(shares, axis=0) == pytest.approx(INFANT_SHARES, abs=0.005)
