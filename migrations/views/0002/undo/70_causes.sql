DROP TABLE lifedb_store.cause_range, lifedb_store.schedule_causes;
DROP AGGREGATE lifedb_store.sum_by_age(double precision[]);
DROP FUNCTION lifedb_store.add_by_age;
