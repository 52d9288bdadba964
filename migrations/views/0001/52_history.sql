-- What the plain views showed in the past.

CREATE VIEW lifedb.preferred_history AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    pointer.since AS preferred_since, pointer.until AS preferred_until
FROM lifedb_store.preferred_table pointer
JOIN lifedb_store.keyed_tables k USING (table_id);

-- It reads public views with the caller's own rights and is not STRICT, so the planner can inline it and
-- a filter on place reaches the index. The body is bound when it is created, not by a caller's path.
CREATE FUNCTION lifedb.life_tables_as_of(moment timestamptz) RETURNS SETOF lifedb.life_tables
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
        k.period, k.first_year, k.last_year, k.period_years, k.period_start,
        k.table_id, k.method, k.version, k.is_projected,
        k.age, k.age_width, k.age_group,
        k.mx, k.qx, k.px, k.ax, k.lx, k.dx, k.person_years, k.person_years_above, k.ex, k.survival_ratio,
        k.ex_lower, k.ex_upper
    FROM lifedb.life_table_versions k
    WHERE EXISTS (
        SELECT FROM lifedb.preferred_history shown
        WHERE shown.table_id = k.table_id
          AND shown.preferred_since <= moment AND (shown.preferred_until IS NULL OR moment < shown.preferred_until)
        OFFSET 0 -- a look-up for each chosen table, not a join with all history
    );
END;
