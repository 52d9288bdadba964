-- One table against another.

-- Any two tables on the ages that they share; select from it by both ids. Survivors count from the first
-- shared age. Arriaga's term for a group reduces to l1(x) (e2(x) - e1(x)) less the same at its end, so the
-- terms sum to the change at the first age whatever the grids, and nothing is divided by a survivor count.
CREATE VIEW lifedb_store.table_differences AS
SELECT
    a.id AS from_table_id, b.id AS to_table_id, a.line AS from_method, b.line AS to_method,
    a.is_projected AS from_is_projected, b.is_projected AS to_is_projected,
    v.age, v.width AS age_width, v.label AS age_group,
    v.from_qx, v.to_qx, v.to_qx / nullif(lifedb_store.flushed(v.from_qx), 0) AS qx_ratio,
    v.to_lx * v.to_scale - v.from_lx * v.from_scale AS lx_change,
    v.from_ex, v.to_ex, v.to_ex - v.from_ex AS ex_change,
    v.from_scale * (v.from_lx * (v.to_ex - v.from_ex) - coalesce(v.gain_above, 0)) / 100000 AS e0_contribution,
    lifedb_store.error_of_difference(a.ex_se[v.a_from], b.ex_se[v.b_from]) AS ex_change_se
FROM lifedb_store.life_table a
CROSS JOIN lifedb_store.life_table b
CROSS JOIN LATERAL (
    SELECT
        g.age, g.width, g.label, g.a_from, g.b_from,
        CASE
            WHEN g.a_from = g.a_to THEN x.qx[g.a_from]
            ELSE 1 - lifedb_store.flushed(coalesce(x.lx[g.a_to + 1], 0)) / x.lx[g.a_from]
        END AS from_qx,
        CASE
            WHEN g.b_from = g.b_to THEN y.qx[g.b_from]
            ELSE 1 - lifedb_store.flushed(coalesce(y.lx[g.b_to + 1], 0)) / y.lx[g.b_from]
        END AS to_qx,
        lifedb_store.flushed(x.lx[g.a_from]) AS from_lx,
        lifedb_store.flushed(y.lx[g.b_from]) AS to_lx,
        100000 / nullif(lifedb_store.flushed(x.lx[min(g.a_from) OVER ()]), 0) AS from_scale,
        100000 / nullif(lifedb_store.flushed(y.lx[min(g.b_from) OVER ()]), 0) AS to_scale,
        x.ex[g.a_from] AS from_ex,
        y.ex[g.b_from] AS to_ex,
        lifedb_store.flushed(x.lx[g.a_to + 1]) * (y.ex[g.b_to + 1] - x.ex[g.a_to + 1]) AS gain_above
    FROM lifedb_store.life_table_columns x, lifedb_store.life_table_columns y,
        lifedb_store.age_grid x_grid, lifedb_store.age_grid y_grid,
        lifedb_store.shared_groups(x_grid.ages, y_grid.ages, y_grid.ages) g
    WHERE x.table_id = a.id AND y.table_id = b.id AND x_grid.id = a.grid_id AND y_grid.id = b.grid_id
) v;

CREATE VIEW lifedb.period_comparisons AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period AS from_period, lifedb_store.period_label(other.first_year, other.last_year) AS to_period,
    k.first_year AS from_first_year, k.last_year AS from_last_year,
    other.first_year AS to_first_year, other.last_year AS to_last_year,
    a.table_id AS from_table_id, b.table_id AS to_table_id,
    d.from_method, d.to_method, d.from_is_projected, d.to_is_projected,
    d.age, d.age_width, d.age_group,
    d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex, d.to_ex, d.ex_change, d.e0_contribution,
    apart.error AS ex_change_se,
    abs(d.ex_change) > 1.959963984540054 * apart.error AS is_significant
