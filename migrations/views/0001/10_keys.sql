-- Building blocks of the public views. Readers cannot name them.

CREATE FUNCTION lifedb_store.period_label(first_year integer, last_year integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN first_year = last_year THEN first_year::text ELSE first_year::text || '-' || last_year::text END;

CREATE VIEW lifedb_store.population_keys AS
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
JOIN lifedb_store.dataset d ON d.id = pl.dataset_id;

-- Every version of every table, with its keys.
CREATE VIEW lifedb_store.keyed_tables AS
SELECT
    k.*,
    t.id AS table_id, t.line AS method, t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id,
    t.e0, t.e0_lower, t.e0_upper, t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini,
    t.flags, t.ex_se, t.parameters, t.schedule_ids, t.source_ids, t.standard_ids
FROM lifedb_store.life_table t
JOIN lifedb_store.population_keys k USING (population_id);

-- The one table per population that the plain views show. A filter on place reaches the pointer first,
-- and so passes the history by.
CREATE VIEW lifedb_store.preferred_tables AS
SELECT
    k.*,
    t.id AS table_id, t.line AS method, t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id,
    t.e0, t.e0_lower, t.e0_upper, t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini,
    t.flags, t.ex_se
FROM lifedb_store.preferred_table pointer
JOIN lifedb_store.population_keys k USING (population_id)
JOIN lifedb_store.life_table t ON t.id = pointer.table_id
WHERE pointer.until IS NULL;

-- The groups on which grids meet, and the positions that each covers in every grid. To match two, name one twice.
-- It walks the third, so that is the place for the coarsest.
CREATE FUNCTION lifedb_store.shared_groups(a integer[], b integer[], c integer[])
RETURNS TABLE (
    age integer, width integer, label text,
    a_from integer, a_to integer, b_from integer, b_to integer, c_from integer, c_to integer
)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        age,
        lead(age) OVER w - age,
        CASE
            WHEN lead(age) OVER w IS NULL THEN age::text || '+'
            WHEN lead(age) OVER w = age + 1 THEN age::text
            ELSE age::text || '-' || (lead(age) OVER w - 1)::text
        END,
        in_a, coalesce(lead(in_a) OVER w - 1, cardinality(a)),
        in_b, coalesce(lead(in_b) OVER w - 1, cardinality(b)),
        in_c::integer, coalesce(lead(in_c) OVER w - 1, cardinality(c))::integer
    FROM (
        SELECT
            age, in_c,
            CASE WHEN a[in_c] = age THEN in_c::integer ELSE array_position(a, age) END AS in_a,
            CASE WHEN b[in_c] = age THEN in_c::integer ELSE array_position(b, age) END AS in_b
        FROM unnest(c) WITH ORDINALITY walked (age, in_c)
        OFFSET 0
    ) found
    WHERE in_a IS NOT NULL AND in_b IS NOT NULL
    WINDOW w AS (ORDER BY in_c);
END;

-- The sum of some neighbouring counts; null if one of them is missing.
CREATE FUNCTION lifedb_store.sum_of(counts double precision[]) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT CASE WHEN count(part) = count(*) THEN sum(part) END FROM unnest(counts) part);

-- The usual widths are spelt out, because this function is inlined and sum_of is not.
CREATE FUNCTION lifedb_store.sum_between(counts double precision[], first integer, last integer)
RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE last - first
    WHEN 0 THEN counts[first]
    WHEN 4 THEN counts[first] + counts[first + 1] + counts[first + 2] + counts[first + 3] + counts[last]
    ELSE lifedb_store.sum_of(counts[first:last])
END;

-- Zero for a number below about 1e-56, and otherwise the number. PostgreSQL raises an error where a product
-- or a quotient leaves the range of a float, and one absurd input must not spoil a scan of all the rest.
CREATE FUNCTION lifedb_store.flushed(number double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN number + 1e-40::double precision - 1e-40::double precision;
