"""The tables as the newest migration leaves them. A test holds the two together."""

from typing import Any, get_args

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from lifedb.values.keys import SEXES, PlaceLevel
from lifedb.values.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_NAME_LENGTH
from lifedb.values.schedules import STORED_COLUMNS, Kind
from lifedb.values.standards import StandardKind

metadata = sa.MetaData(
    schema="lifedb_store",
    naming_convention={
        "pk": "%(table_name)s_key",
        "fk": "%(table_name)s_%(column_0_name)s_exists",
        "uq": "%(table_name)s_%(column_0_N_name)s_unique",
        "ck": "%(table_name)s_%(constraint_name)s",
        "ix": "%(table_name)s_by_%(column_0_N_name)s",
    },
)
FLOATS, IDS, MOMENT = ARRAY(sa.Double), ARRAY(sa.BigInteger), sa.DateTime(timezone=True)


def _id() -> sa.Column[Any]:
    return sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True)


def _required(name: str, kind: Any = sa.Text, **more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **more)


def _link(name: str, table: str, nullable: bool = False, **more: Any) -> sa.Column[Any]:
    return sa.Column(name, sa.BigInteger, sa.ForeignKey(f"{table}.id"), nullable=nullable, **more)


def _check(name: str, condition: str) -> sa.CheckConstraint:
    return sa.CheckConstraint(condition, name=name)


def _one_of(column: str, values: tuple[str, ...]) -> sa.CheckConstraint:
    return _check(f"{column}_is_known", f"{column} IN ({', '.join(map(repr, values))})")


def _is_name(column: str) -> sa.CheckConstraint:
    return _check(f"{column}_is_a_name", f"length({column}) BETWEEN 1 AND {MAX_NAME_LENGTH}")


# NaN is greater than infinity to PostgreSQL, so an upper bound keeps both out. ">= 0" alone would not.
def _all_finite(column: str) -> sa.CheckConstraint:
    return _check(f"{column}_finite_and_not_negative", f"0 <= ALL ({column}) AND 'Infinity' > ALL ({column})")


def _finite(column: str) -> sa.CheckConstraint:
    return _check(f"{column}_finite_and_not_negative", f"{column} >= 0 AND {column} < 'Infinity'")


def _probabilities(column: str) -> sa.CheckConstraint:
    return _check(f"{column}_from_0_to_1", f"0 <= ALL ({column}) AND 1 >= ALL ({column})")


def _provenance(moment: str) -> list[sa.Column[Any]]:
    return [
        _required(moment, MOMENT, server_default=sa.text("clock_timestamp()")),
        _required("made_by"),
        _required("lifedb_version"),
        sa.Column("note", sa.Text),
    ]


def _versioned(table: str, *key: str) -> list[Any]:
    return [
        _required("version", sa.Integer),
        _required("is_current", sa.Boolean),
        _check("version_from_1", "version >= 1"),
        sa.UniqueConstraint(*key, "version"),
        sa.Index(f"{table}_one_current", *key, unique=True, postgresql_where=sa.text("is_current")),
    ]


sa.Table("dataset", metadata, _id(), _required("name", unique=True), _is_name("name"))

sa.Table("dataset_lock", metadata, sa.Column("slot", sa.Integer, primary_key=True, autoincrement=False))

sa.Table(
    "place",
    metadata,
    _id(),
    _link("dataset_id", "dataset"),
    _required("name", index=True),
    _required("folded_name"),
    sa.Column("code", sa.Text, index=True),
    sa.Column("country", sa.Text),
    _required("level"),
    _is_name("name"),
    _is_name("code"),
    _one_of("level", get_args(PlaceLevel)),
    sa.Index("place_code_unique_in_any_case", sa.text("lower(code)"), "dataset_id", unique=True),
    sa.UniqueConstraint("folded_name", "dataset_id", "country", postgresql_nulls_not_distinct=True),
)

sa.Table(
    "place_alias",
    metadata,
    _link("place_id", "place", primary_key=True),
    _required("folded_name", primary_key=True),
    _required("name"),
    _is_name("name"),
)

sa.Table(
    "population",
    metadata,
    _id(),
    _link("place_id", "place"),
    _required("sex"),
    _required("first_year", sa.Integer),
    _required("last_year", sa.Integer),
    _one_of("sex", SEXES),
    _check("years_in_order", f"{FIRST_YEAR} <= first_year AND first_year <= last_year AND last_year <= {LAST_YEAR}"),
    sa.UniqueConstraint("place_id", "sex", "first_year", "last_year"),
)

# Not unique on purpose: two commands that meet a new grid at once must not wait for each other.
sa.Table(
    "age_grid",
    metadata,
    _id(),
    _required("ages", ARRAY(sa.Integer)),
    _check("ages_rise", f"lifedb_store.rises(ages) AND 0 <= ALL (ages) AND {MAX_AGE} >= ALL (ages)"),
)

