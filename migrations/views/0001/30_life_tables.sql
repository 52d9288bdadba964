-- Life tables by age, and their summaries.

-- The ages of every table; join it on table_id and grid_id. qx, ax, lx and ex are stored, the rest follows.
CREATE VIEW lifedb_store.table_ages AS
SELECT
    c.table_id, g.grid_id, g.position, g.age, g.width AS age_width, g.label AS age_group,
    v.qx / nullif(lived.per_head, 0) AS mx,
    c.qx[g.position] AS qx,
    1 - c.qx[g.position] AS px,
    c.ax[g.position] AS ax,
    c.lx[g.position] AS lx,
    v.lx * v.qx AS dx,
    v.lx * lived.per_head AS person_years,
    v.lx * v.ex AS person_years_above,
    c.ex[g.position] AS ex,
    CASE g.survival_rule
        WHEN 'next' THEN (1 - v.qx) * (g.width - (g.width - c.ax[g.position + 1]) * v.next_qx) / nullif(lived.per_head, 0)
        WHEN 'to open' THEN (1 - v.qx) * lifedb_store.flushed(c.ex[g.position + 1]) / c.ex[g.position]
        WHEN 'birth' THEN under_five.years / (5 * c.lx[1])
        WHEN 'under five' THEN (5 * c.lx[4] + lifedb_store.flushed(c.ax[3]) * (c.lx[3] - c.lx[4])) / under_five.years
    END AS survival_ratio
FROM lifedb_store.life_table_columns c
CROSS JOIN lifedb_store.age_group g
CROSS JOIN LATERAL (
    SELECT
        lifedb_store.flushed(c.qx[g.position]) AS qx,
        lifedb_store.flushed(c.qx[g.position + 1]) AS next_qx,
        lifedb_store.flushed(c.ax[g.position]) AS ax,
        lifedb_store.flushed(c.lx[g.position]) AS lx,
        lifedb_store.flushed(c.ex[g.position]) AS ex
) v
CROSS JOIN LATERAL (SELECT coalesce(g.width * (1 - c.qx[g.position]), 0) + v.ax * v.qx AS per_head) lived
CROSS JOIN LATERAL (
    SELECT c.lx[2] + lifedb_store.flushed(c.ax[1]) * (c.lx[1] - c.lx[2])
        + 4 * c.lx[3] + lifedb_store.flushed(c.ax[2]) * (c.lx[2] - c.lx[3]) AS years
) under_five;

CREATE VIEW lifedb.life_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    a.age, a.age_width, a.age_group,
    a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex, a.survival_ratio,
    CASE WHEN a.age = 0 THEN k.e0_lower ELSE a.ex - 1.959963984540054 * k.ex_se[a.position] END AS ex_lower,
    CASE WHEN a.age = 0 THEN k.e0_upper ELSE a.ex + 1.959963984540054 * k.ex_se[a.position] END AS ex_upper
FROM lifedb_store.preferred_tables k
JOIN lifedb_store.table_ages a USING (table_id, grid_id);

CREATE VIEW lifedb.life_table_versions AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    a.age, a.age_width, a.age_group,
    a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex, a.survival_ratio,
    CASE WHEN a.age = 0 THEN k.e0_lower ELSE a.ex - 1.959963984540054 * k.ex_se[a.position] END AS ex_lower,
    CASE WHEN a.age = 0 THEN k.e0_upper ELSE a.ex + 1.959963984540054 * k.ex_se[a.position] END AS ex_upper,
    k.run_id, r.computed_at, k.is_current
FROM lifedb_store.keyed_tables k
JOIN lifedb_store.table_ages a USING (table_id, grid_id)
LEFT JOIN lifedb_store.run r ON r.id = k.run_id;

CREATE VIEW lifedb.life_tables_by_method AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.age, k.age_width, k.age_group,
    k.mx, k.qx, k.px, k.ax, k.lx, k.dx, k.person_years, k.person_years_above, k.ex, k.survival_ratio,
    k.ex_lower, k.ex_upper
FROM lifedb.life_table_versions k
WHERE k.is_current;

CREATE VIEW lifedb.summaries AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper, k.e65, k.q0, k.q5, k.q15_60, k.median_age, k.modal_age, k.e_dagger, k.gini,
    k.is_stale, coalesce(array_to_string(k.flags, ', '), '') AS flags
FROM lifedb_store.preferred_tables k;

CREATE VIEW lifedb.summaries_by_method AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper, k.e65, k.q0, k.q5, k.q15_60, k.median_age, k.modal_age, k.e_dagger, k.gini,
    k.is_stale, coalesce(array_to_string(k.flags, ', '), '') AS flags,
    EXISTS (SELECT FROM lifedb_store.preferred_table p WHERE p.table_id = k.table_id AND p.until IS NULL) AS is_preferred
