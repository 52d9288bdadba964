"""An artefact must not pass for a change, and sound data must carry no caution."""

import numpy as np
import pandas as pd
import pytest

from tests.samples import ABRIDGED, counts_frame, gompertz_counts
from tests.store.view_helpers import frame, load_standard
from tests.support import real_file

TO_85 = (0, 1, *range(5, 90, 5))
TO_100 = (0, 1, *range(5, 105, 5))
COMPARING_VIEWS = ("period_changes", "sex_gaps", "rankings", "standardised_rates", "mortality_ratios")


def growing(ages, level=1.0, people=3_000_000, **keys):
    """Counts under one hazard whatever the ages, with few of the oldest, as where mortality has long been falling."""
    single = np.arange(121)
    deaths, exposure = gompertz_counts(single, people, level)
    thinning = np.exp(-0.04 * np.maximum(single - 60, 0))
    counts = {"deaths": deaths * thinning, "exposure": exposure * thinning}
    return frame(ages, **keys, **{name: np.add.reduceat(values, ages) for name, values in counts.items()})


def only(db, statement):
    (row,) = db.query(statement).itertuples()
    return row


def test_sound_data_carry_no_caution(db):
    db.seed(examples=False)
    db.load(counts_frame(places=["Utopia", "Erewhon"], sexes=["female", "male"], years=[2018, 2019], ages=TO_100))
    db.load(counts_frame(years=[2020], ages=range(106)))
    db.compute()
    db.add_standard("own", place="Utopia", period=2020)
    for view in (*COMPARING_VIEWS, "period_comparisons WHERE age <= 65"):
        assert db.rows(f"SELECT DISTINCT caution FROM {view}") == [(None,)], view


def test_another_open_age_is_not_taken_for_a_change(db, cli):
    db.load(growing(TO_85, period=2017), growing(TO_100, period=2018), growing(TO_85, 0.6, period=2019))
    db.compute()
    same = only(db, "SELECT * FROM period_changes WHERE period = '2018'")
    assert same.e0_change < -5 * same.e0_change_se  # although the hazard is the same
    assert same.is_significant is None
    assert same.caution.startswith("The open ages differ (85+, 100+)")
    assert "2017: " in same.caution
    assert float(same.caution.split("up to ")[1].split()[0]) > abs(same.e0_change)
    by_age = db.compare(2017, 2018)
    assert by_age["is_significant"].isna().all()
    assert by_age["caution"][0] == same.caution
    printed = cli("compare", "--from", 2017, "--to", 2018).stdout
    assert f"Caution: {same.caution}" in printed
    assert "sampling error" not in printed

    real = only(db, "SELECT * FROM period_changes WHERE period = '2019'")
    assert real.is_significant
    assert "open ages differ" in real.caution


def test_an_extrapolated_table_is_judged_by_the_open_age_of_its_data(db):
    db.load(growing(TO_85, period=2017), growing(range(111), period=2018))
    db.compute("direct", close="kannisto", extend_to=110)
    assert "open ages differ (85+, 1" in only(db, "SELECT * FROM period_changes WHERE period = '2018'").caution


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [("hmd", {}, "The methods differ (direct, hmd)"), ("direct", {"ax": "midpoint"}, "options of direct")],
)
def test_another_method_can_explain_a_small_change_only(db, method, options, words):
    levels = {2017: 1, 2018: 0.985, 2019: 0.9}
    db.load(*(growing(range(106), level, period=year) for year, level in levels.items()))
    db.compute()
    assert db.query("SELECT * FROM period_changes WHERE period > '2017'")["is_significant"].all()
    db.compute(method, period=2018, prefer=True, **options)
    small, large = db.query("SELECT * FROM period_changes WHERE period > '2017' ORDER BY period").itertuples()
    assert words in small.caution
    assert pd.isna(small.is_significant)
    assert large.is_significant
    assert large.caution


def test_runs_with_the_same_options_are_one_method(db):
    db.load(growing(TO_100, period=2017), growing(TO_100, 0.9, period=2018))
    db.compute(period=2017)
    db.compute(period=2018)
    assert db.rows("SELECT is_significant, caution FROM period_changes WHERE period = '2018'") == [(True, None)]


def test_a_stale_table_is_named_wherever_it_is_compared(db):
    db.load(counts_frame(sexes=["female", "male"], years=[2018, 2019], ages=TO_100))
    db.compute()
    db.load(growing(TO_100, sex="male", period=2018))
    assert only(db, "SELECT * FROM sex_gaps WHERE period = '2018'").caution.startswith("Male: Stale")
    changes = db.query("SELECT * FROM period_changes WHERE sex = 'male' ORDER BY period")["caution"]
    assert [caution[:11] for caution in changes] == ["Stale: an i", "2018: Stale"]
    assert only(db, "SELECT * FROM rankings WHERE sex = 'male' AND caution IS NOT NULL").caution.startswith("Stale")


def test_a_projection_never_follows_one_by_another_method(db):
    db.seed(examples=False)
    db.load(counts_frame(years=range(2005, 2020), ages=TO_100))
    db.compute()
    db.project("lee-carter", years=[2025, 2035])
    db.project("brass", years=2030)
    assert db.rows("SELECT period, previous_period FROM period_changes WHERE is_projected ORDER BY 1") == [
        ("2025", "2019"),
        ("2030", "2019"),
        ("2035", "2025"),
    ]


