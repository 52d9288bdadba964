-- Life expectancy at birth and at 65 of one table against another's: over time, between the sexes, and among places.

-- The preferred table of the latest period that ends before a year. With `projection`, the tables that other methods
-- projected are passed over. Few rows need it. As a subquery it would be costed for all, and one long series would
-- then be enough to set the JIT compiler off.
CREATE FUNCTION lifedb_store.earlier_table(place bigint, its_sex text, year integer, projection text) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT pointer.table_id
    FROM lifedb_store.population earlier
    JOIN lifedb_store.preferred_table pointer ON pointer.population_id = earlier.id AND pointer.until IS NULL
    JOIN lifedb_store.life_table t ON t.id = pointer.table_id
    WHERE earlier.place_id = place AND earlier.sex = its_sex AND earlier.first_year < year AND earlier.last_year < year
      AND (t.is_projected AND t.line <> projection) IS NOT TRUE
    ORDER BY earlier.last_year DESC, earlier.first_year DESC
    LIMIT 1
);

CREATE OR REPLACE VIEW lifedb.period_changes AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    lifedb_store.period_label(t.first_year, t.last_year) AS previous_period,
    t.id AS previous_table_id,
    t.line AS previous_method,
    k.e0,
    t.e0 AS previous_e0,
    k.e0 - t.e0 AS e0_change,
    (k.e0 - t.e0) / apart.years AS e0_change_per_year,
    k.e65,
    t.e65 AS previous_e65,
    k.e65 - t.e65 AS e65_change,
    (k.e65 - t.e65) / apart.years AS e65_change_per_year,
    t.error AS e0_change_se,
    lifedb_store.is_significant(k.e0 - t.e0, t.error, t.artefact) AS is_significant,
    CASE WHEN t.id IS NULL THEN k.caution ELSE t.caution END AS caution
FROM lifedb_store.preferred_tables k
LEFT JOIN LATERAL (
    SELECT t.table_id AS id, t.method AS line, t.e0, t.e65, t.first_year, t.last_year, pair.*
    FROM lifedb_store.table_makings t
    CROSS JOIN LATERAL lifedb_store.e0_pair(t, ROW(
        k.table_id, k.method, k.run_id, k.place_id, k.sex, k.first_year, k.last_year,
        k.open_age, k.flags, k.caution, k.e0, k.e65, k.ex_se
    )) pair
    -- The latest earlier period of the same length; failing that, of any length. Both walk the series' index.
    -- A projection follows an observed table or one of its own method: two forecasts differ by their assumptions.
    WHERE t.table_id = coalesce(
        (
            SELECT pointer.table_id
            FROM lifedb_store.population earlier
            CROSS JOIN LATERAL (
                SELECT table_id FROM lifedb_store.preferred_table WHERE population_id = earlier.id AND until IS NULL OFFSET 0
            ) pointer
            WHERE earlier.place_id = k.place_id AND earlier.sex = k.sex
              AND earlier.first_year <= k.first_year - k.period_years
              AND earlier.last_year - earlier.first_year + 1 = k.period_years
              AND (NOT k.is_projected OR (
                  SELECT NOT is_projected OR line = k.method FROM lifedb_store.life_table WHERE id = pointer.table_id
              ))
            ORDER BY earlier.first_year DESC
            LIMIT 1
        ),
        lifedb_store.earlier_table(k.place_id, k.sex, k.first_year, CASE WHEN k.is_projected THEN k.method END)
    )
    LIMIT 1 -- keeps the planner from hashing every table for the sake of one series
) t ON true
CROSS JOIN LATERAL (SELECT (k.first_year + k.last_year - t.first_year - t.last_year) / 2::double precision AS years) apart;

DROP FUNCTION lifedb_store.table_before;

CREATE OR REPLACE VIEW lifedb.sex_gaps AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id AS female_table_id, male.id AS male_table_id, k.method AS female_method, male.line AS male_method,
    k.is_projected OR male.is_projected AS is_projected,
    k.e0 AS e0_female, male.e0 AS e0_male, k.e0 - male.e0 AS e0_gap,
    k.e65 AS e65_female, male.e65 AS e65_male, k.e65 - male.e65 AS e65_gap,
    (
        SELECT pair.caution
        FROM lifedb_store.table_makings a, lifedb_store.table_makings b, lifedb_store.e0_pair(a, b) pair
        WHERE a.table_id = k.table_id AND b.table_id = male.id
    ) AS caution
FROM lifedb_store.preferred_tables k
CROSS JOIN LATERAL (
    SELECT t.id, t.line, t.is_projected, t.e0, t.e65
    FROM lifedb_store.population p
    JOIN lifedb_store.preferred_table pointer ON pointer.population_id = p.id AND pointer.until IS NULL
    JOIN lifedb_store.life_table t ON t.id = pointer.table_id
    WHERE (p.place_id, p.sex, p.first_year, p.last_year) = (k.place_id, 'male', k.first_year, k.last_year)
    OFFSET 0
) male
WHERE k.sex = 'female';

-- Every column that describes the period is in each partition, so that a filter on any of them goes before the ranking.
CREATE VIEW lifedb_store.ranked_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected, k.e0, k.e0_lower, k.e0_upper, k.open_age, k.caution,
    (rank() OVER ranked)::integer AS rank,
    (count(*) OVER ranked)::integer AS places,
    CASE WHEN k.country IS NOT NULL THEN (rank() OVER in_country)::integer END AS country_rank,
    stddev(k.e0) OVER ranked AS spread,
    max(k.open_age) OVER ranked AS highest_open_age,
    count(*) OVER by_method AS places_by_method
FROM lifedb_store.preferred_tables k
WHERE NOT k.is_projected AND k.e0 IS NOT NULL
WINDOW
    ranked AS (
        PARTITION BY k.first_year, k.last_year, k.sex, k.place_level, k.dataset, k.period, k.period_years, k.period_start
        ORDER BY k.e0 DESC
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
    ),
    in_country AS (
        PARTITION BY k.first_year, k.last_year, k.sex, k.place_level, k.dataset, k.period, k.period_years, k.period_start, k.country
        ORDER BY k.e0 DESC
    ),
    by_method AS (
        PARTITION BY k.first_year, k.last_year, k.sex, k.place_level, k.dataset, k.period, k.period_years, k.period_start, k.method
    );

CREATE OR REPLACE VIEW lifedb.rankings AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    k.e0, k.e0_lower, k.e0_upper, k.rank, k.places,
    nullif(concat_ws(
        ' ',
        -- Small places fill both ends of a ranking: their margin is wide beside the real differences between places.
        CASE WHEN k.places > 1 AND margin.years > greatest(1, k.spread / 2) THEN format(
            'This rank may be chance, which moves e0 by up to %s years either way.', round(margin.years::numeric, 1)
        ) END,
        CASE WHEN k.places_by_method * 2 <= k.places THEN format(
            'Made by %s, unlike %s of the %s places ranked.', k.method, k.places - k.places_by_method, k.places
        ) END,
        CASE WHEN k.open_age < least(k.highest_open_age, 95) THEN lifedb_store.artefact_caution(
            format('It ends at %s+ and others as late as %s+', k.open_age, k.highest_open_age),
            (
                SELECT lifedb_store.closing_years(doubt, 100000, 0, 100000, margin.years / 2)
                FROM lifedb_store.doubtful_person_years(k.table_id, k.open_age) doubt
            )
        ) END,
        k.caution
    ), '') AS caution,
    k.country_rank
FROM lifedb_store.ranked_tables k
CROSS JOIN LATERAL (SELECT (k.e0_upper - k.e0_lower) / 2 AS years) margin;
