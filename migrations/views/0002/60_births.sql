CREATE VIEW lifedb.births AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    s.count[1] AS births, s.version
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.schedule WHERE population_id = k.population_id AND is_current AND kind = 'births' OFFSET 0
) s;
