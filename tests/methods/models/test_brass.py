"""Brass's logits: the fit, the projection, and a table from child and adult mortality."""

from dataclasses import replace

import numpy as np
import pytest

from lifedb.methods.models import logit
from lifedb.methods.registry import METHODS
from lifedb.values.errors import WrongCall
from lifedb.values.flags import Flag
from tests.methods.paper_examples import (
    as_she_projected,
    at,
    flags,
    mexico,
    modern_counts,
    nothing,
    option_rows,
    parameter,
    printed,
    projected,
    reason,
    seeded,
    standard,
    table,
    table_of,
)
from tests.samples import counts_frame

PARAMETERS = printed("mexico-parameters")
GENERAL = standard("brass-general")
BOTH_SEXES = pytest.mark.parametrize("sex", ["male", "female"])


def as_she_read_it(sex, year):
    """She took l(40) of the males of 1970 as 79728; her source has 78728."""
    source = mexico(sex, year)
    slipped = (np.array(source.ages) == 40) & ((sex, year) == ("male", 1970))
    return table_of(source.ages, source.lx[0] + 1000 * slipped, source.ax[0], sex)


def fitted(source, **options):
    return table("brass", source, standard=standard("mexico-1980", source.sex), **options)


def alpha_beta(tables):
    return parameter(tables, "alpha"), parameter(tables, "beta")


def assert_as_printed(ours, rows):
    for theirs, column, tolerance in (("lx", "lx", 1), ("nLx", "person_years", 3), ("ex", "ex", 0.01)):
        cells = rows.dropna(subset=theirs)
        assert at(ours, column, *cells.age) == pytest.approx(cells[theirs], abs=tolerance)
    cells = rows.dropna(subset="survival_ratio").query("5 <= age <= 70")
    assert logit.survival_ratios(ours)[0, cells.age // 5 + 1] == pytest.approx(cells.survival_ratio, abs=1e-4)


def test_cuadro_4_4():
    for row in PARAMETERS.query("kind == 'fitted'").itertuples():
        assert alpha_beta(fitted(as_she_read_it(row.sex, row.year))) == pytest.approx((row.alpha, row.beta), abs=1e-5)


def test_males_of_1970_without_her_slip():
    assert alpha_beta(fitted(mexico("male", 1970))) == pytest.approx((0.08946, 0.87931), abs=1e-5)


def test_least_squares_is_another_estimator():
    assert alpha_beta(fitted(mexico("male", 1940), fit="least-squares")) == pytest.approx((0.73733, 0.94259), abs=1e-5)


def test_the_fitted_tables():
    for (sex, year), rows in printed("mexico-fitted").groupby(["sex", "year"]):
        assert_as_printed(fitted(as_she_read_it(sex, year)), rows)


def test_a_bad_fit_at_age_1_is_flagged():
    ours = fitted(mexico("male", 1940))
    assert at(ours, "lx", 1) == pytest.approx(75188, abs=1)
    assert flags(ours) == {"poor_fit"}
    assert flags(fitted(mexico("male", 1980))) == set()


def test_only_the_doubts_that_still_apply_are_inherited():
    doubtful = mexico("male", 1980).flagged(Flag.FEW_DEATHS | Flag.IMPLAUSIBLE_OLD_AGES)
    assert flags(fitted(doubtful)) == {"few_deaths"}


def test_the_annex_is_consistent():
    for (sex, period), rows in seeded("examples/mexico-survivors").groupby(["sex", "period"]):
        assert mexico(sex, int(period[:4]) + 1).ex[0] == pytest.approx(rows.ex, abs=0.0051)


@BOTH_SEXES
def test_interpolated_parameters(sex):
    rows = PARAMETERS.query("kind == 'interpolated' and sex == @sex")
    ours = projected(sex, list(rows.year), read=as_she_read_it, trend="lagrange")
    for row in rows.itertuples():
        assert alpha_beta(ours[row.year]) == pytest.approx((row.alpha, row.beta), abs=1e-4)


def test_males_of_1975_without_her_slip():
    assert alpha_beta(projected("male", [1975], trend="lagrange")[1975]) == pytest.approx((0.07163, 0.91550), abs=1e-5)


@pytest.mark.parametrize(
    ("sex", "alpha_tolerance", "e0"), [("male", 5e-4, (66.17, 81.36)), ("female", 1e-4, (72.68, 84.97))]
)
def test_her_projection(sex, alpha_tolerance, e0):
    rows = PARAMETERS.query("kind == 'projected' and sex == @sex")
    ours = as_she_projected(sex, list(rows.year))
    for row in rows.itertuples():
        assert parameter(ours[row.year], "alpha") == pytest.approx(row.alpha, abs=alpha_tolerance)
        assert parameter(ours[row.year], "beta") == pytest.approx(row.beta, abs=1e-4)
        assert_as_printed(ours[row.year], printed("mexico-projected").query("sex == @sex and year == @row.year"))
    assert (at(ours[1985], "ex", 0), at(ours[2010], "ex", 0)) == pytest.approx(e0, abs=0.01)
    assert "outside_method_range" in flags(ours[2010])


def test_her_slips_in_the_projected_tables_are_not_repeated():
    assert at(as_she_projected("female", [1985])[1985], "qx", 0) == pytest.approx(0.04139, abs=1e-5)
    males = as_she_projected("male", [1985])[1985]
    ratios, years = logit.survival_ratios(males)[0], males.person_years[0]
    assert (ratios < 1).all()
    assert ratios[[0, 1, -1]] == pytest.approx(
        [years[:2].sum() / 5e5, years[2] / years[:2].sum(), years[-1] / years[-2:].sum()]
    )


@pytest.mark.parametrize(
    ("sex", "parameters", "e0"), [("male", (-0.61464, 0.99812), 76.77), ("female", (-0.68669, 0.98635), 81.75)]
)
def test_the_straight_line(sex, parameters, e0):
    ours = projected(sex, [2010])[2010]
    assert alpha_beta(ours) == pytest.approx(parameters, abs=1e-5)
    assert at(ours, "ex", 0) == pytest.approx(e0, abs=0.005)


def test_what_a_projection_refuses():
    mixed = projected("male", [1975, 2010], trend="lagrange")
    assert mixed[1975].ages[-1] == 80
    assert "only from 1940 to 1980" in mixed[2010]
    anchor = [{"year": 1980, "alpha": 0, "beta": 1}]
    assert "two values for one year" in projected("male", [1975], trend="lagrange", anchors=anchor)[1975]
    many = [{"year": year, "alpha": 0, "beta": 1} for year in (1990, 2000, 2010)]
    assert "8 points" in projected("male", [1975], trend="lagrange", anchors=many)[1975]
    assert "two periods" in projected("male", [2000], periods=[1980])[2000]
    assert "beta to zero" in projected("male", [2200], periods=[1940, 1950])[2200]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("brass", {"q15_60": 0.2}),
        ("brass-projection", {"anchors": option_rows("mexico-anchors")}),
        ("brass-projection", {"trend": "lagrange", "anchors": [{"year": 2000, "alpha": "low", "beta": 1}]}),
        (
            "brass-projection",
            {"trend": "lagrange", "anchors": [{"sex": "x", "year": 2000, "alpha": 0, "beta": 1}]},
        ),
    ],
)
def test_options_that_do_not_go_together(name, options):
    with pytest.raises(WrongCall):
        METHODS[name].settle(options)


