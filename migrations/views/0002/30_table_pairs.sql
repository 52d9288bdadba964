-- Whether two tables can be compared at face value. The allowances below are about the 99th percentiles of what
-- each choice does to the Human Mortality Database's populations since 1950; docs/comparisons.md has the figures.

-- The share of an open group's figure that can be wrong because the ages within the group are not known.
CREATE FUNCTION lifedb_store.open_group_doubt(open_age integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(greatest(0.15::double precision + 0.015::double precision * (85 - open_age), 0.05), 0.5);

-- The three functions that follow read tables, and few pairs need them. As subqueries they would be costed for all,
-- and set the JIT compiler off.

-- The open age of the data that a table used, which an extrapolated table goes beyond.
CREATE FUNCTION lifedb_store.open_age_of_data(of_table bigint) RETURNS integer
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT least(
        (SELECT (options ->> 'open_age')::integer FROM lifedb_store.run WHERE id = t.run_id),
        (
            SELECT min((SELECT ages[cardinality(ages)] FROM lifedb_store.age_grid WHERE id = s.grid_id))
            FROM lifedb_store.schedule s
            WHERE s.id = ANY (t.schedule_ids) AND s.kind <> 'births'
        )
    )
    FROM lifedb_store.life_table t
    WHERE t.id = of_table
);

-- The person-years that can be wrong in a table's open group. The calibrated closure halves them.
CREATE FUNCTION lifedb_store.doubtful_person_years(of_table bigint, from_age integer) RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT lifedb_store.open_group_doubt(from_age) * lifedb_store.flushed(c.lx[opening.i]) * lifedb_store.flushed(c.ex[opening.i])
        * CASE WHEN r.options ->> 'close' = 'calibrated' AND ('close_not_applied' = ANY (t.flags)) IS NOT TRUE THEN 0.5 ELSE 1 END
    FROM lifedb_store.life_table t
    JOIN lifedb_store.life_table_columns c ON c.table_id = t.id
    JOIN lifedb_store.run r ON r.id = t.run_id
    CROSS JOIN LATERAL (
        SELECT greatest(width_bucket(from_age, ages), 1) AS i FROM lifedb_store.age_grid WHERE id = t.grid_id OFFSET 0
    ) opening
    WHERE t.id = of_table
);

-- The years of life expectancy that two tables can differ by because of their methods or options. Methods that only
-- turn the observed rates into probabilities agree closely; a fitted table can be a year off without a warning.
CREATE FUNCTION lifedb_store.method_years(one_table bigint, other_table bigint) RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT CASE
        -- A table that is built from its options alone has other options for every population.
        WHEN count(DISTINCT r.line) = 1 AND count(DISTINCT r.options - '{periods,pool,years}'::text[])
            FILTER (WHERE t.schedule_ids IS NOT NULL OR t.source_ids IS NOT NULL) <= 1 THEN 0
        WHEN bool_and(r.method IN ('direct', 'hmd', 'greville', 'reed-merrell', 'crude')) THEN 0.2
        ELSE 1
    END
    FROM lifedb_store.life_table t
    CROSS JOIN LATERAL (SELECT * FROM lifedb_store.run WHERE id = t.run_id OFFSET 0) r
    WHERE t.id IN (one_table, other_table)
);

CREATE FUNCTION lifedb_store.artefact_caution(difference text, years double precision) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN years > 0 THEN
    difference || ', which alone can make a difference of up to ' || round(years::numeric, 1)::text || ' years.'
END;

-- What the functions below need to know of a table.
CREATE VIEW lifedb_store.table_makings AS
SELECT
    t.id AS table_id, t.line AS method, t.run_id, p.place_id, p.sex, p.first_year, p.last_year,
    t.open_age, t.flags, lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution,
    t.e0, t.e65, t.ex_se
FROM lifedb_store.life_table t
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.population WHERE id = t.population_id OFFSET 0) p;

-- How a caution names one table beside another.
CREATE FUNCTION lifedb_store.name_beside(this lifedb_store.table_makings, other lifedb_store.table_makings, otherwise text)
RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN this.place_id <> other.place_id THEN otherwise
    WHEN this.sex <> other.sex THEN initcap(this.sex)
    WHEN this.first_year <> other.first_year OR this.last_year <> other.last_year
        THEN lifedb_store.period_label(this.first_year, this.last_year)
    ELSE otherwise
END;