def test_a_rank_that_chance_can_explain(db):
    rng = np.random.default_rng(5)
    cities = [growing(TO_100, 0.9 + i / 20, 10_000, place=f"City {i}") for i in range(6)]
    villages = [growing(ABRIDGED, 1, people, place=f"Village {people}") for people in (20, 25, 30, 150, 400)]
    counts = pd.concat(cities + villages)
    db.load(counts.assign(deaths=rng.poisson(counts["deaths"])))
    db.compute()
    ranked = db.query("SELECT * FROM rankings ORDER BY rank")
    assert ranked["place"][0].startswith("Village")
    assert (ranked["caution"].notna() == ranked["place"].str.startswith("Village")).all()
    # This one has deaths enough for its table to carry no warning.
    assert db.rows("SELECT caution FROM summaries WHERE place = 'Village 400'") == [(None,)]
    assert ranked.set_index("place")["caution"]["Village 400"].startswith("This rank may be chance")


def test_a_rank_by_another_method_or_open_age(db):
    db.load(counts_frame(places=["A", "B", "C"], ages=TO_100), growing(TO_85, place="D"))
    db.compute()
    db.compute("greville", place="C", prefer=True)
    cautions = dict(db.rows("SELECT place, caution FROM rankings"))
    assert cautions["A"] is cautions["B"] is None
    assert cautions["C"] == "Made by greville, unlike 3 of the 4 places ranked."
    assert cautions["D"].startswith("It ends at 85+ and others as late as 100+")


def test_the_rank_within_a_country(db):
    counts = counts_frame(places=["North", "Norte", "South", "Sur"])
    db.load(counts.assign(country=np.where(counts["place"].isin(["North", "South"]), "CAN", "MEX")))
    db.compute()
    found = db.rows("SELECT place, rank, country_rank FROM rankings ORDER BY rank")
    assert found == [("North", 1, 1), ("Norte", 2, 1), ("South", 3, 2), ("Sur", 4, 2)]


def test_counts_that_are_coarser_than_the_standard(db):
    db.seed(examples=False)
    db.load(growing(range(111), place="Whole"))
    db.compute()
    db.add_standard("own")
    db.load(growing(TO_85, place="Cut"), growing((0, 1, 15, 45, 65, 85, 90, 95, 100), place="Wide"))
    for view, figure, standard in (("mortality_ratios", "smr", "own"), ("standardised_rates", "rate", "esp-2013")):
        found = db.query(f"SELECT * FROM {view} WHERE standard = '{standard}'").set_index("place")
        assert pd.isna(found["caution"]["Whole"])
        for place, group in (("Cut", "85+"), ("Wide", "65-84")):
            assert f"above all at {group}" in found["caution"][place]
        error = abs(found[figure]["Cut"] / found[figure]["Whole"] - 1)
        assert 0.005 < error < float(found["caution"]["Cut"].split("up to ")[1].split("%")[0]) / 100


def test_counts_that_are_few_or_implausible(db):
    db.seed(examples=False)
    db.load(growing(TO_100, people=60, place="Village"), growing(TO_100, level=0.15, place="Undercounted"))
    db.compute()
    cautions = dict(db.rows("SELECT place, caution FROM standardised_rates WHERE standard = 'esp-2013'"))
    assert cautions["Village"].startswith("Fewer than 100 deaths")
    (detail,) = db.rows("SELECT detail FROM flags WHERE flag = 'implausible_level'")[0]
    assert detail in cautions["Undercounted"]


def test_a_standard_that_ends_below_the_counts(db, tmp_path):
    load_standard(db, tmp_path, "under 60", [0, 20, 60], weight=[1, 3, 0])
    db.load(
        frame([0, 20, 60, 80], deaths=[4, 40, None, 900], exposure=1000),
        frame([0, 20, 70], place="Other", deaths=[4, 40, 900], exposure=1000),
    )
    found = db.query("SELECT * FROM standardised_rates").set_index("place")
    assert tuple(found.loc["Utopia", ["age_groups", "deaths", "rate"]]) == (2, 44, pytest.approx(3100))
    assert "ends where the standard does" in found["withheld"]["Other"]


def test_japan_against_its_own_table(db):
    db.load([real_file(f"hmd/JPN/JPN.{name}_1x1.txt") for name in ("Deaths", "Exposures")])
    db.compute(period=2019, sex="female")
    db.add_standard("own", period=2019, sex="female")
    counts = db.query(
        "SELECT sex, period, least(age, 85) AS age, sum(deaths) AS deaths, sum(exposure) AS exposure"
        " FROM death_rates WHERE period = '2019' AND sex = 'female' GROUP BY 1, 2, 3 ORDER BY 3"
    )
    db.load(counts.assign(place="Cut"))
    cut, whole = db.query(
        "SELECT * FROM mortality_ratios WHERE period = '2019' AND sex = 'female' ORDER BY place"
    ).itertuples()
    assert (whole.smr, pd.isna(whole.caution)) == (pytest.approx(1, abs=1e-3), True)
    assert cut.smr_upper < 0.95
    assert "85+" in cut.caution
