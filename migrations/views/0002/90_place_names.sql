-- Commands look a place up here, so that they can do so for a reader too.
CREATE VIEW lifedb.place_names AS
SELECT
    d.name AS dataset, p.country, p.name AS place, p.code AS place_code, p.level AS place_level,
    p.id AS place_id, known.name, known.folded_name
FROM (
    SELECT id AS place_id, name, folded_name FROM lifedb_store.place
    UNION ALL
    SELECT place_id, name, folded_name FROM lifedb_store.place_alias
) known
JOIN lifedb_store.place p ON p.id = known.place_id
JOIN lifedb_store.dataset d ON d.id = p.dataset_id;
