-- Building blocks that keep plans safe, whatever the statistics say. A view walks its populations or its tables, and
-- does all else for one of them at a time. Three idioms hold the planner to that:
--
--   OFFSET 0                keeps a subquery whole: it runs once for each row, and only its results leave it.
--   ORDER BY NULL::integer  sorts nothing and does the same, but lets a query's filters in.
--   LEFT JOIN LATERAL (SELECT expressions) ON true
--                           costs nothing, and has the expressions worked out as early as can be. Others are put off
--                           until the end of a query, so that a sort or a join would carry whole arrays with every age.
--
-- A tiny table, such as age_grid, is looked up in this way and never joined. Where its statistics say one row, the
-- planner would see no harm in repeating everything else for each of its rows.

CREATE OR REPLACE VIEW lifedb_store.population_keys AS
SELECT
    p.id AS population_id,
    p.place_id,
    d.name AS dataset,
    pl.country,
    pl.name AS place,
    pl.code AS place_code,
    pl.level AS place_level,
    p.sex,
    lifedb_store.period_label(p.first_year, p.last_year) AS period,
    p.first_year,
    p.last_year,
    p.last_year - p.first_year + 1 AS period_years,
    make_date(p.first_year, 1, 1) AS period_start
FROM lifedb_store.population p
JOIN lifedb_store.place pl ON pl.id = p.place_id
CROSS JOIN LATERAL (SELECT name FROM lifedb_store.dataset WHERE id = pl.dataset_id ORDER BY NULL::integer) d;

-- population_keys as one step: its joins are done, and its labels made, before any work on a population starts.
CREATE VIEW lifedb_store.each_population AS
SELECT * FROM lifedb_store.population_keys ORDER BY NULL::integer;

CREATE FUNCTION lifedb_store.age_label(age integer, next_age integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN next_age IS NULL THEN age::text || '+'
    WHEN next_age = age + 1 THEN age::text
    ELSE age::text || '-' || (next_age - 1)::text
END;

-- The age groups that three grids share, and the positions that each group covers in each grid. The grids are arrays
-- of first ages. To match two grids, give one of them twice. Give the coarsest as c, since its ages are the ones tried.
CREATE OR REPLACE FUNCTION lifedb_store.shared_groups(a integer[], b integer[], c integer[])
RETURNS TABLE (
    age integer, width integer, label text,
    a_from integer, a_to integer, b_from integer, b_to integer, c_from integer, c_to integer
)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        age, next_age - age, lifedb_store.age_label(age, next_age),
        a_from, a_to, b_from, b_to, c_from, c_to
    FROM (
        -- The usual case, and the quick one: the grids are the same.
        SELECT age, c[i + 1], i::integer, i::integer, i::integer, i::integer, i::integer, i::integer
        FROM unnest(c) WITH ORDINALITY walked (age, i)
        WHERE a = c AND b = c
        UNION ALL
        SELECT
            age, lead(age) OVER by_age,
            in_a, coalesce(lead(in_a) OVER by_age - 1, cardinality(a)),
            in_b, coalesce(lead(in_b) OVER by_age - 1, cardinality(b)),
            in_c::integer, coalesce(lead(in_c) OVER by_age - 1, cardinality(c))::integer
        FROM (
            SELECT age, in_c, width_bucket(age, a) AS in_a, width_bucket(age, b) AS in_b
            FROM unnest(c) WITH ORDINALITY walked (age, in_c)
            WHERE a <> c OR b <> c
            OFFSET 0
        ) found
        WHERE a[in_a] = age AND b[in_b] = age
        WINDOW by_age AS (ORDER BY in_c)
    ) groups (age, next_age, a_from, a_to, b_from, b_to, c_from, c_to);
END;

-- The sum of some neighbouring counts; null if one of them is missing. A loop starts sooner than a query does.
CREATE OR REPLACE FUNCTION lifedb_store.sum_of(counts double precision[]) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    total double precision;
    size integer := cardinality(counts);
BEGIN
    IF size > 0 THEN
        total := 0;
    END IF;
    -- Five at a step, since the steps cost more than the additions.
    FOR i IN 1 .. size - 4 BY 5 LOOP
        total := total + counts[i] + counts[i + 1] + counts[i + 2] + counts[i + 3] + counts[i + 4];
    END LOOP;
    FOR i IN size - size % 5 + 1 .. size LOOP
        total := total + counts[i];
    END LOOP;
    RETURN total;
END
$$;

-- The ages at which both grids start a group.
CREATE FUNCTION lifedb_store.shared_ages(a integer[], b integer[]) RETURNS integer[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN a = b THEN a ELSE ARRAY(SELECT age FROM unnest(a) age WHERE age = ANY (b)) END;

-- Counts added up into wider groups, which start at some of their own ages.
CREATE FUNCTION lifedb_store.regrouped(counts double precision[], ages integer[], wider integer[])
RETURNS double precision[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN ages = wider THEN counts ELSE ARRAY(
    SELECT lifedb_store.sum_between(counts, first, last)
    FROM (
        SELECT width_bucket(wider[i], ages), coalesce(width_bucket(wider[i + 1], ages) - 1, cardinality(ages))
        FROM generate_series(1, cardinality(wider)) i
        OFFSET 0
    ) positions (first, last)
) END;
