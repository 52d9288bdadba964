-- Each table's caution and open age, and the flags parted into warnings and notes.

-- Null only if nothing is wrong: the table is fresh, today's rules have seen it, and they gave no warning.
CREATE FUNCTION lifedb_store.table_caution(is_stale boolean, is_assessed boolean, warnings text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN is_stale THEN 'Stale: an input has changed. Run `lifedb refresh`.' || CASE
        WHEN is_assessed THEN coalesce(' ' || warnings, '')
        ELSE ' Like `lifedb compute`, that also checks it for warnings.'
    END
    WHEN NOT is_assessed
        THEN coalesce(warnings, 'Made by an earlier lifedb, and not yet checked for warnings. Run `lifedb compute`.')
    ELSE warnings
END;

CREATE OR REPLACE VIEW lifedb_store.keyed_tables AS
SELECT
    k.*,
    t.id AS table_id, t.line AS method, t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id,
    t.e0, t.e0_lower, t.e0_upper, t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini,
    t.flags, t.ex_se, t.parameters, t.schedule_ids, t.source_ids, t.standard_ids,
    t.open_age, lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution, t.flag_details
FROM lifedb_store.life_table t
JOIN lifedb_store.population_keys k USING (population_id);

CREATE OR REPLACE VIEW lifedb_store.preferred_tables AS
SELECT
    k.*,
    t.id AS table_id, t.line AS method, t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id,
    t.e0, t.e0_lower, t.e0_upper, t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini,
    t.flags, t.ex_se,
    t.open_age, lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution
FROM lifedb_store.preferred_table pointer
JOIN lifedb_store.population_keys k USING (population_id)
JOIN lifedb_store.life_table t ON t.id = pointer.table_id
WHERE pointer.until IS NULL;

CREATE OR REPLACE VIEW lifedb.summaries AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper, k.e65, k.q0, k.q5, k.q15_60, k.median_age, k.modal_age, k.e_dagger, k.gini,
    k.is_stale, coalesce(array_to_string(k.flags, ', '), '') AS flags,
    k.open_age, k.caution
FROM lifedb_store.preferred_tables k;

CREATE OR REPLACE VIEW lifedb.summaries_by_method AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper, k.e65, k.q0, k.q5, k.q15_60, k.median_age, k.modal_age, k.e_dagger, k.gini,
    k.is_stale, coalesce(array_to_string(k.flags, ', '), '') AS flags,
    -- A look-up for each table. For EXISTS the planner would read all the pointers, even for one place.
    (SELECT true FROM lifedb_store.preferred_table p WHERE p.table_id = k.table_id AND p.until IS NULL) IS TRUE AS is_preferred,
    k.open_age, k.caution
FROM lifedb_store.keyed_tables k
WHERE k.is_current;

CREATE OR REPLACE VIEW lifedb.flags AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    f.name AS flag, f.meaning,
    f.remedy IS NOT NULL AS is_warning, k.flag_details ->> f.name AS detail, f.remedy
FROM lifedb_store.keyed_tables k
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.flag WHERE name = ANY (k.flags) ORDER BY NULL::integer) f
WHERE k.is_current AND k.flags IS NOT NULL;
