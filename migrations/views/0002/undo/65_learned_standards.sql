DELETE FROM lifedb_store.standard WHERE kind = 'learned';
ALTER TABLE lifedb_store.standard
    DROP parameters,
    DROP schedule_ids,
    DROP CONSTRAINT standard_kind_is_known,
    ADD CONSTRAINT standard_kind_is_known CHECK (kind IN ('table', 'model', 'weights', 'probabilities'));
