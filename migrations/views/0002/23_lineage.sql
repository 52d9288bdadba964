-- What each table was made from. Every input is looked up by its id.

CREATE OR REPLACE VIEW lifedb.lineage AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected, k.is_current, k.run_id,
    i.*
FROM lifedb_store.keyed_tables k
CROSS JOIN LATERAL (
    SELECT
        s.kind AS input_kind, s.id AS input_id, own.sex AS input_sex,
        lifedb_store.period_label(own.first_year, own.last_year) AS input_period, NULL AS input_name,
        s.version AS input_version, s.is_current AS input_is_current, f.load_id, f.name AS file_name, f.sha256
    FROM lifedb_store.schedule s
    CROSS JOIN LATERAL (SELECT * FROM lifedb_store.population WHERE id = s.population_id OFFSET 0) own
    LEFT JOIN LATERAL (SELECT * FROM lifedb_store.load_file WHERE id = s.file_id OFFSET 0) f ON true
    -- An estimated exposure leads on to the dated counts behind it.
    WHERE s.id = ANY (k.schedule_ids || ARRAY(
        SELECT unnest(estimated.source_ids) FROM lifedb_store.schedule estimated WHERE estimated.id = ANY (k.schedule_ids)
    ))
    UNION ALL
    SELECT
        'table', t.id, own.sex, lifedb_store.period_label(own.first_year, own.last_year), t.line, t.version, t.is_current,
        NULL, NULL, NULL
    FROM lifedb_store.life_table t
    CROSS JOIN LATERAL (SELECT * FROM lifedb_store.population WHERE id = t.population_id OFFSET 0) own
    WHERE t.id = ANY (k.source_ids)
    UNION ALL
    SELECT 'standard', s.id, s.sex, NULL, s.name, s.version, s.is_current, NULL, NULL, NULL
    FROM lifedb_store.standard s
    WHERE s.id = ANY (k.standard_ids)
) i;
