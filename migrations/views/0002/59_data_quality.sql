-- Every check on the current counts. Each is a view with the columns (population_id, indicator, subject, ages, value,
-- is_problem, finding), and is asked about one population at a time.

CREATE OR REPLACE VIEW lifedb.data_quality AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    f.indicator, f.subject, f.ages, f.value, f.is_problem, f.finding
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.count_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.sex_ratio_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.mortality_sex_ratio_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.old_age_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.level_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.completeness_findings WHERE population_id = k.population_id
) f;

DROP VIEW lifedb_store.whipple_findings, lifedb_store.myers_findings, lifedb_store.unknown_age_findings,
    lifedb_store.missing_count_findings, lifedb_store.jump_findings;
