-- A standard may be learned from many places. It then keeps figures that are not by age, and the schedules behind it.
ALTER TABLE lifedb_store.standard
    ADD parameters jsonb,
    ADD schedule_ids bigint[],
    DROP CONSTRAINT standard_kind_is_known,
    ADD CONSTRAINT standard_kind_is_known CHECK (kind IN ('table', 'model', 'weights', 'probabilities', 'learned'));