FROM lifedb_store.keyed_tables k
WHERE k.is_current;

-- The standard error of the difference between two independent estimates.
CREATE FUNCTION lifedb_store.error_of_difference(a double precision, b double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(lifedb_store.flushed(a) ^ 2 + lifedb_store.flushed(b) ^ 2);

-- The preferred table of the latest period that ends before a year. Few rows need it. As a subquery it would be
-- costed for all, and one long series would then be enough to set the JIT compiler off.
CREATE FUNCTION lifedb_store.table_before(place bigint, its_sex text, year integer) RETURNS bigint
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT pointer.table_id
    FROM lifedb_store.population earlier
    JOIN lifedb_store.preferred_table pointer ON pointer.population_id = earlier.id AND pointer.until IS NULL
    WHERE earlier.place_id = place AND earlier.sex = its_sex AND earlier.first_year < year AND earlier.last_year < year
    ORDER BY earlier.last_year DESC, earlier.first_year DESC
    LIMIT 1
);

CREATE VIEW lifedb.period_changes AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    lifedb_store.period_label(t.first_year, t.last_year) AS previous_period,
    t.id AS previous_table_id,
    t.line AS previous_method,
    k.e0,
    t.e0 AS previous_e0,
    k.e0 - t.e0 AS e0_change,
    (k.e0 - t.e0) / apart.years AS e0_change_per_year,
    k.e65,
    t.e65 AS previous_e65,
    k.e65 - t.e65 AS e65_change,
    (k.e65 - t.e65) / apart.years AS e65_change_per_year,
    apart.error AS e0_change_se,
    abs(k.e0 - t.e0) > 1.959963984540054 * apart.error AS is_significant
FROM lifedb_store.preferred_tables k
LEFT JOIN LATERAL (
    SELECT t.id, t.line, t.e0, t.e65, t.ex_se[1] AS e0_se, p.first_year, p.last_year
    FROM lifedb_store.life_table t
    JOIN lifedb_store.population p ON p.id = t.population_id
    -- The latest earlier period of the same length; failing that, of any length. Both walk the series' index.
    WHERE t.id = coalesce(
        (
            SELECT pointer.table_id
            FROM lifedb_store.population earlier
            JOIN lifedb_store.preferred_table pointer ON pointer.population_id = earlier.id AND pointer.until IS NULL
            WHERE earlier.place_id = k.place_id AND earlier.sex = k.sex
              AND earlier.first_year <= k.first_year - k.period_years
              AND earlier.last_year - earlier.first_year + 1 = k.period_years
            ORDER BY earlier.first_year DESC
            LIMIT 1
        ),
        lifedb_store.table_before(k.place_id, k.sex, k.first_year)
    )
    LIMIT 1 -- keeps the planner from hashing every table for the sake of one series
) t ON true
CROSS JOIN LATERAL (
    SELECT
        (k.first_year + k.last_year - t.first_year - t.last_year) / 2::double precision AS years,
        CASE WHEN k.e0 - t.e0 IS NOT NULL THEN lifedb_store.error_of_difference(k.ex_se[1], t.e0_se) END AS error
) apart;

CREATE VIEW lifedb.model_parameters AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    named.key AS parameter, v.value, v.age, v.year
FROM lifedb_store.keyed_tables k
CROSS JOIN LATERAL jsonb_each(k.parameters) named
CROSS JOIN LATERAL (
    SELECT named.value::double precision AS value, NULL::integer AS age, NULL::integer AS year
    WHERE jsonb_typeof(named.value) = 'number'
    UNION ALL
    SELECT value::double precision, key::integer, NULL FROM jsonb_each(named.value -> 'age')
    UNION ALL
    SELECT value::double precision, NULL, key::integer FROM jsonb_each(named.value -> 'year')
) v
WHERE k.is_current;

CREATE VIEW lifedb.graduation_fits AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    g.age, g.width AS age_width, g.label AS age_group,
    v.observed, v.expected,
    sign(v.observed - v.expected) * sqrt(term.deviance) AS residual,
    term.deviance,
    (v.observed - v.expected) ^ 2 / nullif(v.expected, 0) AS chi_square,
    (k.parameters -> 'aic')::double precision AS aic
FROM lifedb_store.keyed_tables k
JOIN lifedb_store.graduation_fit f USING (table_id)
JOIN lifedb_store.age_group g ON g.grid_id = f.grid_id
CROSS JOIN LATERAL (
    SELECT lifedb_store.flushed(f.observed[g.position]) AS observed, lifedb_store.flushed(f.expected[g.position]) AS expected
) v
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN v.expected > 0 AND v.observed = 0 THEN 2 * v.expected
        WHEN v.expected > 0 THEN greatest(2 * (v.observed * (ln(v.observed) - ln(v.expected)) - v.observed + v.expected), 0)
    END AS deviance
) term
WHERE k.is_current;
