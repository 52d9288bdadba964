-- The completeness of death registration, as `compute adjusted` estimates it by default: growth balance at ages 40-70.

-- Counts with a date, and plain populations of one year that are not part of a yearly series of estimates.
CREATE VIEW lifedb_store.censuses AS
SELECT
    p.id AS population_id, p.place_id, p.sex, p.first_year AS year, s.count, s.unknown_age, s.ages,
    p.first_year + CASE s.kind WHEN 'population' THEN 0.5 ELSE coalesce(s.year_fraction, 0) END AS moment
FROM lifedb_store.population p
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.current_counts
    WHERE population_id = p.id AND kind IN ('dated_population', 'population') AND 0 < ANY (count)
    ORDER BY kind
    LIMIT 1
) s
WHERE p.first_year = p.last_year AND (s.kind = 'dated_population' OR NOT EXISTS (
    SELECT FROM lifedb_store.population near
    WHERE near.place_id = p.place_id AND near.sex = p.sex
      AND near.first_year IN (p.first_year - 1, p.first_year + 1) AND near.last_year = near.first_year
      AND EXISTS (
          SELECT FROM lifedb_store.schedule
          WHERE population_id = near.id AND is_current AND kind = 'population' AND 0 < ANY (count)
          OFFSET 0
      )
    OFFSET 0
));

-- The count from this age on, with its share of those of unknown age.
CREATE FUNCTION lifedb_store.total_from_age(counts double precision[], ages integer[], unknown double precision, age integer)
RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lifedb_store.count_at_ages(counts, ages, age, NULL)
    * CASE WHEN unknown > 0 THEN 1 + unknown / nullif(lifedb_store.sum_of(array_remove(counts, NULL)), 0) ELSE 1 END;

-- It stands in the row of the later census.
CREATE VIEW lifedb_store.completeness_findings AS
SELECT
    later.population_id, 'completeness' AS indicator, 'deaths' AS subject, '40-70' AS ages, balance.completeness AS value,
    judged.is_problem,
    format(
        'The registered deaths of adults are %s%% of those that the censuses of %s and %s imply.%s',
        lifedb_store.rounded(100 * balance.completeness, 0), earlier.year, later.year,
        CASE WHEN judged.is_problem THEN
            ' Unless migration explains it, deaths are missing and life expectancy is too high. Try `lifedb compute adjusted`.'
        END
    ) AS finding
FROM lifedb_store.censuses later
CROSS JOIN LATERAL (
    SELECT * FROM (
        SELECT * FROM lifedb_store.censuses
        WHERE place_id = later.place_id AND sex = later.sex AND year BETWEEN later.year - 15 AND later.year - 1
        ORDER BY year DESC
        LIMIT 1
    ) previous
    WHERE later.moment - moment >= 4
    OFFSET 0
) earlier
CROSS JOIN LATERAL (
    SELECT stddev_pop(death_rate) / nullif(stddev_pop(implied_rate), 0) AS completeness, max(deaths) AS deaths
    FROM (
        SELECT
            yearly_deaths / nullif(sqrt(first * second), 0) AS death_rate, deaths,
            (
                sqrt(greatest((lag(first) OVER by_age - first) * (second - lead(second) OVER by_age), 0)) / 5
                - (second - first) / (later.moment - earlier.moment)
            ) / nullif(sqrt(first * second), 0) AS implied_rate,
            age BETWEEN 40 AND 70 AND lag(first) OVER by_age > first AND second > lead(second) OVER by_age AS is_fitted
        FROM generate_series(35, 75, 5) age
        CROSS JOIN LATERAL lifedb_store.total_from_age(earlier.count, earlier.ages, earlier.unknown_age, age) first
        CROSS JOIN LATERAL lifedb_store.total_from_age(later.count, later.ages, later.unknown_age, age) second
        CROSS JOIN LATERAL (
            -- Each period's deaths a year, weighted by the time that it spends between the censuses.
            SELECT sum(overlap * above / years) / sum(overlap) AS yearly_deaths, sum(overlap * above / years) AS deaths
            FROM lifedb_store.population p
            CROSS JOIN LATERAL (
                SELECT * FROM lifedb_store.current_counts
                WHERE population_id = p.id AND kind = 'deaths' AND 0 <= ANY (count)
                OFFSET 0
            ) s
            CROSS JOIN LATERAL lifedb_store.total_from_age(s.count, s.ages, s.unknown_age, age) above
            CROSS JOIN LATERAL (
                SELECT
                    least(p.last_year + 1, later.moment) - greatest(p.first_year, earlier.moment) AS overlap,
                    p.last_year + 1 - p.first_year AS years, (p.first_year + p.last_year + 1) / 2.0 AS middle
            ) span
            WHERE p.place_id = later.place_id AND p.sex = later.sex AND p.first_year <= later.year AND overlap > 0
              AND middle - 0.5 BETWEEN earlier.year AND later.year
            HAVING count(above) = count(*)
               AND abs(sum(overlap * middle) / sum(overlap) - (earlier.moment + later.moment) / 2) <= 1
        ) registered
        WINDOW by_age AS (ORDER BY age)
    ) points
    WHERE is_fitted
    HAVING count(death_rate + implied_rate) = 7 AND corr(death_rate, implied_rate) > 0
) balance
CROSS JOIN LATERAL (
    SELECT balance.completeness < 0.9 - 3 / sqrt(greatest(balance.deaths, 1)) AS is_problem
) judged
WHERE balance.completeness IS NOT NULL;