FROM lifedb_store.population_keys k
JOIN lifedb_store.population other ON other.place_id = k.place_id AND other.sex = k.sex AND other.id <> k.population_id
JOIN lifedb_store.preferred_table a ON a.population_id = k.population_id AND a.until IS NULL
JOIN lifedb_store.preferred_table b ON b.population_id = other.id AND b.until IS NULL
-- OFFSET 0 keeps the planner from opening any table before the pairs are chosen.
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.table_differences WHERE from_table_id = a.table_id AND to_table_id = b.table_id OFFSET 0
) d
-- Periods that overlap share deaths, so their errors do not add.
CROSS JOIN LATERAL (
    SELECT CASE WHEN k.last_year < other.first_year OR other.last_year < k.first_year THEN d.ex_change_se END AS error
) apart;

-- It runs with its owner's rights, as a view does. The body is bound when it is created, not by a caller's path.
CREATE FUNCTION lifedb.compare(from_table_id bigint, to_table_id bigint) RETURNS SETOF lifedb.period_comparisons
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp ROWS 111
BEGIN ATOMIC
    SELECT
        CASE WHEN a.dataset = b.dataset THEN a.dataset END,
        CASE WHEN a.country = b.country THEN a.country END,
        CASE WHEN a.place = b.place THEN a.place END,
        CASE WHEN a.place_code = b.place_code THEN a.place_code END,
        CASE WHEN a.place_level = b.place_level THEN a.place_level END,
        CASE WHEN a.sex = b.sex THEN a.sex END,
        a.period, b.period, a.first_year, a.last_year, b.first_year, b.last_year, a.table_id, b.table_id,
        d.from_method, d.to_method, d.from_is_projected, d.to_is_projected,
        d.age, d.age_width, d.age_group,
        d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex, d.to_ex, d.ex_change, d.e0_contribution,
        apart.error,
        abs(d.ex_change) > 1.959963984540054 * apart.error
    FROM (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare.from_table_id OFFSET 0) a,
        (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare.to_table_id OFFSET 0) b,
        lifedb_store.table_differences d,
        LATERAL (
            SELECT CASE
                WHEN a.place_id <> b.place_id OR a.last_year < b.first_year OR b.last_year < a.first_year
                    OR a.sex <> b.sex AND 'both' NOT IN (a.sex, b.sex)
                THEN d.ex_change_se
            END AS error
        ) apart
    WHERE d.from_table_id = compare.from_table_id AND d.to_table_id = compare.to_table_id
    ORDER BY d.age;
END;

CREATE VIEW lifedb.sex_gaps AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id AS female_table_id, male.id AS male_table_id, k.method AS female_method, male.line AS male_method,
    k.is_projected OR male.is_projected AS is_projected,
    k.e0 AS e0_female, male.e0 AS e0_male, k.e0 - male.e0 AS e0_gap,
    k.e65 AS e65_female, male.e65 AS e65_male, k.e65 - male.e65 AS e65_gap
FROM lifedb_store.preferred_tables k
JOIN lifedb_store.population p
    ON (p.place_id, p.sex, p.first_year, p.last_year) = (k.place_id, 'male', k.first_year, k.last_year)
JOIN lifedb_store.preferred_table pointer ON pointer.population_id = p.id AND pointer.until IS NULL
JOIN lifedb_store.life_table male ON male.id = pointer.table_id
WHERE k.sex = 'female';

-- Every column that describes the period is in the partition, so that a filter on any of them goes before the ranking.
CREATE VIEW lifedb.rankings AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper,
    (rank() OVER ranked)::integer AS rank,
    (count(*) OVER ranked)::integer AS places
FROM lifedb_store.preferred_tables k
WHERE NOT k.is_projected AND k.e0 IS NOT NULL
WINDOW ranked AS (
    PARTITION BY k.first_year, k.last_year, k.sex, k.place_level, k.dataset, k.period, k.period_years, k.period_start
    ORDER BY k.e0 DESC
    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
);
