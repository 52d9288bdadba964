-- Keep the arrays in their rows, uncompressed. The views subscript them once per age, and would
-- otherwise fetch and unpack a whole array each time.
ALTER TABLE lifedb_store.schedule
    SET (toast_tuple_target = 8160),
    ALTER count SET STORAGE MAIN, ALTER mx SET STORAGE MAIN, ALTER qx SET STORAGE MAIN,
    ALTER lx SET STORAGE MAIN, ALTER ax SET STORAGE MAIN, ALTER ex SET STORAGE MAIN;
ALTER TABLE lifedb_store.life_table SET (toast_tuple_target = 8160), ALTER ex_se SET STORAGE MAIN;
ALTER TABLE lifedb_store.life_table_columns
    SET (toast_tuple_target = 8160),
    ALTER qx SET STORAGE MAIN, ALTER ax SET STORAGE MAIN, ALTER lx SET STORAGE MAIN, ALTER ex SET STORAGE MAIN;
ALTER TABLE lifedb_store.graduation_fit SET (toast_tuple_target = 8160);
ALTER TABLE lifedb_store.standard SET (toast_tuple_target = 8160);

-- No query filters on these, and gathering their statistics would take longer than writing them.
ALTER TABLE lifedb_store.schedule
    ALTER count SET STATISTICS 0, ALTER mx SET STATISTICS 0, ALTER qx SET STATISTICS 0, ALTER lx SET STATISTICS 0,
    ALTER ax SET STATISTICS 0, ALTER ex SET STATISTICS 0, ALTER digest SET STATISTICS 0;
ALTER TABLE lifedb_store.life_table
    ALTER ex_se SET STATISTICS 0, ALTER parameters SET STATISTICS 0, ALTER identity SET STATISTICS 0,
    ALTER schedule_ids SET STATISTICS 0, ALTER flags SET STATISTICS 0, ALTER e0_lower SET STATISTICS 0,
    ALTER e0_upper SET STATISTICS 0, ALTER e65 SET STATISTICS 0, ALTER q0 SET STATISTICS 0, ALTER q5 SET STATISTICS 0,
    ALTER q15_60 SET STATISTICS 0, ALTER median_age SET STATISTICS 0, ALTER modal_age SET STATISTICS 0,
    ALTER e_dagger SET STATISTICS 0, ALTER gini SET STATISTICS 0;
ALTER TABLE lifedb_store.life_table_columns
    ALTER qx SET STATISTICS 0, ALTER ax SET STATISTICS 0, ALTER lx SET STATISTICS 0, ALTER ex SET STATISTICS 0;
ALTER TABLE lifedb_store.graduation_fit ALTER observed SET STATISTICS 0, ALTER expected SET STATISTICS 0;
