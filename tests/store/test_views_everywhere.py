"""What must hold for every view, whatever is stored."""

import pandas as pd
import pytest

from tests.samples import counts_frame
from tests.store.view_helpers import frame, load_standard

YEARS = 10
PLACE = "dataset, place, country"
POPULATION = f"{PLACE}, sex, period"
KEYS = {
    **dict.fromkeys(("deaths", "populations", "death_rates", "life_tables"), f"{POPULATION}, age"),
    **dict.fromkeys(("summaries", "period_changes", "rankings"), POPULATION),
    **dict.fromkeys(("standardised_rates", "mortality_ratios"), f"{POPULATION}, standard"),
    **dict.fromkeys(("summaries_by_method", "skipped"), f"{POPULATION}, method"),
    **dict.fromkeys(("life_tables_by_method", "graduation_fits"), f"{POPULATION}, method, age"),
    "life_tables_as_of(now())": f"{POPULATION}, age",
    "life_table_versions": f"{POPULATION}, method, version, age",
    "given_tables": f"{POPULATION}, kind, age",
    "period_comparisons": f"{PLACE}, sex, from_period, to_period, age",
    "sex_gaps": f"{PLACE}, period",
    "places": PLACE,
    "standards": "standard, sex, level, age",
    "model_parameters": "table_id, parameter, age, year",
    "flags": "table_id, flag",
    "lineage": "table_id, input_kind, input_id",
    "preferred_history": f"{POPULATION}, preferred_since",
    "runs": "run_id",
    "births": POPULATION,
    "health_expectancies": f"{POPULATION}, age",
    "deaths_by_cause": f"{POPULATION}, cause_list, cause, age",
    "cause_summaries": f"{POPULATION}, cause_list, cause",
    "cause_rates": f"{POPULATION}, cause_list, cause, standard",
    "cause_comparisons": f"{PLACE}, sex, from_period, to_period, cause_list, cause, age",
    "cause_lists": "cause_list, first_code",
    "cohort_summaries": f"{PLACE}, sex, birth_year",
    "cohort_life_tables": f"{PLACE}, sex, birth_year, age",
}


def views(db):
    return [name for (name,) in db.rows("SELECT viewname FROM pg_views WHERE schemaname = 'lifedb'")]


def test_no_view_repeats_a_key(db):
    counts = counts_frame(places=["Utopia", "Erewhon"], sexes=["female", "male"], years=[2017, 2018, 2019])
    db.seed()
    db.load(counts, counts.drop(columns="deaths").rename(columns={"population": "exposure"}))
    db.load(counts.drop(columns="deaths"), dataset="no deaths")
    db.load(counts, counts_frame(years=[2000]).drop(columns="population"), dataset="other")
    single_years = counts_frame(places=["Arcadia"], years=[2018, 2019], ages=range(101))
    db.load(single_years.assign(prevalence=0.2), dataset="third")
    by_cause = single_years.drop(columns="population").assign(deaths=single_years["deaths"] / 2)
    db.load(pd.concat(by_cause.assign(cause=code) for code in ("C34", "I21")), dataset="third")
    db.load(single_years.query("age == 0")[["place", "sex", "period"]].assign(births=1000), dataset="third")
    db.compute()
    db.add_standard("own", dataset="default", place="Utopia", period=2019)
    for method, options in (("greville", {"prefer": True}), ("direct", {"pool": 3}), ("hmd", {}), ("makeham", {})):
        db.compute(method, dataset="default", place="Utopia", **options)
    db.project("lee-carter", years=2030, dataset="default", place="Erewhon")
    db.load(counts.assign(deaths=counts["deaths"] + 1))
    db.refresh()
    db.add_standard("own", dataset="default", place="Erewhon", period=2019)
    for view, key in KEYS.items():
        assert db.rows(f"SELECT max(n) FROM (SELECT count(*) AS n FROM {view} GROUP BY {key}) k") == [(1,)], view


