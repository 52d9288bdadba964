"""The first schema: places, schedules, standards, life tables and their provenance, with the views."""

import re
from pathlib import Path

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None

# These files belong to this revision, and never change once it is released.
SQL = Path(__file__).parent.parent / "views" / revision
TABLES = (
    "preferred_table",
    "life_table_columns",
    "graduation_fit",
    "skip",
    "schedule",
    "life_table",
    "preferred_line",
    "population",
    "place_alias",
    "load_file",
    "standard",
    "place",
    "load",
    "age_group",
    "run",
    "flag",
    "dataset",
    "age_grid",
)


def upgrade() -> None:
    _run(SQL / "setup" / "before_tables.sql")
    _create_tables()
    _run(SQL / "setup" / "after_tables.sql")
    for script in sorted(SQL.glob("*.sql")):
        _run(script)


def downgrade() -> None:
    # Nothing cascades: a user's own view that depends on ours stops the downgrade, and is not lost.
    scripts = "".join(script.read_text(encoding="utf-8") for script in sorted(SQL.glob("*.sql")))
    for kind, name in reversed(re.findall(r"^CREATE (VIEW|FUNCTION) ([\w.]+)", scripts, re.MULTILINE)):
        op.execute(f"DROP {kind} {name}")
    for table in TABLES:
        op.drop_table(table, schema="lifedb_store")
    op.execute("DROP FUNCTION lifedb_store.rises, lifedb_store.never_rises")


def _run(script: Path) -> None:
    op.get_bind().exec_driver_sql(script.read_text(encoding="utf-8"), execution_options={"no_parameters": True})


