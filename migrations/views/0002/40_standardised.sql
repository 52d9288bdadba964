-- Counts against a standard: directly, with its weights, and indirectly, with its rates.

-- For each sex, the schedule of a standard that serves it: its own, else that of both sexes, else the only one.
-- A standard whose last group is closed is stored with one more, which has no weight or no rate; `end_age` is its age.
CREATE OR REPLACE VIEW lifedb_store.standards_by_sex AS
SELECT
    served.sex AS served_sex, s.name, s.sex, s.version, g.ages, s.weight, s.lx, s.mx,
    CASE WHEN coalesce(s.weight[cardinality(g.ages)] = 0, s.mx[cardinality(g.ages)] IS NULL) THEN g.ages[cardinality(g.ages)] END
        AS end_age
FROM lifedb_store.standard s
CROSS JOIN LATERAL (SELECT ages FROM lifedb_store.age_grid WHERE id = s.grid_id OFFSET 0) g
CROSS JOIN (VALUES ('female'), ('male'), ('both')) served (sex)
WHERE s.is_current AND s.level IS NULL AND (s.sex = served.sex OR NOT EXISTS (
    SELECT FROM lifedb_store.standard rival
    WHERE rival.name = s.name AND rival.is_current AND rival.level IS NULL AND rival.id <> s.id
      AND (rival.sex = served.sex OR s.sex <> 'both')
));

-- A population's counts beside each standard that serves it. The scales share out unknown ages, and make person-years.
CREATE OR REPLACE VIEW lifedb_store.counts_and_standards AS
SELECT
    k.*,
    s.name AS standard, s.sex AS standard_sex, s.version AS standard_version, s.ages, s.weight, s.lx, s.mx,
    c.*, s.end_age
FROM lifedb_store.each_population k
JOIN (SELECT * FROM lifedb_store.standards_by_sex ORDER BY NULL::integer) s ON s.served_sex = k.sex
CROSS JOIN LATERAL (
    SELECT
        deaths, exposure, death_ages, exposure_ages,
        lifedb_store.spreading(deaths, unknown_deaths) AS death_scale,
        lifedb_store.spreading(exposure, unknown_exposure) * exposure_years AS exposure_scale
    FROM lifedb_store.deaths_and_exposure
    WHERE population_id = k.population_id AND s.served_sex = k.sex -- no counts are read for another sex's standard
    OFFSET 0
) c;

-- The share of an age group's part in a figure that can be wrong, where the counts are coarser than the standard.
CREATE FUNCTION lifedb_store.merging_doubt(age integer, width integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN width IS NULL THEN lifedb_store.open_group_doubt(age)
    WHEN width > 5 THEN 0.003::double precision * width
    ELSE 0
END;

-- The warnings that doubt a population's counts, and not only the table made from them. Select from it by population_id.
CREATE VIEW lifedb_store.count_warnings AS
SELECT t.population_id, (
    SELECT string_agg(coalesce(t.flag_details ->> name, meaning), ' ' ORDER BY name)
    FROM lifedb_store.flag
    WHERE name = ANY (t.flags) AND name = ANY (about_counts.names)
) AS warnings
FROM lifedb_store.life_table t
CROSS JOIN (SELECT '{implausible_level,implausible_infant_rate,implausible_age_group}'::text[] AS names) about_counts
WHERE t.is_current AND NOT t.is_stale AND t.flags && about_counts.names
  AND NOT t.is_projected AND t.schedule_ids IS NOT NULL;

-- What is to be said of a standardised figure that rests on so many deaths. `doubt` is the share of it that can be
-- wrong because the counts are coarser than the standard, and `tolerated` the share that does not matter.
CREATE FUNCTION lifedb_store.standardised_caution(
    deaths double precision, doubt double precision, tolerated double precision, coarsest_group text, warnings text
) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(concat_ws(
    ' ',
    CASE WHEN doubt > greatest(tolerated, 0.5 / sqrt(greatest(deaths, 1))) THEN format(
        'The counts are coarser than the standard, above all at %s, which alone can move this by up to %s%%.',
        coarsest_group, round(100 * doubt)
    ) END,
    CASE WHEN deaths < 100 THEN 'Fewer than 100 deaths: chance moves this figure a lot, so read its limits.' END,
    warnings
), '');

CREATE OR REPLACE VIEW lifedb.standardised_rates AS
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
    t.withheld,
    CASE WHEN t.withheld IS NULL THEN lifedb_store.standardised_caution(
        t.deaths, t.doubt, 0.02, t.coarsest_group,
        (SELECT min(warnings) FROM lifedb_store.count_warnings WHERE population_id = k.population_id)
    ) END AS caution
FROM lifedb_store.counts_and_standards k
CROSS JOIN LATERAL (
    SELECT
        count(*)::integer AS age_groups,
        CASE WHEN count(deaths) = count(*) THEN sum(deaths) END AS deaths,
        100000 * sum(weight / nullif(exposure, 0) * deaths) / nullif(sum(weight), 0) AS rate,
        1e10 * sum((weight / nullif(exposure, 0)) ^ 2 * deaths) / nullif(sum(weight), 0) ^ 2 AS variance,
        sum(weight / nullif(exposure, 0) * deaths * doubt) FILTER (WHERE doubt > 0)
            / nullif(sum(weight / nullif(exposure, 0) * deaths), 0) AS doubt,
        (array_agg(lifedb_store.age_label(age, age + width) ORDER BY weight / nullif(exposure, 0) * deaths * doubt DESC)
            FILTER (WHERE doubt > 0))[1] AS coarsest_group,
        CASE
            WHEN count(*) < least(cardinality(k.ages) - num_nonnulls(k.end_age), 2)
                THEN 'the counts and the standard share too few ages'
            WHEN min(age) > k.ages[1] THEN 'the counts do not start at the first age of the standard'
            WHEN k.end_age IS NOT NULL AND bool_or(width IS NULL) THEN 'no group of the counts ends where the standard does'
            WHEN count(deaths + exposure) < count(*) THEN 'a count is missing'
            WHEN bool_or(exposure = 0 AND weight > 0) THEN 'an age group has no population'
            WHEN sum(deaths) < 10 THEN 'there are fewer than 10 deaths'
        END AS withheld
    FROM (
        SELECT
            g.age, g.width,
            lifedb_store.flushed(lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)) * k.death_scale AS deaths,
            lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
            lifedb_store.flushed(lifedb_store.sum_between(k.weight, g.c_from, g.c_to)) AS weight,
            CASE WHEN g.c_from < g.c_to THEN lifedb_store.merging_doubt(g.age, g.width) END AS doubt
        FROM lifedb_store.shared_groups(k.death_ages, k.exposure_ages, k.ages) g
        WHERE g.age IS DISTINCT FROM k.end_age
        OFFSET 0
    ) groups
) t
WHERE k.weight IS NOT NULL;

