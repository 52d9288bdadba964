-- The current deaths, populations and given tables.

-- For each population, the schedule of person-years that computing uses: exposure, else the mid-period
-- population times the years, else the exposure estimated from dated counts.
CREATE VIEW lifedb_store.chosen_exposure AS
SELECT s.population_id, s.id, s.kind, s.grid_id, s.count, s.unknown_age
FROM lifedb_store.schedule s
WHERE s.is_current AND s.kind IN ('exposure', 'population', 'estimated_exposure') AND NOT EXISTS (
    SELECT FROM lifedb_store.schedule better
    WHERE better.population_id = s.population_id AND better.is_current
      AND (better.kind = 'exposure' AND s.kind <> 'exposure' OR better.kind = 'population' AND s.kind = 'estimated_exposure')
);

-- The same for head counts: the mid-period population, else a dated one.
CREATE VIEW lifedb_store.chosen_head_count AS
SELECT s.population_id, s.id, s.kind, s.grid_id, s.count, s.unknown_age, s.year_fraction
FROM lifedb_store.schedule s
WHERE s.is_current AND s.kind IN ('population', 'dated_population') AND NOT EXISTS (
    SELECT FROM lifedb_store.schedule better
    WHERE better.population_id = s.population_id AND better.is_current
      AND better.kind = 'population' AND s.kind = 'dated_population'
);

CREATE VIEW lifedb.deaths AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    g.age, g.width AS age_width, g.label AS age_group,
    CASE WHEN g.age IS NULL THEN s.unknown_age ELSE s.count[g.position] END AS deaths,
    s.version
FROM lifedb_store.schedule s
JOIN lifedb_store.population_keys k USING (population_id)
CROSS JOIN LATERAL (
    SELECT age, width, label, position FROM lifedb_store.age_group WHERE grid_id = s.grid_id
    UNION ALL
    SELECT NULL, NULL, 'unknown', NULL WHERE s.unknown_age > 0
) g
WHERE s.is_current AND s.kind = 'deaths';

CREATE VIEW lifedb.populations AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    g.age, g.width AS age_width, g.label AS age_group,
    CASE WHEN h.id IS NULL THEN lifedb_store.flushed(counted.exposed) / k.period_years ELSE counted.heads END AS population,
    counted.exposed * CASE e.kind WHEN 'population' THEN k.period_years ELSE 1 END AS exposure,
    k.period_start + round(h.year_fraction * (make_date(k.first_year, 12, 31) - k.period_start + 1))::integer AS counted_on,
    e.kind AS exposure_basis
FROM lifedb_store.population_keys k
LEFT JOIN lifedb_store.chosen_head_count h USING (population_id)
LEFT JOIN lifedb_store.chosen_exposure e USING (population_id)
JOIN lifedb_store.age_grid head_grid ON head_grid.id = coalesce(h.grid_id, e.grid_id)
JOIN lifedb_store.age_grid exposure_grid ON exposure_grid.id = coalesce(e.grid_id, h.grid_id)
CROSS JOIN LATERAL (
    SELECT age, width, label, a_from, a_to, b_from, b_to
    FROM lifedb_store.shared_groups(head_grid.ages, exposure_grid.ages, exposure_grid.ages)
    UNION ALL
    SELECT NULL, NULL, 'unknown', NULL, NULL, NULL, NULL WHERE h.unknown_age > 0 OR e.unknown_age > 0
) g
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN g.age IS NULL THEN h.unknown_age ELSE lifedb_store.sum_between(h.count, g.a_from, g.a_to) END AS heads,
        CASE WHEN g.age IS NULL THEN e.unknown_age ELSE lifedb_store.sum_between(e.count, g.b_from, g.b_to) END AS exposed
) counted;

-- Deaths and person-years on the ages that they share, as recorded: unknown ages are not spread.
CREATE VIEW lifedb_store.matched_counts AS
SELECT
    k.*,
    g.age, g.width AS age_width, g.label AS age_group,
    lifedb_store.sum_between(d.count, g.a_from, g.a_to) AS deaths,
    lifedb_store.sum_between(e.count, g.b_from, g.b_to)
        * CASE e.kind WHEN 'population' THEN k.period_years ELSE 1 END AS exposure
FROM lifedb_store.population_keys k
JOIN lifedb_store.schedule d ON d.population_id = k.population_id AND d.is_current AND d.kind = 'deaths'
JOIN lifedb_store.chosen_exposure e ON e.population_id = k.population_id
JOIN lifedb_store.age_grid death_grid ON death_grid.id = d.grid_id
JOIN lifedb_store.age_grid exposure_grid ON exposure_grid.id = e.grid_id
CROSS JOIN LATERAL lifedb_store.shared_groups(death_grid.ages, exposure_grid.ages, exposure_grid.ages) g;

CREATE VIEW lifedb.death_rates AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.age, k.age_width, k.age_group,
    k.deaths, lifedb_store.flushed(k.exposure) / k.period_years AS population, k.exposure,
    lifedb_store.flushed(k.deaths) / nullif(lifedb_store.flushed(k.exposure), 0) AS mx
FROM lifedb_store.matched_counts k;

CREATE VIEW lifedb.given_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    s.kind, g.age, g.width AS age_width, g.label AS age_group,
    s.mx[g.position] AS mx, s.qx[g.position] AS qx, s.ax[g.position] AS ax, s.lx[g.position] AS lx, s.ex[g.position] AS ex,
    s.version
FROM lifedb_store.schedule s
JOIN lifedb_store.population_keys k USING (population_id)
JOIN lifedb_store.age_group g USING (grid_id)
WHERE s.is_current AND s.kind IN ('given', 'rates');

CREATE VIEW lifedb.standards AS
SELECT
    s.name AS standard, s.version, s.kind, s.sex, s.level, s.source,
    g.age,
    CASE WHEN s.kind = 'probabilities' THEN 1 ELSE g.width END AS age_width,
    CASE WHEN s.kind = 'probabilities' THEN g.age::text ELSE g.label END AS age_group,
    s.mx[g.position] AS mx, s.qx[g.position] AS qx, s.ax[g.position] AS ax, s.lx[g.position] AS lx,
    s.logit[g.position] AS logit, s.weight[g.position] AS weight
FROM lifedb_store.standard s
JOIN lifedb_store.age_group g USING (grid_id)
WHERE s.is_current;

CREATE VIEW lifedb.places AS
SELECT
    d.name AS dataset, p.country, p.name AS place, p.code AS place_code, p.level AS place_level,
    (SELECT string_agg(a.name, '; ' ORDER BY a.name) FROM lifedb_store.place_alias a WHERE a.place_id = p.id) AS aliases
FROM lifedb_store.place p
JOIN lifedb_store.dataset d ON d.id = p.dataset_id;
