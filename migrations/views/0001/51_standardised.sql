-- Counts against a standard: directly, with its weights, and indirectly, with its rates.

-- 95% limits of a Poisson count: exact below 10 (Garwood 1936), and Byar's from there on. The exact ones are
-- halves of chi-square quantiles. A count made fractional by spreading unknown ages lies between its neighbours.
CREATE FUNCTION lifedb_store.between_whole_counts(limits double precision[], count double precision)
RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN limits[floor(count) + 1] * (1 - (count - floor(count))) + limits[floor(count) + 2] * (count - floor(count));

CREATE FUNCTION lifedb_store.byar(count double precision, z double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN count * (1 - 1 / (9 * count) + z / (3 * sqrt(count))) ^ 3;

CREATE FUNCTION lifedb_store.count_lower(count double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN count >= 10 THEN lifedb_store.byar(count, -1.959963984540054) ELSE lifedb_store.between_whole_counts(
    '{0, 0.0253178079842899, 0.242209278543965, 0.618672122895601, 1.08986537362632, 1.62348639011842,
      2.20189425349085, 2.81436305151987, 3.4538321767485, 4.11537309737833, 4.79538869613243}', count
) END;

CREATE FUNCTION lifedb_store.count_upper(count double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN count >= 10 THEN lifedb_store.byar(count + 1, 1.959963984540054) ELSE lifedb_store.between_whole_counts(
    '{3.68887945411394, 5.5716433909389, 7.22468766772396, 8.76727306974232, 10.2415886754037, 11.6683320793227,
      13.0594740225187, 14.4226753617024, 15.7631892201933, 17.0848034514192, 18.3903560420178}', count
) END;

-- What to multiply counts by, to share those of unknown age out in proportion; null if no age is known.
CREATE FUNCTION lifedb_store.spreading(counts double precision[], unknown double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN unknown > 0 THEN 1 + lifedb_store.flushed(unknown)
        / nullif(lifedb_store.flushed(lifedb_store.sum_of(array_remove(counts, NULL))), 0)
    ELSE 1
END;

-- The death rate of a standard's neighbouring groups together: its deaths over its person-years in them.
CREATE FUNCTION lifedb_store.merged_rate(
    ages integer[], lx double precision[], mx double precision[], first integer, last integer
) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
    SELECT CASE WHEN count(years) = count(*) THEN sum(dx) / nullif(sum(years), 0) END
    FROM generate_series(first, last) i,
        LATERAL (SELECT lx[i] - coalesce(lx[i + 1], 0) AS dx, lifedb_store.flushed(mx[i]) AS rate) died,
        LATERAL (
            SELECT CASE WHEN rate > 0 AND dx > 0 THEN dx / rate WHEN rate >= 0 THEN (ages[i + 1] - ages[i]) * lx[i] END
        ) lived (years)
);

-- For each sex, the schedule of a standard that serves it: its own, else that of both sexes, else the only one.
CREATE VIEW lifedb_store.standards_by_sex AS
SELECT served.sex AS served_sex, s.name, s.sex, s.version, g.ages, s.weight, s.lx, s.mx
FROM lifedb_store.standard s
JOIN lifedb_store.age_grid g ON g.id = s.grid_id
CROSS JOIN (VALUES ('female'), ('male'), ('both')) served (sex)
WHERE s.is_current AND s.level IS NULL AND (s.sex = served.sex OR NOT EXISTS (
    SELECT FROM lifedb_store.standard rival
    WHERE rival.name = s.name AND rival.is_current AND rival.level IS NULL AND rival.id <> s.id
      AND (rival.sex = served.sex OR s.sex <> 'both')
));

-- A population's counts beside each standard that serves it.
CREATE VIEW lifedb_store.counts_and_standards AS
SELECT
    k.*,
    s.name AS standard, s.sex AS standard_sex, s.version AS standard_version, s.ages, s.weight, s.lx, s.mx,
    c.*
FROM lifedb_store.population_keys k
JOIN lifedb_store.standards_by_sex s ON s.served_sex = k.sex
-- OFFSET 0 makes the two scales values, computed once, and not expressions repeated at every age.
CROSS JOIN LATERAL (
    SELECT
        d.count AS deaths,
        e.count AS exposure,
        (SELECT ages FROM lifedb_store.age_grid WHERE id = d.grid_id) AS death_ages,
        (SELECT ages FROM lifedb_store.age_grid WHERE id = e.grid_id) AS exposure_ages,
        lifedb_store.spreading(d.count, d.unknown_age) AS death_scale,
        lifedb_store.spreading(e.count, e.unknown_age)
            * CASE e.kind WHEN 'population' THEN k.period_years ELSE 1 END AS exposure_scale
    FROM lifedb_store.schedule d, lifedb_store.chosen_exposure e
    WHERE d.population_id = k.population_id AND d.is_current AND d.kind = 'deaths' AND e.population_id = k.population_id
    OFFSET 0
) c;

CREATE VIEW lifedb.standardised_rates AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.standard, k.standard_sex, k.standard_version, t.age_groups, t.deaths,
    CASE WHEN t.withheld IS NULL THEN t.rate END AS rate,
    -- Dobson and others (1991). Where one sparse group carries the variance, their lower limit can fall below zero.
    CASE WHEN t.withheld IS NULL THEN
        greatest(t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_lower(t.deaths) - t.deaths), 0)
    END AS rate_lower,
    CASE WHEN t.withheld IS NULL THEN
        t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_upper(t.deaths) - t.deaths)
    END AS rate_upper,
    t.withheld