def test_a_table_from_child_and_adult_mortality():
    ours = table("brass", nothing(), standard=GENERAL, q5=0.08, q15_60=0.25)
    assert 1 - at(ours, "lx", 5) / 1e5 == pytest.approx(0.08)
    assert 1 - at(ours, "lx", 60) / at(ours, "lx", 15) == pytest.approx(0.25)
    assert "no table of this standard" in reason("brass", nothing(), standard=GENERAL, q5=0.3, q15_60=0.001)


def test_the_general_standard_comes_back_from_its_own_q5():
    ours = table("brass", nothing(), standard=GENERAL, q5=1 - GENERAL.values["lx"][5] / 1e5)
    assert alpha_beta(ours) == pytest.approx((0, 1), abs=1e-12)
    assert at(ours, "ex", 0) == pytest.approx(43.4, abs=0.1)


@pytest.mark.parametrize("rule", ["half", "un"])
def test_a_standard_that_ends_at_85_is_continued(rule):
    full = table("direct", modern_counts())
    source = full.regrouped((0, 1, *range(5, 86, 5)))
    own = replace(GENERAL, ages=source.ages, values={"lx": source.lx[0]})
    ours = table("brass", source, standard=own, ax=rule)
    assert at(ours, "ex", 85) == pytest.approx(at(full, "ex", 85), abs=0.2)
    assert at(ours, "ex", 0) == pytest.approx(at(full, "ex", 0), abs=0.15)
    assert flags(ours) == {"extrapolated_old_ages"}


def test_ages_at_which_nobody_has_died_are_left_out():
    lx = 1e5 * logit.survivors(logit.logit(GENERAL.values["lx"] / 1e5), -2, 1.2)
    lx[:12] = 1e5
    assert alpha_beta(table("brass", table_of(GENERAL.ages, lx), standard=GENERAL)) == pytest.approx((-2, 1.2))


def test_what_a_fit_refuses():
    assert "from birth" in reason("brass", table("direct", modern_counts(range(20, 111))), standard=GENERAL)
    weights = replace(GENERAL, kind="weights", values={"weight": GENERAL.values["lx"]})
    assert "not a life table" in reason("brass", mexico("male", 1940), standard=weights)
    assert "positive beta" in reason("brass", table_of(GENERAL.ages, [1e5] + [9e4] * 100), standard=GENERAL)


def test_a_standard_of_high_mortality_fits_low_mortality_badly():
    assert "poor_fit" in flags(table("brass", table("direct", modern_counts()), standard=GENERAL))


@pytest.mark.parametrize("open_age", [80, 90])
def test_a_projection_starts_from_the_series_own_last_table(db, open_age):
    db.load(counts_frame(years=range(2010, 2021)))
    db.compute("direct", open_age=open_age)
    db.project("brass", period="2010..2019", years=[2020])
    ours, happened = (db.show(method, period=2020) for method in ("brass-projection", "direct"))
    assert ours.age.tolist() == happened.age.tolist()
    assert ours.ex.tolist() == pytest.approx(happened.ex.tolist(), abs=0.1)
    assert ours.ax[0] == pytest.approx(happened.ax[0], abs=0.001)
    assert db.verify().problems == []


@pytest.mark.parametrize(
    ("options", "standard_and_ax"),
    [
        ({}, (None, None)),
        ({"ax": "half"}, (None, "half")),
        ({"standard": "mexico-1980"}, ("mexico-1980", "half")),
        ({"trend": "lagrange", "anchors": option_rows("mexico-anchors")}, ("brass-general", "half")),
    ],
)
def test_the_defaults_of_a_projection(options, standard_and_ax):
    settled = METHODS["brass-projection"].settle(options)
    assert (settled.get("standard"), settled.get("ax")) == standard_and_ax
