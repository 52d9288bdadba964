-- Life tables by age. Their arrays are subscripted early, as 20_keys.sql explains.

-- The ages of every table; join it on table_id and grid_id. qx, ax, lx and ex are stored, the rest follows.
CREATE OR REPLACE VIEW lifedb_store.table_ages AS
SELECT
    c.table_id, g.grid_id, g.position, g.age, g.width AS age_width, g.label AS age_group, at_age.*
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
) under_five
LEFT JOIN LATERAL (
    SELECT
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
) at_age ON true;

CREATE OR REPLACE VIEW lifedb.life_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    a.age, a.age_width, a.age_group,
    a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex, a.survival_ratio,
    limits.ex_lower, limits.ex_upper
FROM lifedb_store.preferred_tables k
JOIN lifedb_store.table_ages a USING (table_id, grid_id)
LEFT JOIN LATERAL (
    SELECT
        CASE WHEN a.age = 0 THEN k.e0_lower ELSE a.ex - 1.959963984540054 * k.ex_se[a.position] END AS ex_lower,
        CASE WHEN a.age = 0 THEN k.e0_upper ELSE a.ex + 1.959963984540054 * k.ex_se[a.position] END AS ex_upper
) limits ON true;

CREATE OR REPLACE VIEW lifedb.life_table_versions AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    a.age, a.age_width, a.age_group,
    a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex, a.survival_ratio,
    limits.ex_lower, limits.ex_upper,
    k.run_id, r.computed_at, k.is_current
FROM lifedb_store.keyed_tables k
JOIN lifedb_store.table_ages a USING (table_id, grid_id)
LEFT JOIN LATERAL (
    SELECT
        CASE WHEN a.age = 0 THEN k.e0_lower ELSE a.ex - 1.959963984540054 * k.ex_se[a.position] END AS ex_lower,
        CASE WHEN a.age = 0 THEN k.e0_upper ELSE a.ex + 1.959963984540054 * k.ex_se[a.position] END AS ex_upper
) limits ON true
LEFT JOIN lifedb_store.run r ON r.id = k.run_id;
