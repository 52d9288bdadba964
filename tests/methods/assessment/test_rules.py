"""Each rule warns of the fault that it is for, says by how much, and keeps quiet otherwise."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifedb.methods.assessment.fit import against_source
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag, flag_named
from lifedb.values.life_tables import LifeTables
from tests.methods.peer_examples import FIVE_YEARS_TO_85, counts_of, flags, hmd_counts, project, reason, run, table
from tests.samples import gompertz_counts
from tests.support import DATA

SINGLE_YEARS = tuple(range(111))
TO_100 = (0, 1, *range(5, 101, 5))


def case(name):
    return counts_of(pd.read_csv(DATA / "cases" / "tables" / f"{name}.csv"), "female")


def sound(ages=TO_100, people=100_000.0, level=1.0):
    return Counts.of("female", ages, *gompertz_counts(ages, people, level))


def growing(ages, rate):
    """The same mortality in a population whose births grow by `rate` a year."""
    counts = sound(SINGLE_YEARS, people=1e6)
    share = np.exp(-rate * np.arange(111))
    return replace(counts, deaths=counts.deaths * share, exposure=counts.exposure * share).regrouped(ages)


def slipped(counts, factor, groups=slice(None)):
    deaths = counts.deaths.copy()
    deaths[:, groups] *= factor
    return replace(counts, deaths=deaths)


def warnings(tables):
    return {name for name in flags(tables) if flag_named(name).is_warning}


def years_too_high(tables):
    return float(re.search(r"about ([\d.]+) years too high", tables.cautions()[0])[1])


def test_the_warning_on_an_open_group_says_what_its_remedy_would_do():
    counts = growing(FIVE_YEARS_TO_85, 0.03)
    textbook = table("direct", counts)
    remedied = table("direct", counts, close="calibrated")
    assert warnings(textbook) == {"biased_open_group"}
    assert "--close calibrated" in textbook.cautions()[0]
    assert years_too_high(textbook) == pytest.approx(textbook.ex[0, 0] - remedied.ex[0, 0], abs=0.005)
    assert remedied.cautions() == [None]


def test_japans_women_cut_at_85():
    _, counts = hmd_counts("JPN", "female", 2019, 2019)
    cut = table("direct", counts, abridge=True, open_age=85)
    assert cut.ex[0, 0] == pytest.approx(88.24, abs=0.005)
    assert 0.5 < years_too_high(cut) < 88.24 - 87.44  # the calibration finds most of the error
    assert table("direct", counts).cautions() == [None]


@pytest.mark.parametrize("method", ["greville", "reed-merrell", "gompertz"])
def test_every_method_that_closes_by_the_rate_is_judged(method):
    assert "biased_open_group" in warnings(table(method, growing(FIVE_YEARS_TO_85, 0.03)))


def test_a_bias_within_half_a_standard_error_is_not_worth_a_warning():
    large = growing(FIVE_YEARS_TO_85, 0.03)
    small = replace(large, deaths=large.deaths / 600, exposure=large.exposure / 600)
    assert table("direct", small).cautions() == [None]


def test_open_ages_that_have_no_calibration():
    assert "needs --open-age 80" in table("direct", growing(tuple(range(84)), 0.03)).cautions()[0]
    assert "very_early_open_group" in warnings(table("direct", sound(), open_age=60))


def test_a_chosen_closure_is_warned_of_only_when_far_off():
    assert "by --close un" in table("direct", sound(level=0.4), close="un").cautions()[0]
    assert table("direct", sound(FIVE_YEARS_TO_85), close="kannisto").cautions() == [None]


def test_a_derived_table_keeps_its_sources_sentence():
    source = table("direct", growing(FIVE_YEARS_TO_85, 0.03))
    assert table("single-years", source).cautions() == source.cautions()


def test_an_open_age_beyond_the_data_names_the_way_there():
    counts = case("c16-open-age-100")
    assert "--close kannisto --extend-to" in table("direct", counts, open_age=100).cautions()[0]
    assert "open_age_not_reached" not in flags(table("direct", counts, open_age=100, close="kannisto", extend_to=100))


def test_adult_groups_may_be_ten_years_wide_and_childrens_wider():
    assert "45-64" in table("direct", sound((0, 1, 15, 25, 35, 45, *range(65, 101, 5)))).cautions()[0]
    assert table("direct", sound((0, 1, 15, 25, 35, 45, 55, *range(65, 101, 5)))).cautions() == [None]
    assert table("direct", case("c09-ten-year-groups")).cautions() == [None]


def test_ten_year_groups_of_a_growing_population_are_warned_of_by_their_effect():
    ages = (0, 1, *range(5, 106, 10))
    coarse = table("direct", growing(ages, 0.04))
    assert warnings(coarse) == {"biased_age_groups"}
    assert years_too_high(coarse) == pytest.approx(coarse.ex[0, 0] - table("direct", sound(ages)).ex[0, 0], abs=0.05)


def test_a_population_in_thousands_is_skipped_unless_the_user_insists():
    counts = case("c13-population-in-thousands")
    assert "in thousands" in reason("direct", counts)
    assert "in thousands" in reason("whittaker", counts)
    assert "implausible_level" in warnings(table("direct", counts, keep_impossible=True))


def test_too_few_deaths_are_doubted_and_then_skipped_each_in_its_own_row():
    counts = sound(level=0.4)
    deaths = counts.deaths * np.array([[1], [0.5], [0.1]])
    skip, tables = run("direct", Counts.of("female", TO_100, deaths, counts.exposure.repeat(3, axis=0)))
    assert isinstance(skip, Skipped)
    assert (skip.rows.tolist(), tables.rows.tolist()) == ([2], [0, 1])
    assert tables.has_flag(Flag.IMPLAUSIBLE_LEVEL).tolist() == [False, True]


def test_a_forecast_is_screened_by_its_history():
    years = [sound(level=0.98**year) for year in range(5)]
    (skip,) = project(range(2000, 2005), [*years[:4], slipped(years[4], 1000)], [2010])
    assert skip.reason.startswith("in 2004, too many deaths")


@pytest.mark.parametrize("factor", [0, 0.05, 10])
@pytest.mark.parametrize("age", [0, 30, 60])
def test_a_slip_in_one_group_is_named(age, factor):
    found = table("direct", slipped(sound(people=1e6, level=2), factor, TO_100.index(age)))
    assert warnings(found) == {"implausible_age_group" if age else "implausible_infant_rate"}
    assert (f"at {age}-{age + 4}," if age else "Infants") in found.cautions()[0]


@pytest.mark.parametrize("people", [20, 200, 2000])
@pytest.mark.parametrize("ages", [SINGLE_YEARS, TO_100])
def test_chance_alone_raises_no_doubt_of_the_counts(ages, people):
    deaths, exposure = gompertz_counts(ages, people, level=0.5)
    drawn = np.random.default_rng(1).poisson(deaths, (1000, len(ages)))
    results = run("direct", Counts.of("female", ages, drawn, np.tile(exposure, (1000, 1))))
    made = [result for result in results if isinstance(result, LifeTables)]
    doubts = Flag.IMPLAUSIBLE_LEVEL | Flag.IMPLAUSIBLE_INFANT_RATE | Flag.IMPLAUSIBLE_AGE_GROUP
    assert sum(map(len, made)) > 950
    assert not any(tables.has_flag(doubts).any() for tables in made)


@pytest.mark.parametrize(
    ("ages", "factor", "named"),
    [(slice(30, 90), 1.2, "e0 is"), (slice(0, 1), 1 / 3, "q0 is"), (slice(95, 110), 0.05, "e90 is")],
)
def test_a_fit_is_held_to_e0_q0_and_the_old_ages(ages, factor, named):
    observed = table("direct", sound(SINGLE_YEARS, level=2))
    qx = observed.qx.copy()
    qx[:, ages] *= factor
    judged = against_source(replace(observed, qx=qx), observed)
    assert warnings(judged) == {"poor_fit"}
    assert named in judged.cautions()[0]
    assert against_source(observed, observed).cautions() == [None]


def test_a_model_table_over_a_year_off_says_so():
    source = table("direct", sound(level=0.6))
    fitted = table("model", source)
    assert abs(fitted.ex[0, 0] - source.ex[0, 0]) > 1
    assert f"e0 is {fitted.ex[0, 0]:.1f} against {source.ex[0, 0]:.1f}" in fitted.cautions()[0]


def test_a_fallback_for_ax_is_only_a_note():
    found = table("direct", slipped(sound(people=2000), 0, 3))
    assert "ax_fallback" in flags(found)
    assert found.cautions() == [None]


def test_a_level_that_comes_from_given_rates_blames_their_unit(db):
    deaths, people = gompertz_counts(TO_100)
    db.load(pd.DataFrame({"age": TO_100, "mx": deaths / people / 100}), place="Utopia", sex="female", period=2019)
    db.compute()
    ((caution,),) = db.rows("SELECT caution FROM summaries")
    assert "the rates may be in another unit" in caution