FROM lifedb_store.counts_and_standards k
CROSS JOIN LATERAL (
    SELECT
        count(*)::integer AS age_groups,
        CASE WHEN count(deaths) = count(*) THEN sum(deaths) END AS deaths,
        100000 * sum(weight / nullif(exposure, 0) * deaths) / nullif(sum(weight), 0) AS rate,
        1e10 * sum((weight / nullif(exposure, 0)) ^ 2 * deaths) / nullif(sum(weight), 0) ^ 2 AS variance,
        CASE
            WHEN count(*) < least(cardinality(k.ages), 2) THEN 'the counts and the standard share too few ages'
            WHEN min(age) > k.ages[1] THEN 'the counts do not start at the first age of the standard'
            WHEN count(deaths + exposure) < count(*) THEN 'a count is missing'
            WHEN bool_or(exposure = 0 AND weight > 0) THEN 'an age group has no population'
            WHEN sum(deaths) < 10 THEN 'there are fewer than 10 deaths'
        END AS withheld
    FROM (
        SELECT
            g.age,
            lifedb_store.flushed(lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)) * k.death_scale AS deaths,
            lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
            lifedb_store.flushed(lifedb_store.sum_between(k.weight, g.c_from, g.c_to)) AS weight
        FROM lifedb_store.shared_groups(k.death_ages, k.exposure_ages, k.ages) g
        OFFSET 0
    ) groups
) t
WHERE k.weight IS NOT NULL;

CREATE VIEW lifedb.mortality_ratios AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.standard, k.standard_sex, k.standard_version, t.first_age, t.age_groups, t.observed, t.expected,
    CASE WHEN t.withheld IS NULL THEN t.observed / t.expected END AS smr,
    CASE WHEN t.withheld IS NULL THEN lifedb_store.count_lower(t.observed) / t.expected END AS smr_lower,
    CASE WHEN t.withheld IS NULL THEN lifedb_store.count_upper(t.observed) / t.expected END AS smr_upper,
    t.withheld
FROM lifedb_store.counts_and_standards k
CROSS JOIN LATERAL (
    SELECT
        min(age) AS first_age,
        count(*)::integer AS age_groups,
        CASE WHEN count(deaths) = count(*) THEN sum(deaths) END AS observed,
        CASE
            WHEN count(exposure * rate) = count(*) AND count(*) >= least(cardinality(k.ages), 2) THEN sum(exposure * rate)
        END AS expected,
        CASE
            WHEN count(*) < least(cardinality(k.ages), 2) THEN 'the counts and the standard share too few ages'
            WHEN count(deaths + exposure) < count(*) THEN 'a count is missing'
            WHEN count(rate) < count(*) THEN 'the standard has no rate at some age'
            WHEN sum(exposure * rate) = 0 THEN 'no deaths are expected'
        END AS withheld
    FROM (
        SELECT
            g.age,
            lifedb_store.flushed(lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)) * k.death_scale AS deaths,
            lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
            lifedb_store.flushed(CASE
                WHEN g.c_from = g.c_to THEN k.mx[g.c_from]
                ELSE lifedb_store.merged_rate(k.ages, k.lx, k.mx, g.c_from, g.c_to)
            END) AS rate
        FROM lifedb_store.shared_groups(k.death_ages, k.exposure_ages, k.ages) g
        OFFSET 0
    ) groups
) t
WHERE k.mx IS NOT NULL;
