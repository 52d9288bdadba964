import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.samples import ABRIDGED, counts_frame
from tests.store.view_helpers import frame, peer_counts
from tests.support import peer

SINGLE = tuple(range(101))


def pair(db, start, end):
    statement = "SELECT * FROM period_comparisons WHERE from_period = %s AND to_period = %s ORDER BY age"
    return db.query(statement, (str(start), str(end))).set_index("age")


def table(db, period):
    return db.query("SELECT * FROM life_tables WHERE period = %s ORDER BY age", (str(period),)).set_index("age")


def test_contributions_are_those_of_ledecomp(db):
    db.load(peer_counts(ABRIDGED))
    db.compute("direct", ax="midpoint")
    found = db.query(
        "SELECT a.place, a.sex, a.age, a.from_ex, a.to_ex, a.e0_contribution, b.e0_contribution AS back"
        " FROM period_comparisons a JOIN period_comparisons b USING (place, sex, age)"
        " WHERE a.from_period = '1990' AND b.from_period = '2010'"
    )
    both = peer("arriaga_age").merge(found, on=["place", "sex", "age"], how="left")
    assert_allclose(both[["from_ex", "to_ex"]], both[["ex_from", "ex_to"]], rtol=0, atol=1e-9)
    assert_allclose(both["e0_contribution"], both["contribution"], rtol=0, atol=1e-10)
    assert_allclose((both["e0_contribution"] - both["back"]) / 2, both["symmetric"], rtol=0, atol=1e-10)


@pytest.fixture
def mixed(db):
    """One series with gaps, periods of two lengths that overlap, and grids that do not nest."""
    grids = {1990: SINGLE, 2000: ABRIDGED, "1999-2001": (0, 1, 3, 15, 42, 65, 80), 2019: SINGLE}
    db.load(pd.concat([counts_frame(years=[period], ages=ages) for period, ages in grids.items()]))
    db.compute()
    return db


def test_contributions_sum_to_the_change_for_every_pair(mixed):
    sums = mixed.query(
        "SELECT sum(e0_contribution) AS total, min(b.e0 - a.e0) AS change FROM period_comparisons c"
        " JOIN summaries a ON a.table_id = from_table_id JOIN summaries b ON b.table_id = to_table_id"
        " GROUP BY from_period, to_period"
    )
    assert len(sums) == 4 * 3
    assert_allclose(sums["total"], sums["change"], rtol=0, atol=1e-9)


def test_different_grids_meet_on_shared_ages(mixed):
    found = pair(mixed, 2000, "1999-2001")
    assert found["age_group"].tolist() == ["0", "1-14", "15-64", "65-79", "80+"]
    assert found["age_width"].tolist()[:-1] == [1, 14, 50, 15]
    one, two = (table(mixed, period).loc[found.index] for period in (2000, "1999-2001"))
    l1, l2, t1, t2 = (t[name].to_numpy() / 1e5 for name in ("lx", "person_years_above") for t in (one, two))
    q1, q2 = (1 - np.append(lx[1:], 0) / lx for lx in (l1, l2))
    assert_allclose(found["qx_ratio"], q2 / q1)
    assert_allclose(found["lx_change"], two["lx"] - one["lx"])
    assert_allclose(found["ex_change"], two["ex"] - one["ex"])
    direct = l1[:-1] * (-np.diff(t2) / l2[:-1] + np.diff(t1) / l1[:-1])
    indirect = t2[1:] * (l1[:-1] / l2[:-1] - l1[1:] / l2[1:])
    assert_allclose(found["e0_contribution"][:-1], direct + indirect, atol=1e-11)


def test_sampling_error_is_judged_only_between_periods_that_share_no_deaths(mixed):
    errors = [(t.at[0, "ex_upper"] - t.at[0, "ex"]) / 1.959964 for t in (table(mixed, 1990), table(mixed, 2019))]
    first = pair(mixed, 1990, 2019).loc[0]
    assert first["ex_change_se"] == pytest.approx(np.hypot(*errors))
    assert first["is_significant"]
    assert pair(mixed, 2000, "1999-2001")[["ex_change_se", "is_significant"]].isna().all(axis=None)


