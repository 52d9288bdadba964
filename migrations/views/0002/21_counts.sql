-- The current deaths, populations and given tables. Each view fetches a population's arrays once, joins age_group, and
-- subscripts them early, as 20_keys.sql explains. The join lets the planner find one age by index.

-- The current schedules with their ages. Select from it by population_id.
CREATE VIEW lifedb_store.current_counts AS
SELECT s.population_id, s.id, s.kind, s.grid_id, g.ages, s.count, s.unknown_age, s.year_fraction
FROM lifedb_store.schedule s
CROSS JOIN LATERAL (SELECT ages FROM lifedb_store.age_grid WHERE id = s.grid_id OFFSET 0) g
WHERE s.is_current;

-- A population's deaths and its person-years, as arrays that are each on their own ages. Person-years are exposure
-- times exposure_years. They are those that computing uses: the exposure, else the mid-period population, else the
-- exposure estimated from dated counts. Select from it by population_id.
CREATE VIEW lifedb_store.deaths_and_exposure AS
SELECT
    p.id AS population_id,
    d.count AS deaths, d.grid_id AS death_grid_id, d.ages AS death_ages, d.unknown_age AS unknown_deaths,
    e.count AS exposure, e.ages AS exposure_ages, e.unknown_age AS unknown_exposure,
    CASE e.kind WHEN 'population' THEN p.last_year - p.first_year + 1 ELSE 1 END AS exposure_years
FROM lifedb_store.population p
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.current_counts WHERE population_id = p.id AND kind = 'deaths' OFFSET 0) d
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.current_counts
    WHERE population_id = p.id AND kind IN ('exposure', 'population', 'estimated_exposure')
    ORDER BY kind <> 'exposure', kind <> 'population'
    LIMIT 1
) e;

-- The groups of every grid, and one more for the counts of unknown age.
CREATE VIEW lifedb_store.groups_and_unknown AS
SELECT grid_id, position, age, width, label FROM lifedb_store.age_group
UNION ALL
SELECT id, NULL, NULL, NULL, 'unknown' FROM lifedb_store.age_grid;

CREATE OR REPLACE VIEW lifedb.deaths AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    g.age, g.width AS age_width, g.label AS age_group, at_age.deaths, s.version
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.schedule WHERE population_id = k.population_id AND is_current AND kind = 'deaths' OFFSET 0
) s
JOIN lifedb_store.groups_and_unknown g ON g.grid_id = s.grid_id AND (g.age IS NOT NULL OR s.unknown_age > 0)
LEFT JOIN LATERAL (SELECT CASE WHEN g.age IS NULL THEN s.unknown_age ELSE s.count[g.position] END AS deaths) at_age ON true;

CREATE OR REPLACE VIEW lifedb.populations AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    g.age, at_age.age_width, at_age.age_group,
    CASE WHEN c.has_heads THEN at_age.heads ELSE lifedb_store.flushed(at_age.exposed) / k.period_years END AS population,
    at_age.exposed * CASE c.exposure_basis WHEN 'population' THEN k.period_years ELSE 1 END AS exposure,
    c.counted_on, c.exposure_basis
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT
        h.id IS NOT NULL AS has_heads, coalesce(e.grid_id, h.grid_id) AS grid_id, shared.*,
        lifedb_store.regrouped(h.count, h.ages, shared.ages) AS heads, h.unknown_age AS unknown_heads,
        lifedb_store.regrouped(e.count, e.ages, shared.ages) AS exposure, e.unknown_age AS unknown_exposure,
        k.period_start + round(h.year_fraction * (make_date(k.first_year, 12, 31) - k.period_start + 1))::integer AS counted_on,
        e.kind AS exposure_basis
    FROM (
        SELECT * FROM lifedb_store.current_counts
        WHERE population_id = k.population_id AND kind IN ('population', 'dated_population')
        ORDER BY kind <> 'population'
        LIMIT 1
    ) h
    FULL JOIN (
        SELECT * FROM lifedb_store.current_counts
        WHERE population_id = k.population_id AND kind IN ('exposure', 'population', 'estimated_exposure')
        ORDER BY kind <> 'exposure', kind <> 'population'
        LIMIT 1
    ) e ON true
    CROSS JOIN LATERAL (
        SELECT
            coalesce(lifedb_store.shared_ages(h.ages, e.ages), h.ages, e.ages) AS ages,
            coalesce(h.ages = e.ages, true) AS is_whole_grid
        OFFSET 0
    ) shared
    OFFSET 0
) c
JOIN lifedb_store.groups_and_unknown g ON g.grid_id = c.grid_id
CROSS JOIN LATERAL (SELECT CASE WHEN c.is_whole_grid THEN g.position ELSE array_position(c.ages, g.age) END AS i) shared
LEFT JOIN LATERAL (
    SELECT
        c.ages[shared.i + 1] - g.age AS age_width,
        CASE WHEN c.is_whole_grid OR g.age IS NULL THEN g.label ELSE lifedb_store.age_label(g.age, c.ages[shared.i + 1]) END
            AS age_group,
        CASE WHEN g.age IS NULL THEN c.unknown_heads ELSE c.heads[shared.i] END AS heads,
        CASE WHEN g.age IS NULL THEN c.unknown_exposure ELSE c.exposure[shared.i] END AS exposed
) at_age ON true
WHERE shared.i IS NOT NULL OR g.age IS NULL AND (c.unknown_heads > 0 OR c.unknown_exposure > 0);

-- Deaths and person-years on the ages that they share, as recorded: unknown ages are not spread.
CREATE OR REPLACE VIEW lifedb_store.matched_counts AS
SELECT k.*, g.age, at_age.*
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT
        death_grid_id AS grid_id, shared.ages, death_ages = exposure_ages AS is_whole_grid, exposure_years,
        lifedb_store.regrouped(deaths, death_ages, shared.ages) AS deaths,
        lifedb_store.regrouped(exposure, exposure_ages, shared.ages) AS exposure
    FROM lifedb_store.deaths_and_exposure
    CROSS JOIN LATERAL (SELECT lifedb_store.shared_ages(death_ages, exposure_ages) AS ages OFFSET 0) shared
    WHERE population_id = k.population_id
    OFFSET 0
) c
JOIN lifedb_store.age_group g ON g.grid_id = c.grid_id
CROSS JOIN LATERAL (SELECT CASE WHEN c.is_whole_grid THEN g.position ELSE array_position(c.ages, g.age) END AS i) shared
LEFT JOIN LATERAL (
    SELECT
        c.ages[shared.i + 1] - g.age AS age_width,
        CASE WHEN c.is_whole_grid THEN g.label ELSE lifedb_store.age_label(g.age, c.ages[shared.i + 1]) END AS age_group,
        c.deaths[shared.i] AS deaths,
        c.exposure[shared.i] * c.exposure_years AS exposure
) at_age ON true
WHERE shared.i IS NOT NULL;

CREATE OR REPLACE VIEW lifedb.given_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    s.kind, g.age, g.width AS age_width, g.label AS age_group, at_age.*, s.version
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.schedule
    WHERE population_id = k.population_id AND is_current AND kind IN ('given', 'rates')
    OFFSET 0
) s
JOIN lifedb_store.age_group g USING (grid_id)
LEFT JOIN LATERAL (
    SELECT
        s.mx[g.position] AS mx, s.qx[g.position] AS qx, s.ax[g.position] AS ax, s.lx[g.position] AS lx,
        s.ex[g.position] AS ex
) at_age ON true;