def _create_tables() -> None:
    op.create_table(
        "age_grid",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("ages", postgresql.ARRAY(sa.Integer()), nullable=False),
        sa.CheckConstraint(
            "lifedb_store.rises(ages) AND 0 <= ALL (ages) AND 150 >= ALL (ages)", name=op.f("age_grid_ages_rise")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("age_grid_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "dataset",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.CheckConstraint("length(name) BETWEEN 1 AND 200", name=op.f("dataset_name_is_a_name")),
        sa.PrimaryKeyConstraint("id", name=op.f("dataset_key")),
        sa.UniqueConstraint("name", name=op.f("dataset_name_unique")),
        schema="lifedb_store",
    )
    op.create_table(
        "flag",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("meaning", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("flag_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "run",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("command", sa.Text(), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("options", postgresql.JSONB(), nullable=False),
        sa.Column("tables", sa.Integer(), server_default="0", nullable=False),
        sa.Column("skipped", sa.Integer(), server_default="0", nullable=False),
        sa.Column(
            "computed_at", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("lifedb_version", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.CheckConstraint("length(line) BETWEEN 1 AND 200", name=op.f("run_line_is_a_name")),
        sa.PrimaryKeyConstraint("id", name=op.f("run_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "age_group",
        sa.Column("grid_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("age", sa.Integer(), nullable=False),
        sa.Column("width", sa.Integer(), nullable=True),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("survival_rule", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "survival_rule IN ('next', 'birth', 'under five', 'to open')", name=op.f("age_group_survival_rule_is_known")
        ),
        sa.ForeignKeyConstraint(["grid_id"], ["lifedb_store.age_grid.id"], name=op.f("age_group_grid_id_exists")),
        sa.PrimaryKeyConstraint("grid_id", "position", name=op.f("age_group_key")),
        sa.UniqueConstraint("grid_id", "age", name=op.f("age_group_grid_id_age_unique")),
        schema="lifedb_store",
    )
    op.create_table(
        "load",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("options", postgresql.JSONB(), nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("lifedb_version", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["dataset_id"], ["lifedb_store.dataset.id"], name=op.f("load_dataset_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("load_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "place",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=True),
        sa.Column("country", sa.Text(), nullable=True),
        sa.Column("level", sa.Text(), nullable=False),
        sa.CheckConstraint(
            "level IN ('country', 'subnational', 'aggregate', 'unknown')", name=op.f("place_level_is_known")
        ),
        sa.CheckConstraint("length(code) BETWEEN 1 AND 200", name=op.f("place_code_is_a_name")),
        sa.CheckConstraint("length(name) BETWEEN 1 AND 200", name=op.f("place_name_is_a_name")),
        sa.ForeignKeyConstraint(["dataset_id"], ["lifedb_store.dataset.id"], name=op.f("place_dataset_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("place_key")),
        sa.UniqueConstraint(
            "folded_name",
            "dataset_id",
            "country",
            name=op.f("place_folded_name_dataset_id_country_unique"),
            postgresql_nulls_not_distinct=True,
        ),
        schema="lifedb_store",
    )
    op.create_index(op.f("place_by_code"), "place", ["code"], unique=False, schema="lifedb_store")
    op.create_index(op.f("place_by_name"), "place", ["name"], unique=False, schema="lifedb_store")
    op.create_index(
        "place_code_unique_in_any_case",
        "place",
        [sa.literal_column("lower(code)"), "dataset_id"],
        unique=True,
        schema="lifedb_store",
    )
    op.create_table(
        "standard",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("grid_id", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sex", sa.Text(), nullable=False),
        sa.Column("level", sa.Double(), nullable=True),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("added_at", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("lifedb_version", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("mx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("qx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("ax", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("lx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("logit", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("weight", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.CheckConstraint(
            "'-Infinity' < ALL (logit) AND 'Infinity' > ALL (logit)", name=op.f("standard_logit_finite")
        ),
        sa.CheckConstraint("0 <= ALL (ax) AND 'Infinity' > ALL (ax)", name=op.f("standard_ax_finite_and_not_negative")),
        sa.CheckConstraint("0 <= ALL (lx) AND 'Infinity' > ALL (lx)", name=op.f("standard_lx_finite_and_not_negative")),
        sa.CheckConstraint("0 <= ALL (mx) AND 'Infinity' > ALL (mx)", name=op.f("standard_mx_finite_and_not_negative")),
        sa.CheckConstraint(
            "0 <= ALL (weight) AND 'Infinity' > ALL (weight)", name=op.f("standard_weight_finite_and_not_negative")
        ),
        sa.CheckConstraint(
            "kind IN ('table', 'model', 'weights', 'probabilities')", name=op.f("standard_kind_is_known")
        ),
        sa.CheckConstraint("sex IN ('female', 'male', 'both')", name=op.f("standard_sex_is_known")),
        sa.CheckConstraint("0 <= ALL (qx) AND 1 >= ALL (qx)", name=op.f("standard_qx_from_0_to_1")),
        sa.CheckConstraint("length(name) BETWEEN 1 AND 200", name=op.f("standard_name_is_a_name")),
        sa.ForeignKeyConstraint(["grid_id"], ["lifedb_store.age_grid.id"], name=op.f("standard_grid_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("standard_key")),
        sa.UniqueConstraint(
            "name",
            "sex",
            "level",
            "version",
            name=op.f("standard_name_sex_level_version_unique"),
            postgresql_nulls_not_distinct=True,
        ),
        schema="lifedb_store",
    )
    op.create_index(
        "standard_one_current",
        "standard",
        ["name", "sex", "level"],
        unique=True,
        schema="lifedb_store",
        postgresql_nulls_not_distinct=True,
        postgresql_where=sa.text("is_current"),
    )
    op.create_table(
        "load_file",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("load_id", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("new", sa.Integer(), server_default="0", nullable=False),
        sa.Column("revised", sa.Integer(), server_default="0", nullable=False),
        sa.Column("unchanged", sa.Integer(), server_default="0", nullable=False),
        sa.Column("warnings", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["lifedb_store.load.id"], name=op.f("load_file_load_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("load_file_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "place_alias",
        sa.Column("place_id", sa.BigInteger(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.CheckConstraint("length(name) BETWEEN 1 AND 200", name=op.f("place_alias_name_is_a_name")),
        sa.ForeignKeyConstraint(["place_id"], ["lifedb_store.place.id"], name=op.f("place_alias_place_id_exists")),
        sa.PrimaryKeyConstraint("place_id", "folded_name", name=op.f("place_alias_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "population",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("place_id", sa.BigInteger(), nullable=False),
        sa.Column("sex", sa.Text(), nullable=False),
        sa.Column("first_year", sa.Integer(), nullable=False),
        sa.Column("last_year", sa.Integer(), nullable=False),
        sa.CheckConstraint("sex IN ('female', 'male', 'both')", name=op.f("population_sex_is_known")),
        sa.CheckConstraint(
            "1 <= first_year AND first_year <= last_year AND last_year <= 9999", name=op.f("population_years_in_order")
        ),
        sa.ForeignKeyConstraint(["place_id"], ["lifedb_store.place.id"], name=op.f("population_place_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("population_key")),
        sa.UniqueConstraint(
            "place_id",
            "sex",
            "first_year",
            "last_year",
            name=op.f("population_place_id_sex_first_year_last_year_unique"),
        ),
        schema="lifedb_store",
    )
    op.create_table(
        "preferred_line",
        sa.Column("place_id", sa.BigInteger(), nullable=False),
        sa.Column("sex", sa.Text(), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["place_id"], ["lifedb_store.place.id"], name=op.f("preferred_line_place_id_exists")),
        sa.PrimaryKeyConstraint("place_id", "sex", name=op.f("preferred_line_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "life_table",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("population_id", sa.BigInteger(), nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("grid_id", sa.BigInteger(), nullable=False),
        sa.Column("line_rank", sa.BigInteger(), nullable=False),
        sa.Column("e0", sa.Double(), nullable=True),
        sa.Column("e65", sa.Double(), nullable=True),
        sa.Column("q0", sa.Double(), nullable=True),
        sa.Column("q5", sa.Double(), nullable=True),
        sa.Column("q15_60", sa.Double(), nullable=True),
        sa.Column("median_age", sa.Double(), nullable=True),
        sa.Column("modal_age", sa.Double(), nullable=True),
        sa.Column("e_dagger", sa.Double(), nullable=True),
        sa.Column("e0_lower", sa.Double(), nullable=True),
        sa.Column("e0_upper", sa.Double(), nullable=True),
        sa.Column("gini", sa.Double(), nullable=True),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.Column("is_stale", sa.Boolean(), nullable=False),
        sa.Column("is_projected", sa.Boolean(), nullable=False),
        sa.Column("identity", sa.LargeBinary(), nullable=False),
        sa.Column("schedule_ids", postgresql.ARRAY(sa.BigInteger()), nullable=True),
        sa.Column("source_ids", postgresql.ARRAY(sa.BigInteger()), nullable=True),
        sa.Column("standard_ids", postgresql.ARRAY(sa.BigInteger()), nullable=True),
        sa.Column("flags", postgresql.ARRAY(sa.Text()), nullable=True),
        sa.Column("parameters", postgresql.JSONB(), nullable=True),
        sa.Column("ex_se", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.CheckConstraint(
            "0 <= ALL (ex_se) AND 'Infinity' > ALL (ex_se)", name=op.f("life_table_ex_se_finite_and_not_negative")
        ),
        sa.CheckConstraint("e0 >= 0 AND e0 < 'Infinity'", name=op.f("life_table_e0_finite_and_not_negative")),
        sa.CheckConstraint(
            "e0_lower <= e0_upper AND e0_upper < 'Infinity'", name=op.f("life_table_e0_limits_in_order")
        ),
        sa.CheckConstraint("e65 >= 0 AND e65 < 'Infinity'", name=op.f("life_table_e65_finite_and_not_negative")),
        sa.CheckConstraint(
            "e_dagger >= 0 AND e_dagger < 'Infinity'", name=op.f("life_table_e_dagger_finite_and_not_negative")
        ),
        sa.CheckConstraint(
            "median_age >= 0 AND median_age < 'Infinity'", name=op.f("life_table_median_age_finite_and_not_negative")
        ),
        sa.CheckConstraint(
            "modal_age >= 0 AND modal_age < 'Infinity'", name=op.f("life_table_modal_age_finite_and_not_negative")
        ),
        sa.CheckConstraint("q0 >= 0 AND q0 < 'Infinity'", name=op.f("life_table_q0_finite_and_not_negative")),
        sa.CheckConstraint(
            "q15_60 >= 0 AND q15_60 < 'Infinity'", name=op.f("life_table_q15_60_finite_and_not_negative")
        ),
        sa.CheckConstraint("q5 >= 0 AND q5 < 'Infinity'", name=op.f("life_table_q5_finite_and_not_negative")),
        sa.CheckConstraint("q0 <= 1 AND q5 <= 1 AND q15_60 <= 1", name=op.f("life_table_probabilities_up_to_1")),
        sa.CheckConstraint("version >= 1", name=op.f("life_table_version_from_1")),
        sa.ForeignKeyConstraint(["grid_id"], ["lifedb_store.age_grid.id"], name=op.f("life_table_grid_id_exists")),
        sa.ForeignKeyConstraint(
            ["population_id"], ["lifedb_store.population.id"], name=op.f("life_table_population_id_exists")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["lifedb_store.run.id"], name=op.f("life_table_run_id_exists")),
        sa.PrimaryKeyConstraint("id", name=op.f("life_table_key")),
        sa.UniqueConstraint(
            "population_id", "line", "version", name=op.f("life_table_population_id_line_version_unique")
        ),
        schema="lifedb_store",
    )
    op.create_index(
        "life_table_one_current",
        "life_table",
        ["population_id", "line"],
        unique=True,
        schema="lifedb_store",
        postgresql_where=sa.text("is_current"),
    )
    op.create_index(
        "life_table_stale",
        "life_table",
        ["population_id"],
        unique=False,
        schema="lifedb_store",
        postgresql_where=sa.text("is_current AND is_stale"),
    )
    op.create_table(
        "schedule",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("population_id", sa.BigInteger(), nullable=False),
        sa.Column("grid_id", sa.BigInteger(), nullable=False),
        sa.Column("file_id", sa.BigInteger(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("unknown_age", sa.Double(), nullable=True),
        sa.Column("year_fraction", sa.Double(), nullable=True),
        sa.Column("count_gap", sa.Double(), nullable=True),
        sa.Column("source_ids", postgresql.ARRAY(sa.BigInteger()), nullable=True),
        sa.Column("count", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("mx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("qx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("lx", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("ax", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.Column("ex", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.CheckConstraint("(count IS NULL) = (kind IN ('given', 'rates'))", name=op.f("schedule_columns_suit_kind")),
        sa.CheckConstraint("(file_id IS NULL) = (kind = 'estimated_exposure')", name=op.f("schedule_has_an_origin")),
        sa.CheckConstraint("0 <= ALL (ax) AND 'Infinity' > ALL (ax)", name=op.f("schedule_ax_finite_and_not_negative")),
        sa.CheckConstraint(
            "0 <= ALL (count) AND 'Infinity' > ALL (count)", name=op.f("schedule_count_finite_and_not_negative")
        ),
        sa.CheckConstraint("0 <= ALL (ex) AND 'Infinity' > ALL (ex)", name=op.f("schedule_ex_finite_and_not_negative")),
        sa.CheckConstraint("0 <= ALL (lx) AND 'Infinity' > ALL (lx)", name=op.f("schedule_lx_finite_and_not_negative")),
        sa.CheckConstraint("0 <= ALL (mx) AND 'Infinity' > ALL (mx)", name=op.f("schedule_mx_finite_and_not_negative")),
        sa.CheckConstraint(
            "kind IN ('deaths', 'population', 'exposure', 'dated_population', 'year_end_population',"
            " 'estimated_exposure', 'given', 'rates')",
            name=op.f("schedule_kind_is_known"),
        ),
        sa.CheckConstraint(
            "unknown_age >= 0 AND unknown_age < 'Infinity'", name=op.f("schedule_unknown_age_finite_and_not_negative")
        ),
        sa.CheckConstraint("0 <= ALL (qx) AND 1 >= ALL (qx)", name=op.f("schedule_qx_from_0_to_1")),
        sa.CheckConstraint("version >= 1", name=op.f("schedule_version_from_1")),
        sa.CheckConstraint("year_fraction BETWEEN 0 AND 1", name=op.f("schedule_year_fraction_from_0_to_1")),
        sa.ForeignKeyConstraint(["file_id"], ["lifedb_store.load_file.id"], name=op.f("schedule_file_id_exists")),
        sa.ForeignKeyConstraint(["grid_id"], ["lifedb_store.age_grid.id"], name=op.f("schedule_grid_id_exists")),
        sa.ForeignKeyConstraint(
            ["population_id"], ["lifedb_store.population.id"], name=op.f("schedule_population_id_exists")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("schedule_key")),
        sa.UniqueConstraint(
            "population_id", "kind", "version", name=op.f("schedule_population_id_kind_version_unique")
        ),
        schema="lifedb_store",
    )
    op.create_index(
        "schedule_one_current",
        "schedule",
        ["population_id", "kind"],
        unique=True,
        schema="lifedb_store",
        postgresql_where=sa.text("is_current"),
    )
    op.create_table(
        "skip",
        sa.Column("population_id", sa.BigInteger(), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("identity", sa.LargeBinary(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["population_id"], ["lifedb_store.population.id"], name=op.f("skip_population_id_exists")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["lifedb_store.run.id"], name=op.f("skip_run_id_exists")),
        sa.PrimaryKeyConstraint("population_id", "line", name=op.f("skip_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "graduation_fit",
        sa.Column("table_id", sa.BigInteger(), nullable=False),
        sa.Column("grid_id", sa.BigInteger(), nullable=False),
        sa.Column("observed", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("expected", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.CheckConstraint(
            "0 <= ALL (expected) AND 'Infinity' > ALL (expected)",
            name=op.f("graduation_fit_expected_finite_and_not_negative"),
        ),
        sa.CheckConstraint(
            "0 <= ALL (observed) AND 'Infinity' > ALL (observed)",
            name=op.f("graduation_fit_observed_finite_and_not_negative"),
        ),
        sa.ForeignKeyConstraint(["grid_id"], ["lifedb_store.age_grid.id"], name=op.f("graduation_fit_grid_id_exists")),
        sa.ForeignKeyConstraint(
            ["table_id"], ["lifedb_store.life_table.id"], name=op.f("graduation_fit_table_id_exists")
        ),
        sa.PrimaryKeyConstraint("table_id", name=op.f("graduation_fit_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "life_table_columns",
        sa.Column("table_id", sa.BigInteger(), nullable=False),
        sa.Column("qx", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("ax", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("lx", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("ex", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.CheckConstraint(
            "(0 < ALL (ex) AND 'Infinity' > ALL (ex)) IS TRUE", name=op.f("life_table_columns_ex_finite_and_positive")
        ),
        sa.CheckConstraint(
            "(0 <= ALL (ax) AND 'Infinity' > ALL (ax)) IS TRUE",
            name=op.f("life_table_columns_ax_finite_and_not_negative"),
        ),
        sa.CheckConstraint(
            "(0 <= ALL (qx) AND 1 >= ALL (qx) AND qx[cardinality(qx)] = 1) IS TRUE",
            name=op.f("life_table_columns_qx_from_0_to_1"),
        ),
        sa.CheckConstraint(
            "(lx[1] = 100000 AND 0 < ALL (lx) AND lifedb_store.never_rises(lx)) IS TRUE",
            name=op.f("life_table_columns_lx_falls_from_radix"),
        ),
        sa.CheckConstraint(
            "cardinality(qx) = cardinality(ax) AND cardinality(qx) = cardinality(lx)"
            " AND cardinality(qx) = cardinality(ex)",
            name=op.f("life_table_columns_same_length"),
        ),
        sa.ForeignKeyConstraint(
            ["table_id"], ["lifedb_store.life_table.id"], name=op.f("life_table_columns_table_id_exists")
        ),
        sa.PrimaryKeyConstraint("table_id", name=op.f("life_table_columns_key")),
        schema="lifedb_store",
    )
    op.create_table(
        "preferred_table",
        sa.Column("table_id", sa.BigInteger(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("population_id", sa.BigInteger(), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["table_id"], ["lifedb_store.life_table.id"], name=op.f("preferred_table_table_id_exists")
        ),
        sa.PrimaryKeyConstraint("table_id", "since", name=op.f("preferred_table_key")),
        schema="lifedb_store",
    )
    op.create_index(
        "preferred_table_one_current",
        "preferred_table",
        ["population_id"],
        unique=True,
        schema="lifedb_store",
        postgresql_where=sa.text("until IS NULL"),
    )
