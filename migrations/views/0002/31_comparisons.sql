-- One table against another, by age.

-- Any two tables on the ages that they share; select from it by both ids. Survivors count from the first
-- shared age. Arriaga's term for a group reduces to l1(x) (e2(x) - e1(x)) less the same at its end, so the
-- terms sum to the change at the first age whatever the grids, and nothing is divided by a survivor count.
CREATE OR REPLACE VIEW lifedb_store.table_differences AS
SELECT
    a.id AS from_table_id, b.id AS to_table_id, a.line AS from_method, b.line AS to_method,
    a.is_projected AS from_is_projected, b.is_projected AS to_is_projected,
    v.age, v.width AS age_width, v.label AS age_group,
    v.from_qx, v.to_qx, v.to_qx / nullif(lifedb_store.flushed(v.from_qx), 0) AS qx_ratio,
    v.to_lx * v.to_scale - v.from_lx * v.from_scale AS lx_change,
    v.from_ex, v.to_ex, v.to_ex - v.from_ex AS ex_change,
    v.from_scale * (v.from_lx * (v.to_ex - v.from_ex) - coalesce(v.gain_above, 0)) / 100000 AS e0_contribution,
    lifedb_store.error_of_difference(a.ex_se[v.a_from], b.ex_se[v.b_from]) AS ex_change_se,
    v.from_lx, v.to_lx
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
        (SELECT ages FROM lifedb_store.age_grid WHERE id = a.grid_id OFFSET 0) x_grid,
        (SELECT ages FROM lifedb_store.age_grid WHERE id = b.grid_id OFFSET 0) y_grid,
        lifedb_store.shared_groups(x_grid.ages, y_grid.ages, y_grid.ages) g
    WHERE x.table_id = a.id AND y.table_id = b.id
) v;

-- The differences with their verdicts. Select from it by both ids.
CREATE VIEW lifedb_store.judged_differences AS
SELECT
    pair.from_table_id, pair.to_table_id, d.from_method, d.to_method, d.from_is_projected, d.to_is_projected,
    d.age, d.age_width, d.age_group,
    d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex, d.to_ex, d.ex_change, d.e0_contribution,
    d.error AS ex_change_se,
    lifedb_store.is_significant(d.ex_change, d.error, pair.method_years + d.closing_years) AS is_significant,
    CASE
        WHEN d.closing_years = 0 THEN pair.caution
        ELSE concat_ws(' ', lifedb_store.artefact_caution(pair.closing_difference, d.closing_years), pair.caution)
    END AS caution
FROM (SELECT * FROM lifedb_store.table_pairs ORDER BY NULL::integer) pair
CROSS JOIN LATERAL (
    SELECT
        *,
        CASE WHEN pair.can_be_tested THEN ex_change_se END AS error,
        CASE WHEN pair.closing_difference IS NULL THEN 0 ELSE least(
            lifedb_store.closing_years(pair.from_doubt, from_lx, pair.to_doubt, to_lx, ex_change_se),
            greatest(from_ex, to_ex) / 2 -- beyond the open age of an extrapolated table's data
        ) END AS closing_years
    FROM lifedb_store.table_differences
    WHERE from_table_id = pair.from_table_id AND to_table_id = pair.to_table_id
    OFFSET 0
) d;

CREATE OR REPLACE VIEW lifedb.period_comparisons AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period AS from_period, lifedb_store.period_label(other.first_year, other.last_year) AS to_period,
    k.first_year AS from_first_year, k.last_year AS from_last_year,
    other.first_year AS to_first_year, other.last_year AS to_last_year,
    a.table_id AS from_table_id, b.table_id AS to_table_id,
    d.from_method, d.to_method, d.from_is_projected, d.to_is_projected,
    d.age, d.age_width, d.age_group,
    d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex, d.to_ex, d.ex_change, d.e0_contribution,
    d.ex_change_se, d.is_significant, d.caution
FROM lifedb_store.each_population k
JOIN lifedb_store.population other ON other.place_id = k.place_id AND other.sex = k.sex AND other.id <> k.population_id
JOIN lifedb_store.preferred_table a ON a.population_id = k.population_id AND a.until IS NULL
JOIN lifedb_store.preferred_table b ON b.population_id = other.id AND b.until IS NULL
-- OFFSET 0 keeps the planner from opening any table before the pairs are chosen.
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.judged_differences WHERE from_table_id = a.table_id AND to_table_id = b.table_id OFFSET 0
) d;

-- It runs with its owner's rights, as a view does. The body is bound when it is created, not by a caller's path.
CREATE OR REPLACE FUNCTION lifedb.compare(from_table_id bigint, to_table_id bigint) RETURNS SETOF lifedb.period_comparisons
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
        d.ex_change_se, d.is_significant, d.caution
    FROM (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare.from_table_id OFFSET 0) a,
        (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare.to_table_id OFFSET 0) b,
        LATERAL (
            SELECT * FROM lifedb_store.judged_differences d
            WHERE d.from_table_id = a.table_id AND d.to_table_id = b.table_id
            OFFSET 0
        ) d
    ORDER BY d.age;
END;