def test_a_table_that_starts_later_is_compared_from_there(db):
    db.load(counts_frame(years=[2000]), counts_frame(years=[2019]).query("age >= 20"))
    db.compute()
    found, whole, late = pair(db, 2000, 2019), table(db, 2000), table(db, 2019)
    assert found.index[0] == 20
    assert found["e0_contribution"].sum() == pytest.approx(late.at[20, "ex"] - whole.at[20, "ex"], abs=1e-9)
    assert_allclose(found["lx_change"], late["lx"] - 1e5 * whole["lx"].loc[20:] / whole.at[20, "lx"], atol=1e-8)


def test_no_ratio_to_a_probability_of_zero(db):
    for period, deaths in ((2000, [0, 2, 50]), (2019, [3, 0, 50])):
        db.load(frame([0, 1, 5], period=period, deaths=deaths, population=1000))
    db.compute()
    assert_allclose(pair(db, 2000, 2019)["qx_ratio"], [np.nan, 0, 1])


def test_the_function_takes_any_two_tables(db):
    db.load(counts_frame(sexes=["female", "male"], years=[2000, 2019]))
    db.compute()
    tables = db.summaries().set_index(["sex", "period"])

    def compare(*keys):
        return db.query("SELECT * FROM lifedb.compare(%s, %s)", [int(tables.at[key, "table_id"]) for key in keys])

    in_view = pair(db, 2000, 2019).query("sex == 'male'")
    pd.testing.assert_frame_equal(compare(("male", "2000"), ("male", "2019")).set_index("age"), in_view)
    gap = compare(("male", "2019"), ("female", "2019"))
    e0 = tables["e0"].unstack()["2019"]
    assert gap["e0_contribution"].sum() == pytest.approx(e0["female"] - e0["male"], abs=1e-9)
    assert gap.loc[0, ["place", "sex", "is_significant"]].tolist() == ["Utopia", None, True]
    assert compare(("male", "2019"), ("both", "2019"))["is_significant"].isna().all()
    assert db.rows("SELECT * FROM lifedb.compare(1, 999)") == []


def test_sex_gaps_need_both_sexes(db):
    db.load(counts_frame(sexes=["female", "male"]), counts_frame(years=[2000]))
    db.compute()
    tables = db.summaries(period=2019).set_index("sex")
    (gap,) = db.query("SELECT * FROM sex_gaps").to_dict("records")
    for name in ("e0", "e65"):
        female, male = tables.at["female", name], tables.at["male", name]
        assert [gap[f"{name}_{part}"] for part in ("female", "male", "gap")] == [female, male, female - male]


def test_rankings_keep_to_observed_tables_of_one_dataset_and_level(db):
    counts = counts_frame(places=["Alpha", "Beta", "Gamma", "Norway"], years=[2017, 2018, 2019])
    db.load(counts, counts.query("place == 'Alpha'").assign(place="Twin"))
    db.load(counts_frame(places=["Adults"]).query("age >= 20"))
    db.load(counts_frame(places=["Elsewhere"]), dataset="other")
    db.compute()
    assert db.project("lee-carter", years=2030, place="Alpha").skipped == []
    found = db.rows("SELECT place, rank, places FROM rankings WHERE first_year >= 2019 ORDER BY place")
    assert found == [
        *[("Alpha", 1, 4), ("Beta", 3, 4), ("Elsewhere", 1, 1)],
        *[("Gamma", 4, 4), ("Norway", 1, 1), ("Twin", 1, 4)],
    ]
    assert db.rows("SELECT rank, places FROM rankings WHERE place = 'Gamma' AND period = '2019'") == [(4, 4)]


def test_life_tables_as_they_stood(db):
    counts, states = counts_frame(), []
    for step in (
        lambda: db.load(counts),
        db.compute,
        lambda: (db.load(counts.assign(deaths=counts["deaths"] + 5)), db.refresh()),
        lambda: db.compute("greville", prefer=True),
        lambda: db.prefer("direct"),
    ):
        step()
        states.append((db.rows("SELECT clock_timestamp()")[0], db.rows("SELECT * FROM life_tables ORDER BY age")))
    assert len({tuple(rows) for _, rows in states}) == 4
    for moment, rows in states:
        assert db.rows("SELECT * FROM life_tables_as_of(%s) ORDER BY age", moment) == rows
    at_each_run = "SELECT DISTINCT run_id, t.table_id FROM runs, life_tables_as_of(computed_at) t ORDER BY 1"
    assert db.rows(at_each_run) == db.rows("SELECT DISTINCT run_id, table_id FROM life_table_versions ORDER BY 1")