CREATE OR REPLACE VIEW lifedb.mortality_ratios AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.standard, k.standard_sex, k.standard_version, t.first_age, t.age_groups, t.observed, t.expected,
    CASE WHEN t.withheld IS NULL THEN t.observed / t.expected END AS smr,
    CASE WHEN t.withheld IS NULL THEN lifedb_store.count_lower(t.observed) / t.expected END AS smr_lower,
    CASE WHEN t.withheld IS NULL THEN lifedb_store.count_upper(t.observed) / t.expected END AS smr_upper,
    t.withheld,
    -- A ratio is read against 1, so less is tolerated than in a rate.
    CASE WHEN t.withheld IS NULL THEN lifedb_store.standardised_caution(
        t.observed, t.doubt, 0.01, t.coarsest_group,
        (SELECT min(warnings) FROM lifedb_store.count_warnings WHERE population_id = k.population_id)
    ) END AS caution
FROM lifedb_store.counts_and_standards k
-- Deaths that are one total need no ages. The groups are then those of the population, and the first holds the total.
CROSS JOIN LATERAL (
    SELECT cardinality(k.death_ages) = 1 OR (cardinality(k.death_ages) = 2 AND k.death_ages[2] IS NOT DISTINCT FROM k.end_age)
) deaths_are (one_total)
CROSS JOIN LATERAL (
    SELECT
        min(age) AS first_age,
        count(*)::integer AS age_groups,
        CASE WHEN count(deaths) = count(*) AND (NOT one_total OR min(age) = k.death_ages[1]) THEN sum(deaths) END AS observed,
        CASE
            WHEN count(exposure * rate) = count(*) AND count(*) >= least(cardinality(k.ages) - num_nonnulls(k.end_age), 2)
            THEN sum(exposure * rate)
        END AS expected,
        sum(exposure * rate * doubt) FILTER (WHERE doubt > 0) / nullif(sum(exposure * rate), 0) AS doubt,
        (array_agg(lifedb_store.age_label(age, age + width) ORDER BY exposure * rate * doubt DESC)
            FILTER (WHERE doubt > 0))[1] AS coarsest_group,
        CASE
            WHEN count(*) < least(cardinality(k.ages) - num_nonnulls(k.end_age), 2)
                THEN 'the counts and the standard share too few ages'
            WHEN one_total AND (min(age) > k.death_ages[1] OR k.death_ages[2] IS DISTINCT FROM k.end_age)
                THEN 'the population or the standard lacks some ages of the total of deaths'
            WHEN k.end_age IS NOT NULL AND bool_or(width IS NULL) THEN 'no group of the counts ends where the standard does'
            WHEN count(deaths + exposure) < count(*) THEN 'a count is missing'
            WHEN count(rate) < count(*) THEN 'the standard has no rate at some age'
            WHEN sum(exposure * rate) = 0 THEN 'no deaths are expected'
        END AS withheld
    FROM (
        SELECT
            g.age, g.width,
            lifedb_store.flushed(CASE
                WHEN NOT one_total THEN lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)
                WHEN g.age = k.death_ages[1] THEN k.deaths[1]
                ELSE 0
            END) * k.death_scale AS deaths,
            lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
            lifedb_store.flushed(CASE
                WHEN g.c_from = g.c_to THEN k.mx[g.c_from]
                ELSE lifedb_store.merged_rate(k.ages, k.lx, k.mx, g.c_from, g.c_to)
            END) AS rate,
            CASE WHEN g.c_from < g.c_to THEN lifedb_store.merging_doubt(g.age, g.width) END AS doubt
        FROM lifedb_store.shared_groups(
            CASE WHEN one_total THEN k.exposure_ages ELSE k.death_ages END, k.exposure_ages, k.ages
        ) g
        WHERE g.age IS DISTINCT FROM k.end_age AND g.age >= k.death_ages[1]
        OFFSET 0
    ) groups
) t
WHERE k.mx IS NOT NULL;