# A grid's groups spelt out, for the views to join. `position` subscripts the arrays.
sa.Table(
    "age_group",
    metadata,
    _link("grid_id", "age_grid", primary_key=True),
    _required("position", sa.Integer, primary_key=True),
    _required("age", sa.Integer),
    sa.Column("width", sa.Integer),
    _required("label"),
    sa.Column("survival_rule", sa.Text),
    _one_of("survival_rule", ("next", "birth", "under five", "to open")),
    sa.UniqueConstraint("grid_id", "age"),
)

sa.Table(
    "load",
    metadata,
    _id(),
    _link("dataset_id", "dataset"),
    _required("options", JSONB),
    *_provenance("loaded_at"),
    sa.Column("withdrawn_at", MOMENT),
)

sa.Table(
    "load_file",
    metadata,
    _id(),
    _link("load_id", "load"),
    _required("name"),
    _required("sha256"),
    _required("bytes", sa.BigInteger),
    _required("format"),
    *(_required(name, sa.Integer, server_default="0") for name in ("new", "revised", "unchanged")),
    sa.Column("warnings", sa.Text),
)

# Deaths, populations and given tables: a row per version, values by age in arrays, null where missing.
sa.Table(
    "schedule",
    metadata,
    _id(),
    _link("population_id", "population"),
    _link("grid_id", "age_grid"),
    _link("file_id", "load_file", nullable=True),
    _required("kind"),
    *_versioned("schedule", "population_id", "kind"),
    _required("digest", sa.LargeBinary),
    *(sa.Column(name, sa.Double) for name in ("unknown_age", "year_fraction", "count_gap")),
    sa.Column("source_ids", IDS),
    *(sa.Column(name, FLOATS) for name in STORED_COLUMNS),
    _one_of("kind", get_args(Kind)),
    _check("has_an_origin", "(file_id IS NULL) = (kind = 'estimated_exposure')"),
    _check("columns_suit_kind", "(count IS NULL) = (kind IN ('given', 'rates', 'prevalence'))"),
    _check("year_fraction_from_0_to_1", "year_fraction BETWEEN 0 AND 1"),
    _finite("unknown_age"),
    *map(_all_finite, ("count", "mx", "lx", "ax", "ex", "respondents")),
    *map(_probabilities, ("qx", "prevalence")),
)

# The cells of a schedule of causes that are not zero. `CauseDeaths` explains the arrays.
sa.Table(
    "schedule_causes",
    metadata,
    sa.Column("schedule_id", sa.BigInteger, sa.ForeignKey("schedule.id", ondelete="CASCADE"), primary_key=True),
    _required("hides_small_counts", sa.Boolean),
    _required("causes", ARRAY(sa.Text)),
    *(_required(name, ARRAY(sa.Integer)) for name in ("first_codes", "last_codes", "cell_causes", "cell_ages")),
    _required("cell_deaths", FLOATS),
    _check(
        "codes_for_each_cause",
        "cardinality(causes) = cardinality(first_codes) AND cardinality(causes) = cardinality(last_codes)",
    ),
    _check(
        "whole_cells",
        "cardinality(cell_deaths) = cardinality(cell_causes) AND cardinality(cell_deaths) = cardinality(cell_ages)",
    ),
    _all_finite("cell_deaths"),
)

# The ranges of the cause lists: the built-in ones, and the users' own.
sa.Table(
    "cause_range",
    metadata,
    _required("cause_list", primary_key=True),
    _required("first_code", primary_key=True),
    _required("last_code"),
    _required("cause"),
    _required("is_built_in", sa.Boolean),
    _is_name("cause_list"),
    _is_name("cause"),
    _check(
        "codes_in_order",
        "first_code ~ '^[A-Z][0-9]{2}$' AND last_code ~ '^[A-Z][0-9]{2}$' AND first_code <= last_code COLLATE \"C\"",
    ),
)

sa.Table(
    "standard",
    metadata,
    _id(),
    _link("grid_id", "age_grid"),
    _required("name"),
    _required("sex"),
    sa.Column("level", sa.Double),
    _required("version", sa.Integer),
    _required("is_current", sa.Boolean),
    _required("kind"),
    _required("source"),
    _required("digest", sa.LargeBinary),
    *_provenance("added_at"),
    *(sa.Column(name, FLOATS) for name in ("mx", "qx", "ax", "lx", "logit", "weight")),
    sa.Column("parameters", JSONB),
    sa.Column("schedule_ids", IDS),
    _is_name("name"),
    _one_of("sex", SEXES),
    _one_of("kind", get_args(StandardKind)),
    *map(_all_finite, ("mx", "ax", "lx", "weight")),
    _probabilities("qx"),
    _check("logit_finite", "'-Infinity' < ALL (logit) AND 'Infinity' > ALL (logit)"),
    sa.UniqueConstraint("name", "sex", "level", "version", postgresql_nulls_not_distinct=True),
    sa.Index(
        "standard_one_current",
        *("name", "sex", "level"),
        unique=True,
        postgresql_nulls_not_distinct=True,
        postgresql_where=sa.text("is_current"),
    ),
)

