"""The database itself refuses impossible values, each by a constraint that has a name."""

import psycopg
import pytest

import lifedb
from tests.safety.scenes import connect, counts

NOT_A_QUANTITY = ("'NaN'", "'Infinity'", "'-Infinity'", "-1")
CASES = [
    *(
        (table, f"{column} = {value}", constraint)
        for value in NOT_A_QUANTITY
        for table, column, constraint in (
            ("schedule", "count[2]", "count_finite_and_not_negative"),
            *(("schedule", f"{name}[2]", f"{name}_finite_and_not_negative") for name in ("mx", "lx", "ax", "ex")),
            ("schedule", "qx[2]", "qx_from_0_to_1"),
            ("schedule", "unknown_age", "unknown_age_finite_and_not_negative"),
            ("schedule", "year_fraction", "year_fraction_from_0_to_1"),
            ("life_table", "e0", "e0_finite_and_not_negative"),
            ("life_table", "ex_se[2]", "ex_se_finite_and_not_negative"),
            ("standard", "weight[2]", "weight_finite_and_not_negative"),
        )
    ),
    *(
        ("life_table_columns", f"{column}[2] = {value}", constraint)
        for value in (*NOT_A_QUANTITY, "NULL")
        for column, constraint in (
            ("qx", "qx_from_0_to_1"),
            ("ax", "ax_finite_and_not_negative"),
            ("ex", "ex_finite_and_positive"),
            ("lx", "lx_falls_from_radix"),
        )
    ),
    ("life_table_columns", "qx[2] = 1.1", "qx_from_0_to_1"),
    ("life_table_columns", "qx[19] = 0.9", "qx_from_0_to_1"),
    ("life_table_columns", "lx[9] = lx[8] + 1", "lx_falls_from_radix"),
    ("life_table_columns", "lx[1] = 100001", "lx_falls_from_radix"),
    ("life_table_columns", "ax = ax[1:18]", "same_length"),
    ("life_table", "q0 = 2", "probabilities_up_to_1"),
    ("life_table", "e0_lower = 'NaN'", "e0_limits_in_order"),
    ("life_table", "version = 0 WHERE is_current", "version_from_1"),
    ("life_table", "is_current = true", "one_current"),
    ("schedule", "is_current = true", "one_current"),
    ("schedule", "file_id = NULL", "has_an_origin"),
    ("preferred_table", "until = NULL", "one_current"),
    ("standard", "logit[2] = 'NaN'", "logit_finite"),
    ("age_grid", "ages[2] = 0", "ages_rise"),
    ("population", "last_year = first_year - 1", "years_in_order"),
    ("population", "sex = 'f'", "sex_is_known"),
    ("place", "name = ''", "name_is_a_name"),
]


@pytest.fixture(scope="module")
def stored(new_database, migrated_template, tmp_path_factory):
    file = tmp_path_factory.mktemp("constraints") / "counts.csv"
    with new_database(migrated_template) as url, lifedb.connect(url) as db, connect(url) as sql:
        db.seed(examples=False)
        for level in (1, 1.1):
            db.load(counts(file, level=level))
            db.compute()
        yield sql


@pytest.mark.parametrize(("table", "change", "constraint"), CASES)
def test_refuses(stored, table, change, constraint):
    with pytest.raises(psycopg.IntegrityError) as raised, stored.transaction(force_rollback=True):
        stored.execute(f"UPDATE lifedb_store.{table} SET {change}")
    assert raised.value.diag.constraint_name == f"{table}_{constraint}"
