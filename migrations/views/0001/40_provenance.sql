-- Where every figure came from.

CREATE VIEW lifedb.loads AS
SELECT
    l.id AS load_id, d.name AS dataset, f.name AS file_name, f.sha256, f.bytes, f.format,
    f.new, f.revised, f.unchanged, f.warnings,
    l.options::text AS options, l.lifedb_version, l.made_by AS loaded_by, l.loaded_at, l.note, l.withdrawn_at
FROM lifedb_store.load l
JOIN lifedb_store.dataset d ON d.id = l.dataset_id
JOIN lifedb_store.load_file f ON f.load_id = l.id;

CREATE VIEW lifedb.runs AS
SELECT
    r.id AS run_id, r.command, r.line AS method, r.method AS base_method, r.revision AS method_revision,
    r.options::text AS options, r.tables, r.skipped, r.lifedb_version, r.made_by AS computed_by, r.computed_at, r.note
FROM lifedb_store.run r;

CREATE VIEW lifedb.lineage AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected, k.is_current, k.run_id,
    i.*
FROM lifedb_store.keyed_tables k
CROSS JOIN LATERAL (
    SELECT
        s.kind AS input_kind, s.id AS input_id, own.sex AS input_sex, own.period AS input_period, NULL AS input_name,
        s.version AS input_version, s.is_current AS input_is_current, f.load_id, f.name AS file_name, f.sha256
    FROM lifedb_store.schedule s
    JOIN lifedb_store.population_keys own USING (population_id)
    LEFT JOIN lifedb_store.load_file f ON f.id = s.file_id
    -- An estimated exposure leads on to the dated counts behind it.
    WHERE s.id = ANY (k.schedule_ids || ARRAY(
        SELECT unnest(estimated.source_ids) FROM lifedb_store.schedule estimated WHERE estimated.id = ANY (k.schedule_ids)
    ))
    UNION ALL
    SELECT 'table', t.table_id, t.sex, t.period, t.method, t.version, t.is_current, NULL, NULL, NULL
    FROM lifedb_store.keyed_tables t
    WHERE t.table_id = ANY (k.source_ids)
    UNION ALL
    SELECT 'standard', s.id, s.sex, NULL, s.name, s.version, s.is_current, NULL, NULL, NULL
    FROM lifedb_store.standard s
    WHERE s.id = ANY (k.standard_ids)
) i;

CREATE VIEW lifedb.flags AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    f.name AS flag, f.meaning
FROM lifedb_store.keyed_tables k
JOIN lifedb_store.flag f ON f.name = ANY (k.flags)
WHERE k.is_current;

CREATE VIEW lifedb.skipped AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    s.line AS method, s.reason, s.run_id, r.computed_at
FROM lifedb_store.skip s
JOIN lifedb_store.population_keys k USING (population_id)
JOIN lifedb_store.run r ON r.id = s.run_id;
