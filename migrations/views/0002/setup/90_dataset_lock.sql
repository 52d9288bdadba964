-- Rows that are only ever locked. See lifedb/store/locks.py.
CREATE TABLE lifedb_store.dataset_lock (slot integer CONSTRAINT dataset_lock_key PRIMARY KEY);
INSERT INTO lifedb_store.dataset_lock SELECT generate_series(0, 1023);