def test_no_view_fails_on_extreme_numbers(db, tmp_path):
    ages, tiny = [0, 1, 5, 10, 15], 5e-324
    db.load(
        frame(ages, period=2000, deaths=[0, 0, 0, 0, 20], exposure=[100, 100, 100, 100, 100]),
        frame(ages, period=2001, deaths=[0, 0, 0, 0, 0], exposure=[0, 0, 0, 0, 0]),
        frame(ages, period="2002-2004", deaths=[tiny, 1e-200, 1e15, 1, 20], exposure=[1e15, 1e15, tiny, 1e-200, 50]),
        frame(ages, period=2005, deaths=[1e-300, 1e-170, 1e-170, 1e-170, 200], exposure=1e6),
        frame([0], period=2006, deaths=[20], exposure=[1000]),
        frame([20, 60], period=2007, deaths=[0, 50], exposure=1000),
        frame([70, 80], period=2008, deaths=[10, 50], exposure=1000),
        frame([*ages, "unknown"], period=2009, deaths=[0, 0, 0, 0, 0, 30], exposure=[0, 0, 0, 0, 0, 1000]),
        frame(ages, period=2010, qx=[tiny, 1e-320, 1e-300, 0.5, 1], ax=[0.1, tiny, 1e-300, 2, 9]),
        frame(range(101), period=2011, qx=[0.999] * 99 + [1e-50, 1], ax=0.5),
    )
    db.compute()
    db.compute("direct", keep_impossible=True)
    assert len(db.summaries()) >= 7
    load_standard(db, tmp_path, "weights", ages, weight=[0, tiny, 1e-200, 1e15, 1])
    load_standard(db, tmp_path, "rates", [0, 1, 2, 5, 15, 20], mx=[0, tiny, 1e-300, 0, 0.1, 0])
    for view in [*views(db), "life_tables_as_of(now())", "summaries a, summaries b, compare(a.table_id, b.table_id)"]:
        numbers = db.query(f"SELECT * FROM {view}").select_dtypes("float")
        assert not (numbers.abs() == float("inf")).any(axis=None), view


def test_only_types_that_every_tool_reads(db):
    found = db.rows("SELECT DISTINCT data_type FROM information_schema.columns WHERE table_schema = 'lifedb'")
    plain = {"double precision", "integer", "bigint", "text", "boolean", "date", "timestamp with time zone"}
    assert {kind for (kind,) in found} == plain


def rows_read(plan):
    own = plan["Actual Loops"] * (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0))
    is_large = plan.get("Relation Name") in ("life_table", "life_table_columns", "schedule")
    return own * is_large + sum(map(rows_read, plan.get("Plans", ())))


@pytest.mark.parametrize("settings", ["SET random_page_cost = 1.1", "SET random_page_cost = 4"])
def test_a_filter_on_place_reaches_the_index(db, sql, settings):
    """Of thousands of tables, no query reads more than two for each period of the one series."""
    series = counts_frame(years=range(2020 - YEARS, 2020), ages=(0, 1, 40, 65, 85))
    db.load(pd.concat(series.assign(place=f"Town {i}", place_code=f"T_{i}") for i in range(400)))
    db.seed(examples=False)
    db.compute()
    sql.execute(settings)
    for place in ("place = 'Town 7'", "place_code = 'T_7'"):
        for view, period in (
            ("life_tables", "period = '2015'"),
            ("life_tables_as_of(now())", "period = '2015'"),
            ("period_changes", "true"),
            ("period_comparisons", "from_period = '2010' AND to_period = '2019'"),
            ("standardised_rates", "period = '2015'"),
        ):
            statement = f"SELECT * FROM lifedb.{view} WHERE {place} AND sex = 'female' AND {period}"
            ((explained,),) = sql.execute(f"EXPLAIN (ANALYZE, FORMAT JSON) {statement}").fetchone()
            assert 0 < rows_read(explained["Plan"]) <= 2 * YEARS, statement