-- What stands between any two tables:
--   caution        their own cautions, and any difference of method
--   can_be_tested  whether the two rest on different deaths, so that their errors add
--   method_years   how far the difference of method can move life expectancy; 0 if there is none
--   closing_difference, from_doubt, to_doubt
--                  how their open groups differ, if they do, and each one's doubtful person-years; see closing_years
CREATE FUNCTION lifedb_store.table_pair(a lifedb_store.table_makings, b lifedb_store.table_makings)
RETURNS TABLE (
    caution text, can_be_tested boolean, method_years double precision,
    closing_difference text, from_doubt double precision, to_doubt double precision
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        nullif(concat_ws(
            ' ',
            lifedb_store.artefact_caution(differ.in_method, found.method_years),
            CASE WHEN a.caution = b.caution THEN 'Both tables: ' || a.caution END,
            CASE WHEN a.caution IS DISTINCT FROM b.caution THEN lifedb_store.name_beside(a, b, 'First table') || ': ' || a.caution END,
            CASE WHEN a.caution IS DISTINCT FROM b.caution THEN lifedb_store.name_beside(b, a, 'Second table') || ': ' || b.caution END
        ), ''),
        a.place_id <> b.place_id OR a.last_year < b.first_year OR b.last_year < a.first_year
            OR a.sex <> b.sex AND 'both' NOT IN (a.sex, b.sex),
        -- There is no saying how far off a table that fits poorly is.
        CASE WHEN 'poor_fit' = ANY (a.flags || b.flags) THEN 'Infinity' ELSE found.method_years END,
        differ.in_closing,
        CASE WHEN differ.in_closing IS NULL THEN 0 ELSE lifedb_store.doubtful_person_years(a.table_id, found.a_open_age) END,
        CASE WHEN differ.in_closing IS NULL THEN 0 ELSE lifedb_store.doubtful_person_years(b.table_id, found.b_open_age) END
    FROM (
        SELECT
            CASE WHEN a.run_id = b.run_id THEN 0 ELSE lifedb_store.method_years(a.table_id, b.table_id) END AS method_years,
            least(a.open_age, CASE WHEN extrapolated.a THEN lifedb_store.open_age_of_data(a.table_id) END) AS a_open_age,
            least(b.open_age, CASE WHEN extrapolated.b THEN lifedb_store.open_age_of_data(b.table_id) END) AS b_open_age,
            extrapolated.a <> extrapolated.b AS is_one_extrapolated
        FROM (
            SELECT ('extrapolated_old_ages' = ANY (a.flags)) IS TRUE, ('extrapolated_old_ages' = ANY (b.flags)) IS TRUE
        ) extrapolated (a, b)
        OFFSET 0
    ) found
    CROSS JOIN LATERAL (
        SELECT
            CASE
                WHEN a.method <> b.method THEN format('The methods differ (%s, %s)', a.method, b.method)
                ELSE format('The options of %s differ', a.method)
            END AS in_method,
            CASE
                WHEN found.a_open_age <> found.b_open_age
                    THEN format('The open ages differ (%s+, %s+)', found.a_open_age, found.b_open_age)
                WHEN found.is_one_extrapolated THEN format('Only one table is extrapolated at %s+', found.a_open_age)
            END AS in_closing
    ) differ
    OFFSET 0;
END;

-- table_pair by ids. Select from it by both, in a lateral subquery with OFFSET 0.
CREATE VIEW lifedb_store.table_pairs AS
SELECT a.table_id AS from_table_id, b.table_id AS to_table_id, pair.*
FROM lifedb_store.table_makings a
CROSS JOIN lifedb_store.table_makings b
CROSS JOIN LATERAL lifedb_store.table_pair(a, b) pair;

-- How far a difference of open groups can move life expectancy at an age, from each table's doubtful person-years
-- and its survivors there. It is 0 where that cannot matter: up to a tenth of a year, or half a standard error.
CREATE FUNCTION lifedb_store.closing_years(
    from_doubt double precision, from_lx double precision, to_doubt double precision, to_lx double precision,
    error double precision
) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN greatest(from_doubt / nullif(from_lx, 0), to_doubt / nullif(to_lx, 0)) > greatest(0.1, error / 2)
    THEN greatest(from_doubt / nullif(from_lx, 0), to_doubt / nullif(to_lx, 0))
    ELSE 0
END;

-- Whether a change exceeds its sampling error at 95%. Null if it does not by more than an artefact could make up.
CREATE FUNCTION lifedb_store.is_significant(change double precision, error double precision, artefact double precision)
RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN artefact = 0 THEN abs(change) > 1.959963984540054 * error
    WHEN abs(change) > artefact + 1.959963984540054 * error THEN true
END;

-- Two tables at birth: the standard error of their difference, the years of it that can be an artefact, and the caution.
CREATE FUNCTION lifedb_store.e0_pair(a lifedb_store.table_makings, b lifedb_store.table_makings)
RETURNS TABLE (error double precision, artefact double precision, caution text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        CASE WHEN pair.can_be_tested THEN at_birth.error END,
        pair.method_years + closing.years,
        nullif(concat_ws(' ', lifedb_store.artefact_caution(pair.closing_difference, closing.years), pair.caution), '')
    FROM lifedb_store.table_pair(a, b) pair
    CROSS JOIN LATERAL (
        SELECT CASE WHEN a.e0 - b.e0 IS NOT NULL THEN lifedb_store.error_of_difference(a.ex_se[1], b.ex_se[1]) END AS error
    ) at_birth
    CROSS JOIN LATERAL (
        SELECT lifedb_store.closing_years(pair.from_doubt, 100000, pair.to_doubt, 100000, at_birth.error) AS years OFFSET 0
    ) closing;
END;
