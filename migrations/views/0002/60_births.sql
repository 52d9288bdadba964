CREATE VIEW lifedb.births AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    s.count[1] AS births, s.version
FROM lifedb_store.schedule s
JOIN lifedb_store.population_keys k USING (population_id)
WHERE s.is_current AND s.kind = 'births';
