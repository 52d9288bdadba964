-- Directly standardised rates by cause. They add up to standardised_rates, where the causes have the ages of the deaths.

-- What one death adds to the rate per 100000, in each group of `ages`, and why no rate can be given, if none can.
-- `counted` is 1 in the groups that the standard covers, and 0 in the others.
CREATE FUNCTION lifedb_store.rate_per_death(
    ages integer[], exposure double precision[], exposure_ages integer[], exposure_scale double precision,
    weight double precision[], standard_ages integer[], end_age integer
) RETURNS TABLE (per_death double precision[], squared double precision[], counted double precision[], withheld text)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH groups AS (
        SELECT
            g.age, g.width, g.a_from, g.a_to,
            lifedb_store.flushed(lifedb_store.sum_between(exposure, g.b_from, g.b_to)) * exposure_scale AS exposure,
            lifedb_store.flushed(lifedb_store.sum_between(weight, g.c_from, g.c_to)) AS weight
        FROM lifedb_store.shared_groups(ages, exposure_ages, standard_ages) g
        WHERE g.age IS DISTINCT FROM end_age
    )
    SELECT by_age.*, (
        SELECT CASE
            WHEN count(*) < least(cardinality(standard_ages) - num_nonnulls(end_age), 2)
                THEN 'the counts and the standard share too few ages'
            WHEN min(age) > standard_ages[1] THEN 'the counts do not start at the first age of the standard'
            WHEN end_age IS NOT NULL AND bool_or(width IS NULL) THEN 'no group of the counts ends where the standard does'
            WHEN count(g.exposure) < count(*) THEN 'a count is missing'
            WHEN bool_or(g.exposure = 0 AND g.weight > 0) THEN 'an age group has no population'
        END
        FROM groups g
    )
    FROM (
        SELECT
            array_agg(coalesce(per_death, 0) ORDER BY i), array_agg(coalesce(per_death, 0) ^ 2 ORDER BY i),
            array_agg(num_nonnulls(age)::double precision ORDER BY i)
        FROM generate_series(1, cardinality(ages)) i
        LEFT JOIN (
            SELECT
                generate_series(a_from, a_to) AS i, age,
                lifedb_store.flushed(100000 * g.weight / nullif(sum(g.weight) OVER (), 0) / nullif(g.exposure, 0)) AS per_death
            FROM groups g
        ) covered USING (i)
    ) by_age;
END;

CREATE VIEW lifedb.cause_rates AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    l.cause_list, t.cause, k.standard, k.standard_sex, k.standard_version, t.deaths,
    CASE WHEN t.withheld IS NULL THEN t.rate END AS rate,
    -- Dobson and others (1991), as in standardised_rates.
    CASE WHEN t.withheld IS NULL THEN
        greatest(t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_lower(t.deaths) - t.deaths), 0)
    END AS rate_lower,
    CASE WHEN t.withheld IS NULL THEN
        t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_upper(t.deaths) - t.deaths)
    END AS rate_upper,
    t.withheld,
    nullif(concat_ws(' ', t.caution, k.caution), '') AS caution
FROM (
    SELECT
        k.*, s.name AS standard, s.sex AS standard_sex, s.version AS standard_version, weights.*,
        lifedb_store.spreading(k.totals[:cardinality(k.ages)], k.totals[cardinality(k.totals)]) AS spreading
    FROM lifedb_store.populations_with_causes k
    JOIN (SELECT * FROM lifedb_store.standards_by_sex WHERE weight IS NOT NULL ORDER BY NULL::integer) s ON s.served_sex = k.sex
    CROSS JOIN LATERAL (
        SELECT w.*
        FROM lifedb_store.deaths_and_exposure e, lifedb_store.rate_per_death(
            k.ages, e.exposure, e.exposure_ages, lifedb_store.spreading(e.exposure, e.unknown_exposure) * e.exposure_years,
            s.weight, s.ages, s.end_age
        ) w
        WHERE e.population_id = k.population_id AND s.served_sex = k.sex
        OFFSET 0
    ) weights
    ORDER BY NULL::integer
) k
CROSS JOIN lifedb_store.cause_list_runs l
CROSS JOIN LATERAL (
    SELECT
        summed.*,
        CASE
            WHEN k.withheld IS NOT NULL THEN k.withheld
            WHEN deaths IS NULL THEN 'a count is missing'
            WHEN deaths < 10 THEN 'there are fewer than 10 deaths'
        END AS withheld
    FROM (
        SELECT
            cause, caution,
            k.spreading * lifedb_store.weighted_sum(deaths, k.counted) AS deaths,
            k.spreading * lifedb_store.weighted_sum(deaths, k.per_death) AS rate,
            k.spreading * lifedb_store.weighted_sum(deaths, k.squared) AS variance
        FROM lifedb_store.causes_in_list(k.schedule_ids, k.ages, k.remainder, k.remainder_share, l.starts, l.causes)
        ORDER BY NULL::integer
    ) summed
) t;
