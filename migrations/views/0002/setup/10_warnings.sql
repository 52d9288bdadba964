-- A table keeps its warnings in words. Those stored before this revision are not assessed until `compute` sees them.
ALTER TABLE lifedb_store.life_table
    ADD open_age integer,
    ADD is_assessed boolean NOT NULL DEFAULT false,
    ADD confirmed_identity bytea,
    ADD caution text,
    ADD flag_details jsonb;
ALTER TABLE lifedb_store.life_table ALTER caution SET STATISTICS 0, ALTER flag_details SET STATISTICS 0;

UPDATE lifedb_store.life_table t SET open_age = g.ages[cardinality(g.ages)]
FROM lifedb_store.age_grid g
WHERE g.id = t.grid_id;

CREATE INDEX life_table_unassessed ON lifedb_store.life_table (population_id) WHERE is_current AND NOT is_assessed;

-- A flag with a remedy is a warning; the others are notes.
ALTER TABLE lifedb_store.flag ADD remedy text;
