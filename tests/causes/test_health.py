"""Sullivan's method. Expected values: Jagger, Van Oyen and Robine (2007), example 4, Belgian females in 2004."""

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.support import peer

KEYS = {"place": "Belgium", "sex": "female", "period": 2004}
Z = 1.959963984540054


@pytest.fixture
def belgium():
    return peer("sullivan_belgium").assign(**KEYS)


def counts(belgium, *more):
    return belgium[[*KEYS, "age", "deaths", "population", *more]]


def health(db):
    return db.query("SELECT * FROM health_expectancies ORDER BY age")


def errors(table):
    return (table.healthy_ex_upper - table.healthy_ex) / Z


def survey(ages, prevalence, **more):
    return pd.DataFrame({**KEYS, "age": ages, "prevalence": prevalence, **more})


def test_from_the_guides_own_table(db, belgium):
    table = belgium.assign(ax=[0.2, 2, *[2.5] * 16, None])  # as its lx and Lx imply
    assert db.load(table[[*KEYS, "age", "lx", "ax", "ex", "prevalence", "respondents"]]).warnings == []
    db.compute()
    ours = health(db)
    np.testing.assert_allclose(ours.healthy_ex, belgium.healthy_ex, atol=1e-6)
    np.testing.assert_allclose(errors(ours), belgium.se_prevalence, atol=1e-6)
    np.testing.assert_allclose(ours.healthy_ex_lower + ours.healthy_ex_upper, 2 * ours.healthy_ex)


@pytest.mark.parametrize(("options", "tolerance"), [({"ax": "midpoint"}, 0.005), ({}, 0.04)])
def test_from_the_guides_counts(db, belgium, options, tolerance):
    assert db.load(counts(belgium, "prevalence", "respondents")).warnings == []
    db.compute("direct", **options)
    np.testing.assert_allclose(health(db).healthy_ex, belgium.healthy_ex, atol=tolerance)


def test_the_limits_hold_the_tables_own_error_too(db, belgium):
    db.load(counts(belgium, "prevalence", "respondents"))
    db.compute("direct", ax="midpoint")
    assert (errors(health(db)) > belgium.se_prevalence).iloc[:-1].all()
    np.testing.assert_allclose(errors(health(db)), belgium.se_total, atol=0.0014)


def test_ages_in_one_survey_group_share_its_sample(db, belgium):
    db.load(belgium[[*KEYS, "age", "lx", "ex"]], survey(["65+"], 0.4, respondents=100))
    db.compute()
    ours = health(db)
    assert list(ours.age) == [65, 70, 75, 80, 85]
    np.testing.assert_allclose(ours.healthy_ex, 0.6 * ours.ex)
    np.testing.assert_allclose(errors(ours), ours.ex * np.sqrt(0.4 * 0.6 / 100))


def test_a_survey_of_adults_beside_the_counts_starts_where_it_does(db, belgium):
    adults = counts(belgium).assign(prevalence=belgium.prevalence.where(belgium.age >= 15))
    assert db.load(adults).warnings == []
    db.compute("direct", ax="midpoint")
    ours = health(db)
    np.testing.assert_allclose(ours.healthy_ex, belgium.healthy_ex[belgium.age >= 15], atol=0.005)
    assert ours.healthy_ex_lower.isna().all()


def test_a_surveys_own_groups_may_stand_on_rows_of_their_own(db, belgium):
    assert db.load(pd.concat([counts(belgium), survey(["15-64", "65+"], [0.1, 0.4])])).warnings == []
    db.compute()
    assert health(db).prevalence.tolist() == [0.1] * 10 + [0.4] * 5


def test_measures_named_row_by_row_and_repeated_for_each_cause(db, belgium):
    wide = counts(belgium, "prevalence", "respondents")
    db.load(wide)
    long = wide.melt([*KEYS, "age"], var_name="measure")
    by_cause = pd.concat(wide.assign(cause=cause, deaths=wide.deaths / 2) for cause in ("C34", "I21"))
    for frame in (long, by_cause):
        report = db.load(frame)
        assert (report.revised, report.unchanged, report.warnings) == (0, 3, [])


def test_a_group_that_cuts_one_of_the_table_gets_a_caution(db, belgium):
    db.load(counts(belgium), survey(["18-64", "65+"], [0.1, 0.4]))
    db.compute()
    ours = health(db)
    assert ours.healthy_ex.isna().all()
    assert ours.caution.str.contains("starts at 18").all()


def test_a_revision_makes_no_table_stale(db, belgium):
    db.load(counts(belgium, "prevalence"))
    db.compute()
    before = health(db).healthy_ex[0]
    assert db.load(counts(belgium).assign(prevalence=belgium.prevalence / 2)).revised == 1
    assert not db.summaries().is_stale[0]
    assert health(db).healthy_ex[0] == pytest.approx((before + health(db).ex[0]) / 2)


def test_per_cent_is_not_stored_until_it_is_named(db, belgium):
    per_cent = counts(belgium).assign(prevalence=100 * belgium.prevalence)
    (warning,) = db.load(per_cent).warnings
    assert "--kind 'prevalence per 100'" in warning
    db.compute()
    assert (len(db.summaries()), len(health(db))) == (1, 0)
    with pytest.raises(lifedb.BadInput, match="per cent"):
        db.load(per_cent.drop(columns=["deaths", "population"]))
    (warning,) = db.load(per_cent.assign(prevalence=per_cent.prevalence.map("{:.1f}%".format))).warnings
    assert "--kind 'prevalence per 100'" in warning
    assert db.load(per_cent, kind="prevalence per 100").warnings == []
    np.testing.assert_allclose(health(db).prevalence, belgium.prevalence)


@pytest.mark.parametrize(
    ("ages", "prevalence", "lacking"),
    [
        (["15-44", "45-64", "65+"], [0.1, None, 0.4], 45),
        (["15-44", "65+"], [0.1, 0.4], 45),
        (["15-44", "45-64"], [0.1, 0.2], 65),
        ([15, 20, 25, 30], [0.1, None, 0.3, 0.4], 20),
        ([15, 20, 25, 30], [0.1, 0.2, 0.3, None], 30),
    ],
)
def test_a_gap_is_refused(db, ages, prevalence, lacking):
    with pytest.raises(lifedb.BadInput, match=f"no prevalence at age {lacking}"):
        db.load(survey(ages, prevalence))


@pytest.mark.parametrize("column", ["prevalence", "respondents"])
def test_an_unusable_survey_leaves_the_counts_to_load(db, belgium, column):
    report = db.load(counts(belgium).assign(**{column: belgium[column].where(belgium.age != 40)}))
    assert report.new == 2
    (warning,) = report.warnings
    assert "The prevalences were not stored" in warning
