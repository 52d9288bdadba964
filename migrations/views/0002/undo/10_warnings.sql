ALTER TABLE lifedb_store.flag DROP remedy;
ALTER TABLE lifedb_store.life_table DROP open_age, DROP is_assessed, DROP confirmed_identity, DROP caution, DROP flag_details;
