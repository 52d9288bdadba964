import numpy as np
import pandas as pd
import pytest

from lifedb.values.errors import LifedbError


def store_table(db, tmp_path, ages, **columns):
    path = tmp_path / "table.csv"
    pd.DataFrame({"place": "Utopia", "sex": "female", "period": 2020, "age": ages, **columns}).to_csv(path, index=False)
    db.load(path)
    db.compute("published")
    return int(db.query("SELECT table_id FROM lifedb.summaries")["table_id"][0])


def commutation(db, table_id, interest):
    return db.query(f"SELECT * FROM lifedb.commutation({table_id}, {interest})").set_index("age")


@pytest.fixture
def ultimate(db, tmp_path):
    """The Standard Ultimate Life Table of Dickson, Hardy and Waters, which is Makeham's law from age 20."""
    ages = np.arange(20, 121)
    qx = 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    return store_table(db, tmp_path, ages, qx=np.append(qx[:-1], 1), ax=0.5)


def test_the_published_values_at_five_per_cent(db, ultimate):
    found = commutation(db, ultimate, 0.05).loc[[20, 40, 65]]
    assert found["annuity_due"].tolist() == pytest.approx([19.9664, 18.4578, 13.5498], abs=5e-5)
    assert found["insurance"].tolist() == pytest.approx([0.04922, 0.12106, 0.35477], abs=5e-6)


def test_the_columns_are_the_textbook_sums(db, ultimate):
    found = commutation(db, ultimate, 0.04)
    table = db.query("SELECT age, lx, dx FROM lifedb.life_tables ORDER BY age")
    survivors, deaths = table["lx"] / 1.04 ** table["age"], table["dx"] / 1.04 ** (table["age"] + 1)
    expected = {
        "d_x": survivors,
        "n_x": survivors[::-1].cumsum()[::-1],
        "c_x": deaths,
        "m_x": deaths[::-1].cumsum()[::-1],
    }
    for name, values in expected.items():
        assert found[name].to_numpy() == pytest.approx(values.to_numpy(), rel=1e-12, abs=0)


@pytest.fixture
def open_at_62(db, tmp_path):
    return store_table(db, tmp_path, [60, 61, 62], qx=[0.01, 0.02, 1], ax=[0.5, 0.5, 19.5])


@pytest.mark.parametrize("interest", [-0.01, 0, 0.035])
def test_insurance_is_one_less_the_discount_on_the_annuity(db, open_at_62, interest):
    found = commutation(db, open_at_62, interest)
    assert found["insurance"].to_numpy() == pytest.approx(
        1 - interest / (1 + interest) * found["annuity_due"].to_numpy()
    )


def test_the_open_group_keeps_its_life_expectancy(db, open_at_62):
    ex = db.query("SELECT ex FROM lifedb.life_tables ORDER BY age")["ex"].to_numpy()
    assert commutation(db, open_at_62, 0)["annuity_due"].to_numpy() == pytest.approx(ex + 0.5)


@pytest.mark.parametrize(
    ("interest", "message"), [(4, "Write 4% as 0.04"), ("'NaN'", "yearly rate"), (-0.2, "no finite value")]
)
def test_rates_of_interest_that_are_refused(db, open_at_62, interest, message):
    with pytest.raises(LifedbError, match=message):
        commutation(db, open_at_62, interest)


def test_tables_that_are_refused(db, tmp_path):
    table_id = store_table(db, tmp_path, [79, 80, 85], qx=[0.05, 0.3, 1], ax=[0.5, 2.5, 6])
    with pytest.raises(LifedbError, match="has the group 80-84"):
        commutation(db, table_id, 0.04)
    with pytest.raises(LifedbError, match="There is no table"):
        commutation(db, table_id + 1, 0.04)


def test_a_reader_of_the_views_may_call_it(sql, ultimate):
    if not sql.execute("SELECT rolsuper FROM pg_roles WHERE rolname = user").fetchone()[0]:
        pytest.skip("this login cannot assume another role")
    with sql.transaction(force_rollback=True):
        sql.execute(
            "CREATE ROLE test_actuary; GRANT USAGE ON SCHEMA lifedb TO test_actuary;"
            " GRANT SELECT ON ALL TABLES IN SCHEMA lifedb TO test_actuary; SET LOCAL ROLE test_actuary"
        )
        assert sql.execute("SELECT count(*) FROM lifedb.commutation(%s, 0.04)", (ultimate,)).fetchone() == (101,)