# One method with one set of options, applied by one command.
sa.Table(
    "run",
    metadata,
    _id(),
    _required("command"),
    _required("line"),
    _required("method"),
    _required("revision", sa.Integer),
    _required("options", JSONB),
    *(_required(name, sa.Integer, server_default="0") for name in ("tables", "skipped")),
    *_provenance("computed_at"),
    _is_name("line"),
)

_SUMMARIES = ("e0", "e65", "q0", "q5", "q15_60", "median_age", "modal_age", "e_dagger")

# What is known about a table, its lineage included. Its columns by age are apart, to keep scans short.
sa.Table(
    "life_table",
    metadata,
    _id(),
    _link("population_id", "population"),
    _link("run_id", "run"),
    _link("grid_id", "age_grid"),
    _required("line_rank", sa.BigInteger),
    *(sa.Column(name, sa.Double) for name in (*_SUMMARIES, "e0_lower", "e0_upper", "gini")),
    _required("line"),
    *_versioned("life_table", "population_id", "line"),
    _required("is_stale", sa.Boolean),
    _required("is_projected", sa.Boolean),
    _required("identity", sa.LargeBinary),
    *(sa.Column(name, IDS) for name in ("schedule_ids", "source_ids", "standard_ids")),
    sa.Column("flags", ARRAY(sa.Text)),
    sa.Column("parameters", JSONB),
    sa.Column("ex_se", FLOATS),
    sa.Column("open_age", sa.Integer),
    _required("is_assessed", sa.Boolean, server_default="false"),  # whether today's rules gave its flags and summaries
    sa.Column("confirmed_identity", sa.LargeBinary),  # of the job that assessed it later, and gave the same numbers
    sa.Column("caution", sa.Text),
    sa.Column("flag_details", JSONB),
    *map(_finite, _SUMMARIES),
    _check("probabilities_up_to_1", "q0 <= 1 AND q5 <= 1 AND q15_60 <= 1"),
    _check("e0_limits_in_order", "e0_lower <= e0_upper AND e0_upper < 'Infinity'"),
    _all_finite("ex_se"),
    sa.Index("life_table_stale", "population_id", postgresql_where=sa.text("is_current AND is_stale")),
    sa.Index("life_table_unassessed", "population_id", postgresql_where=sa.text("is_current AND NOT is_assessed")),
)

sa.Table(
    "life_table_columns",
    metadata,
    _link("table_id", "life_table", primary_key=True),
    *(_required(name, FLOATS) for name in ("qx", "ax", "lx", "ex")),
    _check(
        "same_length",
        "cardinality(qx) = cardinality(ax) AND cardinality(qx) = cardinality(lx) AND cardinality(qx) = cardinality(ex)",
    ),
    # A comparison with a null element is null, which a check would let pass.
    _check("qx_from_0_to_1", "(0 <= ALL (qx) AND 1 >= ALL (qx) AND qx[cardinality(qx)] = 1) IS TRUE"),
    _check("ax_finite_and_not_negative", "(0 <= ALL (ax) AND 'Infinity' > ALL (ax)) IS TRUE"),
    _check("ex_finite_and_positive", "(0 < ALL (ex) AND 'Infinity' > ALL (ex)) IS TRUE"),
    _check("lx_falls_from_radix", "(lx[1] = 100000 AND 0 < ALL (lx) AND lifedb_store.never_rises(lx)) IS TRUE"),
)

sa.Table(
    "graduation_fit",
    metadata,
    _link("table_id", "life_table", primary_key=True),
    _link("grid_id", "age_grid"),
    *(_required(name, FLOATS) for name in ("observed", "expected")),
    *map(_all_finite, ("observed", "expected")),
)

sa.Table(
    "preferred_line",
    metadata,
    _link("place_id", "place", primary_key=True),
    _required("sex", primary_key=True),
    _required("line"),
)

# The table that the plain views show for a population, now (`until` is null) and in the past.
sa.Table(
    "preferred_table",
    metadata,
    _link("table_id", "life_table", primary_key=True),
    _required("since", MOMENT, primary_key=True),
    _required("population_id", sa.BigInteger),
    sa.Column("until", MOMENT),
    sa.Index("preferred_table_one_current", "population_id", unique=True, postgresql_where=sa.text("until IS NULL")),
)

sa.Table(
    "skip",
    metadata,
    _link("population_id", "population", primary_key=True),
    _required("line", primary_key=True),
    _link("run_id", "run"),
    _required("identity", sa.LargeBinary),
    _required("reason"),
)

sa.Table("flag", metadata, _required("name", primary_key=True), _required("meaning"), sa.Column("remedy", sa.Text))
