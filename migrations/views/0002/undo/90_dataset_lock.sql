DROP TABLE lifedb_store.dataset_lock;
