DROP TABLE lifedb_store.cause_range, lifedb_store.schedule_causes;
